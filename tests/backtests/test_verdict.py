"""The closing sentence against its table, and each claim's error rate."""

import re

import numpy as np
import pytest
from error_rates import EXPERIMENTS
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb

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
    named = re.findall(r"(?<!the )(?<!plain )\b(?:mean|median|ols|gls)\b(?:\+[\w.]*\w)?", text)
    assert set(named) <= set(methods)
    method = named[0]
    base = {"gls": "ols"}.get(method, method.partition("+")[0])
    after, before = corrcomb.backtest(panel, [method, base]).scores["msfe"]
    assert (" lower " in text) == (after < before)
    if text.startswith("Correcting helped"):
        assert after < before
        assert result.scores["cw_p"][method] < 0.05
    if text.startswith("Correcting hurt"):
        assert after > before


def test_a_gain_for_the_mean_and_a_better_uncorrected_method_are_both_said():
    text = corrcomb.backtest(INPUTS / "gain_for_mean_only.csv").conclusion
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
        least = result.scores.query("relative_msfe < 1")["cw_p"].min()
        assert result.conclusion.startswith("Correcting helped") == (3 * least < 0.05)
        borderline += least < 0.05 <= 3 * least
    assert borderline
