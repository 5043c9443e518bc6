"""A user's table as an archive: by its saved layout, or else by the one that sniffing finds."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any, cast

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import AmbiguityError, ChoiceError, InputError, Offer, Tip, listing
from corrcomb.progress import stage
from corrcomb.readers import account
from corrcomb.readers.account import Account, Assumption
from corrcomb.readers.building.archive import Built, build
from corrcomb.readers.building.traits import traits_of
from corrcomb.readers.layout import Layout
from corrcomb.readers.odd_values import suspect_values
from corrcomb.readers.sniffing.draft import Decision, Finding
from corrcomb.readers.sniffing.flags import SETTINGS
from corrcomb.readers.sniffing.quantiles import centre_columns, has_quantiles, quantile_columns
from corrcomb.readers.sniffing.sniff import sniff
from corrcomb.readers.sniffing.tools import is_synthetic
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.folders import stacked
from corrcomb.readers.sources.sheets import Hints
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told
from corrcomb.readers.values.periods import read_range
from corrcomb.readers.values.text import text_of

MOST_OFFERS = 3
_MOST_TRIES = 24
_HAS_QUANTILES = Tip("This file has quantiles. Add --quantiles to combine them.")
_BESIDE_A_LAYOUT = {
    *SETTINGS,
    "layout",
    "outcomes",
    "future",
    "exclude",
    "ignore",
    "weight_by",
    "quantiles",
    "bounds_level",
}


@dataclass(frozen=True)
class Reading:
    source: str
    archive: Archive
    summary: list[str]
    """What each part of the table was taken for."""
    notes: list[str]
    """What was set aside or skipped."""
    warnings: list[str]
    """Values that look like mistakes, and so cast doubt on any result."""
    synthetic: bool
    inputs: dict[str, str]
    """The SHA-256 of each file, by name."""
    account: Account
    assumption: Assumption | None

    @property
    def caveats(self) -> list[str]:
        """What must stand beside any result."""
        return [*self.account.assumed, *self.warnings]

    @property
    def lines(self) -> list[str]:
        return [*self.summary, *self.notes, *self.caveats]


@dataclass(frozen=True)
class TracedReading(Reading):
    """With the tables behind the archive, which a result does not keep."""

    built: Built
    own_source: Source
    own_table: Table
    """What `combine` gives back: the future if there is one, and else the forecasts."""

    def untraced(self) -> Reading:
        return Reading(**{one.name: getattr(self, one.name) for one in fields(Reading)})


@dataclass(frozen=True)
class _Sources:
    forecasts: Source
    outcomes: Source | None
    future: Source | None

    def tables(self, hints: Hints) -> tuple[Table, Table | None, Table]:
        """All the forecasts, any outcomes that are kept apart, and the table to give back."""
        own = table = self.forecasts.table(hints)
        others = replace(hints, sheet=None)
        if self.future:
            own = future = self.future.table(others)
            if new := [c.title for c in future.columns if c.key and not table.find(c.name)]:
                future = future.noting(f"Only in the future, and so not used: {listing(new, 12)}.")
            shared = [column for column in future.columns if table.find(column.label)]
            table = stacked([table, replace(future, columns=shared)], table.source)
        apart = self.outcomes.table(others) if self.outcomes else None
        if apart and apart.from_frame:
            apart = replace(apart, source="The table of outcomes")
        return table, apart, own


def _saved(told: Told) -> tuple[Account, dict[str, str]]:
    """The saved layout with the flags that may overrule it, and the digest of its file."""
    from corrcomb.readers.layout_file import read_layout

    for one in fields(told):
        if one.name not in _BESIDE_A_LAYOUT and (getattr(told, one.name) or None) != (
            one.default or None
        ):
            raise InputError(
                f"--{one.name.replace('_', '-')} does not go with --layout. Edit the layout."
            )
    layout, name, content = read_layout(told.layout)
    if (layout.outcome_table is None) != (told.outcomes is None):
        remedy = "Leave out" if layout.outcome_table is None else "Add"
        raise InputError(f"{remedy} --outcomes, as that is how {name} was made.")
    settings = {key: getattr(told, key) for key in SETTINGS if getattr(told, key) is not None}
    if told.lag or told.delay is not None:
        settings = {"lag": None, "delay": None} | settings
    layout = replace(
        layout,
        forecasts=tuple(value for value in layout.forecasts if value.column not in told.ignore),
        ignore=(*layout.ignore, *told.ignore),
        **settings,
    )
    if told.weight_by:
        others = [*layout.ignore, *filter(None, [layout.weight_by])]
        ignore = tuple(name for name in others if name != told.weight_by)
        layout = replace(layout, ignore=ignore, weight_by=told.weight_by)
    if told.quantiles and not (layout.quantile or layout.quantiles):
        names = [*(value.column for value in layout.forecasts), *layout.ignore]
        found = quantile_columns(name, names, told)
        ignore = tuple(one for one in names if one not in {q.column for q in found})
        layout = replace(layout, quantiles=found, forecasts=centre_columns(found), ignore=ignore)
    if not layout.forecasts:
        raise InputError(f"--ignore leaves none of the forecasts that {name} names.")
    findings = {label: Finding(role, "told", name) for label, role in layout.roles()}
    left_out = dict.fromkeys(layout.leave_out, Finding("ignored", "told", name))
    decisions = {
        key: Decision(value, "told", f"{key} is {value!r}.")
        for key in (*SETTINGS, "step", "first_horizon", "blocks")
        if (value := getattr(layout, key)) is not None
    }
    return Account(layout, findings, decisions, left_out), {
        name: hashlib.sha256(content).hexdigest()
    }


def _exclusions(told: Told, layout: Layout, built: Built) -> Iterator[tuple[int, int]]:
    calendar, targets = built.entries.times.calendar, built.entries.times.targets
    for text in map(text_of, told.exclude):
        first, last = read_range(calendar, text, layout.date_order)
        if first > min(last, targets.max()) or last < targets.min():
            ends = " to ".join(built.archive.called(end) for end in (targets.min(), targets.max()))
            raise InputError(f"Nothing to exclude in {text!r}: the data run from {ends}.")
        yield first, last


def _read(sources: _Sources, told: Told) -> TracedReading:
    if told.layout is None:
        named = [told.period, told.origin, told.value, *told.forecasters]
        names = (*told.outcome_names, *(name for name in named if name))
        table, apart, own = sources.tables(Hints(names, told.sheet, told.decimal))
        sniffed, digests = sniff(table, apart, told), dict[str, str]()
        draft, built, warnings = sniffed.draft, sniffed.built, sniffed.warnings
        found = Account(draft.layout, draft.findings, draft.decisions, draft.left_out)
    else:
        (found, digests), warnings = _saved(told), []
        layout = found.layout
        names = (*told.outcome_names, *(name for name, role in layout.roles() if role != "ignored"))
        table, apart, own = sources.tables(Hints(names, layout.sheet, layout.decimal))
        labels = [name for name in told.ignore if not table.find(name)]
        ignore = tuple(name for name in layout.ignore if name not in labels)
        found = replace(
            found, layout=replace(layout, ignore=ignore, leave_out=(*layout.leave_out, *labels))
        )
        built = build(table, apart, found.layout, quantiles=told.quantiles)
    archive = replace(built.archive, traits=traits_of(built, found.layout))
    if told.exclude:
        archive = replace(archive, exclusions=list(_exclusions(told, found.layout, built)))
    unused = not told.quantiles and has_quantiles(table, found.layout)
    return TracedReading(
        table.source,
        archive,
        account.summary(found.layout, built, apart.source if apart else ""),
        [*account.notes(found, built), *[_HAS_QUANTILES] * unused],
        [*warnings, *suspect_values(archive)],
        is_synthetic(table),
        table.digests | (apart.digests if apart else {}) | digests,
        found,
        account.assumption(found, built),
        built,
        sources.future or sources.forecasts,
        own,
    )


def _on_top(idea: Offer, told: Told) -> Offer:
    """A column to ignore is one more, beside those that are ignored already."""
    if "ignore" not in idea.keywords:
        return idea
    more = cast(Sequence[str], idea.keywords["ignore"])
    return Offer({**idea.keywords, "ignore": [*told.ignore, *more]}, idea.meaning)


def _offers(
    sources: _Sources, told: Told, error: AmbiguityError, failures: list[InputError]
) -> Iterator[Offer]:
    """The ideas that lead to an archive, the likeliest first. One may raise a further question."""
    waiting = [(rank, _on_top(idea, told)) for rank, idea in enumerate(error.ideas)]
    seen: list[object] = []
    for _ in range(_MOST_TRIES):
        if not waiting:
            return
        rank, idea = waiting.pop(min(range(len(waiting)), key=lambda k: waiting[k][0]))
        if idea.keywords in seen:
            continue
        seen.append(idea.keywords)
        tried = replace(told, **idea.keywords)  # type: ignore[arg-type]
        try:
            archive = _read(sources, tried).archive
        except AmbiguityError as further:
            failures.append(further)
            for k, answer in enumerate(further.ideas):
                keywords = {**idea.keywords, **_on_top(answer, tried).keywords}
                waiting.append((rank + k, Offer(keywords, f"{idea.meaning}, and {answer.meaning}")))
        except InputError as failure:
            failures.append(failure)
        else:
            if archive.observed.sum(axis=0).max() > 1 or archive.single or tried.blocks:
                yield idea


def read_archive(data: Any, told: Told) -> TracedReading:
    """Read paths, an open file or a frame. A frame keeps its own labels for its periods."""
    others = (None if one is None else Source(one) for one in (told.outcomes, told.future))
    sources, failures = _Sources(Source(data), *others), list[InputError]()
    with stage("Reading"):
        try:
            return _read(sources, told)
        except AmbiguityError as error:
            if offers := list(islice(_offers(sources, told, error, failures), MOST_OFFERS)):
                raise ChoiceError(str(error), offers) from None
            plain = [one for one in failures if not isinstance(one, AmbiguityError)] or failures
            why = f" The likeliest reading fails too: {plain[0]}" if plain else ""
            raise InputError(f"{error}{why}") from None
