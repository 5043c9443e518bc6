"""Nothing that comes out after a forecast was made may move it, in any series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb

from support import INPUTS, synthetic_archive

METHODS = ["auto", "screened+signals", "blend+safe", "greedy", "mean+hist", "naive"]
MONTHS = pd.date_range("2020-01-01", periods=60, freq="MS")


def dated(seed):
    """Each series forecasts on a day of its own. Outcomes come on any day, and are revised."""
    frame, rng = synthetic_archive(4, 26, (0, 1), seed=seed), np.random.default_rng(seed)
    days = frame["unique_id"].map({"s0": 6, "s1": 14, "s2": 22, "s3": 26})
    made = MONTHS[frame["cutoff"]] + pd.to_timedelta(days.to_numpy(), "D")
    forecasts = frame.assign(cutoff=made, ds=MONTHS[frame["ds"]]).drop(columns="y")
    final = frame[["unique_id", "ds", "y"]].drop_duplicates()
    came = MONTHS[final["ds"] + 1] + pd.to_timedelta(rng.integers(26, size=len(final)), "D")
    first = final.assign(as_of=came, ds=MONTHS[final["ds"]])
    revised = first.assign(as_of=came + pd.Timedelta(days=70), y=first["y"] + 1)
    return forecasts, pd.concat([first, revised], ignore_index=True)


@pytest.mark.parametrize("by_horizon", [False, True])
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([6, 14, 22]), st.sampled_from([None, 8]))
@pytest.mark.slow
def test_nothing_after_a_forecasts_day_moves_it(by_horizon, seed, day, window):
    (forecasts, outcomes), now = dated(seed), MONTHS[20] + pd.Timedelta(days=day)
    if by_horizon:
        ahead = (forecasts["ds"].dt.month - forecasts["cutoff"].dt.month) % 12
        forecasts = forecasts.assign(horizon=ahead).drop(columns="ds")
    early = forecasts["cutoff"] <= now
    changed = forecasts.assign(a=forecasts["a"] + 3 * ~early)
    revised = outcomes.assign(y=outcomes["y"] + 9 * (outcomes["as_of"] > now))
    options = {"level": 80, "window": window, "unit": "month"}
    before, after = (
        corrcomb.combine(one, METHODS, outcomes=truth, **options).loc[:, "auto":]
        for one, truth in ((forecasts, outcomes), (changed, revised))
    )
    assert after[early].to_numpy() == pytest.approx(before[early].to_numpy(), nan_ok=True)
    assert (after["auto"] != before["auto"])[~early].all()


def test_a_release_between_two_series_days_reaches_only_the_later():
    outcomes = pd.read_csv(INPUTS / "vintage_outcomes.csv")
    changed = outcomes.assign(actual=outcomes["actual"] + 50 * (outcomes["month"] == "2022-06"))
    before, after = (
        corrcomb.combine(INPUTS / "vintage_forecasts.csv", ["auto", "naive"], outcomes=one)
        for one in (outcomes, changed)
    )
    moved = before[(before["auto"] != after["auto"]) | ((before["naive"] - after["naive"]) < 0)]
    assert moved["forecast_date"].min() == "2022-07-25"


def test_a_past_that_one_series_repeats_late_does_not_reach_an_earlier_round():
    frame = synthetic_archive(2, 26, (-1, 0, 1))
    frame["value"] = frame["a"].where(frame["ds"] >= frame["cutoff"], frame["y"])
    days = pd.to_timedelta(np.where(frame["unique_id"] == "s0", 4, 24), "D")
    table = frame[["unique_id", "value"]].assign(
        origin=MONTHS[frame["cutoff"] + 1] + days, target=MONTHS[frame["ds"] + 1]
    )
    late = (table["origin"] == MONTHS[20] + pd.Timedelta(days=24)) & (table["target"] < MONTHS[20])
    before, after = (
        corrcomb.combine(one)["auto"] for one in (table, table.assign(value=table["value"] + late))
    )
    assert table["origin"][(before - after).abs() > 0].min() == table["origin"][late].item()


def test_a_release_between_two_horizons_days_reaches_neither():
    """Horizon 0 is forecast on the 5th and horizon 1 on the 25th. Outcomes come on the 15th."""
    frame = synthetic_archive(1, 20, (0, 1))
    days = pd.to_timedelta(np.where(frame["ds"] == frame["cutoff"], 4, 24), "D")
    forecasts = frame.assign(cutoff=MONTHS[frame["cutoff"]] + days, ds=MONTHS[frame["ds"]])
    final = frame[["unique_id", "ds", "y"]].drop_duplicates()
    came = MONTHS[final["ds"] + 1] + pd.to_timedelta(np.where(final["ds"] == 10, 14, 1), "D")
    outcomes = final.assign(as_of=came, ds=MONTHS[final["ds"]])
    changed = outcomes.assign(y=outcomes["y"] + 9 * (final["ds"] == 10))
    before, after = (
        corrcomb.combine(forecasts.drop(columns="y"), "mean+1", outcomes=one, unit="month")
        for one in (outcomes, changed)
    )
    too_early = before["cutoff"] < MONTHS[11] + pd.Timedelta(days=14)
    assert before["mean+1"][too_early].equals(after["mean+1"][too_early])
    assert not before["mean+1"].equals(before[["a", "b", "c"]].mean(axis=1))
