"""Fit the weights of stacking: first those of the panel of all series, then each series' own.

The weights w are not negative, sum to one, and minimise w'Sw + |w - prior|^2. S holds the
cross-products of the candidates' errors, divided by a penalty. The panel's prior is set by
`Fitting`, and a series' prior is the panel's weights. The pinball loss, of which the absolute loss
is a case, is brought to that form by iteratively reweighted least squares (Hunter and Lange 2000).

The *candidates* are the forecasters, and last a combination of them that stands in for the absent.
Throughout this file, `errors` are the candidates' standardised errors, of shape
(level, candidate, origin, cell). Point forecasts have one level.
"""

from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import absolute_weights
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide, running_sums
from corrcomb.estimators.moments import group_products, range_sums
from corrcomb.estimators.ridge import simplex_ridge
from corrcomb.progress import track

_BLOCK = 2**19
"""The number of cross-products that are held in memory at once."""


@dataclass(frozen=True)
class Fitting:
    """The constants of stacking under one loss.

    A penalty is multiplied by the number of forecasters. It is the number of rounds of evidence
    that the prior is worth.
    """

    panel_penalty: float
    own_penalty: float
    passes: int = 0
    """The passes of reweighting towards the pinball loss. With none, the loss is the squared error.
    """
    prior_on_last: float = 0
    """The last candidate's weight in the panel's prior. The forecasters share the rest."""


SQUARED = Fitting(panel_penalty=1, own_penalty=8)
ABSOLUTE = Fitting(panel_penalty=0.05, own_penalty=2, passes=6)
QUANTILES = Fitting(panel_penalty=0.02, own_penalty=4, passes=10, prior_on_last=0.5)


def _prior(allowed: Bools, fitting: Fitting) -> Floats:
    """Return the panel's prior weights. They and `allowed` are (candidate, release).

    While no forecaster has a record, the last candidate has all the weight.
    """
    forecasters = allowed[:-1].sum(axis=0)
    weights = (1 - fitting.prior_on_last) * divide(allowed, forecasters, 0)
    weights[-1] = np.where(forecasters == 0, 1, fitting.prior_on_last)
    return weights


def _panel_weights(
    errors: Floats, sample: EffectiveSample, allowed: Bools, fitting: Fitting
) -> Floats:
    """Fit the weights of all series together. They and `allowed` are (candidate, release).

    Each error must already be multiplied by the square root of its weight in the sample.
    """
    used = sample.panel.used
    penalties = fitting.panel_penalty * allowed[:-1].sum(axis=0) * sample.design_effect
    moments = sample.panel.cross_products(errors[0])[used]
    for one in errors[1:]:
        moments += sample.panel.cross_products(one)[used]
    moments *= divide(1, penalties, 0)[used, None, None]
    weights = _prior(allowed, fitting)
    weights[:, used] = simplex_ridge(np.moveaxis(moments, 0, 2), weights[:, used], allowed[:, used])
    return weights


def _own_moments(
    archive: Archive, setup: Setup, errors: Floats, series: range, begin: int
) -> Floats:
    """Return the cross-products that each of some series knows at its origins from `begin` on.

    The result is (candidate, candidate, origin * series), with the series varying fastest.
    """
    _, candidates, origins, _ = errors.shape
    edges = np.append(archive.first_cells, archive.shape[1])
    cells = slice(edges[series.start], edges[series.stop])
    own_series = archive.cell_series[cells] - series.start
    groups = archive.schedule.learned_at[:, cells] * len(series) + own_series
    count = (origins + 1) * len(series)
    news = group_products(errors[0][:, :, cells], groups, count)
    for one in errors[1:]:
        news += group_products(one[:, :, cells], groups, count)
    news = news.reshape(origins + 1, len(series), candidates, candidates)[:-1]
    if setup.window:
        stops = np.arange(1, origins + 1)
        moments = range_sums(news, np.maximum(stops - setup.window, 0), stops)
    else:
        moments = running_sums(news)
    return np.moveaxis(moments[begin:].reshape(-1, candidates, candidates), 0, 2)


def _own_weights(
    archive: Archive, setup: Setup, errors: Floats, priors: Floats, allowed: Bools, penalty: float
) -> Floats:
    """Fit each series' weights to its own errors, shrinking them towards the `priors`.

    The result, `priors` and `allowed` are (candidate, origin, series).
    """
    candidates, origins, count = priors.shape
    weights = priors.copy()
    begin = int(archive.schedule.learned_at.min())  # earlier origins know no error
    at_once = max(_BLOCK // (origins * candidates**2), 1)
    for first in track(range(0, count, at_once)):
        series = range(first, min(first + at_once, count))
        block = np.s_[:, begin:, series.start : series.stop]
        free = allowed[block].reshape(candidates, -1)
        moments = _own_moments(archive, setup, errors, series, begin)
        moments /= penalty * np.maximum(free[:-1].sum(axis=0), 1)
        solved = simplex_ridge(moments, priors[block].reshape(candidates, -1), free)
        weights[block] = solved.reshape(weights[block].shape)
    return weights


def _working_errors(
    errors: Floats, levels: Floats, sample: EffectiveSample, weights: Floats, out: Floats
) -> None:
    """Write into `out` the errors on which one pass of least squares lowers the pinball loss.

    Each row's loss is replaced by a parabola with the same slope at the row's residual r under the
    present `weights`, (candidate, release). Twice the pinball loss has the slope sign(r) + 2 level
    - 1, whose step at zero is smoothed here. The parabola has the curvature 1 / |r|, but at most
    one, because a steeper parabola would tie the weights to wherever they stood when the row came
    in.

    A row's residual uses the first weights that know its outcome, so nothing looks ahead.
    """
    used = sample.panel.used
    # For each place, find the first release at which weights are solved that know its outcome.
    first_knowing = np.searchsorted(used, np.arange(sample.panel.size))
    releases = used[np.minimum(first_knowing, len(used) - 1)][sample.panel.first_held]
    for level, own, working in zip(levels, errors, out, strict=True):
        residuals = np.zeros(releases.shape)
        for weight, error in zip(weights, own, strict=True):
            residuals += weight[releases] * error
        slopes = 2 * residuals * absolute_weights(residuals) + 2 * level - 1
        curvatures = 1 / np.maximum(np.abs(residuals), 1)
        np.add(own, slopes / curvatures - residuals, out=working)
        working *= np.sqrt(sample.weights * curvatures / (2 * len(levels)))


def stacking_weights(
    archive: Archive, setup: Setup, errors: Floats, sample: EffectiveSample, fitting: Fitting
) -> tuple[Floats, Bools]:
    """Fit the panel's weights, and then each series' own. This may overwrite `errors`.

    Returns the series' weights, (candidate, origin, series), and whether each forecaster has a
    record in any series by then, (forecaster, origin, series).
    """
    has_record = sample.panel.has_record(archive.given)
    allowed = np.vstack([has_record, np.ones(sample.panel.size, dtype=bool)])
    if fitting.passes:
        levels = archive.quantiles.levels if archive.quantiles else np.array([0.5])
        in_panel = _prior(allowed, fitting)
        working = np.empty(errors.shape)
        for _ in track(range(fitting.passes)):
            _working_errors(errors, levels, sample, in_panel, working)
            in_panel = _panel_weights(working, sample, allowed, fitting)
        errors = working
    else:
        errors *= np.sqrt(sample.weights)
        in_panel = _panel_weights(errors, sample, allowed, fitting)
    known = sample.panel.known_by_series
    priors = in_panel[:, known]
    weights = _own_weights(archive, setup, errors, priors, allowed[:, known], fitting.own_penalty)
    return weights, has_record[:, known]
