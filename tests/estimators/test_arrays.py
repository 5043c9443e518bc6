"""Helpers on arrays, against SciPy."""

import numpy as np
import pytest
from scipy import stats

from corrcomb.estimators.arrays import rank_correlation


def test_rank_correlation_is_spearmans_with_ties_and_zero_for_a_constant():
    rng = np.random.default_rng(0)
    first = rng.integers(5, size=50).astype(float)
    second = first + rng.integers(9, size=50)
    assert rank_correlation(first, second) == pytest.approx(stats.spearmanr(first, second)[0])
    assert rank_correlation(first, np.ones(50)) == 0
