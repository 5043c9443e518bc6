"""From a table and its layout to an archive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.errors import AmbiguityError, InputError, Offer, listing, plural
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.readers.building import outcomes as outcomes_
from corrcomb.readers.building.entries import Entries, one_vote_each, read_entries
from corrcomb.readers.building.grid import Grid, Rows, by_target, lay_out, origin_rows, scatter
from corrcomb.readers.building.outcomes import Outcomes
from corrcomb.readers.building.shapes import fitted, point_rows
from corrcomb.readers.layout import Layout
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import MOST_LAG

_EMPTIEST = 0.5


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


def _conflict(entries: Entries, among: Ints, values: Floats, one: int, other: int) -> InputError:
    first, second = among[one], among[other]
    return ConflictError(
        f"{entries.place(first)}: this period is given twice, with conflicting values "
        f"{values[one]:.10g} and {values[other]:.10g} ({entries.place(second)}).",
        entries.table,
        entries.rows[[first, second]].tolist(),
    )


def _delay(entries: Entries, layout: Layout) -> int:
    times = entries.times
    if times.horizons is None:
        if layout.delay is not None:
            raise AmbiguityError(
                "A delay needs a column of origins or horizons, and there is none.",
                [
                    Offer(
                        {"delay": None, "lag": layout.delay + 1}, "forecasts look one period ahead"
                    )
                ],
            )
        return 0
    dated = np.flatnonzero(
        entries.given if times.undated is None else entries.given & ~times.undated
    )
    horizons = times.horizons[dated] if len(dated) else np.ones(1, dtype=np.intp)
    low, high = int(horizons.min()), int(horizons.max())
    if max(high, -low) > MOST_LAG:
        place = entries.place(dated[np.abs(horizons).argmax()])
        raise InputError(f"{place}: horizons run from {low} to {high}. Look for a mistyped date.")
    least = max(1 - low, 0)
    if layout.lag is not None:
        if low < high or layout.delay is not None or layout.lag < low + least:
            delay = max(layout.lag - low, least)
            raise AmbiguityError(
                f"--lag {layout.lag} does not fit: these data have horizons, from {low} to {high}, "
                "and each one's lag is that horizon plus --delay.",
                [Offer({"lag": None, "delay": delay}, f"the shortest lag is {low + delay}")],
            )
        return layout.lag - low
    if layout.delay is not None and layout.delay < least:
        raise AmbiguityError(
            f"With --delay {layout.delay}, a forecast at horizon {low} would know its own outcome.",
            [Offer({"delay": least}, "outcomes come as soon as they can")],
        )
    return least if layout.delay is None else layout.delay


def _with_open_origins(entries: Entries, outcomes: Outcomes, delay: int) -> Entries:
    """A forecast with no origin was made when its series' last outcome became known."""
    times = entries.times
    if times.undated is None or not (open_ := times.undated & entries.given).any():
        return entries
    assert times.horizons is not None
    never, known = np.iinfo(np.int32).min, np.isfinite(outcomes.values)
    last = np.full(len(entries.series.names), never, dtype=np.intp)
    np.maximum.at(last, outcomes.series[known], outcomes.targets[known])
    unseen = np.where(open_, times.targets - 1, times.targets.max())
    first = np.full(len(last), times.targets.max())  # for a new series, with no outcome yet
    np.minimum.at(first, entries.series.codes, unseen)
    ahead = times.targets - np.where(last == never, first, last)[entries.series.codes]
    if (closed := open_ & (ahead < 1)).any():
        raise InputError(
            f"{entries.place(closed.argmax())}: this forecast does not say when it was made, and "
            "it is not for a period after the last outcome. Give its origin, or delete the row."
        )
    return replace(
        entries, times=replace(times, horizons=np.where(open_, ahead - delay, times.horizons))
    )


def _stray_period(entries: Entries) -> str:
    """A sentence on a lone period that lies further from the others than they span."""
    targets, label = np.unique(entries.times.targets), entries.times.calendar.label
    for stray, rest in ((targets[0], targets[1:]), (targets[-1], targets[:-1])):
        if len(rest) and np.abs(rest - stray).min() > max(np.ptp(rest) / 4, 12):
            place = entries.place((entries.times.targets == stray).argmax())
            return f"{place}: {label(int(stray))} lies far from the rest. Is it a mistyped period?"
    return ""


def _refuse_mostly_empty(entries: Entries, rows: Rows) -> None:
    present, spanned, times = len(rows.rows), int(rows.lengths.sum()), entries.times
    if present >= _EMPTIEST * spanned:
        return
    if stray := _stray_period(entries):
        raise InputError(f"{stray} If not, add --keep-gaps.")
    ends = (times.calendar.label(int(end)) for end in (times.targets.min(), times.targets.max()))
    raise AmbiguityError(
        f"{entries.table.source}: read in steps of {times.calendar.count()}, "
        f"{times.column.title if times.column else 'the index'} runs from "
        f"{' to '.join(map(str, ends))} and leaves {spanned - present:,} of {spanned:,} periods "
        "empty. Look for a mistyped period or an ambiguous date.",
        [
            Offer({"close_gaps": False}, "the gaps are real"),
            Offer({"close_gaps": True}, "only the periods present count"),
        ],
    )


def _forecasts(entries: Entries, grid: Grid, placed: Ints, who: Ints | None, count: int) -> Floats:
    """By row, cell and forecaster. Each forecaster is one block of memory, for quick averages."""
    length, cells = grid.shape
    blocks = np.full((count, length * cells), np.nan)
    for k, values in enumerate(entries.forecasts):
        own = values if len(placed) == len(values) else values[placed]
        conflict = partial(_conflict, entries, placed, own)
        if who is not None:
            scatter(blocks.ravel(), who * length * cells + grid.places, own, conflict)
        elif grid.repeats:
            scatter(blocks[k], grid.places, own, conflict)
        else:
            blocks[k, grid.places] = own
    return np.moveaxis(blocks.reshape(-1, length, cells), 0, 2)


def _outcome_grids(
    entries: Entries, grid: Grid, outcomes: Outcomes, inline: bool
) -> tuple[Floats, Floats]:
    """The outcomes to score on, and those to learn from."""

    def conflict(one: int, other: int) -> InputError:
        if inline:
            return _conflict(entries, outcomes.rows, outcomes.values, one, other)
        first, second = (outcomes.place(outcomes.rows[k]) for k in (one, other))
        return InputError(
            f"{first}: this outcome is given twice, with another value in {second}. Keep one, "
            "give the forecasts the column that tells them apart, or name the vintages as_of."
        )

    spread = partial(by_target, entries.table.source, grid, outcomes.series, outcomes.targets)
    actual = spread(outcomes.values, conflict)
    released = actual if outcomes.first is None else spread(outcomes.first, conflict)
    if np.isnan(actual).all():
        raise InputError(
            f"{entries.table.source} has no outcomes for the periods that are forecast."
        )
    if len(grid.places) < actual.size or grid.repeats:  # a cell knows only its own rows
        absent = np.bincount(grid.places, minlength=actual.size).reshape(grid.shape) == 0
        actual[absent] = released[absent] = np.nan
    return actual, released


def _late_releases(entries: Entries, outcomes: Outcomes) -> list[str]:
    if outcomes.first is None:
        return []
    forecast = np.isin(outcomes.targets, entries.times.targets[entries.given])
    if not (late := int((forecast & np.isnan(outcomes.first)).sum())):
        return []
    flag = "--lag" if entries.times.horizons is None else "--delay"
    return [
        f"{plural(late, 'outcome')} of {forecast.sum():,} came out later than {flag} allows. They "
        "are scored, but neither trained on nor used as signals."
    ]


def _in_shape(table: Table, layout: Layout) -> Table:
    table = fitted(table, [name for name, _ in layout.roles()], across=layout.across)
    table = point_rows(table, table.find(layout.statistic), table.find(layout.quantile))
    timed = table.find(next(iter(layout.period.values()), layout.horizon))
    if layout.statistic and timed and not timed.filled.all():  # such as a season's peak
        count = plural((~timed.filled).sum(), "row")
        table = table.select(timed.filled).noting(f"Skipped {count} with no {timed.title}.")
    if layout.close_gaps and timed and timed.has_dates:
        values = [table.require(value.column) for value in (*layout.outcomes, *layout.forecasts)]
        table = table.select(np.any([column.filled for column in values], axis=0))
    return table


def _forecasts_and_outcomes(
    table: Table, apart: Table | None, layout: Layout
) -> tuple[Entries, Outcomes, int]:
    """Also the delay."""
    everything = entries = read_entries(_in_shape(table, layout), layout)
    times = entries.times
    past = np.zeros(len(entries.rows), dtype=bool)
    if layout.first_horizon is not None and times.horizons is not None:
        past = times.horizons < layout.first_horizon
        past &= True if times.undated is None else ~times.undated
        entries = entries.without(past)
    entries = one_vote_each(entries, layout)
    if not entries.given.any():
        raise InputError(f"{table.source} has no forecasts. Give each forecaster some numbers.")
    delay = _delay(entries, layout)
    if apart is not None:
        allowed = layout.lag or 1 if times.horizons is None else delay
        outcomes = outcomes_.from_table(apart, layout, entries, allowed)
    elif entries.outcome is not None:
        outcomes = outcomes_.beside(entries, entries.outcome)
    elif layout.first_horizon is not None and times.horizons is not None:
        outcomes = outcomes_.from_the_past(everything, past, delay)
    else:
        raise InputError("The layout names no outcomes. If they are kept apart, add --outcomes.")
    return _with_open_origins(entries, outcomes, delay), outcomes, delay


def build(table: Table, apart: Table | None, layout: Layout) -> Built:
    """`apart` is the table of outcomes, if the layout has one."""
    entries, outcomes, delay = _forecasts_and_outcomes(table, apart, layout)
    times, given, notes = entries.times, entries.given, [*entries.notes, *outcomes.notes]
    notes += _late_releases(entries, outcomes)
    kept = np.bincount(entries.series.codes, given, len(entries.series.names)) > 0
    labels, renumbered = np.array(entries.series.names), np.where(kept, np.cumsum(kept) - 1, -1)
    if not kept.all():
        notes.append(f"Left out, as they have no forecasts: {listing(labels[~kept], 12)}.")
    series = renumbered[entries.series.codes]

    # Without origins, a period that has only an outcome still has its row.
    dated = times.horizons is not None
    placed = np.flatnonzero(given if dated else series >= 0)
    horizons = (
        np.full(len(placed), layout.lag or 1) if times.horizons is None else times.horizons[placed]
    )
    by_origin = origin_rows(series[placed], times.targets[placed] - horizons, may_be_uneven=dated)
    if layout.close_gaps is None:
        _refuse_mostly_empty(entries, by_origin)
        notes += filter(None, [_stray_period(entries)])
    names, who = entries.forecasters, None
    if entries.who is not None:
        active = np.bincount(entries.who, given, len(names)) > 0
        names = [name for name, keep in zip(names, active, strict=True) if keep]
        who = np.maximum(np.cumsum(active) - 1, 0)[entries.who[placed]]
    grid = lay_out(table.source, by_origin, series[placed], horizons, len(names))

    forecasts = _forecasts(entries, grid, placed, who, len(names))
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
    )
    return Built(archive, entries, placed, grid.places, (*entries.table.notes, *notes))
