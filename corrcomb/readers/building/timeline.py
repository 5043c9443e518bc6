"""Each row's target and horizon, on one calendar."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.choices import DateOrder
from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers.layout import Layout, Part
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.told import MOST_LAG
from corrcomb.readers.values import dates
from corrcomb.readers.values.calendars import Calendar, evenly, parse_step, with_step
from corrcomb.readers.values.clocks import across_clock_changes, clock_of
from corrcomb.readers.values.horizons import count_and_unit, in_steps
from corrcomb.readers.values.numbers import is_missing, is_number
from corrcomb.readers.values.periods import Periods, read_periods
from corrcomb.readers.values.text import text_of, without_midnight

_LAST_IN_YEAR = {"month": (12,), "period": (12, 13), "week": (52, 53), "day": (365, 366)}
_LETTERS = {"quarter": "Q", "month": "M", "week": "W", "period": "P"}
_PARTS = ("date", "year", *_LETTERS, "day", "hour", "time")


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar
    targets: Ints
    column: Column | None = None
    """The one that the calendar was read from."""
    horizons: Ints | None = None
    """None if the table has neither origins nor horizons."""
    undated: Bools | None = None
    """Rows whose origin or horizon is blank, as an outcome's may be."""
    made_on: Ints | None = None
    """If origins are dates, each row's day."""
    rounds: Ints | None = None
    """If a period holds several origins, each row's in order of time."""


def joined(table: Table, parts: Mapping[Part, str]) -> Column:
    """Return the column of periods, joining parts such as a year and a month."""
    columns = {part: table.require(parts[part]) for part in _PARTS if part in parts}  # type: ignore[index]
    *_, last = columns.values()
    if len(columns) == 1:
        return last

    def spelled(part: str, text: str) -> str:
        if not text.removesuffix(".0").isdecimal():
            return text
        letter = "" if "day" in columns else _LETTERS.get(part, "")
        return letter + text.removesuffix(".0") + ":00" * (part == "hour")

    codes = joint_codes([column.codes for column in columns.values()], len(table))
    cells = [
        " ".join(spelled(part, without_midnight(c.text(row))) for part, c in columns.items())
        for row in np.unique(codes, return_index=True)[1]
    ]
    return Column(" and ".join(c.name for c in columns.values()), last.position, codes, cells)


def periods_of(table: Table, column: Column, order: DateOrder | None) -> tuple[list[Periods], Ints]:
    """Return each reading of a column of periods, and each row's index among its distinct cells.

    A blank cell gets the index 0.
    """
    kept = column.present
    if order not in column.parsed:
        readings = read_periods(
            [column.distinct[k] for k in kept] or [""],
            lambda k: table.place(column.first_row(kept[k]) if kept else 0, column),
            column.key,
            order,
        )
        column.parsed[order] = column.parsed[readings[0].order] = readings
    if len(kept) == len(column.distinct):
        return column.parsed[order], column.codes
    index = np.zeros(len(column.distinct), dtype=np.intp)
    index[kept] = np.arange(len(kept))
    return column.parsed[order], index[column.codes]


def refuse_blanks(table: Table, column: Column, blank: Bools) -> None:
    if blank.any():
        raise AmbiguityError(
            f"{table.place(blank.argmax(), column)}: cannot read '' as a period. "
            f"Fill in {column.title}, or delete the row."
        )


def ticks_on(calendar: Calendar, periods: Periods, column: Column, *, at_end: bool = False) -> Ints:
    try:
        return periods.ticks(calendar, at_end=at_end)
    except ValueError:
        raise AmbiguityError(
            f"{column.title} and the periods are not of one kind: write both as dates or both as "
            "whole numbers.",
            [Offer({"ignore": [column.label]}, f"{column.title} does not matter")],
        ) from None


def _own_labels(table: Table, column: Column, periods: Ints) -> dict[int, Hashable]:
    """Return the table's own names for the periods, if it is a frame or has fiscal labels."""
    cells = [column.distinct[code] for code in column.present]
    if not table.from_frame and not dates.is_fiscal(cells):
        return {}
    labels = cells if table.from_frame else [text_of(cell) for cell in cells]
    if table.from_frame and column.spellings is None and column.is_whole:
        labels = [int(cell) for cell in cells]  # type: ignore[call-overload]
    return dict(zip(periods.tolist(), labels, strict=True))


def _refuse_second_year(table: Table, column: Column, numbers: Ints) -> None:
    """Refuse weeks such as 51, 52, 1, 2, as sorting would put the new year before the old."""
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


def _at_step(table: Table, column: Column, readings: list[Periods], step: str | None) -> Periods:
    """Return the reading that has this step, or else the first that can be counted in it."""
    for periods in readings:
        if step in (None, periods.calendar.count()):
            return periods
    assert step is not None
    scale, size = parse_step(step)
    for periods in readings:
        if periods.spans and scale != "number":
            return replace(periods, calendar=with_step(step, periods.spans))
        if periods.numbers is not None and scale == "number":
            return replace(periods, calendar=Calendar(scale, size, int(periods.numbers[0]) % size))
    raise InputError(f"{table.place(0, column)}: {column.title} does not go in steps of {step}.")


def _on_calendar(table: Table, column: Column, layout: Layout, empty: Bools) -> Timeline:
    refuse_blanks(table, column, ~column.filled)
    readings, index = periods_of(table, column, layout.date_order)
    periods = _at_step(table, column, readings, layout.step)
    calendar = periods.calendar
    weekly = calendar.scale == "day" and calendar.step == 7
    if layout.aggregate and weekly and len({span.first.weekday() for span in periods.spans}) > 1:
        calendar = Calendar("day", 7)  # from Monday to Sunday
    distinct = periods.ticks(calendar)
    ticks, by_row = distinct, index
    if calendar.scale == "number":
        _refuse_second_year(table, column, distinct)
    if calendar.scale == "second":
        offsets = np.array([span.offset or 0 for span in periods.spans])
        if offsets.any():
            calendar = replace(calendar, clock=clock_of(distinct + offsets, offsets))
        elif calendar.marks is None and periods.spans[0].offset is None:
            names = [*layout.series, layout.forecaster, layout.horizon]
            keys = [
                c.codes for c in map(table.find, [*names, layout.origin]) if c and c is not column
            ]
            groups = joint_codes(keys, len(table))
            calendar, ticks = across_clock_changes(calendar, distinct[index], groups, empty)
            by_row = np.arange(len(ticks))  # equal cells may now be different hours
            distinct = periods.ticks(calendar)
    if layout.close_gaps:
        calendar = calendar.closed(calendar.holding(ticks))
    held = calendar.holding(distinct)
    targets = calendar.holding(ticks)[by_row]
    if len(np.unique(held)) == len(held) or not layout.aggregate:
        labels = _own_labels(table, column, held)
        if labels and by_row is not index:  # the two hours that the clocks show alike share a name
            for row in np.flatnonzero(targets != held[index]):
                labels.setdefault(int(targets[row]), labels[int(held[index[row]])])
        calendar = replace(calendar, names=labels or calendar.names)
    return Timeline(calendar, targets, column, rounds=_rounds(distinct, held, index))


def _rounds(ticks: Ints, periods: Ints, index: Ints) -> Ints | None:
    return ticks[index] if len(np.unique(ticks)) > len(np.unique(periods)) else None


def _in_row_order(table: Table, layout: Layout) -> Timeline:
    calendar = evenly("number", table.row_numbers)
    if layout.close_gaps:
        calendar = calendar.closed(calendar.holding(table.row_numbers))
    return Timeline(calendar, calendar.holding(table.row_numbers))


def _horizons(table: Table, column: Column, layout: Layout, calendar: Calendar) -> Ints:
    found = []
    for code, cell in enumerate(column.distinct):
        worded: tuple[float, str | None] | None = (0, None)
        if is_number(cell):
            worded = float(text_of(cell).replace(",", ".").replace("−", "-")), None
        elif not is_missing(cell):
            worded = count_and_unit(text_of(cell))
        steps = in_steps(worded[0], worded[1] or layout.horizon_unit, calendar) if worded else None
        if steps is None or abs(steps) > MOST_LAG:
            raise AmbiguityError(
                f"{table.place(column.first_row(code), column)}: a horizon must be a whole number "
                f"of periods up to {MOST_LAG:,}, and a period here is {calendar.count()}.",
                [Offer({"ignore": [column.label]}, f"{column.title} holds no horizons")],
            )
        found.append(steps)
    return np.array(found)[column.codes]


def _days(table: Table, origin: Column, layout: Layout, rounds: Ints | None) -> Ints | None:
    (periods, *_), index = periods_of(table, origin, layout.date_order)
    if periods.spans and (periods.spans[0].unit == "day" or rounds is not None):
        return periods.ticks(Calendar("day"))[index]
    return None


def _from_origins(table: Table, column: Column, layout: Layout, times: Timeline) -> Timeline:
    (periods, *_), index = periods_of(table, column, layout.date_order)
    calendar = times.calendar
    if calendar.scale == "number":
        periods = next((p for p in column.parsed[layout.date_order] if not p.spans), periods)
    daily = calendar.scale != "second" or bool(periods.spans and periods.spans[0].unit != "day")
    origins = calendar.reached(ticks_on(calendar, periods, column, at_end=daily))
    at_ends = calendar.scale == "month" and (calendar.phase + 1) % calendar.step == 0
    if (
        at_ends
        and calendar.marks is None
        and (origins[index] == times.targets)[column.filled].any()
    ):
        # Periods go by their last day, and some round falls in its target's last month. The rounds
        # of that period's earlier months are then its own too.
        ticks = ticks_on(calendar, periods, column, at_end=daily)
        origins = replace(calendar, slack=calendar.step - 1).holding(ticks)
    rounds = _rounds(periods.ticks(Calendar("second")), origins, index) if periods.spans else None
    made_on = _days(table, column, layout, rounds)
    if calendar.names:
        labels = _own_labels(table, column, origins)
        calendar = replace(calendar, names={**labels, **calendar.names})
    horizons = times.targets - origins[index]
    return Timeline(
        calendar, times.targets, times.column, horizons, ~column.filled, made_on, rounds
    )


def origin_column(table: Table, layout: Layout) -> Column | None:
    """Return the column of origins, with blanks where a triangle labels outcomes or notes."""
    if layout.origin is None:
        return None
    column = table.require(layout.origin)
    labels = {*layout.leave_out, *([layout.outcome_rows.label] if layout.outcome_rows else [])}
    if not labels or column.spellings is None:
        return column
    return replace(
        column, spellings=["" if text_of(c) in labels else c for c in column.spellings], parsed={}
    )


def read_timeline(table: Table, layout: Layout, empty: Bools) -> Timeline:
    """Read each row's target and horizon. `empty` marks the rows that hold no value.

    If the headings give the horizons, the `targets` returned are only the rows' own dates.
    """
    origin, horizon = origin_column(table, layout), table.find(layout.horizon)
    if layout.period:
        times = replace(
            _on_calendar(table, joined(table, layout.period), layout, empty), rounds=None
        )
        if origin:
            return _from_origins(table, origin, layout, times)
    elif origin:
        times = _on_calendar(table, origin, layout, empty)
        times = replace(times, made_on=_days(table, origin, layout, times.rounds))
    else:
        times = _in_row_order(table, layout)
    if horizon is None:
        return times
    horizons = _horizons(table, horizon, layout, times.calendar)
    if origin:
        return replace(
            times, targets=times.targets + horizons, horizons=horizons, undated=~horizon.filled
        )
    return replace(times, horizons=horizons, undated=~horizon.filled)
