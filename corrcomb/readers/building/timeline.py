"""Each row's target and horizon, on one calendar."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers import headings
from corrcomb.readers.sniffing.times import TimeColumns
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.told import MOST_LAG, Layout
from corrcomb.readers.values import dates
from corrcomb.readers.values.calendars import Calendar, evenly, with_unit
from corrcomb.readers.values.clocks import across_clock_changes
from corrcomb.readers.values.dates import DateOrder
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.periods import Periods, read_periods
from corrcomb.readers.values.text import text_of

_LAST_IN_YEAR = {"month": (12,), "period": (12, 13), "week": (52, 53), "day": (365, 366)}


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar
    order: DateOrder | None
    targets: Ints
    horizons: Ints | None = None
    """None if the table has neither origins nor horizons."""
    undated: Bools | None = None
    """Rows whose origin or horizon is blank, as an outcome's may be."""
    made_on: tuple[Ints, Ints] | None = None
    """If origins are dates: the period of each, and its day."""


def periods_of(table: Table, column: Column, order: DateOrder | None) -> tuple[Periods, Ints]:
    """A column's periods, and each row's index among them. A blank cell borrows the first's."""
    kept = [k for k, cell in enumerate(column.distinct) if not is_missing(cell)]
    periods = read_periods(
        [column.distinct[k] for k in kept] or [""],
        lambda k: table.place(column.first_row(kept[k]) if kept else 0, column),
        column.key,
        order,
    )
    if len(kept) == len(column.distinct):
        return periods, column.codes
    index = np.zeros(len(column.distinct), dtype=np.intp)
    index[kept] = np.arange(len(kept))
    return periods, index[column.codes]


def refuse_blanks(table: Table, column: Column, blank: Bools) -> None:
    if blank.any():
        raise InputError(
            f"{table.place(blank.argmax(), column)}: cannot read '' as a period. "
            f"Fill in {column.title}, or delete the row."
        )


def ticks_on(calendar: Calendar, periods: Periods, column: Column, *, at_end: bool = False) -> Ints:
    try:
        return periods.ticks(calendar, at_end=at_end)
    except ValueError:
        raise InputError(
            f"{column.title} and the periods are not of one kind: write both as dates or both as "
            f"whole numbers, or add --ignore {column.title}."
        ) from None


def _own_labels(table: Table, column: Column, periods: Ints) -> dict[int, Hashable]:
    """A frame keeps its labels. So does a file with fiscal labels, which no date can stand for."""
    cells = [cell for cell in column.distinct if not is_missing(cell)]
    if not table.from_frame and not dates.is_fiscal(cells):
        return {}
    labels = cells if table.from_frame else [text_of(cell) for cell in cells]
    if table.from_frame and column.spellings is None and column.is_whole:
        labels = [int(cell) for cell in cells]  # type: ignore[call-overload]
    return dict(zip(periods.tolist(), labels, strict=True))


def _refuse_second_year(table: Table, column: Column, numbers: Ints) -> None:
    """Sorted as numbers, weeks 51, 52, 1, 2 would put the new year before the old."""
    falls = np.flatnonzero(np.diff(numbers) < 0)
    if len(falls) != 1 or len(numbers) < 4 or numbers[-1] > numbers[0]:
        return
    # A later series that starts earlier also falls back, but then runs on into the first's numbers.
    before, after = column.codes[:-1], column.codes[1:]
    wraps = np.sum((before == falls[0]) & (after == falls[0] + 1))
    runs_on = np.sum((before == len(numbers) - 1) & (after == 0))
    if numbers[falls[0]] in _LAST_IN_YEAR.get(column.key, ()) and wraps > runs_on:
        raise InputError(
            f"{table.place(column.first_row(falls[0] + 1), column)}: {column.title} starts again, "
            "as in a new year. Add a column called year, or sort the rows if that is not so."
        )


def _on_calendar(table: Table, column: Column, layout: Layout, *, counted: bool) -> Timeline:
    """The calendar that a column follows. If horizons are `counted`, numbers go in steps of one."""
    refuse_blanks(table, column, ~column.filled)
    periods, index = periods_of(table, column, layout.date_order)
    calendar = periods.calendar
    if calendar.scale == "number":
        _refuse_second_year(table, column, periods.ticks(calendar))
        calendar = Calendar("number") if counted else calendar
    elif layout.unit:
        calendar = with_unit(layout.unit, periods.spans)
    distinct = periods.ticks(calendar)
    ticks = distinct[index]
    if calendar.scale == "second":
        offsets = np.array([span.offset or 0 for span in periods.spans])
        if offsets.any():
            order = np.argsort(distinct + offsets, kind="stable")
            calendar = replace(calendar, clock=((distinct + offsets)[order], offsets[order]))
        elif calendar.marks is None and periods.spans[0].offset is None:
            texts = [
                c for c in table.columns if not c.has_numbers and c.position != column.position
            ]
            labels = [c.codes for c in texts if 2 * len(c.distinct) <= len(table)]
            calendar, ticks = across_clock_changes(calendar, ticks, joint_codes(labels, len(table)))
            distinct = periods.ticks(calendar)
            if calendar.clock:
                table.notes.append("The times are read as local ones, across a change of clocks.")
    if layout.close_gaps:
        calendar = calendar.closed(calendar.holding(ticks))
    calendar = replace(calendar, names=_own_labels(table, column, calendar.holding(distinct)))
    return Timeline(calendar, periods.order, calendar.holding(ticks))


def _in_row_order(table: Table, layout: Layout) -> Timeline:
    if not table.from_frame:
        table.notes.append(
            "No column holds periods, so the rows are taken in order, oldest first. If that is "
            "wrong, add one or name it with --period."
        )
    calendar = evenly("number", table.row_numbers)
    if layout.close_gaps:
        calendar = calendar.closed(calendar.holding(table.row_numbers))
    return Timeline(calendar, None, calendar.holding(table.row_numbers))


def _horizons(table: Table, column: Column) -> Ints:
    (values,) = table.numbers([column])
    if (bad := (values % 1 > 0) | (np.abs(values) > MOST_LAG)).any():
        raise InputError(
            f"{table.place(bad.argmax(), column)}: a horizon must be a whole number of periods up "
            f"to {MOST_LAG:,}. If {column.title} holds no horizons, add it to --ignore."
        )
    return np.nan_to_num(values).astype(np.intp)


def _from_origins(table: Table, column: Column, times: Timeline) -> Timeline:
    periods, index = periods_of(table, column, times.order)
    calendar = times.calendar
    daily = calendar.scale != "second" or bool(periods.spans and periods.spans[0].unit != "day")
    origins = calendar.reached(ticks_on(calendar, periods, column, at_end=daily))
    made_on = None
    if periods.spans and periods.spans[0].unit == "day":
        made_on = origins, periods.ticks(Calendar("day"))
    if calendar.names:
        labels = _own_labels(table, column, origins)
        calendar = replace(calendar, names={**labels, **calendar.names})
    horizons = times.targets - origins[index]
    return Timeline(calendar, times.order, times.targets, horizons, ~column.filled, made_on)


def _refuse_possible_origins(table: Table, times: Timeline) -> None:
    """Ignoring the dates on which forecasts were made would let a backtest look ahead."""
    for column in table.free:
        if not column.has_dates or len(column.distinct) == 1:
            continue
        try:
            horizons = _from_origins(table, column, times).horizons
        except InputError:
            continue
        if horizons is not None and horizons.min() >= 0 and horizons.max() > 1:
            raise InputError(
                f"{table.source}: the dates in {column.title} come before the periods, so they may "
                f"say when each forecast was made. Add --origin {column.title} if so, and "
                f"--ignore {column.title} if not."
            )


def _refuse_horizons_in_words(table: Table) -> None:
    for column in table.named(headings.HORIZON):
        worded = column.where(lambda cell: any(map(str.isdigit, text_of(cell))))
        if worded.any() and not column.has_numbers:
            raise InputError(
                f"{table.place(worded.argmax(), column)}: write {column.title} as a whole number "
                "of periods, or give the one horizon of all rows with --lag."
            )


def read_timeline(table: Table, columns: TimeColumns, layout: Layout) -> Timeline:
    period, origin, horizon = columns.period, columns.origin, columns.horizon
    if period is None and origin and horizon:
        times, horizons = (
            _on_calendar(table, origin, layout, counted=True),
            _horizons(table, horizon),
        )
        refuse_blanks(table, horizon, ~horizon.filled)
        return replace(times, targets=times.targets + horizons, horizons=horizons)
    if period is None:
        times = _in_row_order(table, layout)
    else:
        times = _on_calendar(table, period, layout, counted=bool(origin or horizon))
    if origin and (layout.origin or not layout.horizon):
        dated = _from_origins(table, origin, times)
        assert dated.horizons is not None
        if layout.origin or (dated.horizons >= -1).mean() > 0.5:
            if horizon and (table.numbers([horizon])[0] != dated.horizons)[horizon.filled].any():
                table.put_aside(horizon, f"the horizons follow from {origin.title}")
            return dated
        table.put_aside(origin, "later than the periods, so no origin")
    if horizon:
        return replace(times, horizons=_horizons(table, horizon), undated=~horizon.filled)
    if layout.lag is None:
        _refuse_possible_origins(table, times)
        _refuse_horizons_in_words(table)
    return times
