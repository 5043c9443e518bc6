"""The scale on which series are scored together."""

import error_rates
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb

from support import synthetic_archive

MODELS = ["a", "b", "c"]


def root_mean_square(values):
    return np.sqrt(np.mean(np.square(values)))


def plain_scale(frame, series, origin, delay):
    own = frame[frame["unique_id"] == series]
    own = own.assign(median=own[MODELS].median(axis=1))
    now, known = own[own["cutoff"] == origin], own[own["ds"] <= origin - delay]
    errors, level = known["y"] - known["median"], root_mean_square(now["median"])
    if len(known) >= 3:
        scale = root_mean_square(errors) * max(level / root_mean_square(known["median"]), 1)
    else:
        scale = max(level, root_mean_square(errors) if len(known) else 0)
    disagreement = now[MODELS].sub(now["median"], axis=0).abs().median(axis=1).mean()
    return max(scale, disagreement / 2)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "delay"), [(1, 0), (2, 1)])
def test_the_score_equals_a_plain_loop(step, delay):
    frame = synthetic_archive(2, 20, step=step, ragged=True)
    result = corrcomb.backtest(frame, ["mean", "mean+0.5"], min_train=0, delay=delay)
    detail = result.detail
    rounds = detail[["series", "origin"]].drop_duplicates()
    rounds["scale"] = [plain_scale(frame, *one, delay) for one in rounds.itertuples(index=False)]
    plain = detail.drop(columns="scale").merge(rounds)
    assert detail["scale"].tolist() == pytest.approx(plain["scale"].tolist())
    losses = plain.eval("loss = (error / scale) ** 2").groupby("method")["loss"]
    mean, corrected = losses.sum()
    assert result.scores["relative_rmse"].tolist() == pytest.approx([1, np.sqrt(corrected / mean)])


def panel(seed, kind):
    """In six series the planner is too high. The first series is of another kind."""
    rng = np.random.default_rng(seed)
    series, month = np.mgrid[:6, :36].reshape(2, -1)
    first = {
        "starts at zero": 100.0 * (month >= 20),
        "grows": np.where(month < 18, 1, 100.0),
        "shares": np.full(len(month), 0.3),
        "zero throughout": 0 * month,
    }[kind]
    level = np.where(series == 0, first, 100)
    values = level[:, None] * (1 + rng.normal([0, 0, 0.08], 0.04, (len(month), 3)))
    if kind == "starts at zero":  # nobody saw the first sale coming
        values[(series == 0) & (month == 19), 0] = 50
    return pd.DataFrame(values, columns=["y", "model", "planner"]).assign(
        unique_id=series, ds=month
    )


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["starts at zero", "grows", "shares", "zero throughout"])
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1e-3, 7, 1e9]), st.sampled_from([0, 18]))
def test_one_series_units_change_no_score_test_or_choice(kind, seed, unit, min_train):
    frame = panel(seed, kind)
    other = frame.copy()
    other.loc[other["unique_id"] == 0, "y":"planner"] *= unit
    options = {"lag": 1, "min_train": min_train, "forecasters": ["model", "planner"]}
    before, after = (corrcomb.backtest(one, individuals=True, **options) for one in (frame, other))
    columns = ["relative_rmse", "robust_p", "dm_p"]
    pd.testing.assert_frame_equal(after.scores[columns], before.scores[columns], rtol=1e-6)
    assert (after.choice, after.proven) == (before.choice, before.proven)


def test_a_series_that_grows_a_hundredfold_does_not_decide():
    frame = panel(0, "grows")
    frame.loc[frame["unique_id"] == 0, ["model", "planner"]] *= [0.7, 1 / 1.08]
    result = corrcomb.backtest(frame, lag=1, individuals=True)
    assert result.choice != "planner"
    assert result.scores["relative_rmse"]["planner"] > 1


def test_on_rare_sales_the_true_expectation_scores_best():
    frame = error_rates.rare_sales(np.random.default_rng(0), 400, 36)
    truth = (frame["f0"] + frame["f1"]) / 2
    frame = frame.assign(zero=0, half=truth / 2, one_and_a_half=1.5 * truth, double=2 * truth)
    names = list(frame.columns[3:])
    scores = corrcomb.backtest(frame, "mean", lag=1, individuals=True, forecasters=names).scores
    assert (scores["relative_rmse"][names[2:]] > 1).all()
