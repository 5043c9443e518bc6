"""A user's table as an archive: by its saved layout, or else by the one that sniffing finds."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import AmbiguityError, ChoiceError, InputError, Offer, Tip, listing
from corrcomb.progress import stage
from corrcomb.readers import account
from corrcomb.readers.account import Account, Assumption
from corrcomb.readers.building.archive import Built, build
from corrcomb.readers.building.traits import traits_of
from corrcomb.readers.drafts import draft_error
from corrcomb.readers.layout import Layout
from corrcomb.readers.odd_values import suspect_values
from corrcomb.readers.offers import sound_offers
from corrcomb.readers.saved import read_saved
from corrcomb.readers.sense import Sample, fault
from corrcomb.readers.sniffing.quantiles import has_quantiles
from corrcomb.readers.sniffing.sniff import sniff
from corrcomb.readers.sniffing.tools import is_synthetic
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.folders import stacked
from corrcomb.readers.sources.sheets import Hints
from corrcomb.readers.sources.table import Table
from corrcomb.readers.sources.where import Where, rows_where
from corrcomb.readers.told import Told
from corrcomb.readers.values.periods import read_range
from corrcomb.readers.values.text import text_of

_HAS_QUANTILES = Tip("This file has quantiles. Add --quantiles to combine them.")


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

    def tables(self, hints: Hints, where: Where) -> tuple[Table, Table | None, Table]:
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
        return *rows_where(table, apart, where), own


def _exclusions(told: Told, layout: Layout, built: Built) -> Iterator[tuple[int, int]]:
    calendar, targets = built.entries.times.calendar, built.entries.times.targets
    for text in map(text_of, told.exclude):
        first, last = read_range(calendar, text, layout.date_order)
        if first > min(last, targets.max()) or last < targets.min():
            ends = " to ".join(built.archive.called(end) for end in (targets.min(), targets.max()))
            raise InputError(f"Nothing to exclude in {text!r}: the data run from {ends}.")
        yield first, last


def _hints(told: Told) -> Hints:
    named = [*told.period, told.origin, told.value, *told.forecasters]
    return Hints((*told.outcome_names, *filter(None, named)), told.sheet, told.decimal)


def _sense(account: Account, built: Built, *, trial: bool) -> list[str]:
    """A guess that makes no sense is asked about. What was told runs, with a warning."""
    if (found := fault(Sample(built.archive))) is None:
        return []
    bases = {one.basis for one in account.findings.values() if one.role in ("outcome", "forecast")}
    guessed = "assumed" in bases if found.of_scale else "told" not in bases
    if trial or (guessed and not found.moves):
        raise AmbiguityError(f"{built.entries.table.source}: {found.cause}.")
    remedy = "their units, and --actual" if found.of_scale else "--period"
    return [f"Warning: {found.cause}. Check {remedy}."]


def _read(sources: _Sources, told: Told, *, trial: bool = False) -> TracedReading:
    if told.layout is None:
        table, apart, own = sources.tables(_hints(told), told.where)
        sniffed, digests = sniff(table, apart, told), dict[str, str]()
        draft, built = sniffed.draft, sniffed.built
        layout = replace(draft.layout, where={k: tuple(v) for k, v in told.where.items()})
        found = Account(layout, draft.findings, draft.decisions, draft.left_out)
    else:
        saved = read_saved(told)
        layout, digests = saved.account.layout, saved.digests
        names = (*told.outcome_names, *(name for name, role in layout.roles() if role != "ignored"))
        table, apart, own = sources.tables(Hints(names, layout.sheet, layout.decimal), layout.where)
        found = saved.for_table(table, told)
        built = build(table, apart, found.layout, quantiles=told.quantiles)
    warnings = _sense(found, built, trial=trial)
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


def _settled(sources: _Sources, told: Told, error: AmbiguityError) -> TracedReading:
    """The one reading that all ideas lead to. Otherwise raise with offers, or with a draft."""
    failures: list[InputError] = []
    offers, agreed = sound_offers(partial(_tried, sources), told, error.ideas, failures)
    if agreed:
        return _read(sources, replace(told, **offers[0].keywords))  # type: ignore[arg-type]
    if offers:
        raise ChoiceError(str(error), offers)
    plain = [one for one in failures if not isinstance(one, AmbiguityError)] or failures
    cause = f"{error} The likeliest reading fails too: {plain[0]}" if plain else str(error)
    if told.layout is not None:
        raise InputError(cause)
    table, apart, _ = sources.tables(_hints(told), told.where)
    draft = draft_error(cause, table, apart, told)
    guess = Offer(draft.keywords, "the columns are as this command says")
    if offers := sound_offers(partial(_tried, sources), told, [guess], [])[0]:
        raise ChoiceError(str(error), offers)
    raise draft


def _tried(sources: _Sources, told: Told) -> Archive:
    return _read(sources, told, trial=True).archive


def read_archive(data: Any, told: Told) -> TracedReading:
    """Read paths, an open file or a frame. A frame keeps its own labels for its periods."""
    others = (None if one is None else Source(one) for one in (told.outcomes, told.future))
    sources = _Sources(Source(data), *others)
    with stage("Reading"):
        try:
            return _read(sources, told)
        except AmbiguityError as error:
            doubt = error.with_traceback(None)
        return _settled(sources, told, doubt)
