"""How cells are pooled into one test."""

from dataclasses import replace

import numpy as np
import pytest

import corrcomb
from corrcomb.backtests.contest import contest
from corrcomb.estimators.comparison import robust_p

from support import synthetic_archive


@pytest.mark.parametrize(("step", "delay", "lag"), [(1, 0, 3), (1, 4, 7), (2, 0, 2), (2, 2, 3)])
def test_origins_share_a_surprise_for_the_longest_horizon_plus_the_delay(step, delay, lag):
    run = corrcomb.backtest(synthetic_archive(2, 60, step=step), "mean+0.5", delay=delay).run
    assert run.whole.lag == lag


def test_the_test_sums_the_scaled_gaps_by_origin():
    result = corrcomb.backtest(synthetic_archive(3, 60, ragged=True), ["mean", "mean+1"], delay=2)
    detail = result.detail
    series = detail["series"].str[1].astype(int)
    rows = detail["origin"] - result.run.archive.origins[0, series]
    detail["loss"] = (detail["error"] / result.run.scales[rows, series]) ** 2
    losses = detail.pivot_table("loss", "origin", "method", "sum")
    gaps = (losses["mean+1"] - losses["mean"]).to_numpy()
    assert result.scores["robust_p"]["mean+1"] == pytest.approx(robust_p(gaps, 5, skewed=True))
    assert not np.isclose(robust_p(gaps, 5), robust_p(gaps, 1))


@pytest.mark.parametrize("forecaster", ["a", "b"], ids=["complete", "with gaps"])
def test_a_group_that_shares_its_work_equals_one_made_afresh(forecaster):
    run = corrcomb.backtest(synthetic_archive(3, 24, (1, 2, 9), ragged=True), "mean+0.5").run
    path = run.forecasters[forecaster]
    scored = run.scored & np.isfinite(path.forecast)
    afresh = replace(run, paths={**run.paths, "new": path}, scored=scored).whole
    assert run.whole.testable is not run.whole
    assert contest(run.whole.with_path("new", path), "new", "mean") == contest(
        afresh, "new", "mean"
    )
