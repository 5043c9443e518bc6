"""How large the coming error is likely to be, from the errors known at each origin."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Pool
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.corrections.hierarchical_ridge import real_errors
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, row_mean, running_sums, zeroed
from corrcomb.estimators.moments import group_products
from corrcomb.estimators.online import decayed_mean, error_scale
from corrcomb.estimators.ridge import nonnegative_ridge

QUICK_DECAY, SLOW_DECAY = 0.7, 0.98
PENALTY, PRIORS = 10, (0.25, 0, 0.25, 0.25, 0.25)
"""The ridge, and the weights that it pulls towards. The lent scale has to earn its own."""
MOST_RATIO = 5
LEAST_SHARE = 0.05
"""Of the slow scale, so that no predicted size is zero."""
SHORT_RECORD = 4
LEVEL_DROP = 0.8
"""An interval may narrow with the horizon only if the forecast falls below this share."""
_TIE_BREAK = 1e-6


def _lent_scales(archive: Archive, errors: Floats, level: Floats) -> tuple[Floats, Floats]:
    """The usual error of all series as a share of their level, times this one's level. It comes
    twice: as known at the origin, and as known once this error is.

    The share is a + b sqrt(periods ahead), so it also serves horizons that have no error yet.
    """
    if archive.single:
        return np.full(archive.shape, np.nan), np.full(archive.shape, np.nan)
    shares = np.minimum(divide(np.abs(errors), level), MOST_RATIO)
    usable, growth = np.isfinite(shares), np.sqrt(archive.schedule.reach)
    pool, columns = Pool(archive, Setup(), usable), [usable * 1.0, usable * growth, zeroed(shares)]
    sums = pool.accumulated(group_products(columns, pool.places, pool.size))[:, :2]
    means = np.moveaxis(divide(sums, sums[:, :1, :1], 0), 0, 2)
    flat, rising = nonnegative_ridge(means[:, :2], means[:, 2], _TIE_BREAK)
    flat[0] = np.nan
    before, after = (level * (flat[k] + rising[k] * growth) for k in (pool.known, pool.places))
    return before, after


def _slow_scale(archive: Archive, errors: Floats, lent: Floats) -> Floats:
    """A cell's usual error. The lent one fills in while its record is short."""
    own = as_known(archive, error_scale(errors, SLOW_DECAY))
    record = zeroed(as_known(archive, running_sums(np.abs(errors) > 0)))
    trust = np.minimum(record / SHORT_RECORD, 1)
    return np.where(lent > 0, trust * zeroed(own) + (1 - trust) * lent, own)


def _against_its_past(values: Floats, past: Floats) -> Floats:
    return np.where(past > 0, np.minimum(divide(values, past), MOST_RATIO), 1)


def _not_narrowing(archive: Archive, sizes: Floats, forecast: Floats) -> Floats:
    """At each origin, midway between the nearest rising sequences above and below the sizes."""
    firsts = archive.first_cells
    places = np.arange(archive.shape[1]) - firsts[archive.cell_series]
    later = [np.flatnonzero(places == place) for place in range(1, places.max() + 1)]
    drops = np.zeros(archive.shape, dtype=bool)
    drops[:, 1:] = (forecast[:, 1:] >= 0) & (forecast[:, 1:] < LEVEL_DROP * forecast[:, :-1])
    above, below = sizes.copy(), sizes.copy()
    for cells in later:
        above[:, cells] = np.fmax(
            above[:, cells], np.where(drops[:, cells], np.nan, above[:, cells - 1])
        )
    for cells in reversed(later):
        below[:, cells - 1] = np.fmin(
            below[:, cells - 1], np.where(drops[:, cells], np.nan, below[:, cells])
        )
    return np.where(np.isnan(sizes), np.nan, (above + below) / 2)


def predicted_sizes(archive: Archive, forecast: Floats) -> tuple[Floats, Floats]:
    """A weighted sum of the slow, the lent and the quick scale, and the slow one times the level
    and times the forecasters' disagreement, each against its own past. The weights are pooled.

    Also each error over its size. The first have none, and are set against the lent scale that
    they themselves gave.
    """
    errors, level = real_errors(archive, forecast), decayed_mean(np.abs(forecast), SLOW_DECAY)
    lent, lent_later = _lent_scales(archive, errors, level)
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
    observed = np.abs(errors) / slow
    pool = Pool(archive, Setup(), np.isfinite(observed))
    weights, observed = (
        np.isfinite(observed) / archive.lags,
        zeroed(np.minimum(observed, MOST_RATIO)),
    )

    sums = group_products([*ratios, observed], pool.places, pool.size, weights)[:, :-1]
    sums = np.moveaxis(pool.accumulated(sums), 0, 2) / np.sqrt(np.maximum(pool.cells(), 1))
    pulled = sums[:, -1] + PENALTY * np.array(PRIORS)[:, None]
    shares = nonnegative_ridge(sums[:, :-1], pulled, PENALTY)
    total = sum(share[pool.known] * one for share, one in zip(shares, ratios, strict=True))
    sizes = np.where(np.isnan(forecast), np.nan, slow * np.maximum(total, LEAST_SHARE))
    sizes = _not_narrowing(archive, sizes, forecast)
    return sizes, divide(errors, np.where(np.isnan(sizes), lent_later, sizes))
