"""Learning across series: against plain loops, and on the records that people bring."""

import few_rounds
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb import CorrcombWarning
from corrcomb.engine.combinations import stacking_limits

from specification.basics import Record
from specification.weights import combined
from support import EXAMPLE, INPUTS, synthetic_archive, synthetic_panel

MODELS = ["a", "b", "c"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("step", "delay", "window", "excluded"),
    [(1, 0, None, []), (3, 0, None, []), (1, 1, 8, []), (2, 1, None, [20, 21])],
)
def test_pooled_equals_a_plain_loop(step, delay, window, excluded):
    frame = synthetic_archive(3, 20, (1, 2, 3), step, seed=3, ragged=True)
    frame["c"] = frame["c"].where(frame["cutoff"] > 8)
    options = {"delay": delay, "window": window, "exclude": excluded}
    found = corrcomb.combine(frame, "pooled", **options)["pooled"]
    moves = found - frame[MODELS].mean(axis=1)
    expected = combined(Record(frame, MODELS, step, delay, window, excluded), "pooled")
    expected = expected - frame[MODELS].mean(axis=1)
    units = 10.0 ** frame["unique_id"].str[1].astype(int)
    assert (moves / units).abs().mean() > 0.01
    assert (moves / units).tolist() == pytest.approx((expected / units).tolist(), abs=1e-5)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0, 1]))
@pytest.mark.slow
def test_auto_does_not_depend_on_the_order_of_columns_rows_or_series(seed, decimals):
    """Rounded numbers make ties, and errors that are zero in one order of summing only."""
    frame = synthetic_archive(4, 24, seed=seed, ragged=True).round(decimals)
    frame["d"] = frame["a"] + 0.1
    rng = np.random.default_rng(seed)
    shuffled = frame.sample(frac=1, random_state=seed).iloc[:, rng.permutation(8)]
    shuffled["unique_id"] = shuffled["unique_id"].map(
        dict(zip(frame["unique_id"].unique(), "zxwy", strict=True))
    )
    before, after = (
        corrcomb.combine(one, level=80).filter(like="auto").sort_index()
        for one in (frame, shuffled)
    )
    assert after.to_numpy() == pytest.approx(before.to_numpy(), rel=1e-9, nan_ok=True)


def test_the_example_in_another_order():
    before, after = (
        corrcomb.combine(file).set_index("quarter")["auto"].sort_index()
        for file in (EXAMPLE, INPUTS / "example_reordered.csv")
    )
    assert after.tolist() == pytest.approx(before.tolist(), abs=1e-12)


def one_window(shock=0.0):
    """In 40 series of any size, c is 30% too high. The shock moves all outcomes alike."""
    rng, (series, h) = np.random.default_rng(0), np.mgrid[:40, 1:13].reshape(2, -1)
    level = np.geomspace(10, 1e4, 40)[series]
    noisy = level * (1 + 0.04 * rng.normal(size=(4, len(h))) + [[shock], [0], [0], [0.3]])
    keys = {"unique_id": series, "ds": h, "cutoff": 0}
    return pd.DataFrame(keys | dict(zip(["y", *MODELS], noisy, strict=True)))


def next_forecasts(past):
    future = past.drop(columns=["cutoff", "y"]).assign(ds=past["ds"] + 12)
    return corrcomb.combine(past, future=future)["auto"]


def test_one_window_of_many_series_is_enough_to_drop_a_bad_model():
    past = one_window()
    assert next_forecasts(past).sum() == pytest.approx(past["y"].sum(), rel=0.03)


def test_one_wave_in_many_series_counts_as_about_one_observation():
    past = one_window(shock=0.3)
    moves = [
        (next_forecasts(some) / some[MODELS].mean(axis=1)).mean() - 1 for some in (past, past[:12])
    ]
    assert 0 < moves[0] < 1.3 * moves[1]


def test_a_backtest_of_one_window_scores_the_mean_and_each_model():
    past = one_window()
    result = corrcomb.backtest(past)
    errors = past[MODELS].assign(mean=lambda f: f.mean(axis=1)).sub(past["y"], axis=0)
    assert result.scores["msfe"].to_dict() == pytest.approx((errors**2).mean().to_dict())
    assert any("cannot be tested on one window" in note for note in result.notes)


@pytest.mark.parametrize(("true", "low", "high"), [(1, 280, 300), (0, 95, 125)])
def test_true_calls_in_other_series_count_and_false_ones_do_not(true, low, high):
    rng, (item, month) = np.random.default_rng(0), np.mgrid[:25, :49].reshape(2, -1)
    promotion = 200 * (month == item + 24)
    noisy = 100 + 3 * rng.normal(size=(4, len(item))) + np.outer([true, 1, 0, 0], promotion)
    frame = pd.DataFrame(dict(zip(["y", *MODELS], noisy, strict=True)))
    frame = frame.assign(unique_id=item, ds=month, y=frame["y"].where(month < 48))
    assert low < corrcomb.combine(frame)["auto"].iloc[-1] < high


def test_too_many_forecasters_for_cross_products_get_blends_weights(monkeypatch):
    monkeypatch.setattr(stacking_limits, "MOST_FORECASTERS", 2)
    found = corrcomb.combine(synthetic_panel(), ["pooled", "blend"])
    assert found["pooled"].equals(found["blend"])


def test_intervals_exist_from_the_second_window_and_empty_ones_are_mentioned():
    with pytest.warns(CorrcombWarning, match="too short for an interval at 80%: 180 forecasts"):
        found = corrcomb.combine(INPUTS / "three_windows.csv", level=80)
    assert found.groupby("cutoff")["auto-lo-80"].count().tolist() == [0, 180, 180]


@pytest.mark.slow
def test_its_record_on_few_rounds(shared):
    """benchmarks/few_rounds.py has the whole comparison."""
    found = {}
    for name, past in (("few-rounds/m3-monthly", 1), ("archives/flusight-wide", 10)):
        table = few_rounds.read(shared(f"{name}.csv.gz"))
        found[name] = few_rounds.ratios(table, past, ["greedy", "auto"])["by series"]
    assert found["few-rounds/m3-monthly"]["auto"] <= found["few-rounds/m3-monthly"]["greedy"] < 0.9
    assert found["archives/flusight-wide"]["auto"] <= 1.05
