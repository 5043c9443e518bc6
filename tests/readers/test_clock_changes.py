"""The hour that repeats when the clocks go back is two hours, among the outcomes too."""

import numpy as np
import pandas as pd
import pytest

import corrcomb


def tables(zone, step="h"):
    """Return forecasts and outcomes with times in this zone, and the true errors."""
    start = "2021-10-29" if zone.startswith("Europe") else "2021-11-05"
    times = pd.date_range(start, periods=96 * (4 if step == "15min" else 1), freq=step, tz=zone)
    rng = np.random.default_rng(0)
    actual, errors = rng.normal(100, 30, len(times)), rng.normal(size=len(times))
    forecasts = pd.DataFrame({"time": times, "forecast": actual - errors})
    return forecasts, pd.DataFrame({"time": times, "actual": actual}), errors


def local(table):
    return table.assign(time=table["time"].dt.tz_localize(None))


def scored(forecasts, outcomes, **options):
    scores = corrcomb.backtest(forecasts, "mean", outcomes=outcomes, min_train=0, **options).scores
    return scores["n"].item(), scores["msfe"].item()


@pytest.mark.parametrize(
    ("zone", "step", "ours", "theirs"),
    [
        ("Europe/Berlin", "h", local, local),
        ("Europe/Berlin", "15min", local, local),
        ("Europe/London", "h", lambda table: local(table)[::-1], lambda table: local(table)[::-1]),
        ("America/Chicago", "h", local, local),
        ("America/Chicago", "h", local, lambda table: table),
        ("America/Chicago", "h", lambda table: table[::-1], local),
    ],
)
def test_each_of_the_two_hours_gets_its_own_outcome(zone, step, ours, theirs):
    forecasts, outcomes, errors = tables(zone, step)
    expected = len(errors), np.mean(errors**2)
    assert scored(ours(forecasts), theirs(outcomes)) == pytest.approx(expected)


def test_quarter_hours_are_summed_into_each_of_the_two_hours():
    forecasts, outcomes, errors = tables("Europe/Berlin", "15min")
    hourly = forecasts.resample("h", on="time").sum().reset_index()
    expected = 96, np.mean(errors.reshape(-1, 4).sum(axis=1) ** 2)
    assert scored(local(hourly), local(outcomes), aggregate="sum") == pytest.approx(expected)


def test_if_only_the_outcomes_repeat_the_hour_the_first_is_used_and_that_is_said():
    forecasts, outcomes, errors = tables("Europe/Berlin")
    once = ~local(forecasts)["time"].duplicated()
    forecasts, outcomes = local(forecasts)[once], local(outcomes)
    assert scored(forecasts, outcomes) == pytest.approx((95, np.mean(errors[once] ** 2)))
    assert (
        "first of the two hours" in corrcomb.backtest(forecasts, "mean", outcomes=outcomes).reading
    )


@pytest.mark.parametrize("start", ["2021-03-26", "2021-10-29"])
def test_the_hours_around_a_change_keep_their_local_names(start, tmp_path):
    times = pd.date_range(start, periods=96, freq="h", tz="Europe/Berlin").strftime("%F %H:%M")
    _, outcomes, errors = tables("Europe/Berlin")
    table = outcomes.assign(time=times, forecast=outcomes["actual"] - errors)
    table.to_csv(tmp_path / "load.csv", index=False)
    detail = corrcomb.backtest(tmp_path / "load.csv", "mean", min_train=0).detail
    assert detail["period"].tolist() == times.tolist()
