"""Clip values at limits set by their own past, to guard a correction against outliers."""

import numpy as np

from corrcomb.estimators.arrays import Floats

GUARD_WIDTH = 3.0
GUARD_HISTORY = 12
_MAD_TO_SD = 1.4826


def guard_limits(values: Floats) -> Floats:
    """Return, for each period, three robust standard deviations of the values before it.

    `values` has shape (period,) or (period, column), and so has the result. The robust standard
    deviation is 1.4826 times the median absolute value. Where most values are zero, the median is
    of the others. The limit is infinite until twelve values have been seen.
    """
    import pandas as pd

    sizes = pd.DataFrame(np.abs(values))
    medians = sizes.expanding(GUARD_HISTORY).median()
    mostly_zero = medians == 0
    if mostly_zero.to_numpy().any():
        medians_of_others = sizes.mask(sizes == 0).expanding().median()
        medians = medians.mask(mostly_zero, medians_of_others)
    limits = medians.shift().fillna(np.inf).to_numpy().reshape(values.shape)
    return GUARD_WIDTH * _MAD_TO_SD * limits


def guard(values: Floats) -> Floats:
    """Clip each value at the limit that the earlier values of its column set."""
    limits = guard_limits(values)
    return np.clip(values, -limits, limits)
