"""Try the ideas on how to read a table, and keep the few that make sense."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import AmbiguityError, InputError, Offer, plural
from corrcomb.readers.sense import MOVES, ColumnSample
from corrcomb.readers.told import Told

MOST_OFFERS = 3
_MOST_TRIES = 24
_FAR_WORSE = 4  # times the misfit of a reading with other outcomes

Read = Callable[[Offer], Archive]
"""Reads the table as an offer says. It raises if the reading fails, or makes no sense."""


@dataclass(frozen=True)
class Tried:
    """What came of trying some ideas."""

    offers: list[Offer]
    """The likeliest first. Each gives another archive."""
    failures: list[InputError]
    all_agree: bool
    """Whether there were several ideas, and all give the same archive."""
    is_complete: bool
    """Whether every idea was tried."""


def applied(offer: Offer, told: Told) -> Told:
    """Return what the user would have told us, had they taken the offer."""
    keywords: dict[str, Any] = dict(offer.keywords)
    if pairs := keywords.get("where"):  # an offer spells them as a user does
        keywords["where"] = {}
        for name, _, value in (pair.partition("=") for pair in pairs):
            keywords["where"].setdefault(name, []).append(value)
    return replace(told, **keywords)


def _on_top(idea: Offer, told: Told) -> Offer:
    """Add a column that is to be ignored to those that are ignored already."""
    if "ignore" not in idea.keywords:
        return idea
    more = cast(Sequence[str], idea.keywords["ignore"])
    return Offer({**idea.keywords, "ignore": [*told.ignore, *more]}, idea.meaning)


class _Search:
    """Reads the ideas, the likeliest first. An idea may raise a question with further ideas."""

    def __init__(self, read: Read, told: Told, ideas: Sequence[Offer]) -> None:
        self.read, self.told = read, told
        self.waiting = [(rank, _on_top(idea, told)) for rank, idea in enumerate(ideas)]
        self.failures: list[InputError] = []

    def __iter__(self) -> Iterator[tuple[Offer, Archive]]:
        seen: list[object] = []
        while self.waiting and len(seen) < _MOST_TRIES:
            self.waiting.sort(key=lambda one: one[0])
            rank, idea = self.waiting.pop(0)
            if idea.keywords in seen:
                continue
            seen.append(idea.keywords)
            tried = applied(idea, self.told)
            try:
                archive = self.read(idea)
            except AmbiguityError as further:
                self.failures.append(further)
                for k, answer in enumerate(further.ideas):
                    keywords = {**idea.keywords, **_on_top(answer, tried).keywords}
                    meaning = f"{idea.meaning}, and {answer.meaning}"
                    self.waiting.append((rank + k, Offer(keywords, meaning)))
            except InputError as failure:
                self.failures.append(failure)
            else:
                repeats = archive.observed.sum(axis=0).max() > 1 or archive.single or tried.blocks
                if repeats or idea.keywords.keys() <= {"ignore", "forecasters"}:
                    yield idea, archive


def _content(archive: Archive) -> list[object]:
    spread = archive.quantiles
    periods = [archive.called(int(end)) for end in archive.targets[[0, -1], 0]]
    values = archive.forecasts, archive.actual, archive.released, archive.lags, archive.origins
    levels = spread.levels.tolist() if spread else []
    return [periods, levels, *((np.asarray(one) + 0).tobytes() for one in values)]


def _outclassed(own: ColumnSample, other: ColumnSample, *, ranks_higher: bool) -> bool:
    """Whether other outcomes fit far better, or only the other's forecasts make sense.

    Forecasts can be far nearer to each other than to the outcome. So a better fit does not beat an
    offer that `ranks_higher`, if that offer's forecasts move with its outcome.
    """
    columns = range(1, len(own.names))
    if not np.isclose(np.nansum(own.archive.actual), np.nansum(other.archive.actual)):
        is_safe = ranks_higher and not all(map(own.unmoved, columns))
        is_worse = 0 < _FAR_WORSE * other.misfit < own.misfit < np.inf  # inf is with no outcomes
        return is_worse and not is_safe
    senseless = 2 * sum(own.off_scale(k) or own.unmoved(k) for k in columns) >= len(columns)
    is_sound = other.correlation(1) > MOVES and not other.off_scale(1)
    return senseless and is_sound and own is not other and set(own.names) != set(other.names)


def yields(archive: Archive) -> str:
    counts = [
        f"{len(archive.series):,} series",
        plural(len(np.unique(archive.horizons)), "horizon"),
        plural(len(archive.names), "forecaster"),
        plural(int(archive.given.sum()), "forecast"),
    ]
    return ", ".join(counts)


def _sheets_first(kept: list[tuple[Offer, Archive]]) -> list[tuple[Offer, Archive]]:
    """If another sheet has outcomes that fit, none need be sought among the forecasts.

    Two sheets can be read either way round. The way that needs fewer answers comes first.
    """
    if not any("outcomes_sheet" in offer.keywords for offer, _ in kept):
        return kept
    kept = [
        (offer, archive)
        for offer, archive in kept
        if "outcomes_sheet" in offer.keywords or "actual" not in offer.keywords
    ]
    return sorted(kept, key=lambda one: len(one[0].keywords))


def try_ideas(read: Read, told: Told, ideas: Sequence[Offer]) -> Tried:
    search = _Search(read, told, ideas)
    kept: list[tuple[Offer, Archive]] = []
    readable = 0
    for offer, archive in search:
        readable += 1
        if not any(_content(archive) == _content(other) for _, other in kept):
            kept.append((offer, archive))
        either_way = any("outcomes_sheet" in one.keywords for one, _ in kept)
        if len(kept) >= (2 * MOST_OFFERS if either_way else MOST_OFFERS):
            break
    all_agree = len(kept) == 1 < readable and not search.failures
    kept = _sheets_first(kept)[:MOST_OFFERS]
    samples = [ColumnSample(archive) for _, archive in kept]
    offers = [
        replace(offer, yields=yields(archive))
        for k, (offer, archive) in enumerate(kept)
        if not any(
            _outclassed(samples[k], other, ranks_higher=k < j) for j, other in enumerate(samples)
        )
    ]
    return Tried(offers, search.failures, all_agree, is_complete=not search.waiting)
