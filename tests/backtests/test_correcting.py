"""The closing sentence against its table, and each claim's error rate."""

import re

import numpy as np
import pandas as pd
import pytest
from error_rates import EXPERIMENTS
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb.backtests.groups import whole
from corrcomb.estimators.comparison import robust_p

from support import INPUTS, synthetic_panel

METHODS = ["mean", "mean+0.5", "mean+hist", "median+hist", "ols", "ols+hist", "gls"]
REPS = 100


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([-0.5, 0, 0.2, 0.7]),
    st.lists(st.sampled_from(METHODS), min_size=1, unique=True),
)
def test_the_sentence_names_only_rows_and_agrees_with_them(seed, rho, methods):
    panel = synthetic_panel(90, rho=rho, seed=seed)
    result = corrcomb.backtest(panel, methods)
    text = result.conclusion
    assert text.startswith(("Correcting helped", "Correcting hurt", "No clear evidence", "No corr"))
    if text.startswith("No correction"):
        assert result.scores["cw_p"].isna().all()
        return
    named = re.findall(
        r"(?<!the )(?<!plain )\b(?:mean|median|ols|gls)\b(?:\+[\w.]*\w)?",
        text.replace("geometric mean", ""),
    )
    assert set(named) <= set(methods)
    method = named[0]
    base = {"gls": "ols"}.get(method, method.partition("+")[0])
    after, before = corrcomb.backtest(panel, [method, base]).scores["msfe"]
    assert (" lower " in text) == (after < before)
    if text.startswith("Correcting helped"):
        assert after < before
        assert robust_p(whole(result.run).gaps(method, base), 1) < 0.1
    if text.startswith("Correcting hurt"):
        assert after > before


@pytest.mark.parametrize(
    ("name", "methods", "words"),
    [
        ("weak_persistence", ["mean", "mean+0.5"], "^No clear.*predictable.*not established"),
        ("one_exact_series", (), r"^No clear(?!.*9\d\.\d% lower)"),
        ("few_origins", (), "62.8% lower .*, and 18.7% higher in total, but there are too few"),
    ],
)
def test_no_gain_is_claimed_that_is_not_there(name, methods, words):
    assert re.search(words, corrcomb.backtest(INPUTS / f"{name}.csv", methods).conclusion)


@pytest.mark.parametrize("name", ["one_exact_series", "one_flat_series"])
def test_a_cell_without_errors_counts_in_neither_the_ratio_nor_the_test(name):
    frame = pd.read_csv(INPUTS / f"{name}.csv")
    found, expected = (
        corrcomb.backtest(one, "mean+hist").scores[["relative_msfe", "robust_p"]].to_numpy()
        for one in (frame, frame[frame["unique_id"] != "s19"])
    )
    assert found == pytest.approx(expected)


def test_the_verdicts_test_allows_for_the_lag():
    result = corrcomb.backtest(synthetic_panel(120, rho=0.95, weights=[1]), "mean+0.9", lag=12)
    gaps = whole(result.run).gaps("mean+0.9", "mean")
    shown = float(re.search(r"p (0\.\d+)", result.conclusion)[1]) * (
        1 + ("one-sided" in result.conclusion)
    )
    assert shown == pytest.approx(robust_p(gaps, 12), abs=2e-3)
    assert shown != pytest.approx(robust_p(gaps, 1), abs=2e-3)


def test_it_is_not_said_to_hurt_beside_a_gain():
    result = corrcomb.backtest(
        synthetic_panel(120, rho=0.1, weights=[1], seed=3), ["mean+0.05", "mean+2"]
    )
    assert result.scores["relative_msfe"].lt(1).tolist() == [True, False]
    assert result.conclusion.startswith("No clear evidence")
    assert "The correction in mean+2 made things worse" in result.conclusion


def test_a_gain_for_the_mean_and_a_better_uncorrected_method_are_both_said():
    text = corrcomb.backtest(
        INPUTS / "gain_for_mean_only.csv", ["mean", "mean+hist", "ols"]
    ).conclusion
    assert text.startswith(
        "Correcting helped: the MSFE of mean+hist is 53.2% lower than that of mean"
    )
    assert text.endswith("ols does better, without a correction.")


@pytest.mark.parametrize(
    "experiment", [e for e in EXPERIMENTS if (e.low, e.high) != (0, 1)], ids=lambda e: e.title
)
def test_error_rates(experiment):
    """The range is widened by two Monte Carlo standard errors. The benchmark runs more."""
    reps = REPS // 4 if "200 independent" in experiment.title else REPS
    low, high = (np.sqrt(p * (1 - p) / reps) for p in (experiment.low, experiment.high))
    assert experiment.low - 2 * low <= experiment.rate(reps) <= experiment.high + 2 * high


def test_a_gain_must_survive_the_number_of_corrections_tried():
    borderline = 0
    for seed in range(30):
        panel = synthetic_panel(rho=0.4, weights=[1], seed=seed)
        result = corrcomb.backtest(panel, ["mean+0.2", "mean+0.3", "mean+0.4"])
        least = result.scores.query("relative_msfe < 1")["robust_p"].min() / 2
        assert result.conclusion.startswith("Correcting helped") == (3 * least < 0.05)
        borderline += least < 0.05 <= 3 * least
    assert borderline
