"""From a table and its layout to an archive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrcomb.engine.archives.archive import Archive, History
from corrcomb.engine.archives.schedule import Days
from corrcomb.errors import AmbiguityError, InputError, as_text, listing, plural
from corrcomb.estimators.arrays import Element, Floats, Ints, divide, zeroed
from corrcomb.estimators.distributions import centres
from corrcomb.notes import option
from corrcomb.readers.building.delays import delay_of, late_releases, with_open_origins
from corrcomb.readers.building.entries import Entries, one_vote_each, read_entries
from corrcomb.readers.building.gaps import refuse_mostly_empty, stray_period
from corrcomb.readers.building.grid import Placement, by_target, lay_out, origin_rows, scatter
from corrcomb.readers.building.ledgers.among_forecasts import settled_entries
from corrcomb.readers.building.outcome_table import from_table
from corrcomb.readers.building.outcomes import Outcomes, beside, from_the_past
from corrcomb.readers.building.quantiles import Given, given_quantiles, tidied
from corrcomb.readers.building.rows import AGGREGATES, aggregated, in_blocks, without_blank_keys
from corrcomb.readers.building.shapes import fitted, point_rows, quantile_rows
from corrcomb.readers.layout import Layout
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told


class ConflictError(InputError):
    """Two rows claim one place with different values."""

    def __init__(self, message: str, table: Table, rows: Sequence[int]) -> None:
        super().__init__(message)
        self.table, self.rows = table, rows


@dataclass(frozen=True)
class Built:
    archive: Archive
    entries: Entries
    placed: Ints
    """The entries that have a place in the archive."""
    places: Ints
    """Their indices in a flattened array by row and cell."""
    notes: tuple[str, ...]
    picked: bool = False
    """Whether the outcomes have several dates in a period, of which only one was used."""


def _clash_with_last_round(entries: Entries, dated: np.intp, undated: np.intp) -> InputError:
    """Explain why a forecast with no origin has landed on one that has an origin."""
    times = entries.times
    assert times.horizons is not None
    origin = as_text(times.calendar.label(int(times.targets[dated] - times.horizons[dated])))
    return InputError(
        f"{entries.place(undated)}: this forecast has no origin, so it is taken as made when the "
        f"series' last outcome became known, in {origin}. But that round has another forecast for "
        f"this period ({entries.place(dated)}). If the newest outcome is still blank, fill it in. "
        "Otherwise give this forecast its origin, or delete one of the two."
    )


def _conflict(entries: Entries, among: Ints, values: Floats, one: int, other: int) -> InputError:
    first, second = among[one], among[other]
    undated = entries.times.undated
    if undated is not None and undated[first] != undated[second]:
        return _clash_with_last_round(entries, *sorted((first, second), key=lambda k: undated[k]))
    return ConflictError(
        f"{entries.place(first)}: this period is given twice, with conflicting values "
        f"{values[one]:.10g} and {values[other]:.10g} ({entries.place(second)}).",
        entries.table,
        entries.rows[[first, second]].tolist(),
    )


def _picked(values: NDArray[Element], placed: Ints) -> NDArray[Element]:
    """Return the values of the placed entries, with no copy if every entry is placed."""
    return values if len(placed) == len(values) else values[placed]


def _forecasts(
    entries: Entries, grid: Placement, placed: Ints, who: Ints | None, count: int
) -> Floats:
    """Return the forecasts as an array of (row, cell, forecaster).

    Each forecaster is one block of memory, which makes averages quick.
    """
    length, cells = grid.shape
    blocks = np.full((count, length * cells), np.nan)
    for k, values in enumerate(entries.forecasts):
        own = _picked(values, placed)
        conflict = partial(_conflict, entries, placed, own)
        if who is not None:
            scatter(blocks.ravel(), who * length * cells + grid.places, own, conflict)
        elif grid.repeats:
            scatter(blocks[k], grid.places, own, conflict)
        else:
            blocks[k, grid.places] = own
    return np.moveaxis(blocks.reshape(-1, length, cells), 0, 2)


def _quantiles(
    entries: Entries,
    grid: Placement,
    placed: Ints,
    found: Sequence[Given],
    levels: Floats,
    count: int,
) -> Floats:
    values = np.full((*grid.shape, count, len(levels)), np.nan)
    for who, level, own in found:
        at = np.minimum(np.searchsorted(levels, level), len(levels) - 1)
        places = (grid.places * count + who) * len(levels) + at
        scatter(values.ravel(), places, own, partial(_conflict, entries, placed, own))
    return values


def _outcome_grids(
    entries: Entries, grid: Placement, outcomes: Outcomes, inline: bool
) -> tuple[Floats, Floats]:
    """Return the outcomes to score on and those to learn from, each as (row, cell)."""

    def conflict(one: int, other: int) -> InputError:
        if inline:
            return _conflict(entries, outcomes.rows, outcomes.values, one, other)
        first, second = (outcomes.place(outcomes.rows[k]) for k in (one, other))
        return AmbiguityError(
            f"One period has several outcomes ({first}, and {second}). Transactions need "
            f"{option('aggregate')}. Otherwise keep one of the rows, give the forecasts the column "
            "that tells them apart, or date each revision in a column called as_of.",
            AGGREGATES,
        )

    spread = partial(by_target, entries.table.source, grid, outcomes.series, outcomes.targets)
    actual = spread(outcomes.values, conflict)
    released = actual if outcomes.first is None else spread(outcomes.first, conflict)
    if len(grid.places) < actual.size or grid.repeats:  # a cell knows only its own rows
        absent = np.bincount(grid.places, minlength=actual.size).reshape(grid.shape) == 0
        actual[absent] = released[absent] = np.nan
    return actual, released


def _days(entries: Entries, grid: Placement, outcomes: Outcomes, series: Ints) -> Days | None:
    """Return the days on which forecasts were made and outcomes released, if both are known.

    `series` has the entries' own code for each of the archive's series.
    """
    if outcomes.released_on is None or entries.rounds is None:
        return None
    found = outcomes.series, outcomes.targets, outcomes.released_on.astype(float)
    released = by_target(entries.table.source, grid, *found, conflict=None)
    return Days(entries.rounds.days(series, grid.origins), zeroed(released).astype(np.intp))


def _prices(entries: Entries, grid: Placement, placed: Ints, names: Sequence[str]) -> Floats | None:
    """Return the weight of each (row, cell): the mean of those given there, or else its series'."""
    if entries.prices is None:
        return None
    own = entries.prices[entries.rows[placed]]
    given, size = np.isfinite(own), grid.shape[0] * grid.shape[1]
    series = grid.cell_series[grid.places % grid.shape[1]]

    def means(groups: Ints, count: int) -> Floats:
        return divide(np.bincount(groups, zeroed(own), count), np.bincount(groups, given, count))

    usual = means(series, len(names))
    if np.isnan(usual).any():
        lacking = listing(np.array(names)[np.isnan(usual)]) or "the series"
        raise InputError(
            f"{entries.table.source}: {option('weight_by')} has no number for {lacking}."
        )
    found = means(grid.places, size).reshape(grid.shape)
    return np.where(np.isnan(found), usual[grid.cell_series], found)


def _in_shape(table: Table, layout: Layout, quantiles: bool) -> Table:
    table = fitted(table, [name for name, _ in layout.roles()], across=layout.across)
    statistic, level = table.find(layout.statistic), table.find(layout.quantile)
    table = (
        quantile_rows(table, statistic, level)
        if quantiles and level
        else point_rows(table, statistic, level)
    )
    timed = table.find(next(iter(layout.period.values()), layout.horizon))
    if layout.statistic and timed and not timed.filled.all():  # such as a season's peak
        count = plural((~timed.filled).sum(), "row")
        table = table.select(timed.filled).noting(f"Skipped {count} with no {timed.title}.")
    table = without_blank_keys(table, layout)
    if layout.close_gaps and timed and timed.has_dates:
        values = [table.require(value.column) for value in (*layout.outcomes, *layout.forecasts)]
        table = table.select(np.any([column.filled for column in values], axis=0))
    return table


def _forecasts_and_outcomes(
    table: Table, apart: Table | None, layout: Layout, quantiles: bool
) -> tuple[Entries, Outcomes, int]:
    """Return the forecasts, their outcomes, and the delay after which an outcome is known."""
    entries = read_entries(_in_shape(table, layout, quantiles), layout)
    if quantiles and (column := entries.table.find(layout.quantile)):
        entries = entries.without(~column.filled[entries.rows])  # such rows may hold outcomes
    if layout.blocks:
        entries = in_blocks(entries, layout.blocks)
    if apart is None:
        entries = settled_entries(entries, layout)
    if layout.aggregate:
        entries = aggregated(entries, layout, layout.aggregate)
    everything, times = entries, entries.times
    past = np.zeros(len(entries.rows), dtype=bool)
    if layout.first_horizon is not None and times.horizons is not None:
        past = times.horizons < layout.first_horizon
        past &= True if times.undated is None else ~times.undated
        entries = entries.without(past)
    entries = one_vote_each(
        entries, replace(layout, statistic=None, quantile=None) if quantiles else layout
    )
    if not entries.given.any():
        raise InputError(f"{table.source} has no forecasts. Give each forecaster some numbers.")
    delay = delay_of(entries, layout)
    if apart is not None:
        allowed = layout.lag or 1 if times.horizons is None else delay
        outcomes = from_table(apart, layout, entries, allowed)
    elif entries.outcome is not None:
        outcomes = beside(entries, entries.outcome)
    elif layout.first_horizon is not None and times.horizons is not None:
        outcomes = from_the_past(everything, past, delay, entries.rounds)
    else:
        outcomes = beside(entries, np.full(len(entries.rows), np.nan))
    return with_open_origins(entries, outcomes, delay), outcomes, delay


def build(table: Table, apart: Table | None, layout: Layout, *, quantiles: bool = False) -> Built:
    """Build the archive that a layout describes. `apart` is any separate table of outcomes."""
    entries, outcomes, delay = _forecasts_and_outcomes(table, apart, layout, quantiles)
    times, given, notes = entries.times, entries.given, [*entries.notes, *outcomes.notes]
    notes += late_releases(entries, outcomes)
    kept = np.bincount(entries.series.codes, given, len(entries.series.names)) > 0
    labels, renumbered = np.array(entries.series.names), np.where(kept, np.cumsum(kept) - 1, -1)
    if not kept.all():
        notes.append(f"Left out, as they have no forecasts: {listing(labels[~kept], 12)}.")
    series = renumbered[entries.series.codes]

    # Without origins, a period that has only an outcome still has its row.
    dated = times.horizons is not None
    placed = np.flatnonzero(given if dated else series >= 0)
    series, targets = _picked(series, placed), _picked(times.targets, placed)
    if times.horizons is None:
        horizons = np.full(len(placed), layout.lag or 1)
    else:
        horizons = _picked(times.horizons, placed)
    by_origin = origin_rows(
        series, targets - horizons, may_be_uneven=dated, step=layout.origin_step
    )
    if layout.close_gaps is None:
        refuse_mostly_empty(entries, by_origin)
        notes += filter(None, [stray_period(entries)])
    names, who = entries.forecasters, None
    if entries.who is not None:
        active = np.bincount(entries.who, given, len(names)) > 0
        names = [name for name, keep in zip(names, active, strict=True) if keep]
        who = np.maximum(np.cumsum(active) - 1, 0)[entries.who[placed]]
    spread, found = None, list(given_quantiles(entries, layout, placed, who)) if quantiles else []
    levels = np.unique([level for _, own, _ in found for level in pd.unique(own) if level > 0])
    grid = lay_out(table.source, by_origin, series, horizons, len(names), len(levels))

    if quantiles:
        values = _quantiles(entries, grid, placed, found, levels, len(names))
        spread, names, more = tidied(
            table.source, values, levels, names, grid.origins[:, grid.cell_series]
        )
        forecasts, notes = centres(spread.values, levels), [*notes, *more]
    else:
        forecasts = _forecasts(entries, grid, placed, who, len(names))
    if not kept.all():
        outcomes = replace(outcomes, series=renumbered[outcomes.series])
    actual, released = _outcome_grids(entries, grid, outcomes, apart is None)
    known = {name: np.full(grid.shape, np.nan) for name in layout.known}
    for values, own in zip(known.values(), (one[placed] for one in entries.known), strict=True):
        scatter(values.ravel(), grid.places, own, partial(_conflict, entries, placed, own))
    archive = Archive(
        names,
        labels[kept].tolist(),
        grid.cell_series,
        grid.horizons,
        grid.origins,
        forecasts,
        actual,
        released,
        delay,
        times.calendar.label,
        known=known,
        season=times.calendar.season,
        history=History(
            outcomes.series,
            outcomes.targets,
            outcomes.values if outcomes.first is None else outcomes.first,
        ),
        days=_days(entries, grid, outcomes, np.flatnonzero(kept)),
        prices=_prices(entries, grid, placed, labels[kept].tolist()),
        quantiles=spread,
        origin_step=layout.origin_step,
    )
    all_notes = (*entries.table.notes, *notes)
    return Built(archive, entries, placed, grid.places, all_notes, outcomes.picked)


def check_outcomes(built: Built, told: Told) -> None:
    if told.needs_outcomes and np.isnan(built.archive.actual).all():
        raise AmbiguityError(
            f"{built.entries.table.source} has no outcomes for the periods that are forecast. "
            f"If they are kept apart, add {option('outcomes')}."
        )
