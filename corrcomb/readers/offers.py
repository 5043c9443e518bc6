"""From ideas on how to read a table, the few that make sense."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.readers.sense import MOVES, ColumnSample
from corrcomb.readers.told import Told

MOST_OFFERS = 3
_MOST_TRIES = 24
_FAR_WORSE = 4  # times the misfit of a reading with other outcomes

Read = Callable[[Told], Archive]
"""It raises if the reading fails, or makes no sense."""


def _on_top(idea: Offer, told: Told) -> Offer:
    """A column to ignore is one more, beside those that are ignored already."""
    if "ignore" not in idea.keywords:
        return idea
    more = cast(Sequence[str], idea.keywords["ignore"])
    return Offer({**idea.keywords, "ignore": [*told.ignore, *more]}, idea.meaning)


def _readable(
    read: Read, told: Told, ideas: Sequence[Offer], failures: list[InputError]
) -> Iterator[tuple[Offer, Archive]]:
    """The likeliest first. An idea may raise a further question."""
    waiting = [(rank, _on_top(idea, told)) for rank, idea in enumerate(ideas)]
    seen: list[object] = []
    while waiting and len(seen) < _MOST_TRIES:
        rank, idea = waiting.pop(min(range(len(waiting)), key=lambda k: waiting[k][0]))
        if idea.keywords in seen:
            continue
        seen.append(idea.keywords)
        tried = replace(told, **idea.keywords)  # type: ignore[arg-type]
        try:
            archive = read(tried)
        except AmbiguityError as further:
            failures.append(further)
            for k, answer in enumerate(further.ideas):
                keywords = {**idea.keywords, **_on_top(answer, tried).keywords}
                waiting.append((rank + k, Offer(keywords, f"{idea.meaning}, and {answer.meaning}")))
        except InputError as failure:
            failures.append(failure)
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


def _same(one: Archive, other: Archive) -> bool:
    return _content(one) == _content(other)


def _outclassed(own: ColumnSample, other: ColumnSample) -> bool:
    """Whether other outcomes fit far better, or only the other's forecasts make sense."""
    if not np.isclose(np.nansum(own.archive.actual), np.nansum(other.archive.actual)):
        return 0 < _FAR_WORSE * other.misfit < own.misfit < np.inf  # that is with no outcomes
    columns = range(1, len(own.names))
    mostly_off = 2 * sum(map(own.off_scale, columns)) > len(columns)
    senseless = mostly_off or all(map(own.unmoved, columns))
    return senseless and own is not other and other.correlation(1) > MOVES


def sound_offers(
    read: Read, told: Told, ideas: Sequence[Offer], failures: list[InputError]
) -> tuple[list[Offer], bool]:
    """Each gives another archive. Also whether there were several, which all give one."""
    kept: list[tuple[Offer, Archive]] = []
    readable = 0
    for offer, archive in _readable(read, told, ideas, failures):
        readable += 1
        if not any(_same(archive, other) for _, other in kept):
            kept.append((offer, archive))
        if len(kept) == MOST_OFFERS:
            break
    samples = [ColumnSample(archive) for _, archive in kept]
    offers = [
        offer
        for (offer, _), own in zip(kept, samples, strict=True)
        if not any(_outclassed(own, other) for other in samples)
    ]
    return offers, len(kept) == 1 < readable and not failures
