"""The answer is true of the whole record, says what it leaves out, and can be recomputed."""

import re
from dataclasses import replace

import error_rates
import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb.output.backtests.basis import _on_the_reversal, share

from support import EXAMPLE, ROOT, autoregression, synthetic_archive, synthetic_panel

SALES = ROOT / "data" / "synthetic-sales.csv"


def plan_with(errors, sizes=1):
    """One forecaster, whose errors are given by period and series."""
    frame = error_rates.archive(errors[..., None])
    sizes = np.broadcast_to(sizes, errors.shape).ravel()
    return frame.assign(f0=(frame["f0"] + 2000) * sizes, actual=(frame["actual"] + 2000) * sizes)


def backtest(frame, methods="auto", **options):
    forecasters = error_rates.forecasters(frame)
    return corrcomb.backtest(frame, methods, lag=1, forecasters=forecasters, **options)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def ratio_in_all_rounds(frame):
    """Auto's root mean squared error over the plan's, from what `combine` issues."""
    rows = corrcomb.combine(frame, lag=1, forecasters=["f0"])
    squares = rows[["auto", "f0"]].sub(rows["actual"], axis=0).pow(2).sum()
    return np.sqrt(squares["auto"] / squares["f0"])


def test_earlier_rounds_that_favour_auto_are_told_with_both_figures():
    errors = noise(48, 1)
    errors[:20] += 6  # a bias that has ended before the scored rounds begin
    frame = plan_with(errors)
    result = backtest(frame)
    later = result.scores["relative_rmse"]["auto"]
    assert (result.choice, backtest(frame, min_train=0).choice) == ("mean", "auto")
    assert result.advice.headline.endswith("in the last 24 of 48 periods.")
    assert result.advice.all_rounds == (
        f"But all 48 periods say to use auto: over them its error is "
        f"{share(ratio_in_all_rounds(frame))} lower than that of 'f0', whereas in the last 24 it "
        f"is {share(later)} higher. min_train=0 scores them all."
    )
    assert result.scores["n"].item() == 24


def test_two_figures_that_agree_in_sign_are_not_contrasted():
    errors = noise(48, 1)
    errors[:20] += 6
    result = backtest(plan_with(errors))
    agreeing = replace(result.decision.reversal, scored_ratio=0.99)
    assert "'f0', and in the last 24 it is 1" in _on_the_reversal(result.run, agreeing, "all")


def test_a_gain_that_the_earlier_rounds_cancel_is_not_proven():
    errors = 0.5 * noise(48, 1) + 1.5
    calm = backtest(plan_with(errors))
    errors[[6, 12, 18]] -= 30
    spiky = backtest(plan_with(errors), "mean+0.5")
    assert (calm.proven, calm.advice.all_rounds) == (True, "")
    assert spiky.effect.against_base.gains()
    assert spiky.conclusion.endswith("could be chance, as the earlier rounds cancel it.")
    assert spiky.choice != "mean+0.5"


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"loss": "absolute"}, {"baseline": "f0"}], ids=str)
def test_the_answer_speaks_exactly_where_scoring_all_rounds_changes_the_choice(options):
    told = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        common = np.column_stack([autoregression(rng, 30, 0.3) for _ in range(1 + seed % 3)])
        frame = error_rates.archive(error_rates.three_forecasters(rng, common))
        result = backtest(frame, (), **options)
        reversal = result.decision.reversal
        whole = backtest(frame, (), min_train=0, **options)
        gains_or_keeps = whole.decision.against_mean.worth_it or whole.choice == whole.run.benchmark
        expected = whole.choice if gains_or_keeps else result.choice
        assert (reversal.choice.name if reversal else result.choice) == expected
        told += reversal is not None
    assert 0 < told < 25


def test_a_total_that_only_the_whole_record_turns_against_the_choice_is_told():
    errors = noise(40, 12) + 2
    errors[:20, 0] = 30 * np.resize([1, -1], 20)
    result = backtest(frame := plan_with(errors, [1000] + [1] * 11))
    total = ratio_in_all_rounds(frame)
    assert (result.choice, result.decision.reversal, total > 1.02) == ("auto", None, True)
    assert f"units is {share(total)} higher than that of 'f0'" in result.advice.all_rounds


def test_a_proof_that_rests_on_one_period_names_it():
    errors = autoregression(np.random.default_rng(21), 60, 0.7)
    result = backtest(plan_with(errors[:, None]))
    own = result.detail.set_index("period")["error"]
    best = (own**2 - errors[own.index] ** 2).idxmin()
    assert (result.decision.against_mean.gain_p < 0.05, result.proven) == (True, False)
    assert result.advice.sureness == f"The gain could be chance once {best} is left out."
    assert result.conclusion.endswith(f"could be chance once {best} is left out.")


@pytest.mark.slow
@pytest.mark.parametrize("forecasters", [1, 2])
def test_one_gain_gets_one_verdict(forecasters):
    seen = set()
    for seed in range(30):
        errors = noise(24, 1, 1, seed=seed) + 1.2 + 0.05 * noise(24, 1, forecasters, seed=99)
        result = backtest(error_rates.archive(errors), ())
        if result.choice == result.effect.method == "auto":
            assert result.conclusion.startswith("Correcting helped") == result.proven
            seen.add(result.proven)
    assert seen == {True, False}


def documented_ratio(folder, monkeypatch):
    page = (ROOT / "docs" / "scores.md").read_text(encoding="utf-8")
    lines = re.search(r"(?s)```python\n(.*?)```", page)[1].strip().splitlines()
    monkeypatch.chdir(folder)
    names = {"pd": pd}
    exec("\n".join(lines[:-1]), names)
    assert len(lines) == 3
    return eval(lines[-1], names)


def test_the_three_documented_lines_give_the_headline(cli, tmp_path, monkeypatch):
    headline = corrcomb.backtest(SALES).advice.headline
    assert cli("backtest --detail", SALES).status == 0
    gain = documented_ratio(tmp_path, monkeypatch)
    assert f"{gain:.0%} less error" in headline
    assert gain == pytest.approx(1 - corrcomb.backtest(SALES).scores["relative_rmse"]["auto"])


@pytest.mark.parametrize(
    "options", [{}, {"loss": "absolute"}, {"weight_by": "price"}, {"where": {"unique_id": "s1"}}]
)
def test_the_scale_gives_the_score_that_decides(options):
    frame = synthetic_archive(4, 20, ragged=True)
    frame.loc[(frame["unique_id"] == "s2") & (frame["ds"] < 14), ["y", "a", "b", "c"]] = 0
    frame["price"] = frame["unique_id"].str[1].astype(int) * 2.5
    named = {"forecasters": ["a", "b", "c"], "min_train": 2}
    result = corrcomb.backtest(frame, ["mean", "auto"], **named, **options)
    rows, power = result.detail, result.run.loss.power
    losses = ((rows["error"] / rows["scale"]).abs() ** power).groupby(rows["method"]).sum()
    expected = (losses["auto"] / losses["mean"]) ** (1 / power)
    assert rows.columns[-1] == "scale"
    assert result.decision.contender("auto").ratio == pytest.approx(expected)


def test_the_answer_says_what_its_figure_is():
    assert corrcomb.backtest(SALES, "auto", loss="absolute").advice.figure == (
        "Figures compare mean absolute error with the plain mean's in the last 24 of 47 rounds, "
        "with each series scaled by its own past errors."
    )
    assert corrcomb.backtest(EXAMPLE, "auto", baseline="ar1", min_train=0).advice.figure == (
        "Figures compare root mean squared error with ar1's in all 99 periods."
    )


def test_a_total_that_points_the_other_way_is_told_though_nothing_is_proven():
    errors = noise(8, 12) + 2
    errors[:, 0] = 3 * np.resize([1, -1], 8)
    result = backtest(
        plan_with(errors, [1000] + [1] * 11), ["mean", "auto"], loss="absolute", min_train=0
    )
    mean, auto = result.scores["mae"]
    assert (result.choice, result.proven, auto > mean) == ("auto", False, True)
    assert f"total absolute error is {share(auto / mean)} higher" in result.advice.figure


def test_launches_that_are_not_scored_are_counted_with_their_volume(cli):
    frame = synthetic_archive(10, 30)
    frame = frame[(frame["unique_id"] < "s7") | (frame["cutoff"] >= 20)]
    sales = frame.drop_duplicates(["unique_id", "ds"])
    volume = sales.loc[sales["unique_id"] >= "s7", "y"].sum() / sales["y"].sum()
    frame.to_csv("own.csv", index=False)
    shown = " ".join(cli("backtest own.csv").out.split())
    assert f"Not scored: 3 of 10 series (s7, s8, s9), with {volume:.0%} of all volume" in shown
    assert corrcomb.backtest(synthetic_archive(), "auto").advice.unscored == ""


def test_forecasters_that_the_table_hides_are_counted():
    panel = synthetic_panel(weights=[0.2] * 5)
    assert "Not shown: 2 of 5 forecasters." in repr(corrcomb.backtest(panel, lag=1))
    assert "Not shown" not in repr(corrcomb.backtest(panel.drop(columns="f4"), lag=1))
    assert "  weights " in repr(corrcomb.backtest(panel, lag=1, weights={"f0": 1}))
    assert "Not shown" not in repr(corrcomb.backtest(panel, lag=1, individuals=True))


def test_a_fit_predicts_with_the_method_that_it_shows():
    panel = synthetic_panel().rename_axis("period").reset_index()
    past, future = panel[:-1], panel[-1:].drop(columns="actual")
    fit = corrcomb.fit(past, lag=1)
    forecasts = panel[fit.weights.index] @ fit.weights
    expected = forecasts.iloc[-1] + fit.gamma * (panel["actual"] - forecasts).iloc[-2]
    assert fit.method == "gls"
    assert fit.predict(future)["gls"].item() == pytest.approx(expected)
