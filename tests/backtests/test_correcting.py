"""The closing sentence against its table, and each claim's error rate."""

import re

import numpy as np
import pandas as pd
import pytest
from error_rates import EXPERIMENTS
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb.estimators.comparison import robust_p

from support import INPUTS, synthetic_panel

METHODS = ["mean", "mean+0.5", "mean+hist", "median+hist", "ols", "ols+hist", "gls"]
REPS = 100


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([-0.5, 0, 0.2, 0.7]),
    st.lists(st.sampled_from(METHODS), min_size=1, unique=True),
)
def test_the_sentence_names_only_rows_and_agrees_with_them(seed, rho, methods):
    panel = synthetic_panel(90, rho=rho, seed=seed).set_axis(["actual", "a", "b", "c"], axis=1)
    result = corrcomb.backtest(panel, methods, lag=1)
    text = result.conclusion
    assert text.startswith(("Correcting helped", "Correcting hurt", "In ", "No corr"))
    if text.startswith("No correction"):
        assert result.scores["cw_p"].isna().all()
        return
    method = re.search(r"[Ii]n (\S+?)(?: it|, correcting)", text)[1]
    assert method in methods
    base = {"gls": "ols"}.get(method, method.partition("+")[0])
    after, before = corrcomb.backtest(panel, [method, base]).scores["msfe"]
    assert ("raises" not in text) if after < before else ("cuts" not in text)
    if text.startswith("Correcting helped"):
        assert (after < before, result.proven) == (True, True)
        assert robust_p(result.run.whole.differentials(method, base), 1) < 0.1
    if text.startswith("Correcting hurt"):
        assert after > before


@pytest.mark.parametrize("name", ["weak_persistence", "one_exact_series", "few_origins"])
def test_no_gain_is_claimed_that_is_not_there(name):
    assert not corrcomb.backtest(INPUTS / f"{name}.csv").conclusion.startswith("Correcting helped")


@pytest.mark.parametrize("name", ["one_exact_series", "one_flat_series"])
def test_a_series_without_errors_is_left_out_of_the_geometric_mean(name):
    frame = pd.read_csv(INPUTS / f"{name}.csv")
    found, expected = (
        corrcomb.backtest(one, "mean+hist").scores["relative_msfe"].item()
        for one in (frame, frame[frame["unique_id"] != "s19"])
    )
    assert found == pytest.approx(expected)


def test_the_test_allows_for_the_lag():
    result = corrcomb.backtest(synthetic_panel(120, rho=0.95, weights=[1]), "mean+0.9", lag=12)
    differentials, p = (
        result.run.whole.differentials("mean+0.9", "mean"),
        result.effect.against_base.p,
    )
    assert p == pytest.approx(robust_p(differentials, 12, skewed=True))
    assert p != pytest.approx(robust_p(differentials, 1, skewed=True), abs=2e-3)


def test_it_is_not_said_to_hurt_beside_a_gain():
    panel = synthetic_panel(120, rho=0.1, weights=[1], seed=3)
    assert corrcomb.backtest(panel, "mean+2").conclusion.startswith("Correcting hurt")
    result = corrcomb.backtest(panel, ["mean+0.05", "mean+2"])
    assert result.scores["relative_msfe"].lt(1).tolist() == [True, False]
    assert result.conclusion.startswith("In mean+0.05, correcting cuts the error")


@pytest.mark.parametrize(
    "experiment", [e for e in EXPERIMENTS if (e.low, e.high) != (0, 1)], ids=lambda e: e.title
)
@pytest.mark.slow
def test_error_rates(experiment):
    """The range is widened by two Monte Carlo standard errors. The benchmark runs more."""
    slow = re.search(r"200 i|100 series|the same|windows", experiment.title)
    reps = REPS // 4 if slow else REPS // 2 if "proven" in experiment.title else REPS
    if "very good" in experiment.title:  # its rate is near the limit, which few runs cannot show
        reps = REPS
    low, high = (np.sqrt(p * (1 - p) / reps) for p in (experiment.low, experiment.high))
    assert experiment.low - 2 * low <= experiment.rate(reps) <= experiment.high + 2 * high


def one_sided_p_with_and_without_the_best_period(differentials):
    both = differentials, np.delete(differentials, differentials.argmin())
    return max(robust_p(one, 1, skewed=True) / 2 if one.sum() < 0 else 1 for one in both)


@pytest.mark.slow
def test_a_gain_must_survive_the_number_of_corrections_tried_and_the_loss_of_its_best_period():
    seen = set()
    for seed in range(30):
        panel = synthetic_panel(rho=0.45, weights=[1], seed=seed)
        result = corrcomb.backtest(panel, ["mean+0.2", "mean+0.3", "mean+0.4"], lag=1, min_train=0)
        least = min(
            one_sided_p_with_and_without_the_best_period(
                result.run.whole.differentials(name, "mean")
            )
            for name in result.scores.index
        )
        assert result.conclusion.startswith("Correcting helped") == (3 * least < 0.05)
        seen.add("proven" if 3 * least < 0.05 else "borderline" if least < 0.05 else "chance")
    assert seen == {"proven", "borderline", "chance"}
