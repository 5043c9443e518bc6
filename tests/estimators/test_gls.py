import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from statsmodels.tsa.statespace.sarimax import SARIMAX

import corrcomb
from corrcomb.estimators import ascent

from support import INPUTS, synthetic_panel

# R 4.2.2 arima, exact maximum likelihood: order, log-likelihood, AR, MA, weights.
R_FITS = [
    ("1-0", 3.603940, [0.69470], [], [0.28483, 0.39873, -0.09828, 0.23600, 0.18560, -0.00688]),
    ("0-1", -1.899527, [], [0.62242], [0.24001, 0.39776, -0.10326, 0.12277, 0.30483, 0.03789]),
    (
        "2-0",
        4.751932,
        [0.81914, -0.1743],
        [],
        [0.29758, 0.4071, -0.08563, 0.1888, 0.19831, -0.00616],
    ),
    (
        "1-1",
        4.950663,
        [0.56134],
        [0.27362],
        [0.28872, 0.40243, -0.08566, 0.17855, 0.21828, -0.00232],
    ),
]


def less_last(panel):
    values = panel.sub(panel.iloc[:, -1], axis=0).to_numpy()
    return values[:, 0], values[:, 1:-1]


def innovations(point, y, x, lag=1):
    errors = y - x @ point[:-1]
    return errors[lag:] - point[-1] * errors[:-lag]


def assert_global_minimum(panel, lag=1):
    (y, x), fit = less_last(panel), corrcomb.fit(panel, "gls", lag=lag)
    ours = (innovations(np.append(fit.weights[:-1], fit.gamma), y, x, lag) ** 2).sum()
    grid = [
        np.linalg.lstsq(x[lag:] - g * x[:-lag], y[lag:] - g * y[:-lag])[1][0]
        for g in np.linspace(-1, 1, 401)
    ]
    assert abs(fit.gamma) <= 1
    assert ours <= min(grid) + 1e-10
    return fit.gamma


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(9, 30), st.integers(1, 3), st.floats(-0.95, 0.98))
def test_hildreth_lu_is_never_above_a_fine_grid(seed, length, lag, rho):
    assert_global_minimum(synthetic_panel(length, rho=rho, seed=seed), lag)


@pytest.mark.slow
def test_hildreth_lu_is_global_in_every_window_of_table_4(reference):
    panel = reference("unemp_panel.csv", index_col=0)
    assert max(assert_global_minimum(panel[:length]) for length in range(24, 78)) == 1


def test_hildreth_lu_standard_errors_are_those_of_nonlinear_least_squares():
    panel = synthetic_panel()
    theirs = least_squares(innovations, np.zeros(3), args=less_last(panel), xtol=1e-14, ftol=1e-14)
    se = np.sqrt(np.diag(np.linalg.inv(theirs.jac.T @ theirs.jac)) * 2 * theirs.cost / (59 - 3))
    terms = corrcomb.fit(panel, "gls").terms.drop("weight:f2")
    assert pytest.approx(np.array([theirs.x, se]), abs=1e-6) == terms.to_numpy().T


@pytest.mark.parametrize(("order", "loglik", "ar", "ma", "weights"), R_FITS)
def test_arma_fits_match_r(reference, order, loglik, ar, ma, weights):
    fit = corrcomb.fit(reference("unemp_panel.csv"), f"gls-arma-{order}")
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert [*fit.ar, *fit.ma, *fit.weights] == pytest.approx(ar + ma + weights, abs=1e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize(("p", "q"), [(1, 0), (0, 2), (1, 1), (3, 1), (1, 2)])
def test_arma_likelihood_and_forecast_match_the_kalman_filter_across_gaps(p, q, lag):
    panel, method = synthetic_panel(70), f"gls-arma-{p}-{q}"
    panel.loc[[5, 6, 30, *range(70 - lag, 70)], "actual"] = np.nan
    (y, x), fit = less_last(panel), corrcomb.fit(panel, method, lag=lag)
    model = SARIMAX(y - x @ fit.weights[:-1], order=(p, 0, q), concentrate_scale=True)
    theirs = model.filter([*fit.ar, *fit.ma])
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-6)
    correction = corrcomb.forecast(panel, method, lag=lag)["correction"].iloc[-1]
    assert correction == pytest.approx(theirs.fittedvalues[-1], abs=1e-6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert fit.loglik >= SARIMAX(y, x, order=(p, 0, q)).fit(disp=False).llf - 1e-6


def test_two_steps_fit_the_ols_residuals_and_then_the_weights():
    panel = synthetic_panel(80)
    y, x = less_last(panel)
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    first = SARIMAX(residuals, order=(1, 0, 0)).fit(disp=False, cov_type="approx")
    fit = corrcomb.fit(panel, "fgls-arma-1-0")
    precision = np.linalg.inv(fit.ar[0] ** np.abs(np.subtract.outer(range(80), range(80))))
    weights = np.linalg.solve(x.T @ precision @ x, x.T @ precision @ y)
    assert fit.ar[0] == pytest.approx(first.params[0], abs=1e-4)
    assert fit.terms["std_error"]["ar:1"] == pytest.approx(first.bse[0], abs=1e-4)
    assert fit.weights[:-1].to_numpy() == pytest.approx(weights, abs=1e-9)
    assert fit.loglik < corrcomb.fit(panel, "gls-arma-1-0").loglik


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(ascent, "ITERATIONS", 1)
    with pytest.warns(corrcomb.CorrcombWarning, match="did not converge"):
        fit = corrcomb.fit(synthetic_panel(), "gls-arma-1-1")
    assert not fit.converged
    assert np.isfinite(fit.weights).all()


@pytest.mark.parametrize(
    ("gamma", "lag", "window"), [(0.5, 1, None), (-0.8, 3, None), (0.7, 2, 30)]
)
def test_gls_at_a_given_factor_is_the_papers_formula(gamma, lag, window):
    panel = synthetic_panel(50).drop([30, 31, 40])
    panel.loc[50 - lag :, "actual"] = np.nan
    sample = panel.dropna()[-(window or 50) :]
    errors = sample[["actual"]].to_numpy() - sample.to_numpy()[:, 1:]
    steps, apart = np.divmod(np.abs(np.subtract.outer(*[sample.index.to_numpy()] * 2)), lag)
    tilde = errors.T @ np.linalg.solve(gamma**steps * (apart == 0), errors)
    weights = np.linalg.solve(tilde, np.ones(3))
    weights /= weights.sum()
    options = {"lag": lag, "window": window}
    assert corrcomb.fit(panel, f"gls-{gamma}", **options).weights.tolist() == pytest.approx(weights)
    correction = corrcomb.forecast(panel, f"gls-{gamma}", **options)["correction"].iloc[-1]
    assert correction == pytest.approx(gamma * errors[-1] @ weights)


def test_arma_across_hundreds_of_gaps_matches_the_kalman_filter():
    panel = pd.read_csv(INPUTS / "arma_many_gaps.csv", index_col=0).reindex(range(1, 901))
    panel["actual"] += np.convolve(np.random.default_rng(0).normal(size=899), [1, 0.8])
    panel.loc[::9, "actual"] = np.nan
    (y, x), fit = less_last(panel), corrcomb.fit(panel, "gls-arma-1-1")
    model = SARIMAX(y - x @ fit.weights[:-1], order=(1, 0, 1), concentrate_scale=True)
    assert fit.converged
    assert fit.loglik == pytest.approx(model.filter([*fit.ar, *fit.ma]).llf, abs=1e-5)
    assert fit.loglik >= model.fit(disp=False).llf - 1e-5
