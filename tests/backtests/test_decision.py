"""What a user is told to use, and how sure that is."""

import shlex

import error_rates
import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb.backtests.contenders import beside
from corrcomb.backtests.contest import contest
from corrcomb.output.backtests.basis import share

from support import EXAMPLE, INPUTS, synthetic_archive, synthetic_panel


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "options", "choice", "proven", "words"),
    [
        ("weights_only.csv", {}, "auto", True, "unlikely to be chance"),
        ("plan.xlsx", {}, "auto", True, "better in 29 of 30 series"),
        ("worse_than_no_change.csv", {"lag": 1}, "naive", True, "Use the last outcome alone"),
        ("worse_than_no_change.csv", {}, "mean", False, "Check the lag"),
        ("weak_persistence.csv", {}, "auto", False, "could be chance"),
        ("steady_errors.csv", {}, "mean", False, "keep 'a' as it is"),
        ("three_windows.csv", {}, "auto", False, "too short to prove it"),
        ("one_slow_item.csv", {}, "auto", False, "too few of its outcomes differ from zero"),
        ("naive_beats_the_pick.csv", {}, "auto", False, "cannot prove"),
        ("long_lag.csv", {"lag": 21}, "mean", False, "No outcome was ever known in time"),
    ],
)
def test_the_decision(name, options, choice, proven, words):
    result = corrcomb.backtest(INPUTS / name, **options)
    assert (result.choice, result.proven) == (choice, proven)
    assert words in result.recommendation
    assert proven or not result.conclusion.startswith("Correcting helped")


def test_the_gain_is_the_change_in_the_score_that_orders_the_table():
    result = corrcomb.backtest(INPUTS / "plan.xlsx", individuals=True)
    ratios = result.scores["relative_rmse"].sort_values()
    assert f"auto: {1 - ratios['auto']:.0%} less error" in result.recommendation
    shown = [line[2:].split()[0] for line in repr(result).splitlines() if line[:2] in ("  ", "> ")]
    assert [name for name in shown if name in ratios] == ratios.index.drop("mean+hist").tolist()


def test_a_horizon_too_long_to_test_does_not_silence_the_others():
    rng, (series, cutoff, h) = np.random.default_rng(0), np.mgrid[:10, :44, 1:13].reshape(3, -1)
    y = (100 + 3 * rng.normal(size=(10, 57)))[series, cutoff + h]
    frame = pd.DataFrame({"unique_id": series, "cutoff": cutoff, "ds": cutoff + h, "y": y})
    result = corrcomb.backtest(frame.assign(a=106 + rng.normal(size=len(y))))
    assert (result.choice, result.proven) == ("auto", True)
    assert result.scores["relative_rmse"]["auto"] < 0.65


def test_unrelated_series_are_evidence_and_a_shared_shock_is_not():
    for shared, proven in ((0, True), (1, False)):
        frame = error_rates.windows(np.random.default_rng(0), shared, worst=6)
        result = corrcomb.backtest(frame, forecasters=["f0", "f1", "f2"])
        assert (result.scores["relative_rmse"]["auto"] < 0.97, result.proven) == (True, proven)


def test_rare_sales_prove_nothing_where_the_mean_is_the_true_expectation():
    frame = error_rates.rare_sales(np.random.default_rng(0), 200, 24)
    result = corrcomb.backtest(frame, lag=1, forecasters=["f0", "f1"])
    auto = result.scores.loc["auto"]
    assert auto["relative_msfe"] < 0.97 < 1 < auto["relative_rmse"]
    assert (result.choice, result.proven) == ("mean", False)


def one_among_many(count, seed=0, absent=0):
    """A short record, too short for `auto` to learn much, in which `star` errs least."""
    rng = np.random.default_rng(seed)
    y, common = 100 + 9 * rng.normal(size=40), rng.normal(size=40)
    others = {f"f{k}": y + common + 0.01 * rng.normal(size=40) for k in range(count)}
    star = np.where(np.arange(40) >= 40 - absent, np.nan, y + 0.55 * common)
    return pd.DataFrame({"actual": y, "star": star, **others})


def chosen(frame):
    names = list(frame.columns[1:])
    return corrcomb.backtest(frame, "mean", lag=1, min_train=0, forecasters=names).choice


@pytest.mark.slow
def test_a_forecaster_must_win_by_more_the_more_there_were_to_pick_from():
    borderline = 0
    for seed in range(8):
        frame = one_among_many(40, seed)[:16]
        result = corrcomb.backtest(frame, "mean", lag=1, min_train=0, forecasters=frame.columns[1:])
        star = result.decision.ranking[0]
        p = contest(beside(result.run, star.name, star.path), "star", "mean").gain_p
        assert (result.choice == "star") == (42 * p < 0.05)
        borderline += p < 0.05 <= 42 * p
    assert borderline


def test_a_narrow_win_over_auto_also_allows_for_hindsight(monkeypatch):
    monkeypatch.setattr("corrcomb.backtests.choosing.FAR_AHEAD", 0)
    borderline = 0
    for seed in range(3):
        frame = one_among_many(20, seed)
        result = corrcomb.backtest(frame, "auto", lag=1, min_train=0, forecasters=frame.columns[1:])
        star = result.decision.ranking[0]
        both = beside(result.run, star.name, star.path)
        assert 22 * contest(both, "star", "mean").gain_p < 0.05
        p = contest(both, "star", "auto").gain_p
        expected = ("star", 22) if 22 * p < 0.05 else ("auto", 1)
        assert (result.choice, result.decision.picked_from) == expected
        borderline += p < 0.05 <= 22 * p
    assert 0 < borderline < 3


def test_a_forecaster_with_gaps_in_their_record_is_not_chosen():
    def with_gaps(absent):
        frame = one_among_many(2, absent=absent)
        return frame.assign(star=frame["actual"] + (frame["star"] - frame["actual"]) / 1000)

    assert (chosen(with_gaps(2)), chosen(with_gaps(3))) == ("star", "auto")


def test_its_command_makes_the_recommended_forecast(cli, tmp_path):
    panel = synthetic_panel(80, (0.5, 0.5), rho=0).assign(
        f0=lambda f: f["actual"] + np.resize([1, -1, -1, 1], 80) / 1000
    )
    panel.loc[79, "actual"] = np.nan
    panel.to_csv(tmp_path / "own file.csv", index=False)
    shown = cli(["backtest", "own file.csv", "--lag", "2", "--method", "mean+0.5", "--tests"]).out
    assert shown.startswith("If 'f0', 'f1' are rival forecasters, use 'f0' alone")
    assert "give --across horizons." in shown
    (command,) = [line for line in shown.splitlines() if line.startswith("Next: corrcomb forecast")]
    assert "--lag 2" in command
    assert cli(shlex.split(command)[2:], "--format csv").csv["forecast"].item() == pytest.approx(
        panel["f0"][79]
    )
    call = corrcomb.backtest(panel, "mean", lag=2).recommendation.splitlines()[-1]
    assert eval(call, {"corrcomb": corrcomb, "data": panel})["forecast"].item() == panel["f0"][79]


def test_the_summary_leads_with_the_recommendation_and_ends_with_the_reading():
    result = corrcomb.backtest(EXAMPLE, ["mean", "mean+0.5"])
    first, scores, second, reading = result.summary().split("\n\n")
    assert (first, second) == (result.recommendation, result.conclusion)
    assert f"{result.scores['msfe']['mean+0.5']:.4g}" in scores
    assert reading.startswith("Read example.csv")


def test_the_methods_that_were_asked_for_do_not_hide_auto():
    assert corrcomb.backtest(synthetic_archive(), "median").choice == "auto"


def test_a_gain_that_costs_the_largest_series_says_so():
    """`auto` learns from thirty small series to follow a, who is no better in a new, large one."""
    rng = np.random.default_rng(0)
    series, month = np.mgrid[:31, :30].reshape(2, -1)
    large = series == 0
    size = np.where(large, 1000, 1)
    y = size * (100 + 9 * rng.normal(size=len(month)))
    noise = size * rng.normal(size=(2, len(month)))
    frame = pd.DataFrame({"unique_id": series, "ds": month, "y": y})
    frame["a"] = y + noise[0] * np.where(large, 2, 1)
    frame["b"] = y + np.where(large, -noise[0], 4 * noise[1])
    frame = frame[~large | (month > 20)]
    result = corrcomb.backtest(frame, "auto", lag=1, min_train=0)
    total = np.sqrt(result.scores["relative_sse"]["auto"])
    assert (result.proven, total > 1.02) == (True, True)
    assert f"In your own units the total error is {share(total)} higher" in result.advice.figure
