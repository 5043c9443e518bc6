"""The paper's four theorems, and recovery of known parameters, on seeded simulations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import corrcomb

from support import synthetic_panel

RHO, WEIGHTS = 0.6, (0.7, 0.5, -0.2)


@pytest.fixture(scope="module")
def long():
    return synthetic_panel(6000, WEIGHTS, RHO)


def msfe(panel, *methods):
    return corrcomb.backtest(panel, methods, lag=1, min_train=200).scores["msfe"].to_numpy()


def test_theorem_1_correcting_the_mean_removes_the_predictable_share():
    plain, *corrected = msfe(
        synthetic_panel(6000, [1 / 3] * 3, RHO), "mean", "mean+0.6", "mean+hist"
    )
    assert np.array(corrected) / plain == pytest.approx(1 - RHO**2, abs=0.03)


def test_theorem_2_so_does_correcting_the_optimal_weights(long):
    plain, corrected = msfe(long, "ols", "ols+hist")
    assert corrected / plain == pytest.approx(1 - RHO**2, abs=0.03)


def test_theorem_3_gls_beats_ols_overall_and_after_large_errors(long):
    detail = corrcomb.backtest(long, ["ols", "gls"], lag=1, min_train=200).detail
    errors = detail.pivot(index="period", columns="method", values="error")
    assert (errors**2).mean().to_dict() == pytest.approx(
        {"gls": 1, "ols": 1 / (1 - RHO**2)}, rel=0.05
    )
    for _, given_last in (errors**2).groupby(np.digitize(errors["ols"].shift(), [-1, 1])):
        assert given_last["gls"].mean() < given_last["ols"].mean()


@pytest.mark.slow
@given(st.integers(0, 10**6), st.floats(-0.9, 0.9), st.integers(20, 80))
def test_theorem_4_bounds_the_risk_of_estimated_weights(seed, rho, length):
    panel = synthetic_panel(length, WEIGHTS, rho, seed)
    errors = panel[["actual"]].to_numpy() - panel.to_numpy()[:, 1:]
    fit, distance = (
        corrcomb.fit(panel, "gls-arma-1-0", lag=1),
        np.abs(np.subtract.outer(*[range(length)] * 2)),
    )
    true, estimated = (
        errors.T @ np.linalg.solve(g**distance / (1 - g**2), errors) for g in (rho, fit.ar[0])
    )
    best, ours = np.linalg.solve(true, np.ones(3)), fit.weights.to_numpy()
    best /= best.sum()
    bound = np.abs(estimated - true).max() * max(np.abs(best).sum(), np.abs(ours).sum()) ** 2
    assert estimated @ ours == pytest.approx(ours @ estimated @ ours, rel=1e-7)  # it minimises R_n
    assert abs(best @ true @ best - ours @ estimated @ ours) <= bound
    assert abs(ours @ true @ ours - ours @ estimated @ ours) <= bound
    assert abs(ours @ true @ ours - best @ true @ best) <= 2 * bound


@pytest.mark.parametrize("method", ["gls", "ols+hist", "ols+reg", "gls-arma-1-0", "fgls-arma-1-0"])
def test_known_weights_and_factors_are_recovered(long, method):
    fit = corrcomb.fit(long, method, lag=1)
    assert fit.weights.to_numpy() == pytest.approx(WEIGHTS, abs=0.04)
    assert (fit.gamma or fit.ar[0]) == pytest.approx(RHO, abs=0.03)


def test_reg_recovers_the_effect_of_a_known_column():
    panel = synthetic_panel(4000, [0.5, 0.5], rho=0)
    news = 1e6 + 1000 * np.random.default_rng(1).normal(size=4000)
    panel = panel.assign(news=news, actual=panel["actual"] + 0.002 * (news - 1e6))
    fit = corrcomb.fit(panel, "mean+reg", known="news", reg_lags=2)
    assert fit.to_dict()["known"]["news"] == pytest.approx(0.002, rel=0.03)
    scores = corrcomb.backtest(panel, "mean+reg", known="news").scores
    assert scores["msfe"].item() == pytest.approx(1, abs=0.08)
