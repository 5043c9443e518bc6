"""Learning under the absolute and the pinball loss, and correcting by a share."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import corrcomb
from corrcomb import CorrcombWarning, InputError
from corrcomb.engine.archives.archive import Distributions
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.combinations import greedy, stacking_weights
from corrcomb.engine.setup import Setup
from corrcomb.estimators.comparison import robust_p
from corrcomb.estimators.distributions import pinball

from support import synthetic_archive, synthetic_quantiles


def skewed(series=40, length=30):
    """`typical` aims at the median of a skewed demand, and `expected` at its mean."""
    rng, (item, month) = np.random.default_rng(0), np.mgrid[:series, :length].reshape(2, -1)
    level = rng.uniform(20, 40, len(item))
    columns = {
        "y": level * rng.lognormal(0, 1, len(item)),
        "typical": level,
        "expected": 1.65 * level,
    }
    return pd.DataFrame({"unique_id": item, "ds": month, **columns})


def test_each_loss_ranks_and_learns_for_itself():
    frame, options = (
        skewed(),
        {"lag": 1, "individuals": True, "forecasters": ["typical", "expected"]},
    )
    squared, absolute = (
        corrcomb.backtest(frame, ["auto", "greedy", "pooled+earned"], loss=loss, **options)
        for loss in ("squared", "absolute")
    )
    order = [[one.name for one in result.decision.ranking] for result in (squared, absolute)]
    assert order[0].index("expected") < order[0].index("typical")
    assert order[1].index("typical") < order[1].index("expected")
    for method in ("auto", "greedy"):
        assert absolute.scores["mae"][method] < 1.03 * absolute.scores["mae"]["typical"]
        assert absolute.scores["mae"][method] < 0.98 * squared.scores["mae"][method]
    assert absolute.scores["mae"]["pooled+earned"] == squared.scores["mae"]["pooled+earned"]
    assert f"{1 - absolute.scores['relative_mae'][absolute.choice]:.1%}" in absolute.recommendation
    assert absolute.scores["robust_p"]["auto"] != squared.scores["robust_p"]["auto"]


def test_one_series_is_tested_on_its_absolute_errors():
    result = corrcomb.backtest(
        skewed(1, 90), ["mean", "auto"], lag=1, loss="absolute", forecasters=["typical", "expected"]
    )
    sizes = result.detail.pivot(index="period", columns="method", values="error").abs()
    differentials = (sizes["auto"] - sizes["mean"]).to_numpy()
    assert result.scores["robust_p"]["auto"] == pytest.approx(robust_p(differentials, 1))
    assert result.scores["relative_mae"]["auto"] == pytest.approx(
        sizes["auto"].sum() / sizes["mean"].sum()
    )


def test_rare_sales_get_one_warning():
    frame = skewed().assign(y=lambda f: f["y"].where(f["y"] > 60, 0))
    options = {"lag": 1, "forecasters": ["typical", "expected"]}
    with pytest.warns(CorrcombWarning, match="drives their forecasts to zero") as caught:
        corrcomb.combine(frame, ["auto", "greedy"], loss="absolute", **options)
    assert sum("to zero" in str(one.message) for one in caught) == 1
    assert not any("to zero" in note for note in corrcomb.backtest(frame, **options).notes)


def test_quantiles_have_their_own_loss():
    with pytest.raises(InputError, match="Leave out loss="):
        corrcomb.backtest(synthetic_quantiles(), quantiles=True, loss="absolute")


def plain_greedy(errors, levels):
    """`errors` are (forecast, forecaster, level)."""
    chosen, best = [], (np.inf, None)
    for _ in range(100):
        trials = [errors[:, [*chosen, k]].mean(axis=1) for k in range(errors.shape[1])]
        losses = [np.maximum(levels * one, (levels - 1) * one).sum() for one in trials]
        chosen.append(np.argmin(losses))
        if min(losses) < best[0] - 1e-9:
            best = min(losses), np.bincount(chosen, minlength=errors.shape[1]) / len(chosen)
    return best[1]


def scaled_errors(rows, forecasts, centres):
    misses = (rows["y"] - np.median(centres, axis=1)).abs()
    units = misses.groupby(rows["unique_id"]).transform("mean").to_numpy()
    return (rows["y"].to_numpy()[:, None, None] - forecasts) / units[:, None, None]


@pytest.mark.parametrize("delay", [0, 2])
def test_greedy_under_absolute_loss_equals_a_plain_loop(delay):
    frame = synthetic_archive(2, 12)
    frame.loc[frame["unique_id"] == "s1", "y":] *= 100
    weights = corrcomb.backtest(frame, "greedy", loss="absolute", delay=delay).weights
    for origin in (7, 11):
        known = frame[frame["ds"] <= origin - delay]
        forecasts = known[["a", "b", "c"]].to_numpy()
        expected = plain_greedy(scaled_errors(known, forecasts[..., None], forecasts), 0.5)
        assert weights.xs(origin, level="origin").iloc[0].tolist() == pytest.approx(expected)


def test_greedy_for_quantiles_equals_a_plain_loop():
    frame = synthetic_quantiles(2, 10, (0.1, 0.5, 0.9))
    frame["value"] += frame["model"].map({"a": 2, "b": -1, "c": 0}) * (frame["quantile"] - 0.2)
    wide = frame.pivot(index=["unique_id", "cutoff", "ds", "y"], columns=["model", "quantile"])
    rows, values = wide.index.to_frame(index=False), wide.to_numpy().reshape(-1, 3, 3)
    known, last = rows["ds"] <= 9, rows["cutoff"] == 9
    errors = scaled_errors(rows[known], values[known], values[known][..., 1])
    expected = np.einsum("k,nkl->nl", plain_greedy(errors, np.array([0.1, 0.5, 0.9])), values[last])
    detail = corrcomb.backtest(frame, "greedy", quantiles=True).detail.query("origin == 9")
    assert detail.filter(regex="^q").to_numpy() == pytest.approx(expected)


def test_a_large_record_is_refitted_as_it_grows(monkeypatch):
    monkeypatch.setattr(greedy, "SMALL_RECORD", 0)
    result = corrcomb.backtest(synthetic_archive(2, 80), "greedy", loss="absolute", min_train=60)
    assert 2 <= len(result.weights.round(9).drop_duplicates()) <= 7


@pytest.mark.parametrize("levels", [[0.5], [0.1, 0.5, 0.9]])
def test_reweighting_reaches_the_least_pinball_loss_that_a_linear_program_finds(levels):
    rng, levels = np.random.default_rng(0), np.array(levels)
    centres = rng.normal(size=(4, 600)) * [[0.5], [1], [2], [1]] + [[0], [1], [0], [-1]]
    widths = np.array([0.2, 1, 3, 1])[:, None, None] * 5 * (levels - 0.5)
    outcomes = rng.standard_t(3, 600)
    errors = 5 * (outcomes[:, None] - centres[..., None] - widths)  # (candidate, series, level)
    keys = {"unique_id": np.arange(600).repeat(2), "cutoff": [0, 1] * 600, "ds": [1, 2] * 600}
    frame = pd.DataFrame(rng.normal(size=(1200, 4)), columns=["y", "a", "b", "c"]).assign(**keys)
    archive = corrcomb.backtest(frame, "mean", forecasters=["a", "b", "c"]).run.archive
    by_origin = np.stack([errors.transpose(2, 0, 1)] * 2, axis=2)
    weights = stacking_fit(archive, by_origin, levels)[:, 1, 0]

    flat, tilts = errors.reshape(4, -1).T, np.tile(levels, 600)
    slack = np.eye(len(flat))
    equalities = np.vstack(
        [np.hstack([flat, -slack, slack]), np.r_[np.ones(4), np.zeros(2 * len(flat))]]
    )
    least = linprog(
        np.r_[np.zeros(4), tilts, 1 - tilts], A_eq=equalities, b_eq=np.eye(len(equalities))[-1]
    )
    loss = pinball(np.zeros(600), -np.einsum("k,knl->nl", weights, errors), levels).sum()
    equal = pinball(np.zeros(600), -errors.mean(axis=0), levels).sum()
    assert least.fun <= loss < least.fun + 0.02 * (equal - least.fun)


def stacking_fit(archive, errors, levels):
    """With next to no penalty in the panel, and no room for a series' own weights."""
    archive = replace(archive, quantiles=Distributions(levels, np.empty(0)))
    sample = EffectiveSample(archive, np.zeros(archive.shape), archive.usable)
    fitting = stacking_weights.Fitting(1e-6, 1e9, passes=60)
    return stacking_weights.stacking_weights(archive, Setup(), errors, sample, fitting)[0]


@pytest.mark.parametrize(("width", "apart", "mixes"), [(0.3, 1.0, True), (1.3, 1.0, False)])
def test_the_record_chooses_between_mixing_and_averaging(width, apart, mixes):
    """Two models err in opposite directions. Only those who are too sure gain by a pool."""
    frame = synthetic_quantiles(20, 30, (0.1, 0.5, 0.9), width=width)
    frame["value"] += frame["model"].map({"a": apart, "b": -apart, "c": 0})
    scores = corrcomb.backtest(frame, ["mean", "pool", "auto"], quantiles=True).scores["wis"]
    assert (scores["pool"] < scores["mean"]) == mixes
    assert (
        scores["auto"]
        < 1.03 * min(scores["pool"], scores["mean"])
        < max(scores["pool"], scores["mean"])
    )


def plans(share, level, seed=0):
    """Demand swings around a level. The plan is too high by a share of it."""
    rng, (item, month) = np.random.default_rng(seed), np.mgrid[:30, :60].reshape(2, -1)
    demand = level + 70 * rng.uniform(-1, 1, len(item))
    columns = {"y": demand + 5 * rng.normal(size=len(item)), "plan": demand * (1 + share[item])}
    return pd.DataFrame({"unique_id": item, "ds": month, **columns})


def rmse(frame):
    scores = corrcomb.backtest(frame, ["auto", "pooled+earned"], lag=1).scores
    return np.sqrt(scores["msfe"]).tolist()


def test_a_plan_that_is_too_high_by_a_share_is_corrected_by_one():
    auto, additive = rmse(plans(np.linspace(0.1, 0.35, 30), 100))
    assert auto < min(6, 0.88 * additive)


@pytest.mark.parametrize(("share", "level"), [(0, 100), (0, 0), (0.2, 0)])
def test_it_costs_next_to_nothing_without_such_a_bias_or_across_zero(share, level):
    auto, additive = rmse(plans(np.full(30, share), level))
    assert auto < 1.003 * additive


def test_weights_with_nothing_imputed_are_rescaled_over_those_present():
    frame = pd.DataFrame({"y": [11, 12, 13], "a": [9, None, None], "b": [10, 10, None], "c": 20})
    options = {"weights": {"a": 0.6, "b": 0.3, "c": 0.1}, "impute": "none"}
    combined = corrcomb.combine(frame, "weights", forecasters=["a", "b", "c"], **options)
    assert combined["weights"].tolist() == pytest.approx([10.4, 12.5, 20])
