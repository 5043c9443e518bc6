"""Tail probabilities, by the finite series that hold for whole degrees of freedom.

Importing SciPy for these two would add about a seventh to the time that `spf-table` takes.
"""

import math

import numpy as np

from corrcomb.estimators.arrays import PerColumn

_erfc = np.vectorize(math.erfc, otypes=[float])


def student_p(statistic: PerColumn, df: int) -> PerColumn:
    """P(|t| > |statistic|), to an absolute error near 1e-15."""
    angle, k = np.arctan(np.abs(statistic) / math.sqrt(df)), np.arange(2 + df % 2, df - 1, 2)
    terms = np.multiply.outer(np.cos(angle) ** 2, (k - 1) / k).cumprod(axis=-1)
    inside = np.sin(angle) * (1 + terms.sum(axis=-1))
    if df % 2:
        inside = (angle + np.cos(angle) * inside * (df > 1)) * 2 / math.pi
    return np.maximum(1 - inside, 0.0)


def chi_square_p(statistic: PerColumn, df: int) -> PerColumn:
    """P(chi-square > statistic), for a few degrees of freedom."""
    half, odd = statistic / 2, df % 2
    powers = (k + odd / 2 for k in range(df // 2))
    series = sum(half**power / math.gamma(power + 1) for power in powers)
    return odd * _erfc(np.sqrt(half)) + np.exp(-half) * series
