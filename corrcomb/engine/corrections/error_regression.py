"""`+reg`: regress the error on a constant, its newest known values and the known columns."""

import numpy as np

from corrcomb.engine.archives.archive import Archive, places_of
from corrcomb.engine.archives.batches import in_batches
from corrcomb.engine.archives.timing import as_known, feedback, windows_at
from corrcomb.engine.path import ForecastPath, split_standard_errors
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Estimates, Floats, first_values, zeroed
from corrcomb.estimators.long_run import robust_covariance, standard_errors
from corrcomb.estimators.moments import solve_windows
from corrcomb.estimators.regression import regress

SLACK = 8
"""The regression corrects nothing until it has this many more periods than coefficients."""


def _regress_errors(batch: Archive, forecast: Floats, setup: Setup) -> Estimates:
    """Fit the regression at every origin of a batch of cells with the same lag.

    Returns each coefficient under the name that `fit` shows, and the `correction`. All are
    (origin, cell), as is `forecast`.
    """
    lag = int(batch.lags[0])
    error_lags = range(setup.reg_lags)
    errors = batch.training - forecast

    # The known columns are taken from their first values, so that their levels cost no digits.
    exogenous = np.dstack([np.ones(batch.shape), *batch.known.values()])
    k = exogenous.shape[2]
    size = k + len(error_lags)
    levels = first_values(exogenous)
    levels[:, 0] = 0
    exogenous -= levels
    to_own_levels = np.tile(np.eye(size), (len(levels), 1, 1))  # (cell, term, coefficient)
    to_own_levels[:, 0, :k] -= levels
    units = list(range(k)) + [k] * (len(error_lags) + 1)  # the errors all share one unit

    def solver(moments: Floats, counts: Floats) -> Estimates:
        ready = np.where(counts >= size + SLACK, 1.0, np.nan)[:, None]
        return {"values": ready * regress(moments, counts, units).coefficients}

    past_errors = [as_known(batch, errors, j) for j in error_lags]
    rows = np.dstack([exogenous, *past_errors, errors])
    everywhere = places_of(np.ones(batch.shape, dtype=bool))
    reach = lag + error_lags[-1] if error_lags else 0
    windows = windows_at(batch, setup, everywhere, reach)
    coefficients = solve_windows(rows, windows, solver)["values"].reshape(*batch.shape, -1)

    offset = (coefficients[..., :k] * exogenous).sum(axis=2)
    slopes = [coefficients[..., k + j] for j in error_lags]
    anchors = [as_known(batch, forecast, j) for j in error_lags]
    correction = offset + feedback(batch, setup, forecast + zeroed(offset), slopes, anchors)

    names = ["error_intercept", *(f"known:{name}" for name in batch.known)]
    names += ["gamma" if j == 0 else f"error_lag_{lag + j}" for j in error_lags]
    terms = np.einsum("cij,tcj->itc", to_own_levels, coefficients)
    estimates = dict(zip(names, terms, strict=True))
    if setup.explained is not None:
        errors_of_terms = np.full(terms.shape, np.nan)
        for row, cell in np.argwhere(setup.explained & np.isfinite(coefficients[..., 0])):
            at = row * batch.shape[1] + cell
            window = rows[windows.starts[at] : windows.stops[at], cell]
            covariance = robust_covariance(window, lag, units)
            errors_of_terms[:, row, cell] = standard_errors(covariance, to_own_levels[cell])
        estimates |= {f"{name}_se": se for name, se in zip(names, errors_of_terms, strict=True)}
    return estimates | {"correction": correction}


def error_regression(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Apply `+reg`: add the error that the regression predicts to the forecast."""
    estimates = in_batches(
        archive,
        setup,
        archive.has_forecast,
        lambda batch, own, cells: _regress_errors(batch, path.forecast[:, cells], own),
        columns=2 + len(archive.known) + setup.reg_lags,
    )
    correction = estimates.pop("correction")
    coefficients, errors_of_coefficients = split_standard_errors(estimates)
    return path.corrected(correction, coefficients, errors_of_coefficients)
