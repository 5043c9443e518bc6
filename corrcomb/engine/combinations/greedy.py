"""`greedy`: ensemble selection (Caruana and others 2004), which is AutoGluon's default.

One set of weights serves all series, and at each origin it is fitted afresh to all that is known.
Each series' errors are divided by the mean absolute error of its median so far, and the median
stands in for anyone absent. The absolute and the pinball loss have no cross-products to update, so
on a large record they are fitted afresh only when it has grown by a twentieth.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import training_errors
from corrcomb.engine.archives.memory import check_memory
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.combinations import averages
from corrcomb.engine.combinations.stacking import forecasters_weights
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.quantiles.combinations import Combined, averaged, level_medians
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, divide
from corrcomb.estimators.weights import greedy_by_pinball, greedy_selection
from corrcomb.progress import track

SMALL_RECORD = 5000
"""Up to this many forecast values, the pinball loss is fitted afresh at every origin."""
GROWTH = 1.05
"""A larger record is fitted afresh once it has grown by this factor."""


def _moments(archive: Archive, panel: PanelSums) -> Floats:
    """Return the cross-products of the scaled errors known so far.

    The result is (release, forecaster, forecaster). An *update* is a release that brings outcomes
    of one series. It changes that series' scale, and so replaces its whole earlier part of the
    sums.
    """
    import pandas as pd

    usable = archive.usable
    size = len(archive.names)
    check_memory("greedy", panel.size, 3 * size**2)
    median_errors = training_errors(archive, archive.median)[usable]
    errors = archive.training[usable][:, None] - archive.forecasts[usable]
    errors = np.where(np.isnan(errors), median_errors[:, None], errors)
    keys = (archive.cell_series * panel.size + panel.first_held)[usable]
    updates, distinct_keys = pd.factorize(keys, sort=True)
    series, releases = np.divmod(distinct_keys, panel.size)
    followed = np.flatnonzero(np.diff(series) == 0)  # by another update of the same series

    def series_sums(values: Floats) -> Floats:
        """Sum values of (error, column) within each series up to each update: (update, column)."""
        by_update = np.column_stack([np.bincount(updates, column) for column in values.T])
        return pd.DataFrame(by_update).groupby(series).cumsum().to_numpy()

    sizes_and_ones = np.column_stack([np.abs(median_errors), np.ones(len(errors))])
    total, count = series_sums(sizes_and_ones).T
    precision = divide(count, total, 0)[:, None] ** 2
    moments = np.zeros((panel.size, size, size))
    for k in track(range(size)):
        changes = series_sums(errors[:, k:] * errors[:, k, None]) * precision
        changes[followed + 1] -= changes[followed]
        for j, change in enumerate(changes.T, k):
            moments[:, k, j] = np.bincount(releases, change, panel.size)
            moments[:, j, k] = moments[:, k, j]
    return np.cumsum(moments, axis=0)


def _by_pinball(archive: Archive, panel: PanelSums, has_record: Bools, used: Ints) -> Floats:
    """Select weights by the pinball loss at each of the `used` releases: (forecaster, used).

    `has_record` is (forecaster, release), and says who can be selected.
    """
    usable = archive.usable
    if archive.quantiles:
        values = archive.quantiles.values
        levels = archive.quantiles.levels
    else:  # the absolute error is twice the pinball loss at level 0.5
        values = archive.forecasts[..., None]
        levels = np.array([0.5])
    values = np.where(np.isnan(values), level_medians(values)[:, :, None], values)
    errors = archive.training[usable][:, None, None] - values[usable]
    median_misses = np.abs(training_errors(archive, archive.median))[usable]
    series = np.broadcast_to(archive.cell_series, archive.shape)[usable]
    releases = panel.first_held[usable]

    selected = np.zeros((len(archive.names), len(used)))
    fitted_to = 0
    for k, release in enumerate(track(used)):
        known = releases <= release
        size = known.sum() * has_record[:, release].sum() * len(levels)
        if size > SMALL_RECORD and size < GROWTH * fitted_to:
            selected[:, k] = selected[:, k - 1]
            continue
        fitted_to = size
        own = series[known]
        precision = divide(np.bincount(own), np.bincount(own, median_misses[known]), 0)[own]
        scaled = errors[known][:, has_record[:, release]] * precision[:, None, None]
        by_forecaster = np.ascontiguousarray(np.moveaxis(scaled, 1, 0))
        selected[has_record[:, release], k] = greedy_by_pinball(by_forecaster, levels)
    return selected


def _weights(archive: Archive, setup: Setup) -> Floats:
    """Return the weights that selection gives under the run's loss: (origin, cell, forecaster)."""
    if not archive.usable.any():
        return averages.equal_weights(archive)
    panel = PanelSums(archive, archive.usable)
    has_record = panel.has_record(archive.given)
    known = panel.known_by_series
    used = panel.used[panel.used > 0]
    selected = np.zeros(has_record.shape)
    if archive.quantiles or setup.loss == "absolute":
        selected[:, used] = _by_pinball(archive, panel, has_record, used)
    else:
        moments = _moments(archive, panel)[used]
        selected[:, used] = greedy_selection(moments, has_record[:, used].T).T
    return forecasters_weights(archive, selected[:, known], has_record[:, known])


def greedy(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Combine point forecasts by ensemble selection."""
    shares = _weights(archive, setup)
    return uncorrected(archive.mean + averages.distance_from_mean(archive, shares), shares)


def greedy_quantiles(archive: Archive, setup: Setup) -> Combined:
    """Average the quantiles at each level, with weights from ensemble selection."""
    return averaged(archive, _weights(archive, setup))
