"""When a hub's forecasts were made, what they are for, and which outcomes each round knew.

A round does not know the outcome at the first horizon that it asks for. So a round that asks for
horizon 0 has a *delay* of 1: the newest outcome that it knows is one period old.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.hubs.config import Hub, RoundSpec, Target
from corrcomb.hubs.labels import of_target
from corrcomb.hubs.model_output import ModelOutput
from corrcomb.notes import Note, option
from corrcomb.readers.sources.table import Column, Table, joint_codes

_DAYS = {"day": 1, "week": 7, "month": 30.44}


@dataclass(frozen=True)
class Timed:
    """A hub's forecasts, ready to be laid out on one calendar with one delay."""

    table: Table
    as_submitted: Table
    """The same rows, with each round under its own date. Rows are numbered from 1."""
    unit: str
    delay: int | None
    """None if the hub lists no horizons."""
    backdated_by: Ints | None = None
    """The periods by which each row's origin was moved back, or None if no row's was."""


@dataclass(frozen=True)
class _Rounds:
    """The rows of the rounds that share one description."""

    spec: RoundSpec
    rows: Bools
    targets: list[Target]
    """Those of the description's targets that the rows forecast."""


def _by_description(hub: Hub, output: ModelOutput) -> list[_Rounds]:
    found = []
    for index in np.flatnonzero(np.bincount(output.specs)):
        spec = hub.specs[index]
        rows = output.specs == index
        targets = [one for one in spec.targets if (of_target(output.table, one) & rows).any()]
        found.append(_Rounds(spec, rows, targets))
    return found


def _time_unit(table: Table, groups: list[_Rounds]) -> str:
    units = {target.time_unit for group in groups for target in group.targets}
    if len(units) > 1:
        raise InputError(
            f"The targets of {table.source} go by {listing(sorted(units))}. Choose one kind, as "
            f"in {option('where', 'target=NAME')}."
        )
    return units.pop()


def _numbers(table: Table, name: str, rows: Bools, read: Callable[[str], int], kind: str) -> Ints:
    """Read a column's cells in these rows as whole numbers. `kind` says what they must be."""
    column = table.require(name)
    codes = column.codes[rows]
    numbers = np.zeros(len(column.texts), dtype=np.intp)
    for code in np.flatnonzero(np.bincount(codes)):
        try:
            numbers[code] = read(column.texts[code])
        except (ValueError, OverflowError):
            place = table.place((rows & (column.codes == code)).argmax(), column)
            cause = f"a hub's {name} is {kind}, not {column.texts[code]!r}"
            raise InputError(f"{place}: {cause}.") from None
    return numbers[codes]


def _days(table: Table, name: str, rows: Bools) -> Ints:
    def day_number(text: str) -> int:
        return date.fromisoformat(text).toordinal()

    return _numbers(table, name, rows, day_number, "written YYYY-MM-DD")


def _horizons(table: Table, rows: Bools) -> Ints:
    return _numbers(table, "horizon", rows, int, "a whole number")


def _with_cells(table: Table, name: str, rows: Bools, codes: Ints, labels: list[str]) -> Table:
    """Replace a column's cells in these rows by the labels that `codes` point to."""
    old = table.require(name)
    merged, distinct = pd.factorize(np.array([*old.distinct, *labels], dtype=object))
    cells = merged[old.codes]
    cells[rows] = merged[len(old.distinct) + codes]
    new_codes, used = pd.factorize(cells)
    new = Column(name, old.position, new_codes, distinct[used].tolist())
    return replace(table, columns=[new if column is old else column for column in table.columns])


def _with_dates(table: Table, name: str, rows: Bools, days: Ints, steps: Ints, unit: str) -> Table:
    """Set a column's cells in these rows to the dates that lie so many steps after the `days`."""
    codes = joint_codes([days, steps], len(days))
    labels = []
    for row in np.unique(codes, return_index=True)[1]:
        start = pd.Timestamp(date.fromordinal(days[row]))
        moved = start + pd.DateOffset(**{f"{unit}s": int(steps[row])})  # type: ignore[arg-type]
        if unit == "month" and start.is_month_end:
            moved += pd.offsets.MonthEnd(0)
        labels.append(moved.date().isoformat())
    return _with_cells(table, name, rows, codes, labels)


def _offsets(hub: Hub, table: Table, groups: list[_Rounds], unit: str) -> tuple[list[int], Bools]:
    """Return what each description adds to a horizon to get the periods since the round's date.

    That is not zero where a hub counts from the last known week. Also return the rows whose date
    and horizon disagree with the rest.
    """
    offsets: list[int | None] = []
    misfits = np.zeros(len(table), dtype=bool)
    for group in groups:
        if not (hub.period and group.spec.period and group.spec.horizon):
            offsets.append(None)
            continue
        made = _days(table, hub.origin, group.rows)
        due = _days(table, hub.period, group.rows)
        by_row = np.round((due - made) / _DAYS[unit]) - _horizons(table, group.rows)
        usual = int(np.median(by_row))
        misfits[group.rows] = by_row != usual
        offsets.append(usual)
    newest = next((offset for offset in reversed(offsets) if offset is not None), 0)
    return [newest if offset is None else offset for offset in offsets], misfits


def _least_delay(group: _Rounds, offset: int) -> int | None:
    firsts = [one.first_horizon for one in group.targets if one.first_horizon is not None]
    return max(1 - min(firsts) - offset, 0) if firsts else None


def _backdated(hub: Hub, table: Table, rows: Bools, periods: int, unit: str) -> Table:
    """Date some rounds so many periods earlier. Their forecasts keep their targets."""
    made = _days(table, hub.origin, rows)
    table = _with_dates(table, hub.origin, rows, made, np.full(len(made), -periods), unit)
    if hub.period:
        return table
    codes, horizons = pd.factorize(_horizons(table, rows) + periods)
    return _with_cells(table, "horizon", rows, codes, list(map(str, horizons)))


def _with_one_delay(
    hub: Hub, table: Table, groups: list[_Rounds], least: list[int | None], delay: int, unit: str
) -> tuple[Table, Ints | None]:
    """Backdate the rounds that knew less than `delay` allows, so that none sees too much.

    An archive has one delay. A round of week t that knew only week t - 2 knew just what a round
    of week t - 1 knows under a delay of 1, and so is filed as that. Earlier rounds move at least
    as far as later ones, so that no two meet. Also return `Timed.backdated_by`.
    """
    periods = 0
    moved = np.zeros(len(table), dtype=np.intp)
    dates = table.require(hub.origin)
    for group, own in reversed(list(zip(groups, least, strict=True))):
        periods = max(periods, (own or 0) - delay)
        if periods:
            table = _backdated(hub, table, group.rows, periods, unit)
            moved[group.rows] = periods
    if not moved.any():
        return table, None
    last = max(dates.texts[code] for code in np.unique(dates.codes[moved > 0]))
    note = Note(
        f"Up to {last}, the hub asked for an earlier first horizon than it does now, so its rounds "
        f"knew less. They are scored as if made up to {plural(periods, unit)} earlier, and so at "
        "longer horizons."
    )
    return table.noting(note), moved


def timed(hub: Hub, output: ModelOutput, told_delay: int | None) -> Timed:
    """Give every row its target's date, and settle the delay, which is the newest round's."""
    table = output.table
    groups = _by_description(hub, output)
    unit = _time_unit(table, groups)
    offsets, misfits = _offsets(hub, table, groups, unit)
    for group, offset in zip(groups, offsets, strict=True):
        if hub.period and not group.spec.period:
            made = _days(table, hub.origin, group.rows)
            steps = _horizons(table, group.rows) + offset
            table = _with_dates(table, hub.period, group.rows, made, steps, unit)

    if misfits.any():
        note = Note(
            f"Left out {plural(misfits.sum(), 'row')} whose {hub.period} does not fit the "
            f"{hub.horizon}, as in {table.place(misfits.argmax())}."
        )
        table = table.select(~misfits).noting(note)
        table = replace(table, row_numbers=np.arange(1, len(table) + 1))
        groups = [replace(group, rows=group.rows[~misfits]) for group in groups]

    least = [_least_delay(group, offset) for group, offset in zip(groups, offsets, strict=True)]
    delay = least[-1] if told_delay is None else told_delay
    if delay is None or least[-1] is None:
        return Timed(table, table, unit, delay)
    backdated, moved = _with_one_delay(hub, table, groups, least, max(delay, least[-1]), unit)
    return Timed(backdated, table, unit, delay, moved)
