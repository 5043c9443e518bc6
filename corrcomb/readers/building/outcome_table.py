"""Outcomes in a table of their own, matched to the forecasts by series and period."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.engine.archives.schedule import Dates, in_time
from corrcomb.errors import AmbiguityError, InputError, Offer, listing, plural
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.notes import Note, option
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.ledgers.ledger import Ledger
from corrcomb.readers.building.ledgers.settling import Plan, Slots, applies, settle, without_effect
from corrcomb.readers.building.ledgers.unused import never_mentioned, tally
from corrcomb.readers.building.outcomes import Outcomes, newest_and_first
from corrcomb.readers.building.rows import AGGREGATES, totals, without_blank_keys
from corrcomb.readers.building.shapes import fitted
from corrcomb.readers.building.timeline import joined, periods_of, refuse_blanks, ticks_on
from corrcomb.readers.layout import Layout, OutcomeTable
from corrcomb.readers.sources.table import Column, Table, combinations, joint_codes
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.clocks import across_clock_changes, second_time_round
from corrcomb.readers.values.periods import Periods
from corrcomb.readers.values.text import loosely

_LONGEST_WAIT = 12  # periods. A date that is later still is more likely that of a download.
_HOUR = 3600
_NO_ROW = -1


@dataclass(frozen=True)
class Keys:
    """One code for each distinct set of labels, in the outcomes and in the forecasts alike.

    Several series of the forecasts share a code if the outcomes lack one of their columns.
    """

    of_rows: Ints
    of_series: Ints
    names: list[str]

    def pairs(self, keys: Ints) -> tuple[Ints, Ints]:
        """Return each pair of an index into `keys` and a series of the forecasts with that key."""
        left = pd.DataFrame({"key": keys, "index": np.arange(len(keys))})
        right = pd.DataFrame({"key": self.of_series, "series": np.arange(len(self.of_series))})
        pairs = left.merge(right)
        return pairs["index"].to_numpy(), pairs["series"].to_numpy()


def _keys(table: Table, own: OutcomeTable, entries: Entries) -> Keys:
    examples = np.zeros(len(entries.series.names), dtype=np.intp)
    examples[entries.series.codes] = entries.rows
    parts = []
    for ours, theirs in own.series.items():
        column, alike = entries.table.require(ours), table.require(theirs)
        texts = [*column.texts, *alike.texts]
        loose = list(map(loosely, texts))
        if len(set(loose[: len(column.texts)])) == len(set(column.texts)):  # else 01 is not 1
            texts = loose
        codes = pd.factorize(np.array(texts, dtype=object))[0]
        matched = codes[len(column.distinct) :][alike.codes]
        parts.append(np.concatenate([codes[column.codes[examples]], matched]))
    joint = joint_codes(parts, len(examples) + len(table))
    firsts = np.zeros(joint.max() + 1, dtype=np.intp)
    firsts[joint[::-1]] = np.arange(len(joint))[::-1]
    columns = list(map(table.require, own.series.values()))
    names = [
        entries.series.names[first]
        if first < len(examples)
        else "/".join(column.text(first - len(examples)) for column in columns)
        for first in firsts.tolist()
    ]
    return Keys(joint[len(examples) :], joint[: len(examples)], names)


@dataclass(frozen=True)
class RowTimes:
    """Where the rows of outcomes lie on the calendar of the forecasts."""

    calendar: Calendar
    dates: Periods
    index: Ints
    """Each row's place among the `dates`."""
    targets: Ints
    fits: Bools
    """By row, whether it can serve as an outcome of its period, or as a part of one."""
    is_finer: bool
    """Whether some period holds several dates."""
    notes: tuple[str, ...]


def _row_times(table: Table, own: OutcomeTable, layout: Layout, calendar: Calendar) -> RowTimes:
    period = joined(table, own.period)
    refuse_blanks(table, period, ~period.filled)
    (dates, *_), index = periods_of(table, period, layout.date_order)
    ticks = ticks_on(calendar, dates, period)
    targets = calendar.holding(ticks)
    is_finer = len(np.unique(targets)) < len(np.unique(ticks))
    fits = np.ones(len(ticks), dtype=bool)
    notes: list[str] = []
    several_days = calendar.scale in ("day", "business day") and calendar.step > 1
    if is_finer and layout.aggregate and several_days:
        calendar = replace(calendar, slack=0)
        targets = calendar.holding(ticks)
        notes.append("Each period's outcomes are those from its date to the next one's.")
    elif is_finer and not layout.aggregate:
        fits = calendar.mark(targets) == ticks
        remedy = f"Nothing is summed or averaged without {option('aggregate')}."
        cause = "has more than one date in a period. Only those of the forecasts are used."
        notes.append(Note(f"{table.source} {cause}", remedy))
    return RowTimes(calendar, dates, index, targets[index], fits[index], is_finer, tuple(notes))


def _names_a_zone(entries: Entries, layout: Layout) -> bool:
    column = entries.times.column
    assert column is not None
    return periods_of(entries.table, column, layout.date_order)[0][0].spans[0].offset is not None


def _with_repeated_hours(
    times: RowTimes, groups: Ints, empty: Bools, *, forecasts_name_a_zone: bool
) -> RowTimes:
    """Tell apart the two hours that the clocks show alike when they go back.

    Times that name no zone are told apart by the order of the rows within each of the `groups`.
    """
    calendar, spans = times.calendar, times.dates.spans
    plain = Calendar("second", min(times.dates.calendar.step, _HOUR))
    local_spans = [replace(span, offset=None) for span in spans]
    local = plain.ticks(local_spans)[times.index]
    if spans[0].offset is None:
        if combinations([groups, local]) == len(local):
            return times
        offsets = local - across_clock_changes(plain, local, groups, empty)[1]
    else:
        offsets = np.array([span.offset or 0 for span in spans])[times.index]
        # If both tables show the change of clocks, their local times match whatever the zone.
        if forecasts_name_a_zone or calendar.clock is None or not np.ptp(offsets):
            return times
    later = second_time_round(local, offsets)
    if calendar.clock is not None:
        ticks = calendar.ticks(local_spans)[times.index] + _HOUR * later
        return replace(times, targets=calendar.holding(ticks))
    if not later.any() or calendar.step > _HOUR:
        return times
    note = (
        "The outcomes repeat an hour as the clocks go back, and the forecasts do not. Only the "
        "first of the two hours is used."
    )
    return replace(times, fits=times.fits & ~later, notes=(*times.notes, note))


def _settled(
    ledger: Ledger, keys: Keys, blank: Slots, entries: Entries, layout: Layout, delay: int
) -> tuple[Bools, Slots, list[str]]:
    """Return the ledger's rows that lie in open periods, the periods that are zero, and notes."""
    assert layout.outcome_table is not None
    if layout.outcome_table.vintage:
        settled = settle(ledger, None, layout)
        reason = "a period without rows has no date of release"
        notes = [*settled.notes, *without_effect(layout, "absent", reason)]
        return settled.is_open, settled.zeros, notes
    plan = Plan.of(entries, keys.of_series, blank, delay)
    settled = settle(ledger, plan, layout)
    notes = [*settled.notes, *never_mentioned(ledger, plan, settled)]
    if layout.aggregate == "sum":
        notes += tally(ledger, plan, settled)
    return settled.is_open, settled.zeros, notes


def _with_zeros(found: Outcomes, keys: Keys, zeros: Slots) -> Outcomes:
    index, series = keys.pairs(zeros.series)
    return replace(
        found,
        series=np.append(found.series, series),
        targets=np.append(found.targets, zeros.targets[index]),
        values=np.append(found.values, np.zeros(len(index))),
        rows=np.append(found.rows, np.full(len(index), _NO_ROW)),
    )


def _releases(
    table: Table, column: Column, layout: Layout, calendar: Calendar, found: Outcomes
) -> tuple[Ints, Dates]:
    """Return each outcome's vintage as a number that sorts in time, and as a date."""
    refuse_blanks(table, column, ~column.filled)
    (periods, *_), index = periods_of(table, column, layout.date_order)
    index = index[found.rows]
    ticks = ticks_on(calendar, periods, column, at_end=calendar.scale != "second")
    reached = calendar.reached(ticks)[index]
    if not periods.spans or calendar.scale == "second":
        return ticks[index], Dates(found.series, reached)
    days = periods.ticks(Calendar("day"))[index]
    return days, Dates(found.series, reached, days)


def _by_vintage(
    table: Table, vintage: Column, found: Outcomes, entries: Entries, layout: Layout, delay: int
) -> Outcomes:
    vintages, releases = _releases(table, vintage, layout, entries.times.calendar, found)
    timely = in_time(releases, found.targets, delay, entries.rounds)
    if timely.any():
        return newest_and_first(found, vintages, timely, releases.days)
    ideas = [Offer({"ignore": [vintage.label]}, f"{vintage.title} is no date of release")]
    for wait in range(1, _LONGEST_WAIT + 1):
        timely = in_time(releases, found.targets, delay + wait, entries.rounds)
        if 2 * len(np.unique(found.targets[timely])) > len(np.unique(found.targets)):
            keyword = "lag" if entries.times.horizons is None else "delay"
            meaning = f"outcomes come {plural(wait, 'period')} later"
            ideas.insert(0, Offer({keyword: delay + wait}, meaning))
            break
    raise AmbiguityError(
        f"{table.source}: by {vintage.title}, every outcome came out after the forecasts that "
        "should know it, so nothing can be learned in time.",
        ideas,
    )


def _rows_of_outcomes(table: Table, own: OutcomeTable) -> Table:
    table = fitted(table, own.columns, across=own.across)
    if own.statistic:  # a hub also has rows that mark categories
        table = table.select(~table.require(own.statistic).among("pmf", "cdf"))
    return without_blank_keys(table, Layout(series=tuple(own.series.values()), period=own.period))


def _matched(table: Table, layout: Layout, entries: Entries, delay: int) -> Outcomes:
    own = layout.outcome_table
    assert own is not None
    table = _rows_of_outcomes(table, own)
    column, vintage = table.require(own.outcome), table.find(own.vintage)
    times = _row_times(table, own, layout, entries.times.calendar)
    values: Floats = table.numbers([column], layout.decimal).values[0]
    keys = _keys(table, own, entries)
    if times.calendar.scale == "second" and times.dates.spans:
        groups = joint_codes([keys.of_rows, *([vintage.codes] if vintage else [])], len(table))
        zoned = _names_a_zone(entries, layout)
        times = _with_repeated_hours(times, groups, np.isnan(values), forecasts_name_a_zone=zoned)
    usable = times.fits & np.isfinite(values)
    rows, series = keys.pairs(keys.of_rows)
    rows, series = rows[usable[rows]], series[usable[rows]]
    if not len(rows):
        titles = listing(map(repr, own.series)) or "the periods"
        cause = f"{table.source} has no outcome for these forecasts. Compare {titles}."
        raise AmbiguityError(cause, AGGREGATES if times.is_finer else [])

    notes = [*table.notes, *times.notes]
    slots = Slots(keys.of_rows, times.targets)
    zeros = None
    if applies(layout):
        by_row = times.index, slots.series, slots.targets, values
        ledger = Ledger(table.source, times.dates, times.calendar, *by_row, keys.names)
        is_open, zeros, on_the_ledger = _settled(
            ledger.select(usable), keys, slots.select(~usable), entries, layout, delay
        )
        values = values.copy()
        values[np.flatnonzero(usable)[is_open]] = np.nan
        notes = [*on_the_ledger, *notes]
    targets, values = times.targets[rows], values[rows]
    if layout.aggregate:
        released = [vintage.codes[rows]] if vintage else []
        values = totals(values, [series, targets, *released], layout.aggregate)
    found = Outcomes(
        series,
        targets,
        values,
        rows,
        lambda row: table.place(row, column),
        notes=tuple(notes),
        picked=times.is_finer and not layout.aggregate,
    )
    if vintage is not None:
        return _by_vintage(table, vintage, found, entries, layout, delay)
    return _with_zeros(found, keys, zeros) if zeros else found


def from_table(table: Table, layout: Layout, entries: Entries, delay: int) -> Outcomes:
    """Return the outcomes that a separate table has for the entries' series."""
    assert layout.outcome_table is not None
    whole = table.before_where
    if whole is not None and applies(layout):
        # The rows of other series still show which days a ledger covers. So if `where` only
        # picks series, which matching does anyway, all rows are read, provided they can be.
        keys = list(map(whole.find, layout.outcome_table.series.values()))
        only_keys = all(whole.find(name) in (None, *keys) for name in layout.where)
        if only_keys and all(map(entries.table.find, layout.where)):
            with suppress(InputError):
                return _matched(whole, layout, entries, delay)
    return _matched(table, layout, entries, delay)
