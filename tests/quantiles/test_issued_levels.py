"""Where series have different levels, each is scored on its own, and not on those filled in."""

import numpy as np
import pandas as pd
import pytest

import corrcomb

from support import synthetic_quantiles

SCORES = ["wis", "overprediction", "underprediction", "dispersion"]


@pytest.mark.parametrize("method", ["median", "a"])
def test_a_series_scores_the_same_beside_one_with_other_levels(method):
    table = synthetic_quantiles()
    first = table["unique_id"] == table["unique_id"].iloc[0]
    levels = np.sort(table["quantile"].unique())
    few = table[first & table["quantile"].isin(levels[1:-1])]
    options = {"quantiles": True, "min_train": 0, "individuals": True}
    few_alone, rest_alone, together = (
        corrcomb.backtest(one, "median", **options).scores.loc[method]
        for one in (few, table[~first], pd.concat([few, table[~first]]))
    )
    summed = few_alone["n"] * few_alone[SCORES] + rest_alone["n"] * rest_alone[SCORES]
    assert together[SCORES].tolist() == pytest.approx((summed / together["n"]).tolist())
    widest = f"coverage_{100 * np.ptp(levels):.0f}"
    assert together[widest] == pytest.approx(rest_alone[widest])
