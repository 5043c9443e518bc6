"""What must hold for every method, on panels whose forecasters join, leave and skip."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb.engine.methods import COMBINATIONS, CORRECTIONS

from support import INPUTS, synthetic_archive, synthetic_panel

BASES = [
    *(name for name, entry in COMBINATIONS.items() if entry.on_points and not entry.repeats),
    "gls-0.5",
    "gls-arma-1-1",
    "fgls-arma-1-1",
]
SUFFIXES = ["", "+0.5", *(f"+{name}" for name in CORRECTIONS), "+each-hist"]
LENGTH, FIRST = 46, 26
ONLINE = ("mlpol", "blend", "screened", "pooled", "greedy")


def slow_case(value):
    return pytest.param(value, marks=pytest.mark.slow)


every_combination = pytest.mark.parametrize(
    "base", [pytest.param(base, marks=pytest.mark.slow if "arma" in base else ()) for base in BASES]
)
options = st.fixed_dictionaries(
    {
        "impute": st.sampled_from(["mean", "previous", "none"]),
        "window": st.sampled_from([None, 24]),
        "exclude": st.sampled_from([[], ["9..10"]]),
    }
)
seeds = st.integers(0, 10**6)


def ragged(seed):
    panel, rng = (
        synthetic_panel(LENGTH, (0.4, 0.3, 0.2, 0.1), seed=seed),
        np.random.default_rng(seed),
    )
    panel.loc[: rng.integers(12), "f3"] = np.nan
    panel.loc[rng.integers(38, 46) :, "f2"] = np.nan
    panel.loc[rng.integers(LENGTH, size=2), "f3"] = np.nan
    return panel.assign(news=rng.normal(size=LENGTH)).drop(index=int(rng.integers(3, 20)))


def forecasts(panel, base, **options):
    fixed = {"weights": {"f0": 1.2, "f1": -0.2}, "known": "news", "min_train": FIRST}
    result = corrcomb.backtest(panel, [base + suffix for suffix in SUFFIXES], **fixed, **options)
    return result.detail.pivot(index="period", columns="method", values="forecast")


@pytest.mark.sweep
@every_combination
@pytest.mark.parametrize("lag", [slow_case(1), 2, slow_case(4)])
@settings(max_examples=3)
@given(seeds, st.integers(FIRST + 2, LENGTH - 2), options)
def test_nothing_unknown_at_t_changes_the_forecast_for_t(base, lag, seed, t, options):
    panel, rng = ragged(seed), np.random.default_rng(seed)
    changed = panel.copy()
    changed.loc[t - lag + 1 :, "actual"] += rng.normal(0, 50, LENGTH - 1 - t + lag)
    changed.loc[t + 1 :, "f0":] = rng.normal(0, 50, (LENGTH - 1 - t, 5))
    changed.loc[t + 1 :, "newcomer"] = 3.0
    before, after = (forecasts(one, base, lag=lag, **options) for one in (panel, changed))
    assert after.loc[:t].to_numpy() == pytest.approx(before.loc[:t].to_numpy(), abs=1e-6)
    assert (after.loc[t + 1] != before.loc[t + 1]).all()


@pytest.mark.sweep
@every_combination
@pytest.mark.parametrize("lag", [1, slow_case(3)])
def test_forecast_gives_what_the_backtest_scores(base, lag):
    panel = ragged(1)
    scored = forecasts(panel, base, lag=lag).iloc[-1]
    panel.loc[LENGTH - lag :, "actual"] = np.nan
    fixed = {"weights": {"f0": 1.2, "f1": -0.2}, "known": "news", "min_train": FIRST}
    issued = corrcomb.forecast(panel, list(scored.index), lag=lag, **fixed).tail(len(scored))
    assert issued["forecast"].to_numpy() == pytest.approx(scored.to_numpy(), abs=1e-9)


@every_combination
@settings(max_examples=2)
@given(seeds, st.permutations(range(6)), options)
@pytest.mark.slow
def test_the_order_of_forecasters_and_rows_does_not_matter(base, seed, order, options):
    panel = ragged(seed)
    shuffled = panel.iloc[:, order[::-1]].sample(frac=1, random_state=seed)
    expected = forecasts(panel, base, **options).to_numpy()
    assert forecasts(shuffled, base, **options).to_numpy() == pytest.approx(expected, abs=1e-5)


@every_combination
@settings(max_examples=2)
@given(seeds)
@pytest.mark.slow
def test_units_and_a_large_constant_carry_through(base, seed):
    panel = ragged(seed)
    expected = forecasts(panel, base, floor="none").to_numpy()
    for unit, constant in [(1e-9, 0), (-1e9, 0), (1, 1e9)]:
        moved = (forecasts(panel * unit + constant, base, floor="none") - constant) / unit
        # Adding 1e9 rounds the data themselves to 1e-7.
        assert moved.to_numpy() == pytest.approx(expected, abs=1e-4), (unit, constant)


@pytest.mark.parametrize("base", [base for base in BASES if base not in ONLINE])
@pytest.mark.slow
def test_a_window_forgets_what_is_older(base):
    panel = synthetic_panel(LENGTH).assign(news=0.0)
    changed = panel.copy()
    changed.loc[: LENGTH - 22, "actual"] += 100
    last = [forecasts(one, base, window=20)[base].iloc[-1] for one in (panel, changed)]
    assert last[0] == pytest.approx(last[1], abs=1e-9)


LATER = {
    "an off-cycle round": lambda f: f[f["cutoff"] == 87].assign(cutoff=88, ds=f["ds"] + 1),
    "a shorter horizon": lambda f: f[f["cutoff"] == 87].assign(cutoff=90, ds=91)[::5],
    "a round after a long wait": lambda f: f[f["cutoff"] == 87].assign(cutoff=100, ds=f["ds"] + 13),
}


@pytest.mark.sweep
@pytest.mark.parametrize("signal", ["lagged-error", "shortest-error", "nowcast-proxy", "revision"])
@pytest.mark.parametrize("later", LATER)
def test_a_later_origin_changes_nothing_earlier(later, signal):
    frame = synthetic_archive(2, 30, range(2, 7), step=3)
    methods = ["auto", "blend+safe", "mean+hist", "ols+0.5", "gls", "mean+reg", "dynamic"]
    before, after = (
        corrcomb.backtest(one, methods, level=80, signal=signal, min_train=15).detail
        for one in (frame, pd.concat([frame, LATER[later](frame).assign(y=np.nan)]))
    )
    pd.testing.assert_frame_equal(after[after["origin"] <= 87].reset_index(drop=True), before)


def test_an_off_cycle_round_knows_only_what_was_out_by_then():
    frame = pd.read_csv(INPUTS / "cadence_one_more.csv")
    detail = corrcomb.backtest(frame, ["mean", "mean+1"], min_train=0).detail.set_index(
        ["method", "origin", "horizon"]
    )
    corrections = detail["forecast"]["mean+1"] - detail["forecast"]["mean"]
    errors = detail["error"]["mean"]
    assert corrections[118].tolist() == pytest.approx(
        [errors[117, 1], errors[114, 2], errors[114, 3]]
    )
