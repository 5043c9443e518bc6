"""The robust scale that guards a correction against outliers."""

import numpy as np

from corrcomb.estimators.arrays import Floats

GUARD_WIDTH = 3.0
GUARD_HISTORY = 12
_MAD_TO_SD = 1.4826


def guard_limits(values: Floats) -> Floats:
    """For each period, three robust standard deviations of the values before it.

    The robust standard deviation is 1.4826 times the median absolute value. Where most values are
    zero, the median is of the others. There is no limit until twelve values have been seen.
    """
    import pandas as pd

    sizes = pd.DataFrame(np.abs(values))
    medians = sizes.expanding(GUARD_HISTORY).median()
    if (nil := medians == 0).to_numpy().any():
        medians = medians.mask(nil, sizes.mask(sizes == 0).expanding().median())
    limits = medians.shift().fillna(np.inf).to_numpy().reshape(values.shape)
    return GUARD_WIDTH * _MAD_TO_SD * limits


def guard(values: Floats) -> Floats:
    """Each value, clipped at the limit that its own past sets."""
    limits = guard_limits(values)
    return np.clip(values, -limits, limits)
