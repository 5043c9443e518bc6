"""Look up and sum the values that each cell knows at its origins, by the rules in `schedule`.

Arrays are (origin, cell). Values may have the further axis `forecaster`.
"""

from collections.abc import Sequence

import numpy as np

from corrcomb.engine.archives.archive import Archive, Places
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, running_sums, shift, zeroed
from corrcomb.estimators.moments import Windows, range_sums
from corrcomb.estimators.online import decayed_sums

ENTRY_RECORD = 8
"""A newcomer needs this many known errors before a weight is estimated for them.

A weight fitted to fewer would explain those few periods perfectly, and be wild afterwards.
"""


def as_known(
    archive: Archive, values: Floats, further: int = 0, otherwise: float = np.nan
) -> Floats:
    """Return, for each origin, the value in the newest row whose outcome is known.

    With `further`, the value comes from that many rows earlier still. Where there is no such row,
    the result is `otherwise`.
    """
    lags = archive.lags + further
    if lags.min() == lags.max() and not archive.schedule.uneven.any():
        return shift(values, int(lags[0]), otherwise)
    places = archive.schedule.known_places
    if further:
        places = places - further * archive.shape[1]
    if values.ndim == 2:
        moved = values.take(places, mode="clip")
    else:  # as the forecasts lie in memory, each forecaster in one block
        blocks = np.moveaxis(values, 2, 0).reshape(values.shape[2], -1)
        moved = np.moveaxis(blocks.take(places, axis=1, mode="clip"), 0, 2)
    np.copyto(moved.T, otherwise, where=places.T < 0)
    return moved


def training_rows(archive: Archive, setup: Setup, reach: Ints | int = 0) -> tuple[Ints, Ints]:
    """Return, for each origin, the first row that it trains on and the row after its last.

    `setup.window` counts usable rows, so gaps, exclusions and missing outcomes do not empty it. If
    each row of a regression also uses the row `reach` before it, that row must lie in the window
    too, so training starts `reach` rows later.
    """
    stops = np.maximum(archive.known_rows + 1, 0)
    if not setup.window:
        return np.broadcast_to(0, stops.shape), stops
    before: Ints = np.cumsum(archive.usable, axis=0) - archive.usable
    surplus = np.take_along_axis(before, stops, axis=0) - setup.window
    usable_rows = np.argsort(~archive.usable, axis=0, kind="stable")
    starts = np.take_along_axis(usable_rows, np.maximum(surplus, 0), axis=0)
    return np.minimum(np.where(surplus > 0, starts + reach, 0), stops), stops


def windows_at(archive: Archive, setup: Setup, places: Places, reach: int = 0) -> Windows:
    """Return the `training_rows` of some places, as the windows that estimators take."""
    starts, stops = training_rows(archive, setup, reach)
    return Windows(starts[places], stops[places], places[1])


def known_sums(archive: Archive, setup: Setup, values: Floats, reach: Ints | int = 0) -> Floats:
    """Sum, for each origin, the values in its training rows. NaN counts as zero."""
    if setup.window:
        return range_sums(zeroed(values), *training_rows(archive, setup, reach))
    return as_known(archive, running_sums(zeroed(values)), otherwise=0)


def known_in_series(archive: Archive, values: Floats, decay: float) -> Floats:
    """Sum, for each origin, the known values at all horizons of the cell's series.

    Each row counts `decay` times the next.
    """
    known = as_known(archive, decayed_sums(values, decay), otherwise=0)
    return archive.by_cell(np.add.reduceat(known, archive.first_cells, axis=1))


def at_shorter_horizons(archive: Archive, values: Floats) -> Floats:
    """Sum the values at the shorter horizons of the same series and origin.

    Their outcomes are known sooner than this cell's.
    """
    import pandas as pd

    through = pd.DataFrame(values.T).groupby(archive.cell_series).cumsum().to_numpy().T
    sums = np.roll(through, 1, axis=1)
    sums[:, archive.first_cells] = 0
    return sums


def _known_season_rows(archive: Archive, points: Ints) -> Ints:
    """Return the newest known row at the same point of the season, or -1 if there is none.

    `points` is (origin, series), and numbers each origin's point in the season.
    """
    order = np.argsort(points, axis=0, kind="stable")
    same = np.diff(np.take_along_axis(points, order, axis=0), axis=0) == 0
    previous = np.full(points.shape, -1)
    np.put_along_axis(previous, order[1:], np.where(same, order[:-1], -1), axis=0)

    season_before = archive.by_cell(previous)
    rows = season_before.copy()
    while True:  # step back a season at a time, until every outcome is known
        unknown = (rows > archive.known_rows) & (rows >= 0)
        if not unknown.any():
            return rows
        rows[unknown] = np.take_along_axis(season_before, rows, axis=0)[unknown]


def same_season(archive: Archive, values: Floats, decay: float) -> Floats:
    """Return, for each origin, the decayed mean of the known values at its point of the season."""
    cells = archive.shape[1]
    points = (archive.origins - archive.origins[0]) % archive.season
    points //= np.gcd.reduce(points.ravel(), initial=archive.season)  # only those that occur
    rows = _known_season_rows(archive, points)
    slots_by_row = archive.by_cell(points) * cells + np.arange(cells)  # one per point and cell

    seen = np.isfinite(values)
    given = zeroed(values)
    kept = np.where(seen, decay, 1.0)
    totals = np.zeros((points.max() + 1) * cells)
    weights = np.zeros(totals.shape)
    means = np.empty(archive.shape)
    with np.errstate(invalid="ignore"):
        for row, slots in enumerate(slots_by_row):
            total = kept[row] * totals[slots] + given[row]
            weight = kept[row] * weights[slots] + seen[row]
            totals[slots] = total
            weights[slots] = weight
            means[row] = total / weight
    found = np.take_along_axis(means, rows, axis=0)
    found[rows < 0] = np.nan
    return found


def after_training(archive: Archive, setup: Setup) -> Bools:
    """Mark each cell's origins that have a forecast, except for the first `setup.min_train`."""
    return archive.has_forecast & (running_sums(archive.has_forecast) > setup.min_train)


def records(archive: Archive, setup: Setup) -> Floats:
    """Count each forecaster's errors in the training rows: (origin, cell, forecaster).

    If nobody is ever absent, the counts are all equal and the last axis has length one.
    """
    given = archive.given[..., :1] if archive.given.all() else archive.given
    scored = given & np.isfinite(archive.training)[..., None]
    return known_sums(archive, setup, scored.astype(float))


def entered(archive: Archive) -> Bools:
    """Mark who has a record long enough for an estimated weight: (origin, cell, forecaster).

    That takes `ENTRY_RECORD` errors. While nobody has so many, it takes as many as anyone has.
    """
    record = records(archive, Setup())
    enough = record >= np.clip(record.max(axis=2, keepdims=True), 1, ENTRY_RECORD)
    return np.broadcast_to(enough, archive.forecasts.shape)


def beyond_reach(archive: Archive) -> Bools:
    """Mark the forecasts so far past the last outcome that their lagged error is still to come."""
    return archive.has_forecast & (as_known(archive, archive.pending.astype(float)) == 1)


def next_rows(archive: Archive) -> Ints:
    """Return the row of each cell's next forecast: (cell,).

    Among the forecasts that await their outcome, this is the newest whose lagged error is known. If
    there is no such forecast, it is the first that awaits its outcome.
    """
    rows = np.arange(archive.shape[0])[:, None]
    near = np.where(archive.awaited & ~beyond_reach(archive), rows, -1).max(axis=0)
    return np.where(near >= 0, near, archive.awaited.argmax(axis=0))


def feedback(
    archive: Archive,
    setup: Setup,
    base: Floats,
    slopes: Sequence[Floats],
    anchors: Sequence[Floats],
    limits: Floats | None = None,
) -> Floats:
    """Return what past outcomes add to `base`: the sum of slope_j (y(t - lag - j) - anchor_j).

    There is one slope and one anchor for each j from 0, and each is (origin, cell). An anchor is
    what the outcome is compared with, usually its forecast. Each difference is clipped at `limits`.

    The sum is NaN where an outcome is missing. With `setup.project`, an outcome that is still to
    come is replaced by its own forecast, which is `base` plus this sum.
    """
    length, cells = archive.shape
    bounds = np.broadcast_to(np.inf if limits is None else limits, archive.shape)
    depth = int(archive.lags.max()) + len(slopes)
    outcomes = np.concatenate([np.full((depth, cells), np.nan), archive.released])

    def added(rows: Ints) -> Floats:
        """Return the sum for some rows: (row, cell)."""
        total = np.zeros((len(rows), cells))
        for j, (slope, anchor) in enumerate(zip(slopes, anchors, strict=True)):
            past = np.take_along_axis(outcomes, depth + archive.known_rows[rows] - j, axis=0)
            total += slope[rows] * np.clip(past - anchor[rows], -bounds[rows], bounds[rows])
        return total

    if setup.project:
        for row in np.flatnonzero(archive.awaited.any(axis=1)):
            predicted = base[row] + zeroed(added(np.array([row]))[0])
            np.copyto(outcomes[depth + row], predicted, where=archive.pending[row])
    return added(np.arange(length))
