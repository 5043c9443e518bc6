"""The correction factor, and the robust scale that guards it against outliers."""

import numpy as np
import pandas as pd

from corrcomb.estimators.arrays import Estimates, Floats, divide

GUARD_WIDTH = 3.0
GUARD_HISTORY = 12
_MAD_TO_SD = 1.4826


def slope(ss: Floats, es: Floats, ee: Floats, counts: Floats) -> Estimates:
    """gamma = sum(e s) / sum(s s), from the cross-products of (s, e); NaN without a signal."""
    gamma = divide(es, ss)
    variance = divide(np.maximum(ee - gamma * es, 0), ss * np.maximum(counts - 1, 0))
    return {"gamma": gamma, "gamma_se": np.sqrt(variance)}


def guard_limits(values: Floats) -> Floats:
    """For each period, three robust standard deviations of the values before it.

    The robust standard deviation is 1.4826 times the median absolute value. There is no limit
    until twelve values have been seen.
    """
    medians = pd.DataFrame(np.abs(values)).expanding(GUARD_HISTORY).median().shift()
    return GUARD_WIDTH * _MAD_TO_SD * medians.fillna(np.inf).to_numpy().reshape(values.shape)


def guard(values: Floats) -> Floats:
    """Each value, clipped at the limit that its own past sets."""
    limits = guard_limits(values)
    return np.clip(values, -limits, limits)
