"""Read a table without what an earlier `combine` added to it, so that this is no forecaster.

Anyone may call a column `auto`, so a name alone is no proof. A column is ours if its record says
so, if our bounds stand beside it, if the method reproduces it, or if the user says `renew`.
Otherwise it stays a forecaster, and a warning names it.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

from corrcomb.combining import evidence
from corrcomb.combining.evidence import (
    AVERAGES,
    Candidate,
    is_distinctive,
    method_named,
    without_bound,
)
from corrcomb.combining.record import AddedRecord
from corrcomb.combining.stored import records_nearby, stored_record
from corrcomb.engine.contract import Method
from corrcomb.engine.setup import Setup
from corrcomb.errors import ChoiceError, InputError, listing
from corrcomb.notes import Caution, Note, option
from corrcomb.readers.reading import Sources, TracedReading, hints_of, read_sources
from corrcomb.readers.saved import read_saved
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told

_MOST_TRIALS = 4


@dataclass(frozen=True, kw_only=True)
class ReadingOfResult(TracedReading):
    """The reading of a table that holds an earlier result."""

    record: AddedRecord | None
    """The record of the table that is given back, if it has one that fits its values."""


@dataclass(frozen=True)
class _Suspect:
    """The names in a table that belong to one method, and may be an earlier result."""

    method: Method
    candidates: list[Candidate]
    has_bounds: bool
    renewable: bool
    """Whether `renew` applies. It does not take a user's `ols` just because it takes `auto`."""

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(one.name for one in self.candidates))

    @property
    def is_usual_name(self) -> bool:
        """Whether this is a `mean` or a `median` that nothing else points to."""
        return self.method.name in AVERAGES and not (self.renewable or self.has_bounds)


@dataclass(frozen=True)
class _Survey:
    """What the names and records of a table show, before it is read."""

    ours: list[Candidate]
    suspects: list[_Suspect]
    record: AddedRecord | None


def _claimed(told: Told) -> set[str]:
    """Return the names that the user has given a role, by an option or in a saved layout."""
    names = [*told.forecasters, *told.known, told.actual, told.value, told.weight_by]
    if told.layout is not None:
        layout = read_saved(replace(told, ignore=())).account.layout
        names += [*layout.only, *(name for name, _ in layout.roles())]
    return set(filter(None, names))


def _unclaimed(candidates: Sequence[Candidate], claimed: Collection[str]) -> list[Candidate]:
    """Drop the claimed names and their bounds. A name that is not there counts in any case."""
    present = {one.name for one in candidates}
    loosely = {name.casefold() for name in claimed if name not in present}
    return [
        one
        for one in candidates
        if not any(
            name in claimed or name.casefold() in loosely
            for name in (one.name, without_bound(one.name))
        )
    ]


def _suspects(
    candidates: Sequence[Candidate], bounded: Collection[str], told: Told, asked: Collection[str]
) -> list[_Suspect]:
    """Group by method the candidates whose names suggest one."""
    present = {one.name.lower() for one in candidates}
    groups: dict[tuple[str, bool], tuple[Method, list[Candidate]]] = {}
    for one in candidates:
        method = method_named(one.name)
        if method is None or (method.combination.repeats and method.name not in asked):
            continue
        if without_bound(one.name).lower() != method.name and method.name in present:
            continue  # such as auto_arima2 beside auto
        is_lower = one.name.startswith(method.name)
        in_capitals = all(column.name == column.name.upper() for column in one.table.columns)
        any_case = is_distinctive(method.name) or (in_capitals and method.name not in AVERAGES)
        if is_lower or any_case or one.name in bounded:
            groups.setdefault((method.name, is_lower), (method, []))[1].append(one)
    suspects = [
        _Suspect(
            method,
            group,
            has_bounds=any(one.name in bounded for one in group),
            renewable=method.name in asked or is_distinctive(method.name),
        )
        for method, group in groups.values()
    ]
    if not told.quantiles and all(one.is_usual_name for one in suspects):
        return []  # sniffing sets aside any column that is the average of the others
    return suspects


def _fitting(found: Sequence[Candidate], record: AddedRecord | None, told: Told) -> list[Candidate]:
    """Return the candidates that the record names, and whose values it holds."""
    if record is None:
        return []
    unused = [one for one in found if one.name not in record.forecasters]
    return [one for one in unused if evidence.is_recorded(one, record, told.decimal)]


def _own_record(
    source: Source, table: Table, found: Sequence[Candidate], told: Told
) -> tuple[AddedRecord | None, list[Candidate]]:
    """Return the table's record and what it shows to be ours. A renamed CSV's may lie nearby."""
    record = stored_record(source, table)
    fitting = _fitting(found, record, told)
    if not fitting:
        nearby = evidence.closest_record(found, records_nearby(source, table), told.decimal)
        record = replace(nearby[1], found_in=nearby[0]) if nearby else None
        fitting = _fitting(found, record, told)
    return record if fitting else None, fitting


def _survey(sources: Sources, told: Told, asked: Collection[str]) -> _Survey:
    """Sort the names in the forecasts and the future by their records and bounds."""
    hints, claimed = hints_of(told), _claimed(told)
    tables = [(sources.forecasts, sources.forecasts.table(hints))]
    if sources.future:
        tables.append((sources.future, sources.future.table(replace(hints, sheet=None))))
    every_name: set[str] = set()
    candidates: list[Candidate] = []
    recorded: list[Candidate] = []
    record = None
    for source, table in tables:
        found = evidence.candidates_in(table, told.model)
        every_name.update(one.name for one in found)
        found = _unclaimed(found, claimed)
        record, fitting = _own_record(source, table, found, told)
        if record:
            recorded += fitting
            found = [one for one in found if one.name not in record.forecasters]
        candidates += found
    bounded = set(evidence.with_our_bounds(every_name))
    names = {name for name in bounded if without_bound(name).lower() not in AVERAGES}
    names |= {one.name for one in recorded}
    named = [one for one in candidates if {one.name, without_bound(one.name)} & names]
    # Of the columns with such a label, ours has a label that is recorded or is a bound's.
    labelled_in = {
        one.column.name for one in named if one in recorded or one.name != without_bound(one.name)
    }
    ours = [one for one in named if not one.is_label or one.column.name in labelled_in]
    rest = [one for one in candidates if one not in named]
    return _Survey(ours, _suspects(rest, bounded, told, asked), record)


def _without(taken: Sequence[Candidate], table: Table) -> Table:
    """Drop these columns, and the rows with these labels."""
    headings = {one.name for one in taken if not one.is_label}
    table = replace(table, columns=[one for one in table.columns if one.name not in headings])
    for heading in dict.fromkeys(one.column.name for one in taken if one.is_label):
        labels = {one.name for one in taken if one.is_label and one.column.name == heading}
        column = table.find(heading)
        if column and not labels.issuperset(column.texts):
            table = table.select(column.by_row([text not in labels for text in column.texts]))
    return table


def _read_without(
    taken: Sequence[Candidate], sources: Sources, told: Told, record: AddedRecord | None
) -> ReadingOfResult:
    names = tuple(dict.fromkeys(one.name for one in taken))
    rest = replace(sources, without=partial(_without, taken))
    reading = read_sources(rest, replace(told, ignore=[n for n in told.ignore if n not in names]))
    note = Note(f"Taken for a result of combine, so not used as a forecaster: {listing(names, 6)}.")
    parts = {one.name: getattr(reading, one.name) for one in fields(reading)}
    parts |= {"earlier": names, "notes": [note, *reading.notes]}
    return ReadingOfResult(**parts, record=record)


def _is_ours(suspect: _Suspect, reading: TracedReading, setup: Setup, *, renew: bool) -> bool:
    """Judge a suspect by the `reading` of the table without it."""
    if renew and suspect.renewable:
        named_in = reading.account.layout.forecaster  # a series may be called auto too
        return all(one.column.label == named_in for one in suspect.candidates if one.is_label)
    name = suspect.method.name
    if suspect.has_bounds and evidence.lies_among_the_forecasts(reading, name, suspect.names):
        return True
    return evidence.is_reproduced(reading, suspect.method, suspect.names, setup)


def _read_without_suspects(
    survey: _Survey,
    sources: Sources,
    told: Told,
    setup_of: Callable[[TracedReading], Setup],
    *,
    renew: bool,
) -> ReadingOfResult | None:
    """Try all suspects, then all but the first, and so on: a user's own names stand before ours."""
    suspects = sorted(survey.suspects, key=lambda one: renew and one.renewable)
    past = sources.forecasts.table(hints_of(told))
    for first in range(min(len(suspects), _MOST_TRIALS)):
        tried = [candidate for one in suspects[first:] for candidate in one.candidates]
        taken = [*survey.ours, *tried]
        in_the_past = any(one.table is past for one in tried)
        judged = replace(sources, future=None) if sources.future and in_the_past else sources
        try:
            reading = _read_without(taken, judged, told, survey.record)
            setup = setup_of(reading)
            if not all(_is_ours(one, reading, setup, renew=renew) for one in suspects[first:]):
                continue
        except InputError as error:
            if isinstance(error, ChoiceError) and told.layout is not None:
                raise  # it offers a new forecaster, and a full reading would offer ours too
            continue
        return reading if judged is sources else _read_without(taken, sources, told, survey.record)
    return None


def _forecasters(reading: TracedReading) -> set[str]:
    """Return the forecasters' names, and the headings of the forecasts."""
    return {*reading.archive.names, *(value.column for value in reading.account.layout.forecasts)}


def _read_without_ours(survey: _Survey, sources: Sources, told: Told) -> TracedReading:
    """Read without what is surely ours. If the table has no other forecasts, ours are scored."""
    if not survey.ours:
        return read_sources(sources, told)
    try:
        return _read_without(survey.ours, sources, told, survey.record)
    except InputError as error:
        try:
            whole = read_sources(sources, told)
        except InputError:
            raise error from None
        if {one.name for one in survey.ours}.issuperset(whole.archive.names):
            return whole
        raise


def _doubts(reading: TracedReading, suspects: Sequence[_Suspect]) -> list[str]:
    """Warn of each forecaster that only its name suggests to be ours."""
    used = _forecasters(reading)
    warnings: list[str] = []
    for renewable in (True, False):
        some = [one for one in suspects if one.renewable == renewable and not one.is_usual_name]
        names = [name for one in some for name in one.names if name in used]
        if names:
            way = option("renew", True) if renewable else option("ignore", names)
            warnings.append(
                Caution(
                    f"Named like a result of combine, but used as a forecaster: {listing(names)}.",
                    f"If combine added it, give {way}.",
                )
            )
    return warnings


def read_without_earlier(
    sources: Sources,
    told: Told,
    setup_of: Callable[[TracedReading], Setup],
    asked: Collection[str],
    *,
    renew: bool = False,
) -> TracedReading:
    """Read the sources, and set aside any earlier result. `asked` are the methods to be added."""
    try:
        survey = _survey(sources, told, asked)
    except InputError:  # reading raises it again, with the remedies that it can offer
        return read_sources(sources, told)
    reading: TracedReading | None
    reading = _read_without_suspects(survey, sources, told, setup_of, renew=renew)
    reading = reading or _read_without_ours(survey, sources, told)
    warnings = _doubts(reading, survey.suspects)
    if renew and not reading.earlier:
        cause = "no forecaster is named like a result of combine"
        warnings.append(Caution(f"{option('renew', True)} has no effect, as {cause}."))
    return replace(reading, warnings=[*warnings, *reading.warnings]) if warnings else reading
