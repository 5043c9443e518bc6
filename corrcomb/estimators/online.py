"""Estimates that are updated one period at a time, in every column at once.

Arrays have shape (period, ...), and each result has the shape of its input. Row t of a result uses
rows 0 to t. In a *decayed* sum or mean, each value counts `decay` times as much as the next one.
"""

import numpy as np

from corrcomb.estimators.arrays import Floats, Ints, divide, ever, running_sums, zeroed
from corrcomb.progress import track

_DWARFS = 10
OUTLIER = 10
"""An error counts as at most this many times the scale before it."""


def _gains(decay: float, counts: Ints) -> Floats:
    """Return the share that the newest value has in a decayed mean of `counts` values."""
    return divide(1 - decay, 1 - decay ** np.arange(counts.max() + 1), 0)[counts]


def running_bias(errors: Floats, decay: float) -> Floats:
    """Return each column's decayed mean error.

    The mean is cut back to ten times the newest error whenever it exceeds that, as it would after a
    change of units.
    """
    seen = np.isfinite(errors)
    given = zeroed(errors)
    counts = running_sums(seen).astype(np.intp)
    gains = seen * _gains(decay, counts)
    limits = np.where(given != 0, _DWARFS * np.abs(given), np.inf)
    mean = np.zeros(errors.shape[1:])
    means = np.empty(errors.shape)
    for row in range(len(errors)):
        mean = mean + gains[row] * (given[row] - mean)
        mean = np.maximum(np.minimum(mean, limits[row]), -limits[row])
        means[row] = mean
    return np.where(counts > 0, means, np.nan)


def error_scale(errors: Floats, decay: float) -> Floats:
    """Return each column's decayed mean absolute error, leaving out errors of zero.

    An error counts as at most `OUTLIER` times the scale before it.
    """
    sizes = zeroed(np.abs(errors))
    seen = sizes > 0
    kept = np.where(seen, decay, 1.0)
    total = np.zeros(errors.shape[1:])
    weight = np.zeros(errors.shape[1:])
    limit = np.full(errors.shape[1:], np.inf)
    scales = np.empty(errors.shape)
    with np.errstate(invalid="ignore"):
        for row in range(len(errors)):
            total = kept[row] * total + np.fmin(sizes[row], limit)
            weight = kept[row] * weight + seen[row]
            scales[row] = total / weight
            limit = OUTLIER * scales[row]
    return scales


def decayed_sums(values: Floats, decay: float) -> Floats:
    """Return each column's decayed sum. No value may be missing."""
    sums = values.copy()
    for row in range(1, len(sums)):
        sums[row] += decay * sums[row - 1]
    return sums


def decayed_mean(values: Floats, decay: float, limits: Floats | None = None) -> Floats:
    """Return each column's decayed mean of the values present.

    With `limits`, the mean starts afresh at a value that lies further from it than that row's
    limit.
    """
    seen = np.isfinite(values)
    given = zeroed(values)
    kept = np.where(seen, decay, 1.0)
    mean = np.zeros(values.shape[1:])
    weight = np.zeros(values.shape[1:])
    means = np.empty(values.shape)
    for row in range(len(values)):
        gap = (given[row] - mean) * seen[row]
        if limits is not None:
            weight[np.abs(gap) > limits[row]] = 0
        weight = kept[row] * weight + seen[row]
        mean = mean + gap / np.maximum(weight, 1)
        means[row] = mean
    return np.where(ever(seen), means, np.nan)


def mlpol(outcomes: Floats, forecasts: Floats, known_rows: Ints) -> Floats:
    """Return the ML-Poly weights of Gaillard, Stoltz and van Erven (2014).

    `forecasts` and the result have shape (period, cell, forecaster). `outcomes` and `known_rows`
    have shape (period, cell), and `known_rows` gives the newest row whose outcome may be used.

    A weight is proportional to the forecaster's regret, if that is positive, times their learning
    rate. The loss is the squared error, linearised as in the R package opera. A forecaster who
    gives no forecast in a period gets no weight and no regret there.
    """
    length, cells, size = forecasts.shape
    weights = np.zeros((size, length, cells))
    regrets = np.zeros((size, length, cells))
    regret = np.zeros((size, cells))  # the sum of the regrets counted so far
    squares = np.zeros((size, cells))  # the sum of their squares
    largest = np.zeros(cells)  # the largest such square
    counted = np.full(cells, -1)  # the newest row that has been counted
    columns = np.arange(cells)
    with np.errstate(invalid="ignore", divide="ignore"):
        for row in track(range(length)):
            due = counted < known_rows[row]
            while due.any():
                counted = counted + due
                latest = regrets.reshape(size, -1).take(counted * cells + columns, axis=1) * due
                regret += latest
                squares += latest**2
                largest = np.maximum(largest, (latest**2).max(axis=0))
                due = counted < known_rows[row]
            awake = np.isfinite(forecasts[row].T)
            misses = forecasts[row].T - outcomes[row]
            shares = np.fmax(regret / (squares + largest), 0) * awake
            shares += awake & ~shares.any(axis=0)  # equal weights if nobody has a positive regret
            shares = shares / shares.sum(axis=0)
            weights[:, row] = shares
            miss = (shares * zeroed(misses)).sum(axis=0)
            regrets[:, row] = zeroed(2 * miss * (miss - misses))
    return np.moveaxis(weights, 0, 2)
