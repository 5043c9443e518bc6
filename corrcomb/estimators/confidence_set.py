"""Hansen, Lunde and Nason's (2011) model confidence set, with their range statistic."""

import math

import numpy as np

from corrcomb.estimators.accuracy import block_sums
from corrcomb.estimators.arrays import Floats

DRAWS = 1000
_FEWEST_BLOCKS = 3
_TOGETHER = 16  # contests, so that their draws stay in the cache
_TIE = 1 - 1e-9  # a draw that ties with the sample counts, whatever the rounding


def eliminate(means: Floats, drawn: Floats) -> Floats:
    """By method and contest, a p-value, from the mean loss and that mean in each bootstrap draw.

    The worst method is dropped, round after round. A p-value is the largest of the rounds so far.
    """
    contests, (one, other) = np.arange(means.shape[1]), np.triu_indices(len(means), 1)
    gaps, centred = means[one] - means[other], drawn - means[..., None]
    deviations = np.abs(centred[one] - centred[other])
    spread, size = np.sqrt(np.vecdot(deviations, deviations) / drawn.shape[-1]), means.max(axis=0)
    alike = np.maximum(spread, np.abs(gaps)) <= 1e-10 * size
    units = np.where(alike, np.inf, np.maximum(spread, 1e-12 * size + 1e-300))
    scores, simulated = gaps / units, deviations / units[..., None]
    p, highest, left = np.ones(means.shape), np.zeros(len(contests)), np.ones(means.shape, bool)
    for _ in range(len(means) - 1):
        live = left[one] & left[other]
        pair = (np.abs(scores) * live).argmax(axis=0)
        score = scores[pair, contests] * live[pair, contests]
        simulated[~live] = 0
        as_far = simulated.max(axis=0) >= _TIE * np.abs(score)[:, None]
        highest = np.maximum(highest, as_far.mean(axis=1))
        worst = np.where(score > 0, one[pair], other[pair])[score != 0], contests[score != 0]
        p[worst], left[worst] = highest[score != 0], False
    return p


def mcs_p(losses: Floats, lag: int) -> Floats:
    """For losses by method and period, the level at which each method leaves the set of the best.

    A third axis may hold several contests that lack the same periods. The bootstrap is circular,
    in blocks of max(sqrt(n), 2 lag) periods, with a fixed seed.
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
