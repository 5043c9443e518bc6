"""A user's table as an archive: by its saved layout, or else by the one that sniffing finds."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any, Self

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import (
    AmbiguityError,
    ChoiceError,
    DraftError,
    InputError,
    Offer,
    listing,
    plural,
)
from corrcomb.notes import Caution, Tip, option, printed
from corrcomb.readers import account
from corrcomb.readers.account import Account, Assumption
from corrcomb.readers.building.archive import Built, build, check_outcomes
from corrcomb.readers.building.traits import traits_of
from corrcomb.readers.drafts import draft_error
from corrcomb.readers.layout import Layout
from corrcomb.readers.odd_values import suspect_values
from corrcomb.readers.offers import Tried, applied, try_ideas, yields
from corrcomb.readers.only_reading import as_guessed, has_standard_names
from corrcomb.readers.saved import read_saved
from corrcomb.readers.sense import ColumnSample, fault
from corrcomb.readers.sniffing.outcome import UndecidedError
from corrcomb.readers.sniffing.quantiles import has_quantiles
from corrcomb.readers.sniffing.sniff import sniff
from corrcomb.readers.sniffing.tools import is_synthetic
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.folders import stacked
from corrcomb.readers.sources.sheets import Hints
from corrcomb.readers.sources.table import Table
from corrcomb.readers.sources.where import Where, rows_where
from corrcomb.readers.told import Told
from corrcomb.readers.two_files import runs_ahead, shared_variables
from corrcomb.readers.unmatched import unmatched_names
from corrcomb.readers.values.periods import read_range
from corrcomb.readers.values.text import text_of

_MOST_NAMED = 4
_MOST_VARIABLES = 4
_NO_OUTCOMES = "No forecast has an outcome yet, so nothing can be learned or corrected."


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
        return [*self.account.assumed, *map(printed, self.warnings)]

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
    earlier: tuple[str, ...] = ()
    """The columns, or the forecasters' names, that an earlier `combine` added to that table."""

    def untraced(self) -> Reading:
        return Reading(**{one.name: getattr(self, one.name) for one in fields(Reading)})


@dataclass(frozen=True)
class Sources:
    forecasts: Source
    outcomes: Source | None
    future: Source | None
    without: Callable[[Table], Table] | None = None
    """Takes out what is no part of the forecasts."""

    @classmethod
    def of(cls, data: Any, told: Told) -> Self:
        outcomes = None if told.outcomes is None else Source(told.outcomes)
        future = None if told.future is None else Source(told.future)
        return cls(Source(data), outcomes, future)

    def tables(
        self, hints: Hints, where: Where, outcomes_sheet: str | None
    ) -> tuple[Table, Table | None, Table]:
        """Return all the forecasts, any outcomes kept apart, and the table to give back."""
        own = self.forecasts.table(hints)
        others = replace(hints, sheet=None, taken=None)
        table = self.without(own) if self.without else own
        if self.future:
            own = self.future.table(others)
            future = self.without(own) if self.without else own
            if new := [c.title for c in future.columns if c.key and not table.find(c.name)]:
                future = future.noting(f"Only in the future, and so not used: {listing(new, 12)}.")
            shared = [column for column in future.columns if table.find(column.label)]
            if not shared:
                raise InputError(
                    f"{future.source} has none of the columns of {table.source}. Give "
                    f"{option('future')} the new forecasts under the same headings."
                )
            table = stacked([table, replace(future, columns=shared)], table.source)
        kept_apart = self.outcomes or (self.forecasts if outcomes_sheet else None)
        apart = kept_apart.table(hints.for_outcomes(outcomes_sheet)) if kept_apart else None
        if apart and apart.from_frame:
            apart = replace(apart, source="The table of outcomes")
        return *rows_where(table, apart, where), own


def _exclusions(told: Told, layout: Layout, built: Built) -> Iterator[tuple[int, int]]:
    calendar, targets = built.entries.times.calendar, built.entries.times.targets
    for text in map(text_of, told.exclude):
        ends = " to ".join(built.archive.called(end) for end in (targets.min(), targets.max()))
        try:
            first, last = read_range(calendar, text, layout.date_order)
        except InputError as error:
            raise InputError(f"{option('exclude')}: {error} The data run from {ends}.") from None
        if first > min(last, targets.max()) or last < targets.min():
            raise InputError(f"Nothing to exclude in {text!r}: the data run from {ends}.")
        yield first, last


def _hints_of_layout(layout: Layout, told: Told) -> Hints:
    names = (name for name, role in layout.roles() if role != "ignored")
    taken = layout.outcomes_sheet if told.outcomes is None else None
    return Hints((*told.outcome_names, *names), layout.sheet, layout.decimal, taken)


def hints_of(told: Told) -> Hints:
    if told.layout is not None:
        return _hints_of_layout(read_saved(told).account.layout, told)
    named = [*told.period, told.origin, told.value, *told.forecasters]
    taken = told.outcomes_sheet if told.outcomes is None else None
    return Hints((*told.outcome_names, *filter(None, named)), told.sheet, told.decimal, taken)


def _poor_forecasters(sample: ColumnSample) -> list[str]:
    if not (poor := sample.far_off(range(1, len(sample.names)))):
        return []
    names = [sample.names[k] for k in poor] if len(poor) <= _MOST_NAMED else None
    others = f", and {plural(len(poor) - 1, 'other')} as far off" if len(poor) > 1 else ""
    cause = f"{sample.typically(poor[0])}{others}."
    return [Caution(cause, f"If that is a mistake, give {option('ignore', names)}.")]


def _sense(reading: TracedReading, *, trial: bool) -> list[str]:
    """A guess that makes no sense is asked about. What was told runs, with a warning."""
    sample = ColumnSample(reading.archive)
    if (found := fault(sample)) is None:
        return _poor_forecasters(sample)
    findings = reading.account.findings.values()
    bases = {one.basis for one in findings if one.role in ("outcome", "forecast")}
    guessed = "assumed" in bases if found.of_scale else "told" not in bases
    if trial or (guessed and not found.moves):
        raise AmbiguityError(f"{reading.source}: {found.cause}.")
    remedy = f"their units, and {option('actual')}" if found.of_scale else option("period")
    return [Caution(f"{found.cause}.", f"Check {remedy}.")]


def traced(
    found: Account, built: Built, told: Told, tables: tuple[Table, Table | None, Table], own: Source
) -> TracedReading:
    """`tables` are as `Sources.tables` gives them."""
    check_outcomes(built, told)
    table, apart, own_table = tables
    archive = replace(built.archive, traits=traits_of(built, found.layout))
    if told.exclude:
        archive = replace(archive, exclusions=list(_exclusions(told, found.layout, built)))
    notes = list(account.notes(found, built))
    if not told.quantiles and has_quantiles(table, found.layout):
        notes.append(
            Tip("This file has quantiles.", f"Add {option('quantiles', True)} to combine them.")
        )
    return TracedReading(
        table.source,
        archive,
        account.summary(found.layout, built, apart.source if apart else ""),
        notes,
        [*suspect_values(archive), *[_NO_OUTCOMES] * (not archive.observed.any())],
        is_synthetic(table),
        table.digests | (apart.digests if apart else {}),
        found,
        account.assumption(found, built),
        built,
        own,
        own_table,
    )


def read_plainly(sources: Sources, told: Told, offered: Collection[str] = ()) -> TracedReading:
    """Read the table in one way, and raise AmbiguityError where `read_sources` looks for offers.

    `offered` names the keywords of `told` that come from an offer, which must pass every check.
    """
    if told.layout is None:
        table, apart, own = sources.tables(hints_of(told), told.where, told.outcomes_sheet)
        sniffed, digests = sniff(table, apart, told, offered), dict[str, str]()
        draft, built = sniffed.draft, sniffed.built
        layout = replace(draft.layout, where={k: tuple(v) for k, v in told.where.items()})
        found = Account(layout, draft.findings, draft.decisions, draft.left_out)
    else:
        saved = read_saved(told)
        layout, digests = saved.account.layout, saved.digests
        table, apart, own = sources.tables(
            _hints_of_layout(layout, told), layout.where, layout.outcomes_sheet
        )
        found = saved.for_table(table, told)
        built = build(table, apart, found.layout, quantiles=told.quantiles)
    reading = traced(found, built, told, (table, apart, own), sources.future or sources.forecasts)
    warnings = _sense(reading, trial=bool(offered))
    warnings += unmatched_names(table, apart, found.layout, told)
    return replace(reading, warnings=warnings + reading.warnings, inputs=reading.inputs | digests)


def _tried(sources: Sources, told: Told, ideas: Sequence[Offer]) -> Tried:
    def read(offer: Offer) -> Archive:
        return read_plainly(sources, applied(offer, told), offer.keywords).archive

    return try_ideas(read, told, ideas)


def _chosen(sources: Sources, told: Told, cause: str, tried: Tried) -> TracedReading:
    """Return the first offer's reading if there is nothing to ask, or else raise the offers."""
    from corrcomb.readers.layout_file import to_yaml

    first = tried.offers[0]
    reading = read_plainly(sources, applied(first, told))
    if tried.all_agree:
        return reading
    is_only = len(tried.offers) == 1 and tried.is_complete and told.layout is None
    if is_only and has_standard_names(reading.account, reading.own_table, first, told):
        found, note = as_guessed(reading.account, first, cause)
        return replace(reading, account=found, notes=[note, *reading.notes])
    comments = [
        "A draft for corrcomb's --layout. Check it before you use it.",
        cause,
        f"This layout is right if {first.meaning}. It reads {first.yields}.",
        *(f"It must be changed if {other.meaning}." for other in tried.offers[1:]),
        *reading.account.assumed,
    ]
    assumed = (reading.assumption.keyword,) if reading.assumption else ()
    layout = replace(reading.account.layout, assumed=assumed)
    raise ChoiceError(cause, tried.offers, to_yaml(layout, comments))


def _settled(sources: Sources, told: Told, error: AmbiguityError) -> TracedReading:
    """Return the one reading that the ideas lead to, or else raise offers or a draft."""
    tried = _tried(sources, told, error.ideas)
    if tried.offers:
        return _chosen(sources, told, str(error), tried)
    plain = [one for one in tried.failures if not isinstance(one, AmbiguityError)] or tried.failures
    cause = f"{error} The likeliest reading fails too: {plain[0]}" if plain else str(error)
    if told.layout is not None:
        raise InputError(cause)
    table, apart, _ = sources.tables(hints_of(told), told.where, told.outcomes_sheet)
    draft = draft_error(cause, table, apart, told)
    if not any(isinstance(one, UndecidedError) for one in (error, *tried.failures)):
        guess = Offer(draft.keywords, "the columns are as this command says")
        tried = replace(_tried(sources, told, [guess]), all_agree=False, is_complete=False)
        if tried.offers:
            return _chosen(sources, told, str(error), tried)
    raise draft


def _apart(sources: Sources, offer: Offer) -> Sources:
    return replace(
        sources, forecasts=Source(offer.file), outcomes=Source(offer.keywords["outcomes"])
    )


def _either_file_as_outcomes(sources: Sources, told: Told) -> list[Offer]:
    """Offer each of two files as the other's outcomes, if columns track their namesakes there.

    The file that runs further into the future is likelier to hold the forecasts. Failing that, it
    is the one that was named first.
    """
    paths = sources.forecasts.pair
    if not paths or sources.outcomes or told.layout is not None or told.actual != "actual":
        return []
    tables = [Source(path).table(hints_of(told)) for path in paths]
    tracked: list[list[Offer]] = []
    for variable in islice(shared_variables(tables, told), _MOST_VARIABLES):
        column, ahead, behind = variable.column, list[Offer](), list[Offer]()
        for forecasts, outcomes in (paths, paths[::-1]):
            offer = Offer(
                {"outcomes": str(outcomes), "actual": column.label},
                f"{forecasts} holds the forecasts of {column.title}, and {outcomes} its outcomes",
                file=str(forecasts),
            )
            archive = read_plainly(
                _apart(sources, offer), applied(offer, told), offer.keywords
            ).archive
            if not variable.is_tracked(archive):
                return []
            (ahead if runs_ahead(archive) else behind).append(
                replace(offer, yields=yields(archive))
            )
        tracked.append(ahead + behind)
    return next(iter(tracked), [])


def _offer_outcomes_apart(sources: Sources, told: Told, others: Sequence[Offer]) -> None:
    """Raise offers that begin with one file as the outcomes, if the values speak for that."""
    if others and "actual" not in others[0].keywords:  # the outcomes have been found
        return
    try:
        offers = _either_file_as_outcomes(sources, told)
    except InputError:
        return
    if offers:
        cause = (
            f"{' and '.join(map(str, sources.forecasts.pair))} have the same headings, and each "
            "column tracks its namesake in the other file. So one file may hold the outcomes, "
            f"of which {option('actual')} chooses a column."
        )
        tried = Tried([*offers, *others[:1]], [], all_agree=False, is_complete=False)
        _chosen(_apart(sources, offers[0]), told, cause, tried)


def read_sources(sources: Sources, told: Told) -> TracedReading:
    try:
        return read_plainly(sources, told)
    except AmbiguityError as error:
        doubt = error.with_traceback(None)
    try:
        return _settled(sources, told, doubt)
    except (ChoiceError, DraftError) as question:
        others = question.offers if isinstance(question, ChoiceError) else []
        _offer_outcomes_apart(sources, told, others)
        raise
