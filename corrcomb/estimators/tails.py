"""Tail probabilities, by the finite series that hold for whole degrees of freedom.

Importing SciPy for these two would add about a seventh to the time that `spf-table` takes.
"""

import math


def student_p(statistic: float, df: int) -> float:
    """P(|t| > |statistic|), to an absolute error near 1e-15."""
    angle = math.atan(abs(statistic) / math.sqrt(df))
    square, term, total = math.cos(angle) ** 2, 1.0, 1.0
    for k in range(2 + df % 2, df - 1, 2):
        term *= (k - 1) / k * square
        total += term
    series = math.sin(angle) * total
    inside = (
        (angle + (math.cos(angle) * series if df > 1 else 0)) * 2 / math.pi if df % 2 else series
    )
    return max(1 - float(inside), 0.0)


def chi_square_p(statistic: float, df: int) -> float:
    """P(chi-square > statistic), for a few degrees of freedom."""
    half, odd = statistic / 2, df % 2
    powers = (k + odd / 2 for k in range(df // 2))
    series = sum(half**power / math.gamma(power + 1) for power in powers)
    return float(odd * math.erfc(math.sqrt(half)) + math.exp(-half) * series)
