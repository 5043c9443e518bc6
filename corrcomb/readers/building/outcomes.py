"""Outcomes: beside the forecasts, in the past that each round repeats, or in a table apart."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.engine.archives.schedule import Dates, Rounds, in_time
from corrcomb.errors import AmbiguityError, InputError, Offer, listing, plural
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.open_periods import still_open
from corrcomb.readers.building.rows import AGGREGATES, totals, without_blank_keys
from corrcomb.readers.building.shapes import fitted
from corrcomb.readers.building.timeline import (
    joined,
    periods_of,
    refuse_blanks,
    ticks_on,
)
from corrcomb.readers.layout import Layout, OutcomeTable
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.text import loosely, text_of

PICKED = (
    "has more than one date in a period. Only those of the forecasts are used: nothing is summed "
    "or averaged without --aggregate."
)
_LONGEST_WAIT = 12  # periods; a date that is later still is more likely that of a download


@dataclass(frozen=True)
class Outcomes:
    """Values, each with its series and target."""

    series: Ints
    targets: Ints
    values: Floats
    rows: Ints
    place: Callable[[int], str]
    """Where one of the `rows` is."""
    first: Floats | None = None
    """With vintages, the first release if it came in time, and otherwise NaN."""
    notes: tuple[str, ...] = ()
    released_on: Ints | None = None
    """The day of the first release, if it has one."""


def beside(entries: Entries, outcome: Floats) -> Outcomes:
    rows = np.arange(len(outcome))
    return Outcomes(entries.series.codes, entries.times.targets, outcome, rows, entries.place)


def _newest_and_first(all_: Outcomes, vintages: Ints, timely: Bools, days: Ints | None) -> Outcomes:
    order = np.lexsort([vintages, all_.targets, all_.series])
    same = (np.diff(all_.series[order]) == 0) & (np.diff(all_.targets[order]) == 0)
    if (clash := same & (np.diff(vintages[order]) == 0) & (np.diff(all_.values[order]) != 0)).any():
        one, other = map(all_.place, all_.rows[order[clash.argmax() :][:2]])
        raise InputError(f"{one}: this vintage is given twice, with another value in {other}.")
    oldest, newest = order[np.append(True, ~same)], order[np.append(~same, True)]
    return replace(
        all_,
        series=all_.series[newest],
        targets=all_.targets[newest],
        values=all_.values[newest],
        rows=all_.rows[newest],
        first=np.where(timely[oldest], all_.values[oldest], np.nan),
        released_on=None if days is None else days[oldest],
    )


def from_the_past(entries: Entries, past: Bools, delay: int, rounds: Rounds | None) -> Outcomes:
    """Each round's figures for past periods are a vintage: the median of those that it has."""
    times, rows = entries.times, np.flatnonzero(past & entries.given)
    assert times.horizons is not None
    if not len(rows):
        raise InputError(f"{entries.table.source} has no outcomes: no round repeats the past.")
    series, targets = entries.series.codes[rows], times.targets[rows]
    vintages = -times.horizons[rows] if times.rounds is None else times.rounds[rows]
    figures = pd.DataFrame(np.column_stack(entries.forecasts)[rows]).median(axis=1)
    agreed = figures.groupby([series, targets, vintages]).transform("median").to_numpy()
    found = Outcomes(series, targets, agreed, rows, entries.place)
    days = None if times.made_on is None else times.made_on[rows]
    timely = in_time(Dates(series, targets - times.horizons[rows], days), targets, delay, rounds)
    return _newest_and_first(found, vintages, timely, days)


def _match_series(table: Table, own: OutcomeTable, entries: Entries) -> tuple[Ints, Ints]:
    """The pairs of a row of outcomes and a series that have the same labels."""
    series, examples = np.unique(entries.series.codes, return_index=True)
    parts = []
    for ours, theirs in own.series.items():
        column, alike = entries.table.require(ours), table.require(theirs)
        exact = len({*map(loosely, column.distinct)}) < len({*map(text_of, column.distinct)})
        texts = list(map(text_of if exact else loosely, [*column.distinct, *alike.distinct]))
        codes = pd.factorize(np.array(texts, dtype=object))[0]
        matched = codes[len(column.distinct) :][alike.codes]
        parts.append(np.concatenate([codes[column.codes[entries.rows[examples]]], matched]))
    joint = joint_codes(parts, len(series) + len(table))
    rows = pd.DataFrame({"key": joint[len(series) :], "row": np.arange(len(table))})
    pairs = rows.merge(pd.DataFrame({"key": joint[: len(series)], "series": series}))
    return pairs["row"].to_numpy(), pairs["series"].to_numpy()


def _releases(
    table: Table, column: Column, layout: Layout, calendar: Calendar, found: Outcomes
) -> tuple[Ints, Dates]:
    """Each outcome's vintage as a number, and as a date."""
    refuse_blanks(table, column, ~column.filled)
    (periods, *_), index = periods_of(table, column, layout.date_order)
    index = index[found.rows]
    ticks = ticks_on(calendar, periods, column, at_end=calendar.scale != "second")
    reached = calendar.reached(ticks)[index]
    if not periods.spans or calendar.scale == "second":
        return ticks[index], Dates(found.series, reached)
    days = periods.ticks(Calendar("day"))[index]
    return days, Dates(found.series, reached, days)


def from_table(table: Table, layout: Layout, entries: Entries, delay: int) -> Outcomes:
    own, calendar = layout.outcome_table, entries.times.calendar
    assert own is not None
    table = fitted(table, own.columns, across=own.across)
    if own.statistic:  # a hub also has rows that mark categories
        table = table.select(~table.require(own.statistic).among("pmf", "cdf"))
    table = without_blank_keys(table, Layout(series=tuple(own.series.values()), period=own.period))
    period, column = joined(table, own.period), table.require(own.outcome)
    refuse_blanks(table, period, ~period.filled)
    (periods, *_), index = periods_of(table, period, layout.date_order)
    ticks = ticks_on(calendar, periods, period)
    targets, fits = calendar.holding(ticks), np.ones(len(ticks), dtype=bool)
    finer = len(np.unique(targets)) < len(np.unique(ticks))
    if (
        finer
        and layout.aggregate
        and calendar.scale in ("day", "business day")
        and calendar.step > 1
    ):
        calendar = replace(calendar, slack=0)
        targets = calendar.holding(ticks)
        table = table.noting("Each period's outcomes are those from its date to the next one's.")
    elif finer and not layout.aggregate:
        fits = calendar.mark(targets) == ticks
        table = table.noting(f"{table.source} {PICKED}")
    (values,) = table.numbers([column], layout.decimal).values
    rows, series = _match_series(table, own, entries)
    usable = (fits[index] & np.isfinite(values))[rows]
    rows, series, targets = rows[usable], series[usable], targets[index]
    if not len(rows):
        titles = listing(map(repr, own.series)) or "the periods"
        cause = f"{table.source} has no outcome for these forecasts. Compare {titles}."
        raise AmbiguityError(cause, AGGREGATES if finer else [])
    found_values = values[rows]
    if layout.aggregate:
        dated = [table.require(own.vintage).codes[rows]] if own.vintage else []
        is_open, notes = still_open(periods, index[rows], series, targets[rows], calendar)
        found_values[is_open], table = np.nan, table.noting(*notes)
        found_values = totals(found_values, [series, targets[rows], *dated], layout.aggregate)
    found = Outcomes(
        series,
        targets[rows],
        found_values,
        rows,
        lambda row: table.place(row, column),
        None,
        table.notes,
    )
    if own.vintage is None:
        return found
    vintage = table.require(own.vintage)
    vintages, releases = _releases(table, vintage, layout, entries.times.calendar, found)
    if (timely := in_time(releases, found.targets, delay, entries.rounds)).any():
        return _newest_and_first(found, vintages, timely, releases.days)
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
