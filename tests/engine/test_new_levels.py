"""`auto` calls no ordinary forecast wild where past errors say nothing of the present level."""

import numpy as np
import pandas as pd
import pytest

import corrcomb

MODELS = ["a", "b", "c"]


def plan(last_forecasts, past_rounds, past_level):
    """An item's last forecasts after some rounds with tiny errors, beside an ordinary item."""
    rng = np.random.default_rng(0)
    columns = ["y", *MODELS]
    ordinary = pd.DataFrame(100 + rng.normal(size=(24, 4)), columns=columns)
    item = pd.DataFrame(past_level + rng.normal(size=(past_rounds + 1, 4)), columns=columns)
    item.loc[past_rounds] = [np.nan, *last_forecasts]
    ordinary = ordinary.assign(unique_id="ordinary", ds=range(24))
    item = item.assign(unique_id="item", ds=range(23 - past_rounds, 24))
    return pd.concat([ordinary, item], ignore_index=True)


def pulled(frame, method="auto"):
    """What the screen takes off each forecast: (origin, suspect cell, forecaster)."""
    result = corrcomb.backtest(frame, method, lag=1, forecasters=MODELS, min_train=0)
    return result.run.paths[method].diagnostics.pulled.amounts


RECORDS = {
    "a new item": (0, 0),
    "one lucky error": (1, 4400),
    "three lucky errors": (3, 4400),
    "a jump in sales": (20, 100),
    "a launch after zeros": (20, 0),
}


@pytest.mark.sweep
@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_forecast_is_not_wild_because_the_two_others_agree(record, sign):
    frame = plan([4184, 4477, 4469], *RECORDS[record])
    frame[["y", *MODELS]] *= sign
    assert not pulled(frame).any()
    assert pulled(frame, "pooled").any()  # which keeps its released numbers


@pytest.mark.sweep
@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize("slip", [41840, 418.4, 0, -4184])
def test_a_slip_is_still_pulled_in(record, slip):
    amounts = pulled(plan([slip, 4477, 4469], *RECORDS[record]))
    assert np.count_nonzero(amounts) == 1
    median = np.median([slip, 4477, 4469])
    assert abs(slip - amounts.sum() - median) == pytest.approx(10 * 1.4826 * 8)


def test_the_same_forecast_is_wild_after_a_long_record_of_tiny_errors():
    assert np.count_nonzero(pulled(plan([4184, 4477, 4469], 20, 4470))) == 1


def test_first_forecasts_that_differ_by_chance_are_hardly_ever_wild():
    """Each of 1,000 new items has three forecasts with a standard deviation of a tenth."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(100 + 10 * rng.normal(size=(1000, 4)), columns=["y", *MODELS])
    frame = frame.assign(unique_id=range(1000), cutoff=0, ds=1)
    combined = corrcomb.combine(frame, ["mean", "auto", "pooled"], forecasters=MODELS)
    assert (~np.isclose(combined["auto"], combined["mean"])).mean() < 0.005
    assert (~np.isclose(combined["pooled"], combined["mean"])).mean() > 0.08
