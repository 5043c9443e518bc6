"""Hansen, Lunde and Nason's (2011) model confidence set, with their range statistic."""

import math

import numpy as np

from corrcomb.estimators.accuracy import block_sums
from corrcomb.estimators.arrays import Floats, divide

DRAWS = 1000
_FEWEST_BLOCKS = 3


def eliminate(means: Floats, drawn: Floats) -> Floats:
    """Each method's p-value, from its mean loss and that mean in each bootstrap draw.

    The worst method is dropped, round after round. A p-value is the largest of the rounds so far.
    """
    gaps = means[:, None] - means
    deviations = drawn[:, :, None] - drawn[:, None, :] - gaps
    spread = np.sqrt((deviations**2).mean(axis=0))
    alike = np.maximum(spread, np.abs(gaps)) <= 1e-10 * means.max()
    scores = np.where(alike, 0, gaps / np.maximum(spread, 1e-12 * means.max() + 1e-300))
    simulated = np.where(alike, 0, divide(deviations, spread, 0))
    p, highest, left = np.ones(len(means)), 0.0, list(range(len(means)))
    while len(left) > 1:
        among = scores[np.ix_(left, left)]
        if among.max() == 0:
            break
        ranges = simulated[:, left][:, :, left].max(axis=(1, 2))
        highest = max(highest, float((ranges > among.max()).mean()))
        p[left.pop(int(among.max(axis=1).argmax()))] = highest
    return p


def mcs_p(losses: Floats, lag: int) -> Floats:
    """For losses by method and period, the level at which each method leaves the set of the best.

    The bootstrap is circular, in blocks of max(sqrt(n), 2 lag) periods, with a fixed seed.
    """
    losses = losses[:, np.isfinite(losses).all(axis=0)]
    n = losses.shape[1]
    length = max(math.ceil(math.sqrt(n)), 2 * lag)
    if len(losses) == 1:
        return np.ones(1)
    if n < _FEWEST_BLOCKS * length:
        return np.full(len(losses), np.nan)
    return eliminate(losses.mean(axis=1), block_sums(losses, length, DRAWS).T / n)
