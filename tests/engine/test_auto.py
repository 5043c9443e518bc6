"""`auto` against a slow and obvious version of it, and under strain."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb.choices import LossName
from corrcomb.estimators.ridge import nonnegative_ridge

from specification.basics import Record, ridge, robust_scale
from specification.correction import corrected
from specification.weights import combined
from support import EXAMPLE, autoregression, synthetic_archive, synthetic_panel


@given(st.integers(0, 10**6), st.integers(1, 11))
def test_the_ridge_solver_equals_scipys(seed, size):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(20, 12, size)) + rng.normal(size=(20, 12, 1))
    xx, xy = x.mT @ x, np.einsum("ptk,pt->pk", x, rng.normal(size=(20, 12)))
    found = nonnegative_ridge(np.moveaxis(xx, 0, 2), xy.T, 0.5).T
    assert found == pytest.approx(np.array([ridge(*p, 0.5) for p in zip(xx, xy, strict=True)]))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("step", "delay", "window", "excluded"),
    [(1, 0, None, []), (1, 1, 8, []), (2, 0, None, [20, 21]), (1, 2, 10, [12])],
)
def test_safe_equals_a_plain_loop(step, delay, window, excluded):
    frame = synthetic_archive(2, 26, (1, 2, 3), step, seed=3, ragged=True)
    options = {"delay": delay, "window": window, "exclude": excluded, "min_train": 0}
    found = corrcomb.backtest(frame, "mean+safe", **options).detail["forecast"]
    base = frame[["a", "b", "c"]].mean(axis=1)
    expected = corrected(Record(frame, list("abc"), step, delay, window, excluded), base, "safe")
    assert (expected != base).mean() > 0.5
    assert found.tolist() == pytest.approx(expected[~frame["ds"].isin(excluded)].tolist(), rel=1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("step", "delay", "window", "excluded"),
    [(1, 0, None, []), (1, 2, 14, [12]), (2, 0, None, [20, 21])],
)
@pytest.mark.parametrize("name", ["signals", "earned"])
def test_signals_and_earned_equal_a_plain_loop(name, step, delay, window, excluded):
    frame = synthetic_archive(2, 34, (1, 2, 3), step, seed=3, ragged=True)
    pattern = np.array([0.05, -0.08, 0.02, -0.03])[frame["ds"] % 4] + 0.02 * np.sin(frame["ds"] / 3)
    frame["y"] *= 1 + pattern
    quarters = pd.period_range("2000Q1", periods=99, freq="Q").astype(str)
    dated = frame.assign(ds=quarters[frame["ds"]], cutoff=quarters[frame["cutoff"]])
    options = {"delay": delay, "window": window, "exclude": quarters[excluded], "min_train": 0}
    result = corrcomb.backtest(dated, f"mean+{name}", **options)
    base = frame[["a", "b", "c"]].mean(axis=1)
    record = Record(frame, list("abc"), step, delay, window, excluded)
    expected = corrected(record, base, name, season=4)
    assert result.run.paths[f"mean+{name}"].parameters["signal:season"].max() > 0
    wanted = expected[~frame["ds"].isin(excluded)].tolist()
    assert result.detail["forecast"].tolist() == pytest.approx(wanted, rel=1e-9)


def eventful_archive(step, origins, ragged=False):
    """Forecaster `a` calls three promotions rightly and one wrongly, and `c` slips once.

    Series s1 later jumps to a new level, where `a` and `b` agree by chance.
    """
    frame = synthetic_archive(3, origins, (1, 2, 3), step, seed=3, ragged=ragged)
    frame["y"] *= 0.97
    series, target = frame["unique_id"], frame["ds"]
    frame.loc[(series == "s0") & target.isin([5, 8, 11]), ["y", "a"]] *= 30
    frame.loc[(series == "s2") & (target == 13), "a"] *= 300
    frame.loc[(series == "s2") & (target == 9), "c"] *= 10
    jumped = (series == "s1") & (target >= 10)
    frame.loc[jumped, ["y", "a", "b", "c"]] *= 40
    frame.loc[jumped, "b"] = frame["a"] + 1
    return frame


def check_against_the_specification(frame, name, loss, step=1, delay=0, window=None, excluded=()):
    record = Record(frame, list("abc"), step, delay, window, list(excluded))
    options = {"delay": delay, "window": window, "exclude": list(excluded), "loss": loss}
    method, correction = {"auto": ("auto", "auto"), "pooled": ("pooled+earned", "earned")}[name]
    found = corrcomb.combine(frame, method, floor="none", forecasters=list("abc"), **options)
    expected = corrected(record, combined(record, name, loss), correction, loss=loss)
    assert found[method].tolist() == pytest.approx(expected.tolist(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("loss", get_args(LossName))
def test_auto_equals_the_specification(loss):
    check_against_the_specification(eventful_archive(1, 14), "auto", loss)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "delay", "window", "excluded", "ragged"),
    [(1, 0, None, [], True), (2, 1, 9, [20, 21], False), (1, 2, 10, [12], True)],
)
@pytest.mark.parametrize("loss", get_args(LossName))
@pytest.mark.parametrize("name", ["auto", "pooled"])
def test_it_does_so_over_the_options(name, loss, step, delay, window, excluded, ragged):
    frame = eventful_archive(step, 22, ragged)
    check_against_the_specification(frame, name, loss, step, delay, window, excluded)


def test_a_horizon_of_zeros_takes_no_share_of_its_round():
    frame = synthetic_archive(2, 14, (1, 2, 3), step=3, seed=3)
    frame["y"] *= 0.97
    frame.loc[frame["ds"] % 3 == 0, ["y", "a", "b", "c"]] = 0
    record = Record(frame, list("abc"), step=3)
    found = corrcomb.combine(frame, ["auto", "pooled"], forecasters=list("abc"))
    expected = corrected(record, found["pooled"].to_numpy(), "auto")
    assert found["auto"].tolist() == pytest.approx(expected.tolist(), rel=1e-9)


def plain_mlpol(errors, lag):
    size, weights, regrets = errors.shape[1], [], []
    for t, row in enumerate(errors):
        awake, known = np.isfinite(row), np.array(regrets[: max(t - lag + 1, 0)]).reshape(-1, size)
        rates = (known**2).sum(axis=0) + (known**2).max(initial=0)
        shares = awake * known.sum(axis=0).clip(0) / np.where(rates > 0, rates, 1)
        weights.append(shares / shares.sum() if shares.any() else awake / awake.sum())
        error = weights[-1] @ np.nan_to_num(row)
        regrets.append(np.nan_to_num(2 * error * (error - row)))
    return np.array(weights)


@pytest.mark.parametrize("lag", [1, 3])
def test_mlpol_equals_a_plain_loop_with_forecasters_asleep(lag):
    panel = synthetic_panel(50, (0.7, 0.2, 0.1))
    panel.loc[:9, "f0"] = panel.loc[30:34, "f2"] = np.nan
    errors = panel[["actual"]].to_numpy() - panel.to_numpy()[:, 1:]
    weights = corrcomb.backtest(panel, "mlpol", lag=lag, min_train=0).weights.to_numpy()
    assert weights == pytest.approx(plain_mlpol(errors, lag))


@pytest.mark.parametrize("lag", [1, 2])
def test_blend_equals_a_plain_loop(lag):
    panel = synthetic_panel(45, (0.9, 0.1, 0, 0), rho=0)
    panel.loc[20, "f3"] += 200
    y, f = panel["actual"].to_numpy(), panel.to_numpy()[:, 1:]
    e = y - f.mean(axis=1)
    scale = np.array([robust_scale(e[: max(t - lag + 1, 0)]) for t in range(45)])
    limit = 10 * np.nan_to_num(scale, nan=1e9)[:, None]
    capped = np.clip(y[:, None] - f, -limit, limit)
    online, moves, expected = plain_mlpol(capped, lag), [], []
    for t in range(45):
        past = np.arange(max(t - lag + 1, 0))
        record = (capped[past] ** 2).mean(axis=0) ** -2 if len(past) else np.ones(4)
        others = [np.median(f[t]), np.average(f[t], weights=record), online[t] @ f[t]]
        moves.append(np.array(others) - f[t].mean())
        past = past[np.isfinite(scale[past])]
        z = np.clip(np.column_stack([np.array(moves)[past], e[past]]) / scale[past, None], -3, 3)
        xx, xy = z[:, :3].T @ z[:, :3] / lag, z[:, :3].T @ z[:, 3] / lag
        shared = ridge(xx, xy - 0.5 * np.sqrt(np.diag(xx)), 10)
        expected.append(f[t].mean() + ridge(xx, xy + 100 * shared, 100) @ moves[t])
    found = corrcomb.backtest(panel, "blend", lag=lag, min_train=0).detail["forecast"]
    assert found.tolist() == pytest.approx(expected)
    assert abs(expected[-1] - f[-1].mean()) > 0.01


def test_mlpol_matches_opera(shared):
    result = corrcomb.backtest(shared("archives/opera_weekly.csv"), "mlpol", min_train=0)
    first = [64855.976, 61510.177, 64049.271]
    # The second is 61510.1765 here, which is 0.00054 from the printed figure.
    assert result.detail["forecast"][:3].tolist() == pytest.approx(first, abs=1e-3)
    assert result.scores["msfe"].item() ** 0.5 == pytest.approx(1457.476, abs=5e-4)


@pytest.mark.parametrize(
    ("method", "weights"),
    [
        ("eigen", [0.204649, 0.212051, 0.182100, 0.212227, 0.188973]),
        ("inverse-rank", [0.109489, 0.218978, 0.087591, 0.145985, 0.437956]),
        ("best", [0, 0, 0, 0, 1]),
    ],
)
def test_rivals_match_forecastcombs_formulas(reference, method, weights):
    found = corrcomb.fit(reference("electricity.csv"), method).weights
    assert found.tolist() == pytest.approx(weights, abs=5e-7)


@given(st.integers(0, 10**6), st.integers(1, 25))
@pytest.mark.slow
def test_winsorized_is_the_mean_of_the_clipped_forecasts(seed, size):
    panel = synthetic_panel(6, [1 / size] * size, seed=seed).round()
    ordered, cut = np.sort(panel.to_numpy()[:, 1:]), max(size // 10, size >= 3)
    expected = ordered.clip(ordered[:, [int(cut)]], ordered[:, [-cut - 1]]).mean(axis=1)
    found = corrcomb.backtest(panel, "winsorized", lag=1, min_train=0).detail["forecast"]
    assert found.tolist() == pytest.approx(expected.tolist())


def from_errors(errors):
    """The mean forecast says nothing about its own error."""
    outcomes = errors.mean(axis=1) + 5 * np.sin(np.arange(len(errors)) / 5)
    return pd.DataFrame(outcomes[:, None] - errors).add_prefix("f").assign(actual=outcomes)


def relative(frame, **options):
    return corrcomb.backtest(frame, "auto", lag=1, **options).scores["relative_msfe"].item()


@pytest.mark.parametrize(("size", "common"), [(1, 0), (3, 0), (3, 2), (10, 0)])
@pytest.mark.slow
def test_white_noise_and_equal_forecasters_cost_at_most_two_percent(size, common):
    draws = np.random.default_rng(0).normal(size=(120, 100, size + 1))
    ratios = [relative(from_errors(common * one[:, :1] + one[:, 1:])) for one in draws]
    assert np.mean(ratios) < 1.02


def strained(frame, how):
    frame = frame.copy()
    match how:
        case "wild outcome":
            frame.loc[40, "actual"] += 100
        case "wild forecast":
            frame.loc[40, "f0"] += 100
        case "wild start":
            frame.loc[0, "actual"] += 100
        case "larger units":
            frame.loc[40:] *= 1000
        case "smaller units":
            frame.loc[40:] /= 1000
        case "leaver":
            frame.loc[40:, "f0"] = np.nan
        case "joiner":
            frame.loc[:40, "f0"] = np.nan
    return frame


@pytest.mark.sweep
@pytest.mark.parametrize(
    "how",
    [
        "wild outcome",
        "wild forecast",
        "wild start",
        "larger units",
        "smaller units",
        "leaver",
        "joiner",
    ],
)
def test_a_shock_does_not_derail_it(how):
    """Errors persist and f0 is the best. Scoring starts two periods after the shock."""
    ratios = []
    for rng in map(np.random.default_rng, range(12)):
        errors = autoregression(rng, 140, 0.6)[:, None] + rng.normal(size=(140, 3)) * [0.3, 1, 1.5]
        ratios.append(relative(strained(from_errors(errors), how), min_train=42))
    assert np.mean(ratios) < (0.99 if how == "wild start" else 0.9)
    assert max(ratios) < 1.1


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(20, 34))
@pytest.mark.slow
def test_no_other_series_lends_its_future(seed, now):
    frame = synthetic_archive(4, seed=seed, ragged=True)
    newcomer = synthetic_archive(1, seed=seed).assign(unique_id="new")
    newcomer[["ds", "cutoff"]] += now + 1
    then = frame[frame["cutoff"] <= now].assign(y=frame["y"].where(frame["ds"] <= now))
    options = {"min_train": 5, "level": 80}
    later = corrcomb.backtest(pd.concat([newcomer, frame]), **options).detail
    both = corrcomb.forecast(then, **options).merge(
        later, on=["series", "origin", "horizon", "method"]
    )
    assert len(both) >= 4 * 3
    assert both["forecast_x"].tolist() == pytest.approx(both["forecast_y"].tolist(), rel=1e-10)


def test_the_defaults(cli):
    assert corrcomb.backtest(EXAMPLE).scores.index[-1] == "auto"
    assert corrcomb.fit(synthetic_archive()).method == "auto"
    printed = " ".join(cli("forecast", EXAMPLE).out.split())
    assert "mean+hist" in printed
    assert "--method auto" in printed


def test_it_explains_itself(cli, tmp_path):
    frame, fit = corrcomb.forecast(EXAMPLE, "auto"), corrcomb.fit(EXAMPLE, "auto")
    errors = corrcomb.backtest(EXAMPLE, "pooled").detail["error"]
    assert f"the newest error adds {fit.gamma * errors.iloc[-1]:+.4g}" in fit.explanation
    assert f"ar2 {fit.weights['ar2']:.2f}" in fit.explanation
    assert frame.attrs["explanation"] == f"auto for 2009Q4. {fit.explanation}"
    panel = from_errors(np.resize([[1.0, 1.0], [1.0, 1.0], [-1.0, -1.0], [-1.0, -1.0]], (40, 2)))
    panel.assign(actual=panel["actual"][:39]).to_csv(tmp_path / "own.csv")
    for command in ("forecast", "fit"):
        printed = " ".join(cli(command, "own.csv --method blend+safe").out.split())
        assert "the weights stay equal" in printed
        assert "The correction adds nothing" in printed
