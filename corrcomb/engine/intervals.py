"""Intervals around any method's forecasts, from the out-of-sample errors known at each origin.

The size of the coming error is predicted first. The bounds are that size times quantiles of past
errors over their own predicted sizes, pooled over all cells, so they may be skewed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.bounds import bounds
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import Pool, as_known, beyond_reach
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, divide, row_mean, running_sums, zeroed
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
FEWEST_ERRORS = 10
MEMORY = 500


@dataclass(frozen=True)
class Interval:
    low: Floats
    high: Floats
    cut: Bools
    """Where it stops at a floor or a ceiling."""


def check_levels(levels: Sequence[object]) -> list[float]:
    for level in levels:
        if not (isinstance(level, Real) and 1 <= float(level) < 100):
            raise InputError(
                f"A level is a percentage from 1 to below 100, as in 80, not {level!r}."
            )
    return list(dict.fromkeys(map(float, levels)))  # type: ignore[arg-type]


def _lent_scale(archive: Archive, errors: Floats, level: Floats) -> Floats:
    """The usual error of all series as a share of their level, times this one's level."""
    if len(archive.series) == 1:
        return np.full(archive.shape, np.nan)
    shares = np.minimum(divide(np.abs(errors), level), MOST_RATIO)
    pool = Pool(archive, Setup(), np.isfinite(shares))
    usual = divide(pool.sums(zeroed(shares)), pool.sums(np.isfinite(shares) * 1.0))
    return level * usual[pool.known]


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
    firsts = np.flatnonzero(np.diff(archive.cell_series, prepend=-1))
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


def predicted_sizes(archive: Archive, forecast: Floats) -> Floats:
    """A weighted sum of the slow, the lent and the quick scale, and the slow one times the level
    and times the forecasters' disagreement, each against its own past. The weights are pooled."""
    errors, level = archive.training - forecast, decayed_mean(np.abs(forecast), SLOW_DECAY)
    lent = _lent_scale(archive, errors, level)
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

    def summed(one: Floats, other: Floats) -> Floats:
        return pool.sums(one * other * weights) / np.sqrt(np.maximum(pool.cells, 1))

    products = {
        (i, j): summed(ratios[i], ratios[j]) for i in range(len(ratios)) for j in range(i + 1)
    }
    matrix = [
        [products[max(i, j), min(i, j)] for j in range(len(ratios))] for i in range(len(ratios))
    ]
    pulled = [
        summed(one, observed) + PENALTY * prior for one, prior in zip(ratios, PRIORS, strict=True)
    ]
    shares = nonnegative_ridge(np.array(matrix), np.array(pulled), PENALTY)
    total = sum(share[pool.known] * one for share, one in zip(shares, ratios, strict=True))
    sizes = np.where(np.isnan(forecast), np.nan, slow * np.maximum(total, LEAST_SHARE))
    return _not_narrowing(archive, sizes, forecast)


def intervals(
    archive: Archive, setup: Setup, forecast: Floats, levels: Sequence[float]
) -> dict[float, Interval]:
    """By level. NaN where the past is too short, or the target is beyond the lag."""
    sizes = predicted_sizes(archive, forecast)
    ratios = (archive.training - forecast) / sizes
    tails = (1 - np.array(levels) / 100) / 2
    pool = Pool(archive, Setup(window=MEMORY), np.isfinite(ratios))
    quantiles = pool.quantiles(ratios, np.concatenate([tails, 1 - tails]), FEWEST_ERRORS)
    sizes[beyond_reach(archive)] = np.nan
    limits, found = bounds(archive, setup, by_record=True), {}
    for level, lower, upper in zip(levels, *np.split(quantiles, 2), strict=True):
        low, high = (forecast + sizes * quantile[pool.known] for quantile in (lower, upper))
        low, high = np.minimum(low, forecast), np.maximum(high, forecast)
        cut = (low < limits.floor) | (high > limits.ceiling)
        found[level] = Interval(limits.clip(low), limits.clip(high), cut)
    return found
