"""Decide what each cell of an earlier result becomes, and note what happened to it.

The rules are these:

- A cell gets the method's new value, also where the user has typed over the old one.
- Where no record says what was issued, a cell that may be the user's is kept, unless the user says
  `renew`. In a column that anyone could have computed, such as a `mean` with no bounds, that is
  every cell that the method does not reproduce.
- A value whose forecasts were withdrawn becomes empty.
- A bound that was empty when its forecast was issued stays empty once the outcome is known.
- A cell for which the method now has no value keeps the one that was issued. The exception is a
  bound around a forecast that has moved, which becomes empty.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.combining.additions import NewColumns, NewRows, NewTable, Renewal
from corrcomb.combining.cells import differ, has_at_most, last_digit, numbers_in
from corrcomb.combining.evidence import is_distinctive, without_bound
from corrcomb.combining.files import formula_cells
from corrcomb.combining.issuing import Issued
from corrcomb.combining.placing import additions
from corrcomb.combining.record import AddedRecord, checksums, own_places, row_keys, series_names
from corrcomb.combining.renewing import (
    names_in,
    refuse_users_own,
    renewed,
    spelled_as_before,
    withdrawn_rows,
)
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers.reading import TracedReading

_FEW_OVERRIDES = 10
"""More overrides than this, in most of a column, make it the user's own work."""


@dataclass(frozen=True)
class Cells:
    """The cells of an earlier result. The arrays are (issued column, place).

    The places are those of the flattened archive for which the table has forecasts.
    """

    numbers: Floats
    formula: Bools
    filled: Bools
    """Where there is a number, a text or a formula."""
    rows: Ints
    """Each cell's row in the frame or sheet, or -1 if the table has no such cell."""
    positions: Ints
    """The position of each cell's column."""


@dataclass(frozen=True)
class Verdicts:
    """What becomes of each of the `Cells`, in arrays of the same shape."""

    values: Floats
    """The number that the cell holds afterwards."""
    written: Bools
    typed: Bools
    """Where something is replaced that the record, or its being no number, shows to be typed."""
    kept: Bools
    """Where a cell is not replaced, as it may be the user's and no record says."""
    moved: Bools
    """Where an issued value is replaced by a different one, or a bound is emptied."""
    left_empty: Bools
    """Where a bound could now be given, but was empty when issued."""


@dataclass(frozen=True)
class SecondRun:
    added: NewColumns | NewRows
    names: list[str]
    """The headings or forecasters' names that were asked for, as the table spells them."""
    columns: list[Issued]
    """The values as the table now holds them."""
    places: Ints
    record_rows: Ints
    """(place,): its row in the earlier run's record, or -1."""
    cells: Cells
    verdicts: Verdicts
    withdrawn: int
    """How many cells became empty because their forecasts are gone."""
    kept_alone: int
    """How many cells have no forecasts, but are kept as they may be the user's."""


def _numbered(columns: Sequence[Issued], places: Ints) -> list[Issued]:
    """Put in place of each value its index in a flattened array by issued column and place.

    Placing these numbers in the table then shows which cell belongs to which value.
    """
    numbered = []
    for k, column in enumerate(columns):
        numbers = np.full(column.values.size, np.nan)
        numbers[places] = k * len(places) + np.arange(len(places))
        numbered.append(replace(column, values=numbers.reshape(column.values.shape)))
    return numbered


def _looked_up(numbers: Floats, values: Floats) -> Floats:
    """Undo `_numbered`: return the value that each number stands for, and NaN for NaN."""
    return np.append(values, np.nan)[np.nan_to_num(numbers, nan=-1).astype(np.intp)]


def _centres(columns: Sequence[Issued]) -> Ints:
    """Return for each bound the index of its method's forecast, and for any other its own."""
    points = {one.method: k for k, one in enumerate(columns) if one.level is None}
    return np.array([points.get(one.method, k) for k, one in enumerate(columns)])


def _looks_typed(before: Floats, new: Floats, steps: Floats, centres: Ints) -> Bools:
    """Guess which numbers were typed, where no record says what was issued.

    A typed number is far rounder than the rest of its column. Or it has changed by more than its
    last digit, while the bounds around it have not changed.
    """
    changed = differ(before, new, steps)
    typed = np.zeros(before.shape, dtype=bool)
    for k, cells in enumerate(before):
        given = np.isfinite(cells)
        is_round = has_at_most(2, cells) & (cells != 0)
        if is_round.sum() < given.sum() / 2 and changed[k].sum() < given.sum() / 2:
            typed[k] = is_round & ~has_at_most(4, new[k])
        bounds = (centres == k) & (np.arange(len(centres)) != k)
        if bounds.any():
            still = (np.isfinite(before[bounds] + new[bounds]) & ~changed[bounds]).all(axis=0)
            typed[k] |= still & differ(cells, new[k], 4 * steps[k])
    return typed & changed


def _unproven(
    reading: TracedReading, columns: Sequence[Issued], record: AddedRecord | None
) -> Bools:
    """Mark the columns that a user could have made, and that no record or bounds show as ours."""
    bounded = {
        without_bound(name).lower() for name in reading.earlier if name != without_bound(name)
    }
    recorded = record.values if record else {}
    return np.array(
        [
            not (is_distinctive(one.method) or one.method in bounded or one.heading in recorded)
            for one in columns
        ]
    )


def _cells(reading: TracedReading, renewals: Sequence[Renewal], shape: tuple[int, int]) -> Cells:
    """Gather the table's cells. The `renewals` hold the numbers that `_numbered` gives."""
    table, formulas = reading.own_table, formula_cells(reading)
    numbers = np.full(shape, np.nan)
    formula, filled = np.zeros((2, *shape), dtype=bool)
    rows, positions = np.full((2, *shape), -1)
    for one in renewals:
        column = table.require(one.name)
        at = one.values.astype(np.intp)
        in_table = np.searchsorted(table.positions, one.rows)
        numbers.flat[at] = numbers_in(table, column, reading.built.entries.decimal)[in_table]
        formula.flat[at] = np.isin(one.rows, formulas.get(one.position, []))
        filled.flat[at] = column.filled[in_table]
        rows.flat[at] = one.rows
        positions.flat[at] = one.position
    return Cells(numbers, formula, filled | formula, rows, positions)


def _record_rows(reading: TracedReading, places: Ints, record: AddedRecord | None) -> Ints:
    """Return each place's row in the record, or -1.

    Periods that are only row numbers shift when rows are dropped. That shows in both the outcomes
    and the forecasts, and no row is then matched.
    """
    if record:
        rows = record.rows_of(row_keys(reading, places))
        found = rows >= 0
        archive = reading.archive
        for then, now in ((record.forecasts, archive.mean), (record.outcomes, archive.actual)):
            same = then[rows[found]] == checksums(now.ravel()[places[found]])
            if 2 * same.sum() > len(same):
                return rows
    return np.full(len(places), -1)


def _verdicts(
    reading: TracedReading,
    columns: Sequence[Issued],
    places: Ints,
    cells: Cells,
    record: AddedRecord | None,
    record_rows: Ints,
    *,
    renew: bool,
) -> Verdicts:
    """Apply the rules to each cell."""
    headings, centres = [one.heading for one in columns], _centres(columns)
    is_bound = (centres != np.arange(len(columns)))[:, None]
    new = np.array([one.values.ravel()[places] for one in columns])
    steps = np.array([[last_digit(numbers)] for numbers in cells.numbers])
    changed = differ(cells.numbers, new, steps)

    doubtful = _looks_typed(cells.numbers, new, steps, centres)
    doubtful |= changed & _unproven(reading, columns, record)[:, None]
    was_issued = cells.filled & ~doubtful
    typed = cells.formula | (cells.filled & np.isnan(cells.numbers))
    known = np.zeros_like(typed)
    was_asked = (cells.rows >= 0).any(axis=1, keepdims=True)
    if record:
        issued = np.array([record.values_at(heading, record_rows) for heading in headings])
        was_asked = np.isin(headings, record.asked)[:, None]
        accounted = (record_rows >= 0) | _added_since(reading, places, record, record_rows)
        known = np.isfinite(issued) | (was_asked & accounted)
        not_as_issued = np.isnan(issued) | differ(cells.numbers, issued, steps)
        typed |= known & changed & not_as_issued
        was_issued = np.where(known, np.isfinite(issued), was_issued)
    kept = (doubtful | typed) & ~known & np.isfinite(new) & (not renew)

    is_past = ~reading.archive.awaited.ravel()[places]
    empty_when_issued = was_asked & was_issued[centres] & ~was_issued & ~cells.filled
    left_empty = is_bound & empty_when_issued & is_past & np.isfinite(new)
    replaced = np.isfinite(new) & ~left_empty & ~kept
    moved = changed & ~typed & ~kept
    emptied = is_bound & moved[centres] & np.isnan(new) & was_issued & cells.filled & ~typed
    values = np.where(replaced | emptied, new, cells.numbers)
    written = replaced | emptied
    return Verdicts(values, written, typed & replaced, kept, moved | emptied, left_empty)


def _added_since(
    reading: TracedReading, places: Ints, record: AddedRecord, record_rows: Ints
) -> Bools:
    """Return the places that the earlier run cannot have filled, as it did not have their rows."""
    if record.share < 1 or record.series is None or (record_rows < 0).all():
        return np.zeros(len(places), dtype=bool)
    archive = reading.archive
    is_known = np.array([name in record.series for name in series_names(reading)])
    return (record_rows < 0) & is_known[archive.cell_series[places % archive.shape[1]]]


def _refuse_overwritten(
    reading: TracedReading, run: SecondRun, record: AddedRecord | None, kind: str
) -> None:
    """Refuse a column that is mostly the user's own work by now, whatever it once was."""
    judged = run.cells.filled & ((run.record_rows >= 0) | run.cells.formula | (record is None))
    typed = (run.verdicts.typed | run.verdicts.kept).sum(axis=1)
    theirs = (typed > _FEW_OVERRIDES) & (2 * typed > judged.sum(axis=1))
    names = [one.heading for one, is_theirs in zip(run.columns, theirs, strict=True) if is_theirs]
    refuse_users_own(reading.own_table.source, kind, names)


def _filled_in(added: NewColumns | NewRows, verdicts: Verdicts) -> NewColumns | NewRows:
    """Put the values in place of the numbers that `_numbered` gave."""
    renewals = []
    for one in added.renewals:
        written = verdicts.written.flat[one.values.astype(np.intp)]
        values = _looked_up(one.values[written], verdicts.values)
        renewals.append(replace(one, rows=one.rows[written], values=values))
    if isinstance(added, NewColumns):
        columns = {name: _looked_up(one, verdicts.values) for name, one in added.values.items()}
        return NewColumns(added.rows, columns, tuple(renewals))
    cells = {at: _looked_up(one, verdicts.values) for at, one in added.values.items()}
    added = replace(added, values=cells, renewals=tuple(renewals))
    return added.select(np.isfinite(next(iter(cells.values()))))


def _withdrawals(
    reading: TracedReading, renewals: Sequence[Renewal], names: Sequence[str], places: Ints
) -> list[Renewal]:
    """Return the renewals that empty the cells whose forecasts are gone."""
    archive, found = reading.archive, []
    for one in renewals:
        horizon = None
        if len(one.values):
            place = places[int(one.values[0]) % len(places)]
            horizon = int(archive.horizons[place % archive.shape[1]])
        rows = withdrawn_rows(reading, one, names, horizon)
        if len(rows):
            found.append(replace(one, rows=rows, values=np.full(len(rows), np.nan)))
    return found


def second_run(
    reading: TracedReading,
    columns: Sequence[Issued],
    record: AddedRecord | None,
    *,
    same_shape: bool,
    renew: bool,
) -> SecondRun:
    """Place the issued `columns` in a table that holds an earlier result, and has room for them."""
    places = own_places(reading)
    placed = additions(reading, _numbered(columns, places), same_shape=same_shape)
    placed = spelled_as_before(reading, placed)
    names = names_in(placed)
    numbered = renewed(reading, placed)
    assert not isinstance(numbered, NewTable)

    cells = _cells(reading, numbered.renewals, (len(columns), len(places)))
    record_rows = _record_rows(reading, places, record)
    verdicts = _verdicts(reading, columns, places, cells, record, record_rows, renew=renew)
    withdrawals = _withdrawals(reading, numbered.renewals, names, places)
    unproven = _unproven(reading, columns, record) & (not renew)
    spared = cells.positions[unproven[:, None] & (cells.rows >= 0)]
    kept_alone = sum(len(one.rows) for one in withdrawals if one.position in spared)
    withdrawals = [one for one in withdrawals if one.position not in spared]
    added = _filled_in(numbered, verdicts)
    added = replace(added, renewals=(*added.renewals, *withdrawals))

    final = []
    for column, values in zip(columns, verdicts.values, strict=True):
        whole = np.full(column.values.shape, np.nan)
        whole.flat[places] = values
        final.append(replace(column, values=whole))
    withdrawn = sum(len(one.rows) for one in withdrawals)
    run = SecondRun(
        added, names, final, places, record_rows, cells, verdicts, withdrawn, kept_alone
    )
    if not renew:
        kind = "a forecaster" if isinstance(added, NewRows) else "a column"
        _refuse_overwritten(reading, run, record, kind)
    return run
