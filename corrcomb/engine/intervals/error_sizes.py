"""Predict how large the coming error is likely to be, from the errors known at each origin.

The prediction draws on three scales. The *slow* and the *quick* scale are a cell's mean absolute
error, with a long and a short memory. The *lent* scale is what the errors of all cells suggest for
a cell of this level, where the *level* is the decayed mean of its absolute forecasts. All arrays
are (origin, cell).
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import training_errors
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.archives.timing import as_known, at_shorter_horizons, known_in_series
from corrcomb.engine.path import ForecastPath
from corrcomb.estimators.arrays import Floats, divide, ever, row_mean, running_sums, zeroed
from corrcomb.estimators.online import decayed_mean, error_scale
from corrcomb.estimators.ridge import nonnegative_ridge

QUICK_DECAY = 0.7
SLOW_DECAY = 0.98
PENALTY = 10
"""The ridge penalty that pulls the five sizes' weights towards the `PRIORS`."""
PRIORS = (0.25, 0, 0.25, 0.25, 0.25)
"""The prior weights of the slow, lent and quick scale, the level and the disagreement."""
MOST_RATIO = 5
"""Any ratio of one size to another counts as at most this."""
LEAST_SHARE = 0.05
"""A predicted size is at least this share of the slow scale, so that it is never zero."""
SHORT_RECORD = 4
"""The lent scale fills in for the slow scale until a cell has this many errors."""
CHANCE = 6
"""The larger this is, the more `_shrunk` puts down to chance."""
LEVEL_DROP = 0.8
"""An interval may narrow with the horizon only if the forecast falls below this share."""
_TIE_BREAK = 1e-6


def _lent_scales(archive: Archive, errors: Floats, level: Floats) -> tuple[Floats, Floats]:
    """Return each cell's level times the usual error of all cells as a share of their levels.

    The share is fitted as a + b sqrt(periods ahead), so it also serves horizons that have no error
    yet. It is NaN until two cells have an error. The first array uses what is known at the origin,
    and the second what is known once this forecast's own error is.
    """
    shares = np.minimum(divide(np.abs(errors), level), MOST_RATIO)
    usable = np.isfinite(shares)
    growth = np.sqrt(archive.schedule.reach)
    panel = PanelSums(archive, usable)
    sums = panel.cross_products([usable * 1.0, usable * growth, zeroed(shares)])[:, :2]
    means = np.moveaxis(divide(sums, sums[:, :1, :1], 0), 0, 2)
    flat, rising = nonnegative_ridge(means[:, :2], means[:, 2], _TIE_BREAK)
    flat[panel.cells() < 2] = np.nan
    before = level * (flat[panel.known] + rising[panel.known] * growth)
    after = level * (flat[panel.first_held] + rising[panel.first_held] * growth)
    return before, after


def _shrunk(multiple: Floats, count: Floats) -> Floats:
    """Shrink a multiple towards one, the more so if `count` errors could give it by chance."""
    distance = np.log(multiple) ** 2 * np.sqrt(count)
    return multiple ** (distance / (distance + CHANCE))


def _own_multiples(archive: Archive, errors: Floats, lent: Floats) -> tuple[Floats, Floats]:
    """Return how large a series' errors are, at any horizon, as a multiple of its lent scales.

    The first array uses the errors known at the origin. The second adds the errors at the shorter
    horizons of the same origin.
    """
    ratios = divide(np.abs(errors), lent)
    usable = ratios > 0

    positive_ratios = np.where(usable, ratios, 0)
    ones = usable.astype(float)
    total = known_in_series(archive, positive_ratios, SLOW_DECAY)
    count = known_in_series(archive, ones, SLOW_DECAY)
    before = _shrunk(divide(total, count, 1), count)

    total = total + at_shorter_horizons(archive, positive_ratios)
    count = count + at_shorter_horizons(archive, ones)
    after = _shrunk(divide(total, count, 1), count)
    return before, after


def _for_those_present(archive: Archive, weights: Floats) -> Floats | float:
    """Return the factor, at least one, by which the size grows where a forecaster is absent.

    It is the forecasters' past error size averaged with the present `weights`,
    (origin, cell, forecaster), over the same with the cell's usual weights.
    """
    expected = archive.has_forecast[..., None] & ever(archive.given)
    absent = (expected & ~archive.given).any(axis=2)
    if not (absent.any() and weights.shape[2]):
        return 1.0

    median_misses = np.abs(archive.training - archive.median)
    now = np.zeros(archive.shape)
    usually = np.zeros(archive.shape)
    for k in range(len(archive.names)):
        misses = np.abs(archive.training - archive.forecasts[..., k])
        seen = np.isfinite(misses)
        own = known_in_series(archive, np.where(seen, misses, 0), SLOW_DECAY)
        medians = known_in_series(archive, np.where(seen, median_misses, 0), SLOW_DECAY)
        size = np.minimum(divide(own, medians, 1), MOST_RATIO)
        weight = np.where(archive.has_forecast, np.abs(zeroed(weights[..., k])), np.nan)
        now += size * weight
        usually += size * as_known(archive, decayed_mean(weight, SLOW_DECAY))
    return np.where(absent, np.clip(zeroed(divide(now, usually)), 1, 1 / LEAST_SHARE), 1)


def _slow_scale(archive: Archive, errors: Floats, lent: Floats) -> Floats:
    """Return a cell's usual absolute error. The lent scale fills in while its record is short."""
    own = as_known(archive, error_scale(errors, SLOW_DECAY))
    record = zeroed(as_known(archive, running_sums(np.abs(errors) > 0)))
    credibility = np.minimum(record / SHORT_RECORD, 1)
    return np.where(lent > 0, credibility * zeroed(own) + (1 - credibility) * lent, own)


def _against_its_past(values: Floats, past: Floats) -> Floats:
    """Return values / past, capped at `MOST_RATIO`. The ratio is one where there is no past."""
    return np.where(past > 0, np.minimum(divide(values, past), MOST_RATIO), 1)


def _not_narrowing(archive: Archive, sizes: Floats, forecast: Floats) -> Floats:
    """Make each origin's sizes rise with the horizon, except where the forecast drops steeply.

    The result lies midway between the nearest rising sequences above and below the sizes.
    """
    places = archive.horizon_ranks
    later = [np.flatnonzero(places == place) for place in range(1, places.max() + 1)]
    drops = np.zeros(archive.shape, dtype=bool)
    drops[:, 1:] = (forecast[:, 1:] >= 0) & (forecast[:, 1:] < LEVEL_DROP * forecast[:, :-1])
    above = sizes.copy()
    below = sizes.copy()
    for cells in later:
        above[:, cells] = np.fmax(
            above[:, cells], np.where(drops[:, cells], np.nan, above[:, cells - 1])
        )
    for cells in reversed(later):
        below[:, cells - 1] = np.fmin(
            below[:, cells - 1], np.where(drops[:, cells], np.nan, below[:, cells])
        )
    return np.where(np.isnan(sizes), np.nan, (above + below) / 2)


def _fitted_sum(archive: Archive, ratios: list[Floats], observed: Floats) -> Floats:
    """Predict the `observed` ratio of error to slow scale by a weighted sum of the `ratios`.

    The weights come from a ridge regression on all cells together, and are not negative.
    """
    usable = np.isfinite(observed)
    panel = PanelSums(archive, usable)
    columns = [*ratios, zeroed(np.minimum(observed, MOST_RATIO))]
    design_effect = np.sqrt(np.maximum(panel.cells(), 1))
    moments = panel.cross_products(columns, usable / archive.lags)[:, :-1]
    moments = np.moveaxis(moments, 0, 2) / design_effect
    xy = moments[:, -1] + PENALTY * np.array(PRIORS)[:, None]
    coefficients = nonnegative_ridge(moments[:, :-1], xy, PENALTY)
    total = np.zeros(archive.shape)
    for coefficient, ratio in zip(coefficients, ratios, strict=True):
        total += coefficient[panel.known] * ratio
    return total


def predicted_sizes(archive: Archive, path: ForecastPath) -> tuple[Floats, Floats]:
    """Return the predicted size of each forecast's error, and each actual error over that size.

    The size is a weighted sum of five terms, with weights that all cells share. They are the slow,
    the lent and the quick scale, the slow scale times the forecast relative to its own past, and
    the slow scale times the forecasters' disagreement relative to its own past.

    The first errors have no predicted size. They are divided by the lent scale that they themselves
    gave.
    """
    forecast = path.forecast
    errors = training_errors(archive, forecast)
    level = decayed_mean(np.abs(forecast), SLOW_DECAY)
    lent, lent_later = _lent_scales(archive, errors, level)
    multiple, multiple_later = _own_multiples(archive, errors, lent_later)
    lent *= multiple
    lent_later *= multiple_later
    slow = _slow_scale(archive, errors, lent)
    apart = row_mean(np.abs(archive.forecasts - archive.mean[..., None]))
    apart[archive.count < 2] = np.nan
    ratios = [
        np.ones(archive.shape),
        lent / slow,
        as_known(archive, error_scale(errors, QUICK_DECAY)) / slow,
        _against_its_past(np.abs(forecast), level),
        _against_its_past(apart, error_scale(apart, SLOW_DECAY)),
    ]
    ratios = [np.where(np.isnan(one), 1, np.minimum(one, MOST_RATIO)) for one in ratios]
    presence = _for_those_present(archive, path.weights)
    total = _fitted_sum(archive, ratios, np.abs(errors) / (slow * presence))
    sizes = np.where(np.isnan(forecast), np.nan, slow * np.maximum(total, LEAST_SHARE))
    sizes = _not_narrowing(archive, sizes * presence, forecast)
    return sizes, divide(errors, np.where(np.isnan(sizes), lent_later, sizes))
