"""Corrections: add to a forecast the part of its error that a signal predicts."""

from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive, places_of
from corrcomb.engine.archives.batches import in_batches
from corrcomb.engine.archives.timing import (
    as_known,
    feedback,
    known_sums,
    training_rows,
    windows_at,
)
from corrcomb.engine.corrections.signals import SIGNALS, Signal
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Estimates, Floats, divide, first_values, zeroed
from corrcomb.estimators.guard import guard, guard_limits
from corrcomb.estimators.long_run import robust_covariance, standard_errors
from corrcomb.estimators.moments import solve_windows
from corrcomb.estimators.regression import regress

REGRESSION_SLACK = 8
"""Periods beyond the number of coefficients that `+reg` waits for before it corrects."""


def _factor_errors(archive: Archive, setup: Setup, e: Floats, signal: Signal) -> Floats:
    """The historical factor's standard error, wherever one is asked for."""
    found = np.full(archive.shape, np.nan)
    starts, stops = training_rows(archive, setup, signal.reach)
    for row, cell in np.argwhere(setup.explained):  # type: ignore[arg-type]
        pairs = np.column_stack([signal.values[:, cell], e[:, cell]])
        variance = robust_covariance(
            pairs[starts[row, cell] : stops[row, cell]], archive.lags[cell]
        )
        found[row, cell] = np.sqrt(variance[0, 0])
    return found


def historical(archive: Archive, setup: Setup, errors: Floats, signal: Signal) -> Estimates:
    """gamma(t) = sum(e s) / sum(s s) over the usable pairs known at t, within the bound.

    `fallback` is 1 where there is no pair, so that the start factor is used.
    """
    products = errors * signal.values
    if archive.exclusions:
        products[archive.excluded | signal.excluded] = np.nan
    squares = signal.values**2
    squares[np.isnan(products)] = 0
    top, bottom = (known_sums(archive, setup, x, signal.reach) for x in (products, squares))
    raw = divide(top, bottom)
    fallback = np.isnan(raw)
    if setup.warm_up_through is not None:
        raw[archive.targets <= setup.warm_up_through] = np.nan
    gamma = np.where(np.isnan(raw), setup.start_factor, raw)
    np.clip(gamma, -setup.factor_bound, setup.factor_bound, out=gamma)
    estimates: Estimates = {"gamma": gamma, "fallback": fallback * 1.0}
    if setup.explained is not None:
        found = _factor_errors(archive, setup, np.where(np.isnan(products), np.nan, errors), signal)
        estimates["gamma_se"] = np.where(gamma == raw, found, np.nan)
    return estimates


def add(path: ForecastPath, correction: Floats, estimates: Estimates) -> ForecastPath:
    """A combination that corrects itself, as GLS does, keeps that correction beneath this one."""
    inherited = {
        f"gls_{name}" if name in ("gamma", "gamma_se") else name: values
        for name, values in path.estimates.items()
    }
    return ForecastPath(path.combined, zeroed(path.correction) + correction, inherited | estimates)


def _by_factor(
    archive: Archive,
    path: ForecastPath,
    setup: Setup,
    signal: Signal,
    fit: Estimates,
    limits: Floats | None = None,
) -> ForecastPath:
    if setup.project and setup.signal == "lagged-error":
        anchor = as_known(archive, path.forecast)
        correction = feedback(archive, setup, path.forecast, [fit["gamma"]], [anchor], limits)
    else:
        correction = fit["gamma"] * signal.values
    return add(path, correction, fit)


def fixed(archive: Archive, path: ForecastPath, setup: Setup, gamma: float) -> ForecastPath:
    signal = SIGNALS[setup.signal](archive, path.forecast)
    fit = {"gamma": np.broadcast_to(gamma, archive.shape)}
    return _by_factor(archive, path, setup, signal, fit)


def hist(
    archive: Archive, path: ForecastPath, setup: Setup, *, guarded: bool = False
) -> ForecastPath:
    errors, limits = archive.released - path.forecast, None
    signal = SIGNALS[setup.signal](archive, path.forecast)
    if guarded:
        limits = guard_limits(signal.values)
        signal = replace(signal, values=np.clip(signal.values, -limits, limits))
        errors = guard(errors)
    fit = historical(archive, setup, errors, signal)
    return _by_factor(archive, path, setup, signal, fit, limits)


def _regress_errors(batch: Archive, forecast: Floats, setup: Setup) -> Estimates:
    lag, p, errors = int(batch.lags[0]), setup.reg_lags, batch.training - forecast
    others = np.dstack([np.ones(batch.shape), *batch.known.values()])
    levels, k = first_values(others), others.shape[2]
    levels[:, 0] = 0
    others -= levels
    mappings = np.tile(np.eye(k + p), (len(levels), 1, 1))
    mappings[:, 0, :k] -= levels

    units = [*range(k)] + [k] * (p + 1)

    def solver(moments: Floats, counts: Floats) -> Estimates:
        ready = np.where(counts >= k + p + REGRESSION_SLACK, 1.0, np.nan)[:, None]
        return {"values": ready * regress(moments, counts, units).coefficients}

    rows = np.dstack([others, *(as_known(batch, errors, j) for j in range(p)), errors])
    everywhere = places_of(np.ones(batch.shape, dtype=bool))
    windows = windows_at(batch, setup, everywhere, reach=lag + p - 1 if p else 0)
    fitted = solve_windows(rows, windows, solver)["values"].reshape(*batch.shape, -1)
    offset = (fitted[..., :k] * others).sum(axis=2)
    slopes = [fitted[..., k + j] for j in range(p)]
    anchors = [as_known(batch, forecast, j) for j in range(p)]
    correction = offset + feedback(batch, setup, forecast + zeroed(offset), slopes, anchors)

    names = ["error_intercept", *(f"known:{name}" for name in batch.known)]
    names += ["gamma" if j == 0 else f"error_lag_{lag + j}" for j in range(p)]
    estimates = dict(zip(names, np.einsum("cij,tcj->itc", mappings, fitted), strict=True))
    if setup.explained is not None:
        found = np.full((k + p, *batch.shape), np.nan)
        for row, cell in np.argwhere(setup.explained & np.isfinite(fitted[..., 0])):
            at = row * batch.shape[1] + cell
            window = rows[windows.starts[at] : windows.stops[at], cell]
            covariance = robust_covariance(window, lag, units)
            found[:, row, cell] = standard_errors(covariance, mappings[cell])
        estimates |= {f"{name}_se": se for name, se in zip(names, found, strict=True)}
    return estimates | {"correction": correction}


def regression(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Regress the error on a constant, its `reg_lags` newest known values and the known columns."""
    estimates = in_batches(
        archive,
        setup,
        archive.has_forecast,
        lambda batch, own, cells: _regress_errors(batch, path.forecast[:, cells], own),
        columns=2 + len(archive.known) + setup.reg_lags,
    )
    return add(path, estimates.pop("correction"), estimates)
