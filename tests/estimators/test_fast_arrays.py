"""The shortcuts that only large archives take, against the obvious way."""

import numpy as np
import pytest

from corrcomb.estimators.arrays import ever, row_median
from corrcomb.estimators.moments import group_products


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("missing", [0, 0.4])
@pytest.mark.parametrize("rows", [(5,), (30_000,), (3, 9000), (300, 1), (2, 3, 4000)])
@pytest.mark.parametrize("length", [1, 2, 3, 8, 9, 10, 11])
def test_row_medians_are_numpys(length, rows, missing):
    rng = np.random.default_rng(0)
    values = rng.integers(20, size=(*rows, length)).astype(float)
    values[rng.random(values.shape) < missing] = np.nan
    given = values.copy()
    np.testing.assert_array_equal(row_median(values), np.nanmedian(values, axis=-1))
    np.testing.assert_array_equal(values, given)


@pytest.mark.parametrize("shape", [(9, 4), (9, 400), (9, 100, 4)])
def test_ever_is_a_running_or(shape):
    flags = np.random.default_rng(0).random(shape) < 0.1
    np.testing.assert_array_equal(ever(flags), np.cumsum(flags, axis=0) > 0)


@pytest.mark.sweep
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("cells", "count"), [(5, 1), (5, 40), (30_000, 4), (30_000, 300)])
def test_group_products_are_each_groups_own(cells, count, weighted):
    rng = np.random.default_rng(0)
    columns, groups = rng.normal(size=(4, 3, cells)), rng.integers(count, size=(3, cells))
    weights = rng.random(groups.shape) if weighted else np.ones(groups.shape)
    expected = np.zeros((count, 4, 4))
    for group in range(1, count):
        own = groups == group
        expected[group] = (columns[:, own] * weights[own]) @ columns[:, own].T
    found = group_products(columns, groups, count, weights if weighted else None)
    np.testing.assert_allclose(found, expected, atol=1e-9)
