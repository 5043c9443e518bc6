"""Outcomes that are kept in a table of their own, with or without vintages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers import headings
from corrcomb.readers.building.labels import by_text
from corrcomb.readers.building.timeline import Timeline, periods_of, refuse_blanks, ticks_on
from corrcomb.readers.sniffing.keys import Roles
from corrcomb.readers.sniffing.times import TimeColumns, time_columns
from corrcomb.readers.sniffing.tools import point_outcomes
from corrcomb.readers.sources.files import load_table
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.told import Layout
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.text import text_of


@dataclass(frozen=True)
class Outcomes:
    """A value for each series and target. Series -1 is one that has no forecasts."""

    table: Table
    column: Column
    rows: Ints
    series: Ints
    targets: Ints
    newest: Floats
    first: Floats | None = None
    """With vintages, the first release if it came in time, and otherwise NaN."""
    vintage: Column | None = None


def load_outcomes(layout: Layout) -> Table | None:
    if layout.outcomes is None:
        return None
    own = Layout(layout.actual, layout.period, decimal=layout.decimal)
    table = point_outcomes(load_table(layout.outcomes, own))
    return replace(table, source="The table of outcomes") if table.from_frame else table


def _spelling(cell: object) -> str:
    """One side may have read the location 01 as the number 1."""
    text = text_of(cell).casefold()
    return text.lstrip("0") if text.isdigit() else text


def _match_series(table: Table, columns: Sequence[Column], series: Ints) -> Ints:
    """For each row of outcomes, the series whose columns have the same values."""
    rows = np.flatnonzero(series >= 0)
    examples = rows[np.unique(series[rows], return_index=True)[1]]
    parts = []
    for column in columns:
        alike = table.find(column.name) or next(iter(table.named(headings.SERIES)), None)
        if alike is None or (alike.key != column.key and len(columns) > 1):
            if len(by_text(column).names) > 1:
                raise InputError(
                    f"{table.source} has no column {column.title}, so its outcomes cannot be "
                    "matched to the series. Add one."
                )
            continue
        spell = (
            _spelling
            if len({*map(_spelling, column.distinct)}) == len(column.distinct)
            else text_of
        )
        codes = pd.factorize(np.array([*map(spell, [*column.distinct, *alike.distinct])]))[0]
        theirs = codes[len(column.distinct) :][table.claim(alike).codes]
        parts.append(np.concatenate([codes[column.codes[examples]], theirs]))
    joint = joint_codes(parts, len(examples) + len(table))
    found = np.full(joint.max() + 1, -1)
    found[joint[: len(examples)]] = series[examples]
    return found[joint[len(examples) :]]


def _value_column(table: Table, layout: Layout) -> Column:
    numbers = [column for column in table.free if column.has_numbers and column.key]
    named = table.named(
        [*layout.outcome_names, *(headings.VALUE if layout.actual == "actual" else ())]
    )
    if not named and (len(numbers) != 1 or layout.actual != "actual"):
        raise table.no_column(layout.actual, "--actual")
    return table.claim((named or numbers)[0])


def _targets(table: Table, layout: Layout, roles: Roles, times: Timeline) -> tuple[Ints, Bools]:
    """Each row's period, and whether it is one. Outcomes may be more frequent than targets."""
    column = table.find(roles.time.period.name) if roles.time.period else None
    column = column or time_columns(table, layout, TimeColumns(None, None, None), None).period
    if column is None:
        raise InputError(f"{table.source} has no column of periods. Name it as in the forecasts.")
    refuse_blanks(table, table.claim(column), ~column.filled)
    periods, index = periods_of(table, column, times.order)
    ticks = ticks_on(times.calendar, periods, column)
    targets = times.calendar.holding(ticks)
    fits = np.ones(len(ticks), dtype=bool)
    if len(np.unique(targets)) < len(np.unique(ticks)):
        fits = times.calendar.mark(targets) == ticks
        table.notes.append(
            f"{table.source} has more than one date in a period. Only those of the forecasts are "
            "used: nothing is summed or averaged."
        )
    return targets[index], fits[index]


def _vintages(
    table: Table, column: Column, times: Timeline, targets: Ints, delay: int
) -> tuple[Ints, Bools]:
    """Each row's vintage as a number, and whether it was out once `delay` periods had passed."""
    refuse_blanks(table, column, ~column.filled)
    periods, index = periods_of(table, column, times.order)
    ticks = ticks_on(times.calendar, periods, column, at_end=times.calendar.scale != "second")
    in_time = times.calendar.reached(ticks)[index] <= targets + delay
    if not periods.spans or times.calendar.scale == "second":
        return ticks[index], in_time
    days = periods.ticks(Calendar("day"))[index]
    if times.made_on:  # within one period, a release can still come after the forecast
        order = np.argsort(times.made_on[1])
        origins, made = (values[order] for values in times.made_on)
        deadlines = np.append(made, days.max())[np.searchsorted(origins, targets + delay)]
        in_time &= days <= deadlines
    return days, in_time


def read_outcomes(
    table: Table, layout: Layout, roles: Roles, times: Timeline, series: Ints, delay: int
) -> Outcomes:
    """`series` is that of each row of the forecasts' table."""
    vintages = [c for c in table.named(headings.VINTAGE) if c.has_dates or c.is_whole]
    vintage = table.claim(vintages[0]) if vintages else None
    matched = _match_series(table, roles.series, series)
    for column in table.named(layout.outcome_names):
        table.claim(column)
    targets, fits = _targets(table, layout, roles, times)
    table.claimed -= {c.position for c in table.columns if c.key in layout.outcome_names}
    column = _value_column(table, layout)
    (values,) = table.numbers([column], layout.decimal)
    rows = np.flatnonzero(fits & np.isfinite(values) & (matched >= 0))
    if not len(rows):
        titles = listing(c.title for c in roles.series) or "the periods"
        raise InputError(f"{table.source} has no outcome for these forecasts. Compare {titles}.")
    if vintage is None:
        return Outcomes(table, column, rows, matched[rows], targets[rows], values[rows])

    dated, in_time = _vintages(table, vintage, times, targets, delay)
    rows = rows[np.lexsort([dated[rows], targets[rows], matched[rows]])]
    same = (np.diff(matched[rows]) == 0) & (np.diff(targets[rows]) == 0)
    if (clash := same & (np.diff(dated[rows]) == 0) & (np.diff(values[rows]) != 0)).any():
        one, other = (table.place(row, column) for row in rows[clash.argmax() :][:2])
        raise InputError(f"{one}: this vintage is given twice, with another value in {other}.")
    oldest, newest = rows[np.append(True, ~same)], rows[np.append(~same, True)]
    first = np.where(in_time[oldest], values[oldest], np.nan)
    return Outcomes(
        table, column, newest, matched[newest], targets[newest], values[newest], first, vintage
    )


def late_releases(outcomes: Outcomes, late: int, total: int, flag: str) -> str:
    """A note on first releases that came too late to learn from. Raises if all of them did."""
    if late == total:
        raise InputError(
            f"{outcomes.table.source}: every first release came after the forecasts that should "
            f"know it, so nothing can be learned in time. Raise {flag}."
        )
    return (
        f"{plural(late, 'outcome')} of {total:,} came out later than {flag} allows. They are "
        "scored, but neither trained on nor used as signals."
    )
