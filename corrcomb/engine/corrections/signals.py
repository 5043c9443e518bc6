"""Signals: things known at an origin that may predict the error of the forecast made there.

Each is a function of the archive and of the combined forecasts that are to be corrected.
All arrays are (origin, cell).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrcomb.choices import SignalName
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import as_known
from corrcomb.estimators.arrays import Bools, Floats, Ints, shift


@dataclass(frozen=True)
class Signal:
    """A signal's values, and what a correction must know to train on them."""

    values: Floats
    """NaN where the signal does not exist."""
    excluded: Bools
    """Whether the signal's own period is excluded, so that the pair is not trained on."""
    reach: Ints | int = 0
    """How many rows back the signal's outcome lies. A training window must hold that row too."""


def shortest_cells(archive: Archive) -> Ints:
    """Return, for each place, its series' cell with the shortest horizon that has begun by then."""
    cells = np.arange(archive.shape[1])
    firsts = archive.first_cells
    begins = archive.has_forecast.argmax(axis=0)
    if (begins >= begins[firsts][archive.cell_series]).all():
        return np.broadcast_to(firsts[archive.cell_series], archive.shape)
    begun = np.where(np.arange(archive.shape[0])[:, None] >= begins, cells, len(cells))
    return np.minimum(archive.by_cell(np.minimum.reduceat(begun, firsts, axis=1)), cells)


def lagged_error(archive: Archive, forecast: Floats) -> Signal:
    """Return the newest known error at the same horizon."""
    excluded = archive.excluded
    if archive.exclusions:
        excluded = as_known(archive, excluded.astype(float)) == 1
    return Signal(as_known(archive, archive.released - forecast), excluded, archive.lags)


def shortest_error(archive: Archive, forecast: Floats) -> Signal:
    """Return the newest known error at the series' shortest horizon, which is its freshest."""
    own = lagged_error(archive, forecast)
    cells = shortest_cells(archive)
    values = np.take_along_axis(own.values, cells, axis=1)
    return Signal(values, np.take_along_axis(own.excluded, cells, axis=1), archive.lags[cells])


def nowcast_proxy(archive: Archive, forecast: Floats) -> Signal:
    """Return the shortest forecast made now, less the earlier forecast of the same target.

    The earlier forecast is the one made at this cell's horizon. The signal is thus that forecast's
    error, with the newest estimate in place of the outcome.
    """
    cells = shortest_cells(archive)
    back = (archive.horizons - archive.horizons[cells]) // archive.steps[archive.cell_series]
    rows = np.maximum(np.arange(archive.shape[0])[:, None] - back, 0)
    nearest = np.take_along_axis(archive.targets, cells, axis=1)
    exists = (back > 0) & (np.take_along_axis(archive.targets, rows, axis=0) == nearest)
    nowcast = np.take_along_axis(forecast, cells, axis=1)
    earlier = np.take_along_axis(forecast, rows, axis=0)
    return Signal(np.where(exists, nowcast - earlier, np.nan), archive.excludes(nearest))


def revision(archive: Archive, forecast: Floats) -> Signal:
    """Return the forecast, less the previous origin's forecast of the same target."""
    elapsed = np.diff(archive.origins, axis=0, prepend=archive.origins[:1] - archive.steps)
    previous_origins = archive.origins - elapsed
    if (elapsed == archive.steps).all():
        elapsed = elapsed[:1]
    elapsed = archive.by_cell(elapsed)
    # Number the cells so that a longer horizon of the same series is a larger number.
    width = np.ptp(archive.horizons) + elapsed.max() + 1
    numbers = archive.cell_series * width + archive.horizons
    cells = np.minimum(np.searchsorted(numbers, numbers + elapsed), len(numbers) - 1)
    earlier = np.take_along_axis(shift(forecast, 1), cells, axis=1)
    values = np.where(numbers[cells] == numbers + elapsed, forecast - earlier, np.nan)
    return Signal(values, archive.by_cell(archive.excludes(previous_origins)))


SIGNALS: dict[SignalName, Callable[[Archive, Floats], Signal]] = {
    "lagged-error": lagged_error,
    "shortest-error": shortest_error,
    "nowcast-proxy": nowcast_proxy,
    "revision": revision,
}
