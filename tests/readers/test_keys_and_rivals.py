"""Nothing that tells rows apart is lost, and rivals forecast one thing from one moment.

Every table is made up. The right error is worked out from the numbers that it was made of.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_tables import FLAGS, QUARTERS, by_first_offer, right, rivals, save, score

import corrcomb
from corrcomb import InputError

from support import autoregression


def staggered(labels):
    """Each label publishes in a month of its own, for the same year."""
    rng = np.random.default_rng(0)
    rows = [
        (year, f"{year}-{3 * k + 3:02}-15", label, outcome + rng.normal(), outcome)
        for year, outcome in zip(range(1990, 2020), 3 * rng.normal(size=30), strict=True)
        for k, label in enumerate(labels)
    ]
    return pd.DataFrame(rows, columns=["year", "published", "who", "forecast", "actual"])


def error_of_the_mean(frame, *keys):
    means = frame.groupby([*keys])[["actual", "forecast"]].mean()
    return right(means["actual"] - means["forecast"])


@pytest.mark.sweep
@pytest.mark.parametrize("labels", [["north", "south", "west"], ["m1", "m2"], [305, 211, 412]])
def test_forecasters_who_publish_on_different_days_all_count(labels, cli):
    save(frame := staggered(labels))
    done, refusal = by_first_offer(cli, "own.csv")
    assert score(done) == error_of_the_mean(frame, "year")
    assert f"1 series, 1 horizon, {len(labels)} forecasters, {len(frame)} forecasts" in (
        refusal.message
    )


@pytest.mark.parametrize("labels", [["Spring", "Autumn"], ["Q1", "Q2", "Q3"], [True, False]])
def test_a_name_for_the_round_is_no_key(labels, cli):
    save(frame := staggered(labels))
    last = frame[frame["who"] == labels[-1]]
    assert score(cli("backtest own.csv", FLAGS)) == error_of_the_mean(last, "year")


def test_the_user_may_let_the_last_round_count(cli):
    save(frame := staggered(["north", "south"]))
    done = cli("backtest own.csv --ignore who", FLAGS)
    assert score(done) == error_of_the_mean(frame[frame["who"] == "south"], "year")


@pytest.mark.slow
def test_the_files_names_tell_forecasters_apart(cli):
    frame = staggered(["north", "south"])
    Path("rounds").mkdir()
    for (who, day), part in frame.groupby(["who", "published"]):
        save(part.drop(columns="who"), f"rounds/{who}_{day}.csv")
    done = cli("backtest rounds", FLAGS)
    done = by_first_offer(cli, "rounds")[0] if done.status else done
    assert score(done) == error_of_the_mean(frame, "year")


def places(codes):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"quarter": np.tile(QUARTERS[:20], len(codes))})
    frame["ctry"] = np.repeat(codes, 20)
    frame["actual"] = 50 + 5 * rng.normal(size=len(frame))
    return frame.assign(forecast=frame["actual"] + rng.normal(size=len(frame)))


def test_averaging_a_few_repeats_keeps_a_numbered_key(cli):
    frame = places([211, 305, 412, 518])
    frame = pd.concat([frame, frame[:1].assign(forecast=51.0)])
    save(frame)
    assert score(by_first_offer(cli, "own.csv")[0]) == error_of_the_mean(frame, "quarter", "ctry")


def test_outcomes_of_several_places_are_matched_and_never_averaged(cli):
    frame = places(["EAST", "HILL", "PORT"])
    Path("models").mkdir()
    for name, part in frame.groupby("ctry"):
        for model, bias in (("m3", 1), ("m8", -1)):
            own = part.assign(forecast=part["forecast"] + bias).drop(columns="actual")
            save(own, f"models/{model}_{name}.csv")
    save(frame.drop(columns="forecast").rename(columns={"ctry": "zone"}), "truth.csv")
    done, refusal = by_first_offer(cli, "models --outcomes truth.csv")
    assert score(done) == right(frame["actual"] - frame["forecast"])
    assert "--aggregate" not in refusal.err

    hill = frame[frame["ctry"] == "HILL"]
    save(hill[["quarter", "forecast"]], "hill.csv")
    done, refusal = by_first_offer(cli, "hill.csv --outcomes truth.csv")
    assert score(done) == right(hill["actual"] - hill["forecast"])
    assert "--aggregate mean" not in refusal.err


def horizons(style, rows, seed=0):
    """A column per horizon, and its true errors. `style` says how the forecasts are made."""
    rng = np.random.default_rng(seed)
    y = pd.Series(3 + autoregression(rng, 140, 0.8))
    frame, errors = pd.DataFrame({"date": QUARTERS, "actual": y}), []
    for h in (1, 2, 3, 4):
        noise = rng.normal(size=140)
        by_target = {
            "skilled": y + 0.25 * h * noise,
            "echo": 3 + 0.8**h * (y.shift(h) - 3) + 0.05 * noise,
        }[style]
        frame[f"wage_f{h}"] = by_target.shift(-h) if rows == "origins" else by_target
        errors.append((y - by_target)[h if rows == "origins" else 0 :])
    return frame, pd.concat(errors)


@pytest.mark.sweep
@pytest.mark.parametrize("rows", ["origins", "targets"])
@pytest.mark.parametrize("style", ["skilled", "echo"])
def test_one_flag_reads_horizons_whichever_the_rows_are(style, rows, cli):
    frame, errors = horizons(style, rows)
    save(frame)
    assert score(cli("backtest own.csv --across horizons", FLAGS)) == right(errors)
    done = cli("backtest own.csv", FLAGS)
    assert score(by_first_offer(cli, "own.csv")[0] if done.status else done) == right(errors)


@pytest.mark.parametrize("rows", ["origins", "targets"])
def test_the_rows_dates_may_be_a_year_and_a_quarter(rows, cli):
    frame, errors = horizons("skilled", rows)
    save(frame.assign(year=frame["date"].str[:4], quarter=frame.pop("date").str[5]))
    assert cli("inspect own.csv --across horizons --save own.yaml").status == 0
    assert score(cli("backtest own.csv --layout own.yaml", FLAGS)) == right(errors)
    assert cli("combine own.csv --layout own.yaml --method mean+0.5 --out new.csv").status == 0


def test_a_long_table_may_have_a_column_for_each_horizon(cli):
    frame, errors = horizons("skilled", "targets")
    save(pd.concat([frame.assign(model="a"), frame.assign(model="b")]))
    assert score(by_first_offer(cli, "own.csv")[0]) == right(errors)


def test_the_first_step_may_be_the_rows_own_period(cli):
    rng = np.random.default_rng(0)
    y = pd.Series(100 + 20 * np.sin(np.arange(140) / 2))
    steps = {f"model_h{h}": y.shift(1 - h) + 5 * rng.normal(size=140) for h in (1, 4, 8)}
    save(pd.DataFrame({"date": QUARTERS, "actual": y, **steps}))
    errors = [steps[f"model_h{h}"] - y.shift(1 - h) for h in (1, 4, 8)]
    assert score(cli("backtest own.csv", FLAGS)) == right(errors)


@pytest.mark.parametrize("flags", ["", "--lag 1"])
def test_numbered_rivals_run_on_a_stated_condition(flags, cli):
    save(rivals(["m1", "m2", "m3"]))
    first_lines = " ".join(cli("backtest own.csv --no-write", flags).out.split())[:330]
    assert first_lines.startswith("If 'm1', 'm2', 'm3' are rival forecasters")
    assert "--across horizons" in first_lines
    assert "horizons" not in cli("backtest own.csv --no-write --across forecasters").out


@pytest.mark.parametrize("oddity", ["outlier", "bias beside a trend"])
def test_numbered_rivals_that_only_seem_to_fit_later_rows_run(oddity, cli):
    frame = rivals(["m1", "m2", "m3"])
    if oddity == "outlier":
        frame.loc[0, "actual"] += 100
    else:
        frame.iloc[:, 1:] += 2.0 * np.arange(60)[:, None] + [0, 4, 4, 4]
    save(frame)
    assert "m3" in cli("inspect own.csv").out


def test_a_numbered_pair_beside_other_models_needs_no_condition(cli):
    save(rivals(["ar1", "ar2", "survey"]))
    done = cli("backtest own.csv --no-write")
    assert done.status == 0
    assert "--across" not in done.out + done.err


@pytest.mark.slow
def test_members_of_an_ensemble_are_seldom_asked_about(cli):
    asked = 0
    for seed in range(100):
        save(rivals(["m1", "m2", "m3"], seed))
        asked += cli("inspect own.csv").status != 0
    assert asked <= 2


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("values", "counts"),
    [
        (np.resize([1, 2, 3], 60), False),
        (np.resize([12, 11, 10, 9], 60), False),
        (np.resize([9, 12, 10, 10], 60), False),
        (np.full(60, 10), True),
        (np.resize([9.8, 10.1, 10.3, 9.9], 60), True),
    ],
)
def test_a_count_or_a_cycle_is_no_forecast_but_a_constant_is(values, counts, cli):
    save(frame := rivals(["a", "b"]).assign(x=values))
    used = ["a", "b", "x"] if counts else ["a", "b"]
    done = cli("backtest own.csv", FLAGS)
    assert score(done) == right(frame["actual"] - frame[used].mean(axis=1))
    assert ("'x' is not needed" in done.message) != counts


def test_a_cycle_that_the_outcome_follows_is_a_forecast(cli):
    frame = rivals(["a"]).assign(x=np.resize([8, 10, 12, 14], 60))
    frame[["actual", "a"]] += frame[["x"]].to_numpy() - 10
    save(frame)
    assert score(cli("backtest own.csv", FLAGS)) == right(frame.eval("actual - (a + x) / 2"))


def test_each_forecast_belongs_to_the_outcome_of_its_own_name(cli):
    save(truth := rivals(["JOBS", "OUTPUT"]).drop(columns="actual"), "truth.csv")
    save(own := rivals(["OUTPUT", "JOBS"]).drop(columns="actual"))
    done = cli("backtest own.csv --outcomes truth.csv --actual OUTPUT", FLAGS)
    assert score(done) == right(truth["OUTPUT"] - own["OUTPUT"])


def test_a_copy_of_the_outcome_beside_the_models_is_no_forecast(cli):
    save(frame := rivals(["a", "b"]).rename(columns={"actual": "OUTPUT"}))
    done = cli("backtest own.csv --outcomes own.csv --actual OUTPUT", FLAGS)
    assert score(done) == right(frame.eval("OUTPUT - (a + b) / 2"))


@pytest.mark.parametrize(("days_in", "heading"), [([10, 70], "quarter"), ([-20], "date")])
def test_the_period_that_both_files_have_is_the_period(days_in, heading, cli):
    truth = rivals(["a"]).rename(columns={"date": "quarter"})
    starts = pd.PeriodIndex(truth["quarter"], freq="Q").start_time
    rounds = [truth.assign(date=starts + pd.Timedelta(days=day)) for day in days_in]
    rounds[:-1] = [one.assign(a=one["a"] + 1) for one in rounds[:-1]]
    save(pd.concat(rounds)[["date", "quarter", "a"]])
    save(truth[["quarter", "actual"]].rename(columns={"quarter": heading}), "truth.csv")
    done = cli("backtest own.csv --outcomes truth.csv", FLAGS)
    assert score(done) == right(truth["actual"] - truth["a"])


def test_a_python_user_is_told_keywords_and_not_flags():
    with pytest.raises(InputError, match="ignore='who'") as refusal:
        corrcomb.backtest(staggered(["north", "south"]), "mean", min_train=0)
    assert "--" not in str(refusal.value)
