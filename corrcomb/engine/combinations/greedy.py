"""`greedy`: ensemble selection (Caruana and others 2004), which is AutoGluon's default.

One set of weights serves all series, and at each origin it is fitted afresh to all that is known.
Each series' errors are divided by the mean absolute error of its median so far, and the median
stands in for anyone absent.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import training_errors
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.combinations import averages
from corrcomb.engine.combinations.stacking import forecasters_weights
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide
from corrcomb.estimators.weights import greedy_selection
from corrcomb.progress import track


def _moments(archive: Archive, panel: PanelSums) -> Floats:
    """(release, forecaster, forecaster): the scaled errors' cross-products.

    An *update* is a release that brings outcomes of one series. It changes that series' scale, and
    so replaces its whole earlier part of the sums.
    """
    import pandas as pd

    usable = archive.usable
    size = len(archive.names)
    median_errors = training_errors(archive, archive.median)[usable]
    errors = archive.training[usable][:, None] - archive.forecasts[usable]
    errors = np.where(np.isnan(errors), median_errors[:, None], errors)
    keys = (archive.cell_series * panel.size + panel.first_held)[usable]
    updates, distinct_keys = pd.factorize(keys, sort=True)
    series, releases = np.divmod(distinct_keys, panel.size)
    followed = np.flatnonzero(np.diff(series) == 0)  # by another update of the same series

    def series_sums(values: Floats) -> Floats:
        """(update, column): the sums in its series so far."""
        by_update = np.column_stack([np.bincount(updates, column) for column in values.T])
        return pd.DataFrame(by_update).groupby(series).cumsum().to_numpy()

    total, count = series_sums(np.column_stack([np.abs(median_errors), np.ones(len(errors))])).T
    precision = divide(count, total, 0)[:, None] ** 2
    moments = np.zeros((panel.size, size, size))
    for k in track(range(size)):
        changes = series_sums(errors[:, k:] * errors[:, k, None]) * precision
        changes[followed + 1] -= changes[followed]
        for j, change in enumerate(changes.T, k):
            moments[:, k, j] = moments[:, j, k] = np.bincount(releases, change, panel.size)
    return np.cumsum(moments, axis=0)


def greedy(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    if not archive.usable.any():
        return averages.mean(archive, setup, wanted)
    panel = PanelSums(archive, archive.usable)
    has_record = panel.has_record(archive.given)
    used = np.setdiff1d(panel.known_by_series, [0])
    selected = np.zeros(has_record.shape)
    selected[:, used] = greedy_selection(_moments(archive, panel)[used], has_record[:, used].T).T
    known = panel.known_by_series
    shares = forecasters_weights(archive, selected[:, known], has_record[:, known])
    return uncorrected(archive.mean + averages.distance_from_mean(archive, shares), shares)
