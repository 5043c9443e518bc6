"""`greedy`: AutoGluon's default ensemble, with one set of weights for all series.

At each origin it is fitted afresh to all that is known. Each series' errors are divided by the mean
absolute error of its median so far, and the median stands in for anyone absent.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Pool
from corrcomb.engine.combinations import averages
from corrcomb.engine.combinations.stacking import shares_of
from corrcomb.engine.corrections.hierarchical_ridge import real_errors
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide
from corrcomb.estimators.weights import greedy_selection
from corrcomb.progress import track


def _moments(archive: Archive, pool: Pool) -> Floats:
    """The scaled errors' cross-products, by row of the pool's sums.

    A series' scale changes with each outcome, so each then replaces its earlier part of the sums.
    """
    import pandas as pd

    usable, size = archive.usable, len(archive.names)
    misses = real_errors(archive, archive.median)[usable]
    errors = archive.training[usable][:, None] - archive.forecasts[usable]
    errors = np.where(np.isnan(errors), misses[:, None], errors)
    keys = (archive.cell_series * pool.size + pool.places)[usable]
    events, distinct = pd.factorize(keys, sort=True)
    series, rows = np.divmod(distinct, pool.size)

    def so_far(values: Floats) -> Floats:
        by_event = np.column_stack([np.bincount(events, column) for column in values.T])
        return pd.DataFrame(by_event).groupby(series).cumsum().to_numpy()

    total, count = so_far(np.column_stack([np.abs(misses), np.ones(len(misses))])).T
    precision, later = divide(count, total, 0)[:, None] ** 2, np.flatnonzero(np.diff(series) == 0)
    moments = np.zeros((pool.size, size, size))
    for k in track(range(size)):
        parts = so_far(errors[:, k:] * errors[:, k, None]) * precision
        parts[later + 1] -= parts[later]
        for j, changes in enumerate(parts.T, k):
            moments[:, k, j] = moments[:, j, k] = np.bincount(rows, changes, pool.size)
    return np.cumsum(moments, axis=0)


def greedy(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    if not archive.usable.any():
        return averages.mean(archive, setup, wanted)
    pool = Pool(archive, Setup(), archive.usable)
    recorded, moments = pool.recorded(archive.given), _moments(archive, pool)
    weights = np.zeros(recorded.shape)
    used = np.setdiff1d(pool.by_series, [0])
    weights[:, used] = greedy_selection(moments[used], recorded[:, used].T).T
    shares = shares_of(archive, weights[:, pool.by_series], recorded[:, pool.by_series])
    return uncorrected(archive.mean + averages.moved(archive, shares), {"weights": shares})
