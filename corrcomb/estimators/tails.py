"""Tail probabilities, by the finite series that hold for whole degrees of freedom.

Importing SciPy for these two would add about a seventh to the time that `spf-table` takes.
"""

import math

import numpy as np


def student_p(statistic: float, df: int) -> float:
    """P(|t| > |statistic|), to an absolute error near 1e-15."""
    angle = math.atan(abs(statistic) / math.sqrt(df))
    k = np.arange(2 + df % 2, df - 1, 2)
    series = math.sin(angle) * (1 + np.cumprod((k - 1) / k * math.cos(angle) ** 2).sum())
    inside = (angle + (df > 1) * math.cos(angle) * series) * 2 / math.pi if df % 2 else series
    return max(1 - float(inside), 0.0)


def chi_square_p(statistic: float, df: int) -> float:
    """P(chi-square > statistic), for a few degrees of freedom."""
    half, odd = statistic / 2, df % 2
    powers = (k + odd / 2 for k in range(df // 2))
    series = sum(half**power / math.gamma(power + 1) for power in powers)
    return float(odd * math.erfc(math.sqrt(half)) + math.exp(-half) * series)
