"""The least and the most that an outcome can be, going by what is known at each origin."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, ever


@dataclass(frozen=True)
class Bounds:
    """A floor and a ceiling. Each is (origin, cell), or one number for all forecasts."""

    floor: Floats | float
    ceiling: Floats | float

    def clip(self, values: Floats) -> Floats:
        return np.clip(values, self.floor, self.ceiling)


def _ever_in_series(archive: Archive, outcomes: Bools, forecasts: ArrayLike = False) -> Bools:
    """Mark the origins by which a series has had a flagged outcome or forecast, at any horizon.

    `outcomes` and `forecasts` hold the flags. An outcome counts once it is known, and a forecast
    once it is made. All arrays are (origin, cell).
    """
    seen = as_known(archive, ever(outcomes).astype(float)) == 1
    firsts = archive.first_cells
    in_series = np.logical_or.reduceat(np.logical_or(seen, forecasts), firsts, axis=1)
    return archive.by_cell(ever(in_series))


def _floor(archive: Archive) -> Floats | float:
    """Return a floor of zero for each series, until it has had a negative outcome or forecast."""
    outcomes = archive.released < 0
    forecasts = (archive.forecasts < 0).any(axis=2)
    if archive.quantiles:  # those who put a quantile below zero think that it can happen
        lowest = archive.quantiles.values[..., 0]
        forecasts |= ((lowest < 0).sum(axis=2) == archive.count) & archive.has_forecast
    if not (outcomes.any() or forecasts.any()):
        return 0.0
    return np.where(_ever_in_series(archive, outcomes, forecasts), -np.inf, 0.0)


def _known_count(archive: Archive, outcomes: Bools) -> Ints:
    """Count the flagged outcomes of all series that are known at each (origin, cell)."""
    panel = PanelSums(archive, outcomes)
    return np.cumsum(np.bincount(panel.first_held[outcomes], minlength=panel.size))[panel.known]


def _mostly_counts(archive: Archive, others: Bools) -> Bools:
    """Mark where most of the `others`, the known outcomes besides 0 and 1, are whole and above 1.

    It takes most of them, because a rate that stands beside probabilities is whole now and then.
    """
    whole = others & (archive.released > 1) & (archive.released == archive.released.round())
    return _known_count(archive, whole) > _known_count(archive, others & ~whole)


def _ceiling(archive: Archive, *, large_counts: bool) -> Floats | float:
    """Return a ceiling of one for each series while it looks like the probability of an event.

    Its outcomes must all be 0 or 1, and its forecasts between them. Once any series has had an
    outcome of 2, the outcomes are taken for counts and no series has a ceiling. With
    `large_counts`, the same holds while the other series mostly have whole numbers of any size.
    """
    events = (archive.released == 0) | (archive.released == 1)
    if not events.any():
        return np.inf
    improbable = ((archive.forecasts < 0) | (archive.forecasts > 1)).any(axis=2)
    others = np.isfinite(archive.released) & ~events
    other = _ever_in_series(archive, others, improbable)
    counts = PanelSums(archive, archive.released == 2).known > 0
    if large_counts:
        counts |= _mostly_counts(archive, others)
    return np.where(_ever_in_series(archive, events) & ~other & ~counts, 1.0, np.inf)


def bounds(
    archive: Archive, setup: Setup, *, by_record: bool, large_counts: bool = False
) -> Bounds:
    """Return the user's bounds. With `by_record`, the data supply any that the user did not set.

    A bound from the data is dropped where it contradicts the user's other bound. `large_counts` is
    for `auto` and the intervals alone, as a method that is spelled out keeps its released numbers.
    """
    floor: Floats | float = -np.inf
    ceiling: Floats | float = np.inf
    if by_record:
        floor = _floor(archive)
        ceiling = _ceiling(archive, large_counts=large_counts)
    if setup.floor is not None:
        floor = setup.floor
        ceiling = np.where(ceiling < floor, np.inf, ceiling)
    if setup.ceiling is not None:
        ceiling = setup.ceiling
        floor = np.where(floor > ceiling, -np.inf, floor)
    return Bounds(floor, ceiling)


def bounded(path: ForecastPath, limits: Bounds, *, corrected: bool) -> ForecastPath:
    """Clip a path's forecasts at the limits.

    If the method is `corrected`, the change counts as part of its correction. Otherwise it changes
    the combined forecast.
    """
    if np.all(limits.floor == -np.inf) and np.all(limits.ceiling == np.inf):
        return path
    forecast = limits.clip(path.forecast)
    cut = forecast - path.forecast
    binds = np.abs(cut) > 0
    if not binds.any():
        return path
    path = path.with_diagnostics(cut=cut)
    if not corrected:
        return replace(path, combined=forecast)
    correction = np.where(binds, forecast - path.combined, path.correction)
    return replace(path, correction=correction, issued=forecast)
