"""`auto` gives numbers that can be used as they stand."""

import numpy as np
import pandas as pd
import public_archives
import pytest
from evidence import LEVELS, against_conformal
from scipy.signal import lfilter

import corrcomb
from corrcomb import CorrcombWarning, InputError

from support import EXAMPLE, INPUTS, synthetic_panel

COUNTS = INPUTS / "counts.csv"


def relative(frame, method="auto", **options):
    return corrcomb.backtest(frame, method, **options).scores["relative_msfe"].item()


def test_auto_has_a_name_that_is_spelled_out():
    detail = corrcomb.backtest(COUNTS, ["auto", "pooled+earned"]).detail
    assert detail["forecast"][::2].tolist() == detail["forecast"][1::2].tolist()


def test_nothing_is_negative_if_nothing_known_is():
    with pytest.warns(CorrcombWarning, match="auto stops at the floor of 0"):
        found = corrcomb.forecast(COUNTS, ["auto", "mean+0.5"], level=80).set_index("method")
    assert (found["forecast"]["auto"], found["lo_80"].min()) == (0, 0)
    assert found["forecast"]["mean+0.5"] < 0
    assert corrcomb.forecast(INPUTS / "slow_movers.csv", "pooled+earned")["forecast"].min() == 0


def test_the_user_sets_or_lifts_the_bounds(cli):
    def issued(flags):
        return cli("forecast --level 80 --format csv", COUNTS, flags).csv.iloc[0]

    assert issued("--method auto --floor none")[["forecast", "lo_80"]].max() < 0
    assert issued("--method mean+0.5 --floor 0.1")["forecast"] == 0.1
    assert issued("--method mean --floor -9 --ceiling -1")[["forecast", "hi_80"]].tolist() == [
        -1,
        -1,
    ]
    for options in ({"floor": "low"}, {"floor": 2, "ceiling": 1}, {"ceiling": np.nan}):
        with pytest.raises(InputError, match=r"floor|ceiling"):
            corrcomb.forecast(COUNTS, **options)


def test_a_negative_value_lifts_the_floor_once_it_is_known_and_in_its_own_series():
    one = pd.read_csv(COUNTS).assign(actual=lambda f: f["actual"].fillna(1))
    one = pd.concat([one, one[-1:].assign(t=41), one[-1:].assign(t=42), one[-1:].assign(t=43)])
    other = one.assign(actual=one["actual"].mask(one["t"] == 40, -1))
    both = pd.concat([one.assign(unique_id="never"), other.assign(unique_id="once")])
    detail = corrcomb.backtest(both, "mean", level=95, lag=2).detail
    negative = detail[detail["lo_95"] < 0]
    assert negative[["series", "period"]].to_numpy().tolist() == [["once", 42], ["once", 43]]


def test_probabilities_stop_at_one_and_counts_do_not():
    rng = np.random.default_rng(0)
    chances = np.repeat(rng.choice([0.1, 0.8, 0.99], 20), 10)
    events = pd.DataFrame({"actual": (rng.random(200) < chances + 0.2) * 1, "f": chances})
    assert (
        corrcomb.backtest(events, "auto", level=95).detail[["forecast", "hi_95"]].max().max() == 1
    )
    assert corrcomb.backtest(events, "auto", ceiling="none").detail["forecast"].max() > 1
    events.loc[0, "actual"] = 2
    assert corrcomb.backtest(events, "auto", level=95).detail["hi_95"].max() > 1


@pytest.mark.parametrize(("step", "capped"), [(1, False), (0.1, True)], ids=["counts", "rates"])
def test_a_series_of_zeros_and_ones_is_no_probability_among_large_counts(step, capped):
    rng = np.random.default_rng(0)
    chances = np.repeat(rng.choice([0.1, 0.8, 0.99], 20), 10)
    rare = pd.DataFrame({"actual": (rng.random(200) < chances + 0.2) * 1, "f": chances})
    large = pd.DataFrame({"actual": rng.integers(2000, 3000, 200) * step, "f": 2500 * step})
    both = pd.concat({"rare": rare, "large": large}, names=["item", "period"]).reset_index()

    def highest(method, **options):
        detail = corrcomb.backtest(both, method, series="item", level=95, **options).detail
        own = detail[(detail["method"] == method) & (detail["actual"] <= 1)]
        return own[["forecast", "hi_95"]].max().tolist()

    lifted = highest("auto", ceiling="none")
    assert min(lifted) > 1
    assert highest("auto") == ([1, 1] if capped else lifted)
    assert highest("pooled+earned")[0] == 1


def with_a_wild_last_forecast(weights):
    panel = synthetic_panel(60, weights)
    panel.loc[59, ["actual", "f1"]] = np.nan, 2.3e30
    return panel


def test_one_wild_forecast_is_pulled_in_and_named():
    panel = with_a_wild_last_forecast((0.4, 0.3, 0.2, 0.1))
    with pytest.warns(CorrcombWarning, match=r"The worst is 2.3e\+30 by 'f1' for 59"):
        (forecast,) = corrcomb.forecast(panel, "auto")["forecast"]
    assert abs(forecast - panel.loc[59, "f0"]) < 10


@pytest.mark.parametrize("weights", [(0.5, 0.5), (0, 1)])
def test_with_fewer_than_three_there_is_a_warning(weights):
    panel = with_a_wild_last_forecast(weights)
    with pytest.warns(CorrcombWarning, match=r"fewer than three.*2.3e\+30 by 'f1'"):
        corrcomb.forecast(panel, "auto", forecasters=["f1"] if weights[0] == 0 else [])
    assert not any("fewer" in note for note in corrcomb.backtest(panel[:59], "auto").notes)


def test_the_screen_equals_a_plain_loop():
    panel = synthetic_panel(40, (0.25,) * 4)
    panel.loc[[10, 20, 30], ["actual", "f0"]] += np.array([[40, 40], [0, 500], [60, 60]])
    panel.loc[25, ["f1", "f2", "f3"]] = [np.nan, np.nan, 900]
    y, f = panel["actual"].to_numpy(), panel.to_numpy()[:, 1:]
    medians, expected, total, weight = np.nanmedian(f, axis=1), f.copy(), 0, 0
    away = np.abs(f - medians[:, None])
    for t in range(40):
        spread = max(1.4826 * np.nanmedian(away[t]), 1.25 * total / weight if weight else 0)
        right = np.abs(y[:t, None] - f[:t]) < 0.5 * np.abs(y - medians)[:t, None]
        limit = np.maximum(10 * spread, 2 * np.where(right, away[:t], 0).max(axis=0, initial=0))
        if t != 25:
            expected[t] = np.clip(f[t], medians[t] - limit, medians[t] + limit)
        total = 0.97 * total + min(
            abs(y[t] - medians[t]), 10 * total / weight if weight else np.inf
        )
        weight = 0.97 * weight + 1
    pulled = (
        corrcomb.backtest(panel, "screened").run.paths["screened"].diagnostics.pulled.amounts[:, 0]
    )
    assert f - pulled == pytest.approx(expected, nan_ok=True)
    assert np.flatnonzero(pulled.any(axis=1)).tolist() == [10, 20]


@pytest.mark.parametrize("every", [1, 10])
def test_a_forecaster_who_is_rightly_far_from_the_others_earns_weight(every):
    rng = np.random.default_rng(0)
    news = np.where(np.arange(300) % every == 0, rng.normal(0, 100, 300), 0)
    panel = pd.DataFrame(1000 + rng.normal(size=(300, 5))).add_prefix("f")
    panel = panel.assign(f0=panel["f0"] + news, actual=1000 + news + rng.normal(size=300))
    assert relative(panel, lag=1, min_train=150) < 0.2


MONTHS = pd.date_range("2000", periods=150, freq="MS")
PATTERNS = {
    "the season's usual error": lambda noise, level: (
        noise + np.resize([3, -2, 0, 1, -3, 2, 2, -1, -3, 0, 3, -2], 150)
    ),
    "the newest error": lambda noise, level: lfilter([1], [1, 0.8], noise),
    "the forecast's distance": lambda noise, level: noise + 0.6 * level,
}


@pytest.mark.parametrize("signal", PATTERNS)
def test_its_blind_spots_are_gone_and_it_says_what_it_found(signal):
    rng = np.random.default_rng(0)
    level = rng.normal(0, 4, 150)
    actual = 100 + level + PATTERNS[signal](rng.normal(size=150), level)
    panel = pd.DataFrame({"month": MONTHS, "actual": actual, "plan": 100 + level})
    assert relative(panel, min_train=50) < 0.55 < 0.9 < relative(panel, "blend+safe", min_train=50)
    assert signal in corrcomb.fit(panel, "auto").explanation


def test_series_with_nothing_to_gain_lose_little_beside_those_that_gain():
    by_series = corrcomb.backtest(INPUTS / "mixed_kinds.csv", "auto").by("series")
    logs = np.log(by_series["relative_msfe"]).groupby(
        by_series["series"].str.startswith("persistent")
    )
    assert np.exp(logs.mean()[False]) < 1.05
    assert np.exp(logs.mean()[True]) < 0.35


def test_the_forecasts_of_a_series_that_has_ended_are_stale(cli):
    found = corrcomb.forecast(INPUTS / "lifecycle.csv")
    assert found["stale"].tolist() == (found["period"] < "2025").tolist()
    assert "001003 (stale)" in cli("forecast", INPUTS / "lifecycle.csv").out
    assert not corrcomb.forecast(EXAMPLE)["stale"].any()


@pytest.mark.slow
def test_its_record_on_the_public_archives(public_archive):
    ratios, scores = {}, {}
    for name in public_archives.NAMES:
        data, options = public_archive(name)
        judged = name in ("m3", *public_archives.OTHERS)
        result = corrcomb.backtest(data, "auto", level=LEVELS if judged else (), **options)
        ratios[name] = result.scores["relative_msfe"].item()
        if judged:
            scores[name] = against_conformal(result.run)
    assert np.exp(np.log([*ratios.values()]).mean()) <= 0.758 + 0.005  # of screened+signals
    assert ratios["respicast"] <= 0.15
    assert max(ratios.values()) < 1.015
    assert np.exp(np.log([*scores.values()]).mean()) <= 0.87
