"""Tail probabilities, by the finite series that hold for whole degrees of freedom.

SciPy has both, and tests hold these to SciPy's. But nothing else in `spf-table` or a usual
`backtest` needs SciPy, and importing it would slow them down. docs/speed.md has the measurement.
"""

import math

import numpy as np

from corrcomb.estimators.arrays import PerColumn

_erfc = np.vectorize(math.erfc, otypes=[float])


def student_p(statistic: PerColumn, df: int) -> PerColumn:
    """Return the two-sided p-value of Student's t with `df` degrees of freedom.

    Its absolute error is near 1e-15, so p-values smaller than that are not told apart.
    """
    angle = np.arctan(np.abs(statistic) / math.sqrt(df))
    k = np.arange(2 + df % 2, df - 1, 2)
    terms = np.multiply.outer(np.cos(angle) ** 2, (k - 1) / k).cumprod(axis=-1)
    inside = np.sin(angle) * (1 + terms.sum(axis=-1))
    if df % 2:
        inside = (angle + np.cos(angle) * inside * (df > 1)) * 2 / math.pi
    return np.maximum(1 - inside, 0.0)


def chi_square_p(statistic: PerColumn, df: int) -> PerColumn:
    """Return the upper tail of chi-square. The series suits a few degrees of freedom only."""
    half = statistic / 2
    odd = df % 2
    powers = (k + odd / 2 for k in range(df // 2))
    series = sum(half**power / math.gamma(power + 1) for power in powers)
    return odd * _erfc(np.sqrt(half)) + np.exp(-half) * series
