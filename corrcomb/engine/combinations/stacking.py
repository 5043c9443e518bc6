"""`pooled`: stacking (Breiman 1996) with partial pooling between series.

The candidates are the forecasters and, last, their median, which also stands in for anyone absent.
Their weights w lie on the simplex and minimise w'Sw + |w - prior|^2, where S is the cross-products
of their standardised errors over a penalty. That is solved twice: for the panel, with equal
weights as the prior, and for each series, with the panel's.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import CLIP, SCALE_DECAY, standardised, training_errors
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.combinations import averages
from corrcomb.engine.combinations.blend import blend
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide, running_sums, zeroed
from corrcomb.estimators.moments import group_products, range_sums
from corrcomb.estimators.online import decayed_sums
from corrcomb.estimators.ridge import simplex_ridge
from corrcomb.progress import track

PANEL_PENALTY = 1
OWN_PENALTY = 8
"""Both are in rounds, for each forecaster."""
SHRINKAGE_PENALTY = 1
SHRINKAGE_THRESHOLD = 0.3
"""In standard errors."""
MOST_FORECASTERS = 150
MOST_PRODUCTS = 10**8
"""Beyond so many, or so many rows times their square, `blend` is used, as it needs no products."""
_BLOCK = 2**21  # cross-products that are held at once


def _running_scale(archive: Archive, errors: Floats) -> Floats:
    """(origin, cell): the root mean square of a series' errors, as known once this one is.

    So it has those known at the origin, and that origin's own up to this horizon. The first
    outcome can then be learned from, as it needs no earlier one to give it a scale.
    """
    horizon_ranks = np.arange(archive.shape[1]) - archive.first_cells[archive.cell_series]

    def summed(values: Floats) -> Floats:
        known = as_known(archive, decayed_sums(values, SCALE_DECAY), otherwise=0)
        values[:, archive.first_cells] += np.add.reduceat(known, archive.first_cells, axis=1)
        for rank in range(1, horizon_ranks.max() + 1):
            cells = np.flatnonzero(horizon_ranks == rank)
            values[:, cells] += values[:, cells - 1]
        return values

    squares = zeroed(errors) ** 2
    counts = (squares > 0).astype(float)
    return np.sqrt(divide(summed(squares), summed(counts)))


def _candidate_errors(
    archive: Archive, median_errors: Floats, scale: Floats, row_weights: Floats
) -> Floats:
    """(candidate, origin, cell): standardised, and times the root of their weight.

    Where the forecasters' root mean square error is over three scales, all count for less.
    """
    errors = np.empty((len(archive.names) + 1, *archive.shape))
    errors[-1] = zeroed(median_errors)
    for k, forecast in enumerate(np.moveaxis(archive.forecasts, 2, 0)):
        np.subtract(archive.training, forecast, out=errors[k])
        np.copyto(errors[k], errors[-1], where=np.isnan(errors[k]))
    squares = np.einsum("ktc,ktc,tck->tc", errors[:-1], errors[:-1], archive.given)
    unit = np.fmax(scale, np.sqrt(divide(squares, archive.count)) / CLIP)
    errors *= zeroed(divide(np.sqrt(row_weights), unit))
    return errors


def _panel_weights(errors: Floats, sample: EffectiveSample, allowed: Bools) -> Floats:
    """(candidate, release), as is `allowed`. Only the releases that some origin uses are solved."""
    panel = sample.panel
    forecasters = allowed[:-1].sum(axis=0)
    weights = divide(allowed, forecasters, 0)  # the prior, in which the median has no part
    weights[-1] = forecasters == 0

    used = np.flatnonzero(np.bincount(panel.known_by_series.ravel(), minlength=panel.size))
    penalty = PANEL_PENALTY * forecasters * sample.design_effect
    moments = panel.cross_products(errors)[used] * divide(1, penalty, 0)[used, None, None]
    weights[:, used] = simplex_ridge(np.moveaxis(moments, 0, 2), weights[:, used], allowed[:, used])
    return weights


def _own_moments(archive: Archive, setup: Setup, errors: Floats, series: range) -> Floats:
    """(candidate, candidate, origin and series): the cross-products known in some series."""
    candidates = len(errors)
    origins = archive.shape[0]
    edges = np.append(archive.first_cells, archive.shape[1])
    cells = slice(edges[series.start], edges[series.stop])
    own_series = archive.cell_series[cells] - series.start
    groups = archive.schedule.learned_at[:, cells] * len(series) + own_series
    news = group_products(errors[:, :, cells], groups, (origins + 1) * len(series))
    news = news.reshape(origins + 1, len(series), candidates, candidates)[:-1]
    if setup.window:
        stops = np.arange(1, origins + 1)
        moments = range_sums(news, np.maximum(stops - setup.window, 0), stops)
    else:
        moments = running_sums(news)
    return np.moveaxis(moments.reshape(-1, candidates, candidates), 0, 2)


def _own_weights(
    archive: Archive, setup: Setup, errors: Floats, priors: Floats, allowed: Bools
) -> Floats:
    """(candidate, origin, series), as are `priors` and `allowed`."""
    candidates, origins, count = priors.shape
    weights = np.empty(priors.shape)
    at_once = max(_BLOCK // (origins * candidates**2), 1)
    for first in track(range(0, count, at_once)):
        series = range(first, min(first + at_once, count))
        block = np.s_[:, :, series.start : series.stop]
        free = allowed[block].reshape(candidates, -1)
        moments = _own_moments(archive, setup, errors, series)
        moments /= OWN_PENALTY * np.maximum(free[:-1].sum(axis=0), 1)
        solved = simplex_ridge(moments, priors[block].reshape(candidates, -1), free)
        weights[block] = solved.reshape(candidates, origins, -1)
    return weights


def forecasters_weights(archive: Archive, weights: Floats, has_record: Bools) -> Floats:
    """(origin, cell, forecaster), from two arrays of (candidate, origin, series).

    The median's weight, and that of the absent, goes to whoever is in the middle. A newcomer has
    the equal share that the mean would give them.
    """
    given = np.moveaxis(archive.given, 2, 0)
    shares = np.empty(given.shape)
    left_to_median = np.ones(archive.shape)
    for k, present in enumerate(given):
        np.multiply(weights[k].take(archive.cell_series, axis=1), present, out=shares[k])
        left_to_median -= shares[k]
    for middle in archive.middles:
        in_middle = np.moveaxis(archive.forecasts, 2, 0) == middle
        each = divide(np.maximum(left_to_median, 0) / 2, in_middle.sum(axis=0, dtype=np.int16))
        for share, is_there in zip(shares, in_middle, strict=True):
            share += each * is_there

    rows = np.flatnonzero(~has_record.all(axis=(0, 2)))
    newcomers = given[:, rows] & ~has_record[:, rows][..., archive.cell_series]
    equal = divide(1, archive.count[rows])
    shares[:, rows] = shares[:, rows] * (1 - newcomers.sum(axis=0) * equal) + newcomers * equal
    return np.moveaxis(shares, 0, 2)


def _shrinkage_factor(sample: EffectiveSample, errors: Floats, moves: Floats) -> Floats:
    """(origin, cell): the slope of the mean's errors on the earlier moves away from it.

    Both are standardised. The slope is soft-thresholded, shrunk towards one and kept in [0, 1].
    """
    excess = np.maximum(np.maximum(np.abs(errors), np.abs(moves)) / CLIP, 1)
    errors = errors / excess
    moves = moves / excess
    squares = sample.sums(moves**2)
    products = sample.sums(errors * moves) - SHRINKAGE_THRESHOLD * np.sqrt(squares)
    slope = (products + SHRINKAGE_PENALTY) / (squares + SHRINKAGE_PENALTY)
    return np.clip(slope, 0, 1)[sample.panel.known]


def stacked(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    size = len(archive.names)
    if size == 1:
        return averages.mean(archive, setup, wanted)
    if size > MOST_FORECASTERS or archive.shape[0] * size**2 > MOST_PRODUCTS:
        return blend(archive, setup, wanted)
    median_errors = training_errors(archive, archive.median)
    scale = _running_scale(archive, median_errors)
    sample = EffectiveSample(
        archive, standardised(median_errors, scale), archive.usable, setup.window
    )
    known = sample.panel.known_by_series
    has_record = sample.panel.has_record(archive.given)
    allowed = np.vstack([has_record, np.ones(sample.panel.size, dtype=bool)])

    errors = _candidate_errors(archive, median_errors, scale, sample.weights)
    priors = _panel_weights(errors, sample, allowed)
    weights = _own_weights(archive, setup, errors, priors[:, known], allowed[:, known])
    del errors  # as large as the forecasts

    shares = forecasters_weights(archive, weights, has_record[:, known])
    moves = averages.distance_from_mean(archive, shares)
    mean_errors = archive.training - archive.mean
    kept = _shrinkage_factor(sample, zeroed(mean_errors / scale), zeroed(moves / scale))
    shares *= kept[..., None]
    np.add(shares, divide(1 - kept, archive.count)[..., None], out=shares, where=archive.given)
    on_median = kept * (weights[-1] * (known > 0))[:, archive.cell_series]
    parameters = {"towards:median": on_median, "trust": kept}
    return uncorrected(archive.mean + kept * moves, shares, parameters)
