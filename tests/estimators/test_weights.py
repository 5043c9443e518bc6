import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import nnls

import corrcomb
from corrcomb.estimators.moments import Windows, range_sums, solve_windows

from support import synthetic_panel

seeds = st.integers(0, 10**6)
sizes = st.integers(2, 8)


def panel_and_errors(seed, size, length=40):
    weights = np.random.default_rng(seed).normal(size=size)
    panel = synthetic_panel(length, weights - weights.mean() + 1 / size, seed=seed)
    return panel, panel[["actual"]].to_numpy() - panel.to_numpy()[:, 1:]


def sandwich(fitted, lag):
    """The standard errors of docs/scores.md, from a statsmodels regression."""
    x, (n, k) = fitted.model.exog, fitted.model.exog.shape
    count = int(max(2, min(0.4 * n ** (2 / 3), n / (2 * lag))))
    cosines = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(n) + 0.5) / n)
    (q, r), u = np.linalg.qr(x), np.asarray(fitted.resid)
    draws = np.sqrt(2) * cosines @ (q * u[:, None]) * stats.t.ppf(0.975, count) / 1.959964
    middle = draws.T @ draws / count
    if lag > 1:
        apart = np.abs(np.subtract.outer(range(n), range(n)))
        omega = (np.correlate(u, u, "full")[n - 1 :] / n)[apart] * (apart < lag)
        values, vectors = np.linalg.eigh(q.T @ omega @ q - middle)
        middle += vectors @ np.diag(values.clip(0)) @ vectors.T
    covariance = np.linalg.inv(r) @ middle @ np.linalg.inv(r).T
    return np.sqrt(np.diag(covariance) * n / min(n - k, max(n - k * lag, n / 2)))


@pytest.mark.slow
@given(seeds, sizes)
def test_ols_is_the_closed_form_and_the_restricted_regression(seed, size):
    panel, errors = panel_and_errors(seed, size)
    fit = corrcomb.fit(panel, "ols")
    closed = np.linalg.solve(errors.T @ errors, np.ones(size))
    less_last = panel.sub(panel.iloc[:, -1], axis=0).to_numpy()
    restricted = sm.OLS(less_last[:, 0], less_last[:, 1:-1]).fit()
    assert fit.weights.to_numpy() == pytest.approx(closed / closed.sum(), abs=1e-9)
    assert fit.weights.to_numpy()[:-1] == pytest.approx(restricted.params, abs=1e-9)
    assert fit.terms["std_error"].to_numpy()[:-1] == pytest.approx(sandwich(restricted, 1))
    assert fit.loglik == pytest.approx(restricted.llf, abs=1e-8)


@pytest.mark.slow
@given(seeds, st.integers(1, 30))
def test_nonneg_reaches_scipys_minimum_even_with_more_forecasters_than_periods(seed, size):
    panel, errors = panel_and_errors(seed, size, length=20)
    fit = corrcomb.fit(panel, "nonneg")
    theirs = nnls(np.vstack([errors, np.ones(size)]), np.eye(21)[-1])[0]
    assert fit.converged
    assert fit.weights.min() >= 0
    assert fit.weights.sum() == pytest.approx(1, abs=1e-12)
    assert ((errors @ fit.weights) ** 2).sum() <= (
        (errors @ theirs / theirs.sum()) ** 2
    ).sum() + 1e-7


@given(seeds, sizes)
def test_shrinkage_is_ledoit_and_wolfs(seed, size):
    panel, errors = panel_and_errors(seed, size, length=12)
    sample = errors.T @ errors / 12
    target = np.trace(sample) / size * np.eye(size)
    noise = sum(((np.outer(e, e) - sample) ** 2).sum() for e in errors) / 12**2
    intensity = min(noise / ((sample - target) ** 2).sum(), 1)
    weights = np.linalg.solve((1 - intensity) * sample + intensity * target, np.ones(size))
    found = corrcomb.fit(panel, "ols-shrink", lag=1).weights.to_numpy()
    assert found == pytest.approx(weights / weights.sum(), abs=1e-9)


def test_inverse_mse():
    panel, errors = panel_and_errors(1, 4)
    inverse = 1 / (errors**2).mean(axis=0)
    found = corrcomb.fit(panel, "inverse-mse").weights.to_numpy()
    assert found == pytest.approx(inverse / inverse.sum(), abs=1e-12)


@pytest.mark.parametrize("method", ["ols-free", "dynamic"])
def test_free_regressions_match_statsmodels(method):
    panel = synthetic_panel()
    columns = panel.drop(columns="actual").add_prefix("weight:").assign(intercept=1.0)
    if method == "dynamic":
        columns["lagged_outcome"] = panel["actual"].shift(2)
    theirs = sm.OLS(panel["actual"], columns, missing="drop").fit()
    terms = corrcomb.fit(panel, method, lag=2).terms
    assert terms["estimate"].to_dict() == pytest.approx(theirs.params.to_dict(), abs=1e-9)
    assert terms["std_error"][theirs.params.index].tolist() == pytest.approx(sandwich(theirs, 2))


@pytest.mark.parametrize("cells", [1, 2])
def test_an_outlier_leaves_no_trace_once_it_has_left_a_rolling_window(cells):
    rows = np.array([1e15, 1, 2, 3])[:, None, None].repeat(cells, axis=1)
    windows = Windows(np.array([0, 1, 2]), np.array([2, 3, 4]), np.zeros(3, dtype=int))
    sums = solve_windows(rows, windows, lambda moments, counts: {"sum": moments[:, 0, 0]})
    assert sums["sum"][1:].tolist() == [5, 13]


@given(seeds)
def test_range_sums_equal_plain_sums(seed):
    rng = np.random.default_rng(seed)
    values, (starts, stops) = (
        rng.normal(size=(37, 3, 2)),
        np.sort(rng.integers(38, size=(2, 37, 3)), 0),
    )
    values[0] = 1e15
    plain = [
        [values[starts[t, c] : stops[t, c], c].sum(axis=0) for c in range(3)] for t in range(37)
    ]
    assert range_sums(values, starts, stops) == pytest.approx(np.array(plain), rel=1e-12, abs=1e-12)
