"""How cells are pooled into one test."""

import numpy as np
import pytest

import corrcomb
from corrcomb.backtests.groups import whole
from corrcomb.estimators.comparison import robust_p

from support import synthetic_archive


@pytest.mark.parametrize(("step", "delay", "lag"), [(1, 0, 3), (1, 4, 7), (2, 0, 2), (2, 2, 3)])
def test_origins_share_a_surprise_for_the_longest_horizon_plus_the_delay(step, delay, lag):
    run = corrcomb.backtest(synthetic_archive(2, 60, step=step), "mean+0.5", delay=delay).run
    assert whole(run).lag == lag


def test_the_test_scales_each_cell_by_both_sides_errors():
    result = corrcomb.backtest(synthetic_archive(3, 60, ragged=True), ["mean", "mean+1"], delay=2)
    squares = (
        result.detail.set_index(["series", "horizon", "origin", "method"])["error"].unstack() ** 2
    )
    both = squares.sum(axis=1).groupby(["series", "horizon"]).transform("mean")
    gaps = ((squares["mean+1"] - squares["mean"]) / both).groupby("origin").mean().to_numpy()
    assert whole(result.run).gaps("mean+1", "mean") == pytest.approx(gaps)
    assert result.scores["robust_p"]["mean+1"] == pytest.approx(robust_p(gaps, 5))
    assert not np.isclose(robust_p(gaps, 5), robust_p(gaps, 1))
