"""Hansen, Lunde and Nason's (2011) model confidence set, with their range statistic."""

import math

import numpy as np

from corrcomb.estimators.accuracy import block_sums
from corrcomb.estimators.arrays import Floats

DRAWS = 1000
_FEWEST_BLOCKS = 3
_TOGETHER = 16  # so many contests are run at a time, so that their draws stay in the cache
_TIE = 1 - 1e-9  # a draw that ties with the sample counts, whatever the rounding


def eliminate(means: Floats, drawn: Floats) -> Floats:
    """Drop the worst method round after round, and return the p-value at which each one left.

    A contest is one comparison of all methods, such as that in one cell. `means` holds the mean
    losses as (method, contest), and `drawn` holds them for each bootstrap draw, as (method,
    contest, draw). The result is (method, contest). A method's p-value is the largest of all
    rounds up to its own, and is 1 if it is never dropped.
    """
    contests = np.arange(means.shape[1])
    one, other = np.triu_indices(len(means), 1)  # every pair of methods
    gaps = means[one] - means[other]
    centred = drawn - means[..., None]
    deviations = np.abs(centred[one] - centred[other])
    spread = np.sqrt(np.vecdot(deviations, deviations) / drawn.shape[-1])

    # Methods that differ by rounding alone get a t statistic of zero.
    size = means.max(axis=0)
    alike = np.maximum(spread, np.abs(gaps)) <= 1e-10 * size
    units = np.where(alike, np.inf, np.maximum(spread, 1e-12 * size + 1e-300))
    statistics = gaps / units
    simulated = deviations / units[..., None]

    p = np.ones(means.shape)
    highest = np.zeros(len(contests))
    left = np.ones(means.shape, bool)
    for _ in range(len(means) - 1):
        live = left[one] & left[other]
        pair = (np.abs(statistics) * live).argmax(axis=0)
        statistic = statistics[pair, contests] * live[pair, contests]
        simulated[~live] = 0
        as_far = simulated.max(axis=0) >= _TIE * np.abs(statistic)[:, None]
        highest = np.maximum(highest, as_far.mean(axis=1))
        differ = statistic != 0
        worst = np.where(statistic > 0, one[pair], other[pair])
        dropped = worst[differ], contests[differ]
        p[dropped] = highest[differ]
        left[dropped] = False
    return p


def mcs_p(losses: Floats, lag: int) -> Floats:
    """Return the level at which each method leaves the set of the best methods.

    `losses` is (method, period), or (method, period, contest) for several contests that lack the
    same periods. The result has no axis of periods. The bootstrap is circular, in blocks of
    max(sqrt(n), 2 lag) periods, with a fixed seed. With under three blocks, the result is NaN.
    """
    if losses.ndim == 2:
        return mcs_p(losses[..., None], lag)[:, 0]
    losses = losses[:, np.isfinite(losses[..., 0]).all(axis=0)].mT
    methods, contests, n = losses.shape
    length = max(math.ceil(math.sqrt(n)), 2 * lag)
    if methods == 1 or n < _FEWEST_BLOCKS * length:
        return np.full((methods, contests), 1.0 if methods == 1 else np.nan)
    if methods * contests < n:
        drawn = block_sums(losses.reshape(-1, n), length, DRAWS).reshape(methods, contests, -1)
        return eliminate(losses.mean(axis=2), drawn / n)
    shares = block_sums(np.eye(n), length, DRAWS) / n  # each period's part in each draw
    parts = np.array_split(losses, math.ceil(contests / _TOGETHER), axis=1)
    return np.hstack([eliminate(part.mean(axis=2), part @ shares) for part in parts])
