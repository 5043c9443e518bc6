"""The first lines are true by themselves: no series, window or assumption carries them."""

import error_rates
import numpy as np
import pandas as pd
import pytest

import corrcomb

from support import EXAMPLE, INPUTS, ROOT, autoregression, synthetic_archive, synthetic_quantiles

SALES = ROOT / "data" / "synthetic-sales.csv"


def two_forecasters(noise, length=60, seed=0):
    """`noise` has each series' standard deviation for a and for b."""
    rng = np.random.default_rng(seed)
    series, month = np.mgrid[: len(noise), :length].reshape(2, -1)
    y = 100 + 20 * rng.normal(size=len(month))
    errors = np.array(noise)[series] * rng.normal(size=(len(month), 2))
    names = np.char.add("s", series.astype(str))
    return pd.DataFrame(y[:, None] + errors, columns=["a", "b"]).assign(
        y=y, unique_id=names, ds=month
    )


def test_a_gain_that_one_series_gives_is_no_reason_to_change():
    result = corrcomb.backtest(two_forecasters([(1, 1), (1, 1), (0.1, 5)]), lag=1)
    assert result.scores["relative_rmse"]["auto"] < 0.9
    assert result.scores["robust_p"]["auto"] < 0.05
    assert (result.choice, result.proven) == ("mean", False)
    assert "Much rests on one series. Without 's2'" in result.recommendation


def test_the_same_gain_in_two_series_is():
    result = corrcomb.backtest(two_forecasters([(1, 1), (0.1, 5), (0.1, 5)]), lag=1)
    assert result.proven
    assert "one series" not in result.recommendation


def test_a_loss_that_one_series_gives_is_named_too():
    frame = two_forecasters([(1, 2)] * 6)
    frame.loc[(frame["unique_id"] == "s4") & (frame["ds"] == 59), "y"] += 900
    result = corrcomb.backtest(frame, lag=1)
    assert (result.choice, result.proven) == ("mean", False)
    assert "Without 's4', auto's error is" in result.recommendation


def persistent(seed=0, series=20):
    rng = np.random.default_rng(seed)
    errors = np.concatenate([autoregression(rng, 120, 0.5) for _ in range(series)])
    months = pd.period_range("2010-01", periods=120, freq="M").astype(str)
    frame = pd.DataFrame({"item": np.repeat([f"s{k}" for k in range(series)], 120)})
    plan = 100 + 5 * rng.normal(size=len(errors))
    return frame.assign(month=np.tile(months, series), actual=plan + errors, plan=plan)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_case_gets_its_gain_under_a_stated_condition(seed):
    result = corrcomb.backtest(persistent(seed))
    first, second = result.advice.headline, result.advice.below[0]
    assert first.startswith("If each forecast was made knowing the month before, use ")
    assert ("lag=" in second, "blocks=" in second, result.proven) == (True, True, True)
    assert "lag=" not in result.advice.command
    assert repr(result).count("month before") == 1


def test_a_lag_that_was_given_is_no_condition():
    assert corrcomb.backtest(persistent(), lag=1).recommendation.startswith("Use ")


def test_an_assumed_delay_is_a_condition_only_where_the_correction_gives_the_gain():
    first = corrcomb.backtest(SALES).recommendation
    assert first.startswith(
        "If each month's outcome was known when that month's forecasts were made"
    )
    assert "give delay=" in first
    assert corrcomb.backtest(SALES, delay=0).recommendation.startswith("Use auto")
    by_weights = two_forecasters([(1, 4)] * 6).assign(origin=lambda frame: frame["ds"] - 1)
    result = corrcomb.backtest(by_weights)
    assert result.recommendation.startswith("Use ")
    assert "(delay=0)" in repr(result)


def test_check_the_lag_suggests_no_lag():
    words = corrcomb.backtest(INPUTS / "worse_than_no_change.csv").advice
    assert words.headline.startswith("Check the lag")
    assert "lag=" not in words.command


@pytest.mark.parametrize("series", [1, 3])
def test_a_constant_forecast_runs(series):
    frame = persistent(series=series).eval("actual = 2 + actual - plan").assign(plan=2.0)
    result = corrcomb.backtest(frame, "mean", min_train=0)
    assert result.scores["msfe"].item() == pytest.approx(((frame["actual"] - 2) ** 2).mean())


@pytest.mark.slow
def test_nothing_is_recommended_that_has_lost_by_more_than_two_percent():
    seen = set()
    for seed in range(25):
        frame = error_rates.uneven_windows(np.random.default_rng(seed), 3, luck=0.3, count=20)
        result = corrcomb.backtest(frame, "auto", delay=0)
        ratio = result.scores["relative_rmse"].item()
        if ratio >= 1.02:
            assert result.choice == "mean"
            seen.add("lost")
        elif ratio >= 0.995 and result.choice == "auto":
            assert result.advice.headline.endswith("either will do.")
            seen.add("level")
    assert seen == {"lost", "level"}


def test_by_has_the_first_screens_columns(cli):
    plain, full = (cli("backtest --by horizon", SALES, more).out for more in ("", "--explain"))
    assert ("Error against the mean" in plain, "MSFE" in plain) == (True, False)
    assert "MSFE" in full


def test_a_frames_dates_have_no_time_of_day(tmp_path, no_drawing):
    frame = pd.read_csv(EXAMPLE)
    frame["quarter"] = pd.PeriodIndex(frame["quarter"], freq="Q").to_timestamp()
    result = corrcomb.backtest(frame, exclude="2000-01-01")
    page = result.report(tmp_path / "page.html").read_text(encoding="utf-8")
    shown = [repr(result), result.summary(), page, repr(corrcomb.fit(frame))]
    assert all("2009-" in text and "00:00:00" not in text for text in shown)


def test_a_series_chart_has_every_target_of_a_cross_validation():
    archive = corrcomb.backtest(synthetic_archive(2, 4, step=3), min_train=0).run.archive
    places = archive.newest_by_target(1, archive.observed)
    assert archive.targets[places].tolist() == list(range(1, 13))
    archive = corrcomb.backtest(synthetic_archive(2, 4), min_train=0).run.archive
    _, cells = archive.newest_by_target(1, archive.observed)
    assert archive.horizons[cells].tolist() == [1, 1, 1, 1, 2, 3]


@pytest.mark.sweep
@pytest.mark.parametrize("baseline", ["b", "B", "median", "naive"])
def test_a_baseline_is_compared_on_the_same_forecasts(baseline):
    frame = synthetic_archive(1, 60)
    frame.loc[frame["ds"] % 7 == 0, "b"] = np.nan
    options = {"min_train": 10, "floor": "none"}
    scores = corrcomb.backtest(frame, ["mean", "auto"], baseline=baseline, **options).scores
    rows = corrcomb.combine(frame, ["mean", "auto", "median", "naive"], **options)
    rows = rows[rows["cutoff"] >= 10].dropna(subset=baseline.lower())
    squares = rows[["mean", "auto", baseline.lower()]].sub(rows["y"], axis=0).pow(2).sum()
    assert scores["n"].tolist() == [len(rows)] * 2
    expected = (squares / squares.iloc[2]).iloc[:2]
    assert scores["relative_sse"].tolist() == pytest.approx(expected.tolist())
    assert scores["relative_rmse"].tolist() == pytest.approx(np.sqrt(expected).tolist())


@pytest.mark.slow
def test_the_answer_is_against_the_baseline(cli, no_drawing):
    done = cli("backtest --baseline planner --delay 0 --report --xlsx --plot", SALES)
    assert "lower than planner's" in done.out.splitlines()[0]
    assert ("Error against planner" in done.out, "--baseline" in done.out) == (True, False)
    best = corrcomb.backtest(two_forecasters([(0.1, 5)] * 2, length=9), lag=1, baseline="a")
    assert best.recommendation.startswith("Keep a: nothing is clearly better")
    assert "Did you mean planner?" in cli("backtest --baseline planer", SALES).message


def test_quantiles_show_their_score_itself(cli):
    synthetic_quantiles().to_csv("own.csv", index=False)
    scores = cli("backtest own.csv --quantiles --baseline a --format csv").csv.set_index("method")
    shown = cli("backtest own.csv --quantiles --baseline a --explain").out
    assert "WIS" in shown
    assert f"{scores['wis']['auto']:.3f}"[:4] in shown
