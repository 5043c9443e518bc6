"""Find the wild forecasts that a method pulled in, and those that it could not screen.

A forecast is wild if it lies far from the other forecasts of the same target.
"""

from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations.outliers import (
    FEWEST_FORECASTS,
    WILD_SPREADS,
    unscreened_distances,
)
from corrcomb.engine.path import ForecastPath
from corrcomb.estimators.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class WildForecasts:
    """A number of wild forecasts, and where the worst of them is."""

    count: int
    any_open: bool
    """Whether any of them still awaits its outcome."""
    worst: tuple[int, int, int]
    """The row, cell and forecaster of the one that lies furthest out."""


def _found(archive: Archive, wild: Bools, sizes: Floats, cells: Ints) -> WildForecasts | None:
    """Count the wild forecasts. `wild` and `sizes` are (origin, one of `cells`, forecaster)."""
    if not wild.any():
        return None
    row, position, forecaster = np.argwhere(wild)[np.abs(sizes[wild]).argmax()].tolist()
    any_open = bool(wild[archive.awaited[:, cells]].any())
    return WildForecasts(int(wild.sum()), any_open, (row, int(cells[position]), forecaster))


def pulled_in(archive: Archive, path: ForecastPath, where: Bools) -> WildForecasts | None:
    """Return the forecasts at these places that the method pulled towards the others, if any."""
    pulls = path.diagnostics.pulled
    if pulls is None:
        return None
    pulled = (pulls.amounts != 0) & where[:, pulls.cells, None]
    return _found(archive, pulled, pulls.amounts, pulls.cells)


def unscreened(archive: Archive, path: ForecastPath, where: Bools) -> WildForecasts | None:
    """Return the forecasts that look wild, at places with too few forecasters to screen them.

    The result is None if there are none, or if the method has no screen for outliers.
    """
    if path.diagnostics.pulled is None:
        return None
    too_few = where & (archive.count < FEWEST_FORECASTS)
    if not too_few.any():
        return None
    distances = unscreened_distances(archive, too_few)
    return _found(archive, distances > WILD_SPREADS, distances, np.arange(archive.shape[1]))
