"""From a table whose columns have their roles to an archive."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.readers.building.entries import Entries, inline_outcomes
from corrcomb.readers.building.grid import Grid, Rows, by_target, lay_out, origin_rows, scatter
from corrcomb.readers.building.labels import Labels
from corrcomb.readers.building.outcomes import Outcomes, late_releases, read_outcomes
from corrcomb.readers.building.timeline import Timeline, refuse_blanks
from corrcomb.readers.sniffing.keys import Roles, tells_rows_apart
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import MOST_LAG, Layout
from corrcomb.readers.values.periods import read_range
from corrcomb.readers.values.text import text_of

_EMPTIEST = 0.5


@dataclass(frozen=True)
class Parts:
    """Everything that has been read from the table."""

    table: Table
    layout: Layout
    roles: Roles
    times: Timeline
    series: Labels
    entries: Entries
    apart: Table | None

    def conflict(
        self, rows: Ints, places: Ints, column: Column, one: int, other: int
    ) -> InputError:
        table = self.table
        values = (text_of(column.distinct[column.codes[rows[k]]]) for k in (one, other))
        advice = tells_rows_apart(table, self.roles, rows, places, column)
        if self.times.calendar.scale == "second":
            advice += " If the clocks changed here, write the times with their offset from UTC."
        return InputError(
            f"{table.place(rows[one], column)}: this period is given twice, with conflicting "
            f"values {' and '.join(values)} ({table.place(rows[other], column)}). {advice}"
        )


def _delay(layout: Layout, horizons: Ints | None) -> int:
    if horizons is None:
        if layout.delay is not None:
            raise InputError(
                "--delay needs a column of origins or horizons. Name one with --origin or "
                "--horizon, or use --lag."
            )
        return 0
    low, high = int(horizons.min()), int(horizons.max())
    if high > MOST_LAG or low < -MOST_LAG:
        raise InputError(f"Horizons run from {low} to {high}. Look for a mistyped origin.")
    least = max(1 - low, 0)
    if layout.lag is not None:
        if low < high or layout.delay is not None or layout.lag < low + least:
            raise InputError(
                f"--lag {layout.lag} does not fit: these data have horizons, from {low} to {high}, "
                "and each one's lag is that horizon plus --delay. Use --delay, or --ignore the "
                "column of origins or horizons."
            )
        return layout.lag - low
    if layout.delay is not None and layout.delay < least:
        raise InputError(
            f"With --delay {layout.delay}, a forecast at horizon {low} would know its own outcome. "
            f"The delay must be at least {least}."
        )
    return least if layout.delay is None else layout.delay


def _refuse_mostly_empty(parts: Parts, rows: Rows) -> None:
    present, spanned = len(rows.rows), int(rows.lengths.sum())
    if present < _EMPTIEST * spanned and parts.layout.close_gaps is None:
        calendar, period = parts.times.calendar, parts.roles.time.period
        ends = (calendar.label(int(f(parts.times.targets))) for f in (np.min, np.max))
        raise InputError(
            f"{parts.table.source}: read in steps of {calendar.count()}, "
            f"{period.title if period else 'the index'} runs from {' to '.join(map(str, ends))} "
            f"and leaves {spanned - present:,} of {spanned:,} periods empty, so that reading is "
            "probably wrong. Look for a mistyped period or an ambiguous date. If the gaps are "
            "real, add --keep-gaps, or --close-gaps to count only the periods present."
        )


def _forecasts(parts: Parts, grid: Grid, rows: Ints) -> Floats:
    """By row, cell and forecaster. Each forecaster is one block of memory, for quick averages."""
    entries, (length, cells) = parts.entries, grid.shape
    blocks = np.full((len(entries.forecasters), length * cells), np.nan)
    if entries.who is None:
        for block, column, values in zip(blocks, entries.columns, entries.values, strict=True):
            own = values if len(rows) == len(values) else values[rows]
            if grid.repeats:
                scatter(block, grid.places, own, partial(parts.conflict, rows, grid.places, column))
            else:
                block[grid.places] = own
    else:
        who = entries.who[rows]
        places = np.maximum(who, 0) * length * cells + grid.places
        conflict = partial(parts.conflict, rows, places, entries.columns[0])
        scatter(
            blocks.ravel(), places, np.where(who >= 0, entries.values[0][rows], np.nan), conflict
        )
    return np.moveaxis(blocks.reshape(-1, length, cells), 0, 2)


def _known(parts: Parts, grid: Grid, rows: Ints) -> dict[str, Floats]:
    known = {}
    for column, values in zip(parts.roles.known, parts.entries.known, strict=True):
        known[column.name] = np.full(grid.shape, np.nan)
        conflict = partial(parts.conflict, rows, grid.places, column)
        scatter(known[column.name].ravel(), grid.places, values[rows], conflict)
    return known


def _outcome_grids(parts: Parts, grid: Grid, outcomes: Outcomes) -> tuple[Floats, Floats]:
    """The outcomes to score on, and those to learn from."""
    table, column, rows = outcomes.table, outcomes.column, outcomes.rows

    def conflict(one: int, other: int) -> InputError:
        if table is parts.table:
            places = outcomes.targets * (outcomes.series.max() + 2) + outcomes.series
            return parts.conflict(rows, places, column, one, other)
        differ = [c for c in table.free if c.codes[rows[one]] != c.codes[rows[other]]]
        return InputError(
            f"{table.place(rows[one], column)}: this outcome is given twice, with another value "
            f"in {table.place(rows[other], column)}. "
            + (f"{differ[0].title} tells the rows apart. " if differ else "")
            + "Keep one, or give the vintages in a column called as_of."
        )

    spread = partial(by_target, table.source, grid, outcomes.series, outcomes.targets)
    actual = spread(outcomes.newest, conflict)
    if np.isnan(actual).all():
        raise InputError(f"{table.source} has no outcome for any target that is forecast.")
    if outcomes.first is None:
        return actual, actual
    released = spread(outcomes.first, conflict)
    forecast = np.isin(outcomes.targets, parts.times.targets)
    if late := int((forecast & np.isnan(outcomes.first)).sum()):
        flag = "--lag" if parts.times.horizons is None else "--delay"
        parts.table.notes.append(late_releases(outcomes, late, int(forecast.sum()), flag))
    return actual, released


def _exclusions(parts: Parts) -> list[tuple[int, int]]:
    times, spells = parts.times, []
    for text in map(text_of, parts.layout.exclude):
        spells.append(read_range(times.calendar, text, times.order))
        first, last = int(times.targets.min()), int(times.targets.max())
        if spells[-1][0] > min(last, spells[-1][1]) or spells[-1][1] < first:
            ends = " to ".join(str(times.calendar.label(end)) for end in (first, last))
            raise InputError(f"Nothing to exclude in {text!r}: the data run from {ends}.")
    return spells


def assemble(parts: Parts) -> tuple[Archive, Outcomes]:
    table, layout, times, given = parts.table, parts.layout, parts.times, parts.entries.given
    if not given.any():
        raise InputError(f"{table.source} has no forecasts. Give each forecaster some numbers.")
    if times.undated is not None:
        column = parts.roles.time.origin or parts.roles.time.horizon
        assert column is not None
        refuse_blanks(table, column, times.undated & given)
    kept = np.bincount(parts.series.codes, given, len(parts.series.names)) > 0
    labels = np.array(parts.series.names, dtype=object)
    if not kept.all():
        table.notes.append(f"Left out, as they have no forecasts: {listing(labels[~kept], 12)}.")
    series = np.where(kept, np.cumsum(kept) - 1, -1)[parts.series.codes]

    # Without origins, a period that has only an outcome still has its row.
    dated = times.horizons is not None
    rows = np.flatnonzero(given if dated else series >= 0)
    horizons = (
        np.full(len(rows), layout.lag or 1) if times.horizons is None else times.horizons[rows]
    )
    delay = _delay(layout, horizons if dated else None)
    by_origin = origin_rows(series[rows], times.targets[rows] - horizons, may_be_uneven=dated)
    _refuse_mostly_empty(parts, by_origin)
    grid = lay_out(table.source, by_origin, series[rows], horizons, len(parts.entries.forecasters))

    forecasts = _forecasts(parts, grid, rows)

    if parts.apart is None:
        outcomes = inline_outcomes(table, layout, parts.roles, parts.entries, series, times.targets)
    else:
        allowed = delay if dated else layout.lag or 1
        outcomes = read_outcomes(parts.apart, layout, parts.roles, times, series, allowed)
        table.notes += parts.apart.notes
        if parts.entries.outcome is not None:
            table.set_aside[parts.entries.outcome_title] = "replaced by --outcomes"
    actual, released = _outcome_grids(parts, grid, outcomes)
    if len(grid.places) < actual.size or grid.repeats:  # a cell knows only its own rows
        absent = np.bincount(grid.places, minlength=actual.size).reshape(grid.shape) == 0
        actual[absent] = released[absent] = np.nan
    archive = Archive(
        parts.entries.forecasters,
        labels[kept].tolist(),
        grid.cell_series,
        grid.horizons,
        grid.origins,
        forecasts,
        actual,
        released,
        delay,
        times.calendar.label,
        _exclusions(parts),
        _known(parts, grid, rows),
    )
    return archive, outcomes
