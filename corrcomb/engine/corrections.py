"""Corrections: add to a forecast the part of its error that a signal predicts."""

import numpy as np

from corrcomb.engine.panel import Panel
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.timing import Setup
from corrcomb.estimators import factors
from corrcomb.estimators.arrays import Bools, Estimates, Floats, first_value, shift
from corrcomb.estimators.moments import solve_windows
from corrcomb.estimators.regression import regress

REGRESSION_SLACK = 8
"""Periods beyond the number of coefficients that `+reg` waits for before it corrects."""


def historical(errors: Floats, signal: Floats, usable: Bools, setup: Setup) -> Estimates:
    """gamma(t) = sum(e s) / sum(s s) over the usable pairs known at t, within the bound."""
    rows = np.where(usable[:, None], np.column_stack([signal, errors]), np.nan)
    origins = np.arange(len(rows))
    fit = solve_windows(rows, setup.windows(origins, reach=setup.lag), factors.slope)
    raw = np.where(origins < setup.warm_up, np.nan, fit["gamma"])
    gamma = np.where(np.isnan(raw), setup.start_factor, raw)
    gamma = np.clip(gamma, -setup.factor_bound, setup.factor_bound)
    return {
        "gamma": gamma,
        "gamma_se": np.where(gamma == raw, fit["gamma_se"], np.nan),
        "pairs": fit["n"],
    }


def _add(path: ForecastPath, correction: Floats, estimates: Estimates) -> ForecastPath:
    """A combination that corrects itself, as GLS does, keeps that correction beneath this one."""
    total = np.where(np.isnan(correction), np.nan, np.nan_to_num(path.correction) + correction)
    own = {f"gls_{name}": path.estimates[name] for name in path.estimates if "gamma" in name}
    inherited = {name: path.estimates[name] for name in path.estimates if "gamma" not in name}
    return ForecastPath(path.combined, total, inherited | own | estimates)


def _by_factor(
    panel: Panel, path: ForecastPath, setup: Setup, fit: Estimates, limits: Floats | None = None
) -> ForecastPath:
    anchors = shift(path.forecast, setup.lag)[:, None]
    correction = setup.feedback(panel, path.forecast, fit["gamma"][:, None], anchors, limits)
    return _add(path, correction, fit)


def fixed(panel: Panel, path: ForecastPath, setup: Setup, gamma: float) -> ForecastPath:
    return _by_factor(panel, path, setup, {"gamma": np.full(len(panel), gamma)})


def hist(panel: Panel, path: ForecastPath, setup: Setup, *, guarded: bool = False) -> ForecastPath:
    errors, limits = panel.actual - path.forecast, None
    if guarded:
        limits = factors.guard_limits(shift(errors, setup.lag))
        errors = factors.guard(errors)
    errors = np.where(panel.excluded, np.nan, errors)
    fit = historical(errors, shift(errors, setup.lag), ~panel.excluded, setup)
    return _by_factor(panel, path, setup, fit, limits)


def regression(panel: Panel, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Regress the error on a constant, its `reg_lags` newest known values and the known columns."""
    length, p = len(panel), setup.reg_lags
    errors = panel.training - path.forecast

    def lags(values: Floats) -> Floats:
        columns = [shift(values, setup.lag + j) for j in range(p)]
        return np.array(columns).reshape(p, length).T

    levels = np.array([0.0] + [first_value(column) for column in panel.known.values()])
    others = np.column_stack([np.ones(length), *panel.known.values()]) - levels
    k = others.shape[1]
    mapping = np.eye(k + p)
    mapping[0, :k] -= levels

    def solver(moments: Floats, counts: Floats) -> Estimates:
        fit = regress(moments, counts, units=[*range(k)] + [k] * (p + 1))
        ready = np.where(counts >= k + p + REGRESSION_SLACK, 1.0, np.nan)[:, None]
        return {"values": ready * fit.coefficients, "se": ready * fit.standard_errors(mapping)}

    windows = setup.windows(np.arange(length), reach=setup.lag + p - 1 if p else 0)
    fit = solve_windows(np.column_stack([others, lags(errors), errors]), windows, solver)
    offset = np.vecdot(fit["values"][:, :k], others)
    base = path.forecast + np.nan_to_num(offset)
    correction = offset + setup.feedback(panel, base, fit["values"][:, k:], lags(path.forecast))

    names = ["error_intercept", *(f"known:{name}" for name in panel.known)]
    names += ["gamma" if j == 0 else f"error_lag_{setup.lag + j}" for j in range(p)]
    estimates = dict(zip(names, (fit["values"] @ mapping.T).T, strict=True))
    estimates |= {f"{name}_se": se for name, se in zip(names, fit["se"].T, strict=True)}
    return _add(path, correction, estimates)
