"""What is known when. At row t, a cell knows its forecasts to row t and its outcomes to t - lag.

An origin that is out of step has a lag of its own, which `Archive.known_rows` gives.
"""

from collections.abc import Sequence

import numpy as np

from corrcomb.engine.archive import Archive, Places
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, at_ranks, running_sums, shift, zeroed
from corrcomb.estimators.moments import Windows, range_sums
from corrcomb.progress import track

_MOST_SORTED = 20_000  # a larger pool is thinned evenly within each target
ENTRY_RECORD = 8
"""Forecasts that a newcomer needs before a weight is estimated for them. One fitted to fewer
would explain those few periods perfectly and be wild afterwards."""


def as_known(
    archive: Archive, values: Floats, further: int = 0, otherwise: float = np.nan
) -> Floats:
    """For each origin, the value beside the newest known outcome, or `further` rows before it."""
    lags = archive.lags + further
    if lags.min() == lags.max() and not archive.uneven.any():
        return shift(values, int(lags[0]), otherwise)
    places = archive.known_places - further * archive.shape[1] if further else archive.known_places
    if values.ndim == 2:
        moved = values.take(places, mode="clip")
    else:  # as the forecasts lie in memory, each forecaster in one block
        blocks = np.moveaxis(values, 2, 0).reshape(values.shape[2], -1)
        moved = np.moveaxis(blocks.take(places, axis=1, mode="clip"), 0, 2)
    np.copyto(moved.T, otherwise, where=places.T < 0)
    return moved


def training_rows(archive: Archive, setup: Setup, reach: Ints | int = 0) -> tuple[Ints, Ints]:
    """For each origin, the first row that it trains on and the row after its last.

    A window holds usable periods, so gaps, exclusions and open rows do not empty it. A row that
    looks `reach` rows further back must find that one in the window too.
    """
    stops = np.maximum(archive.known_rows + 1, 0)
    if not setup.window:
        return np.zeros_like(stops), stops
    before: Ints = np.cumsum(archive.usable, axis=0) - archive.usable
    surplus = np.take_along_axis(before, stops, axis=0) - setup.window
    usable_rows = np.argsort(~archive.usable, axis=0, kind="stable")
    starts = np.take_along_axis(usable_rows, np.maximum(surplus, 0), axis=0)
    return np.minimum(np.where(surplus > 0, starts + reach, 0), stops), stops


def windows_at(archive: Archive, setup: Setup, places: Places, reach: int = 0) -> Windows:
    """`training_rows` at some places."""
    starts, stops = training_rows(archive, setup, reach)
    return Windows(starts[places], stops[places], places[1])


def known_sums(archive: Archive, setup: Setup, values: Floats, reach: Ints | int = 0) -> Floats:
    """For each origin, the sum of the values present in its training rows."""
    if setup.window:
        return range_sums(zeroed(values), *training_rows(archive, setup, reach))
    return as_known(archive, running_sums(zeroed(values)), otherwise=0)


class Pool:
    """Sums over all cells of what is known at an origin: the usable targets up to its delay.

    Row k of a sum covers the first k distinct targets, or with a window the newest of them.
    """

    def __init__(self, archive: Archive, setup: Setup, usable: Bools) -> None:
        distinct, ranks = archive.target_ranks
        used = np.zeros(len(distinct), dtype=bool)
        used[ranks[usable]] = True
        targets = distinct[used]
        self.known = np.searchsorted(targets, archive.origins - archive.delay, "right")
        self.known = self.known[:, archive.cell_series]
        """For each origin, the row of the sums that it may use."""
        self._places = np.where(usable, np.cumsum(used)[ranks], 0)
        self._size, self._window = len(targets) + 1, setup.window
        joined = np.where(usable, self._places, self._size).min(axis=0)
        self.cells = np.cumsum(np.bincount(joined, minlength=self._size))[: self._size]
        """By row of the sums, how many cells have had a part in it."""

    def sums(self, values: Floats) -> Floats:
        """Of values that are zero where they are not usable."""
        by_target = np.bincount(self._places.ravel(), values.ravel(), self._size).astype(float)
        if not self._window:
            return np.cumsum(by_target)
        stops = np.arange(1, self._size + 1)
        return range_sums(by_target, np.maximum(stops - self._window, 0), stops)

    def quantiles(self, values: Floats, shares: Floats, fewest: int) -> Floats:
        """By share and row of the sums, a quantile of the usable values.

        Among n it has rank share (n + 1), below which a further value falls with that probability.
        It is NaN if n is below `fewest`, or too small to have that rank.
        """
        usable = self._places > 0
        places, given = self._places[usable], values[usable]
        stops = np.cumsum(np.bincount(places, minlength=self._size))
        ordered = given[np.argsort(places.astype(np.min_scalar_type(self._size)), kind="stable")]
        found = np.full((len(shares), self._size), np.nan)
        for row in track(range(1, self._size)):
            ordered[stops[row - 1] : stops[row]].sort()
            held = ordered[stops[max(row - (self._window or row), 0)] : stops[row]]
            held = np.sort(held[:: len(held) // _MOST_SORTED + 1])
            if len(held) >= fewest:
                found[:, row] = at_ranks(held, shares * (len(held) + 1))
        return found


def same_season(archive: Archive, values: Floats, decay: float) -> Floats:
    """For each origin, the decayed mean of the known values at the same point of the season."""
    cells, points = archive.shape[1], archive.targets % archive.season
    columns, means, earlier = np.arange(cells), np.empty(archive.shape), np.empty_like(points)
    totals, weights = np.zeros((2, archive.season * cells))
    last, seen, given = np.full(archive.season * cells, -1), np.isfinite(values), zeroed(values)
    kept = np.where(seen, decay, 1.0)
    with np.errstate(invalid="ignore"):
        for row, slots in enumerate(points * cells + columns):
            totals[slots] = total = kept[row] * totals[slots] + given[row]
            weights[slots] = weight = kept[row] * weights[slots] + seen[row]
            means[row], earlier[row], last[slots] = total / weight, last[slots], row
    rows = earlier.copy()
    while (unknown := (rows > archive.known_rows) & (rows >= 0)).any():
        rows[unknown] = np.take_along_axis(earlier, rows, axis=0)[unknown]
    return np.where(rows >= 0, np.take_along_axis(means, rows, axis=0), np.nan)


def after_training(archive: Archive, setup: Setup) -> Bools:
    """Each cell's origins with a forecast, less the first `min_train` of them."""
    return archive.has_forecast & (running_sums(archive.has_forecast) > setup.min_train)


def records(archive: Archive, setup: Setup) -> Floats:
    """How many of each forecaster's errors are in training. One column, if that serves for all."""
    given = archive.given[..., :1] if archive.given.all() else archive.given
    scored = given & np.isfinite(archive.training)[..., None]
    return known_sums(archive, setup, scored.astype(float))


def entered(archive: Archive) -> Bools:
    """Who has a record long enough for an estimated weight, or as long as any."""
    record = records(archive, Setup())
    enough = record >= np.clip(record.max(axis=2, keepdims=True), 1, ENTRY_RECORD)
    return np.broadcast_to(enough, archive.forecasts.shape)


def beyond_reach(archive: Archive) -> Bools:
    """Forecasts so far past the last outcome that the error at their lag is still to come."""
    return archive.has_forecast & (as_known(archive, archive.pending.astype(float)) == 1)


def next_rows(archive: Archive) -> Ints:
    """Each cell's next forecast: its newest open row whose errors are known, else its first."""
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
    """What past outcomes add to `base`: the sum over j of slope_j (y(t - lag - j) - anchor_j).

    Each difference is clipped at its row's limit. The sum is NaN where an outcome is missing,
    unless `project` supplies it.
    """
    length, cells = archive.shape
    bounds = np.broadcast_to(np.inf if limits is None else limits, archive.shape)
    depth = int(archive.lags.max()) + len(slopes)
    outcomes = np.concatenate([np.full((depth, cells), np.nan), archive.released])

    def added(rows: Ints) -> Floats:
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
