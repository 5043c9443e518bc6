"""What a user is told to use, and the measures beside it."""

import shlex

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import EXAMPLE, INPUTS, autoregression, synthetic_archive, synthetic_panel


@pytest.mark.parametrize(
    ("name", "opening", "words"),
    [
        ("weights_only.csv", "Use auto.", "95% lower. That is unlikely to be chance"),
        ("worse_than_no_change.csv", "Use the last outcome alone (naive).", "MSFE 0.887"),
        ("weak_persistence.csv", "Keep 'a' as it is.", "could be chance"),
        ("one_exact_series.csv", "Keep the plain mean.", "The series disagree"),
        ("few_origins.csv", "Too short to tell", "2 origins"),
        ("short_wave.csv", "Too short to tell", "2 origins"),
        ("plan.xlsx", "Use auto.", "better in 29 of 30 series"),
    ],
)
def test_the_answer_comes_first(name, opening, words, cli):
    for text in (
        corrcomb.backtest(INPUTS / name, "mean").recommendation,
        cli("backtest", INPUTS / name).out,
    ):
        assert text.startswith(opening)
        assert words in " ".join(text.split())


def test_the_figures_are_those_of_the_series():
    result = corrcomb.backtest(INPUTS / "plan.xlsx", ["mean", "auto"])
    squares = result.detail.eval("square = error ** 2").pivot_table(
        "square", "series", "method", "sum"
    )
    median, total = (
        (squares["auto"] / squares["mean"]).median(),
        squares["auto"].sum() / squares["mean"].sum(),
    )
    assert (
        f"{1 - median:.0%} lower in the median series, and {1 - total:.0%} lower in total"
        in result.recommendation
    )


def test_a_forecaster_who_beats_every_method_is_named_but_not_crowned():
    text = corrcomb.backtest(EXAMPLE).recommendation
    assert text.startswith("Use auto.")
    assert "in hindsight, 'ar2' alone, beat auto" in text


def test_its_command_makes_the_recommended_forecast(cli, tmp_path):
    panel = synthetic_panel(80, (0.5, 0.5), rho=0).assign(
        f0=lambda f: f["actual"] + np.resize([1, -1, -1, 1], 80) / 1000
    )
    panel.loc[79, "actual"] = np.nan
    panel.to_csv(tmp_path / "own file.csv", index=False)
    shown = cli(["backtest", "own file.csv", "--lag", "2", "--method", "ols", "--tests"]).out
    assert shown.startswith("Use 'f0' alone.")
    (command,) = [line for line in shown.splitlines() if line.startswith("corrcomb forecast")]
    assert "--lag 2" in command
    assert cli(shlex.split(command)[1:], "--format csv").csv["forecast"].item() == pytest.approx(
        panel["f0"][79]
    )
    call = corrcomb.backtest(panel, lag=2).recommendation.splitlines()[-1]
    assert eval(call, {"corrcomb": corrcomb, "data": panel})["forecast"].item() == panel["f0"][79]


def test_a_gain_that_rests_on_an_assumed_lag_is_given_at_a_day_too():
    rng = np.random.default_rng(0)
    plan = 100 + rng.normal(0, 20, 600)
    hours = pd.DataFrame({"time": pd.date_range("2024", periods=600, freq="h"), "plan": plan})
    hours["actual"] = plan + autoregression(rng, 600, 0.85)
    later = corrcomb.backtest(hours, "auto", lag=24)
    size = abs(1 - later.scores["relative_msfe"].item())
    assert (
        f"with --lag 24, auto's squared error is {size:.1%}"
        in corrcomb.backtest(hours).recommendation
    )
    assert "depends on the lag" not in corrcomb.backtest(hours, lag=1).recommendation


def test_forecast_says_when_the_record_is_short(cli):
    history, future = (INPUTS / "reading" / f"{name}.csv" for name in ("history", "future"))
    assert "The record is short" in cli("forecast", history, "--future", future).out
    assert "The record is short" not in cli("forecast", EXAMPLE).out


@pytest.mark.parametrize(("step", "delay"), [(1, 0), (2, 1), (3, 5)])
def test_the_naive_methods_repeat_outcomes_that_were_known(step, delay):
    frame = synthetic_archive(2, 30, (1, 2, 6), step, ragged=True)
    truth = frame.groupby(["unique_id", "ds"])["y"].first()
    quarters = pd.period_range("2000Q1", periods=200, freq="Q").astype(str)
    dated = frame.assign(ds=quarters[frame["ds"]], cutoff=quarters[frame["cutoff"]])
    for method, season in (("naive", 1), ("seasonal-naive", 4)):
        detail = corrcomb.backtest(dated, method, delay=delay, min_train=12).detail
        for row in detail.itertuples():
            own, origin, target = (
                truth[row.series],
                *map(quarters.get_loc, (row.origin, row.period)),
            )
            assert (
                row.forecast
                == own[(own.index <= origin - delay) & ((target - own.index) % season == 0)].iloc[
                    -1
                ]
            )
    with pytest.raises(InputError, match="needs dates with a season"):
        corrcomb.backtest(frame, "seasonal-naive")


def test_the_planners_measures():
    result = corrcomb.backtest(INPUTS / "plan.xlsx", ["mean", "naive", "auto"], individuals=True)
    rows = dict(iter(result.detail.groupby("method")))
    errors, volume = rows["auto"]["error"], rows["auto"]["actual"].sum()
    assert result.scores.loc["auto", "wape":].to_dict() == pytest.approx(
        {
            "wape": errors.abs().sum() / volume,
            "bias": -errors.sum() / volume,
            "relative_sse": (errors**2).sum() / (rows["mean"]["error"] ** 2).sum(),
            "mae_vs_naive": errors.abs().sum() / rows["naive"]["error"].abs().sum(),
        }
    )
    assert result.scores["bias"]["Sales"] == pytest.approx(0.2, abs=0.01)


def test_outcomes_that_change_sign_have_no_percentages(cli, tmp_path):
    (synthetic_panel() - 10).to_csv(tmp_path / "own.csv")
    assert cli("backtest own.csv --format csv").csv[["wape", "bias"]].isna().all(axis=None)
    assert "WAPE" not in cli("backtest own.csv").out


def test_the_table_has_one_p_value_unless_all_are_asked_for(cli):
    plain, full = (cli("backtest", EXAMPLE, flag).out for flag in ("", "--tests"))
    assert [heading in plain for heading in ("WAPE", "\nar2 ", "CW p", "MCS p")] == [
        True,
        True,
        False,
        False,
    ]
    assert all(heading in full for heading in ("CW p", "MCS p", "LB p"))


def test_help_is_grouped_by_topic(cli):
    known = cli("backtest --help").out.partition("What was known when:")[2].partition("\n\n")[0]
    assert ("--delay" in known, "--sheet" in known) == (True, False)


def one_lucky_hit():
    """`lucky` is the worst in the long series, and all but exact in the short one's last period."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"unique_id": ["long"] * 100 + ["short"] * 25, "y": 10 * rng.random(125)})
    frame["ds"] = frame.groupby("unique_id").cumcount()
    frame["steady"] = frame["y"] + rng.normal(size=125)
    frame["lucky"] = frame["y"] + np.append(1.5 * rng.normal(size=124), 1e-4)
    return frame


def test_the_best_forecaster_is_the_best_by_the_figure_that_is_given():
    frame = one_lucky_hit()
    scored = frame.query("ds >= 24")
    forecasts = scored[["steady", "lucky"]].assign(mean=lambda f: f.mean(axis=1))
    squares = forecasts.sub(scored["y"], axis=0) ** 2
    by_cell = squares.groupby(scored["unique_id"]).mean().prod()
    assert by_cell["lucky"] < by_cell["steady"]
    text = corrcomb.backtest(frame, "mean").recommendation
    excess = squares["steady"].sum() / squares["mean"].sum() - 1
    assert "in hindsight, 'steady' alone, did worse than the plain mean" in text
    assert f"{excess:.0%} higher in total" in text


def test_the_table_says_if_relative_rests_on_cells_with_few_forecasts(cli):
    frame = one_lucky_hit()
    frame.to_csv("both.csv", index=False)
    frame[:100].to_csv("long.csv", index=False)
    assert "full weight to 1 cell" in cli("backtest both.csv").out
    assert "full weight" not in cli("backtest long.csv").out


def test_a_forecaster_with_a_few_forecasts_does_not_choose_the_tables_columns(cli):
    panel = synthetic_panel() - 10
    panel.assign(f2=panel["f2"].where(panel["actual"] > 0)).to_csv("panel.csv", index=False)
    shown = cli("backtest panel.csv").out
    assert "MAE" in shown
    assert "WAPE" not in shown


def test_the_summary_leads_with_the_recommendation_and_ends_with_the_reading():
    result = corrcomb.backtest(EXAMPLE, ["mean", "mean+0.5"])
    first, scores, second, reading = result.summary().split("\n\n")
    assert (first, second) == (result.recommendation, result.conclusion)
    assert f"{result.scores['msfe']['mean+0.5']:.4g}" in scores
    assert reading.startswith("Read example.csv")
