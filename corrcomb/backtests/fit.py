"""Estimate a method's parameters: in each cell, the parameters behind its next forecast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.fit_result import FitResult
from corrcomb.engine.archives.archive import Archive, Places
from corrcomb.engine.archives.timing import ENTRY_RECORD, next_rows, training_rows
from corrcomb.engine.contract import Method
from corrcomb.engine.methods import parse_method
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import (
    Bools,
    Floats,
    Ints,
    any_in_column,
    complete,
    divide,
    zeroed,
)


def _with_stand_ins(archive: Archive) -> tuple[Archive, Ints, Bools]:
    """Give every cell a next forecast, so that its parameters can be read off there.

    A cell with no open row gets a stand-in: a row as far ahead as its lag, with a forecast from
    everyone who has forecast lately. No estimate depends on the stand-in's values.

    Return the extended archive, the row of each cell's next forecast, and which cells have a
    stand-in. The last two are (cell,).
    """
    archive = archive.extended(int(archive.lags.max()))
    rows = np.arange(archive.shape[0])[:, None]
    chosen = next_rows(archive)
    stand_in = ~any_in_column(archive.awaited)
    last = np.where(archive.has_forecast, rows, 0).max(axis=0)
    chosen[stand_in] = (last + archive.lags)[stand_in]

    since = np.cumsum(archive.has_forecast[::-1], axis=0)[::-1]
    lately = any_in_column(archive.given & (since <= ENTRY_RECORD)[..., None])
    cells = np.flatnonzero(stand_in)
    forecasts = archive.forecasts.copy(order="K")
    level = archive.mean[last[cells], cells, None]
    forecasts[chosen[cells], cells] = np.where(lately[cells], level, np.nan)
    known = {name: values.copy() for name, values in archive.known.items()}
    for values in known.values():
        values[chosen[cells], cells] = 0
    return replace(archive, forecasts=forecasts, known=known), chosen, stand_in


def _terms(
    archive: Archive, path: ForecastPath, weights: Floats, places: Places
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each cell and parameter, and notes on any missing standard errors.

    `places` has one place for each fitted cell, and `weights` is (fitted cell, forecaster).
    """
    cells = places[1]
    parameters = {name: values[places] for name, values in path.parameters.items()}
    labels = []
    estimates = []
    errors = []
    notes = []
    for key, values in {"weights": weights, **parameters}.items():
        if key == "weights":
            labels += [f"weight:{name}" for name in archive.names]
        elif values.ndim == 2:
            labels += [f"{key}:{k + 1}" for k in range(values.shape[1])]
        else:
            labels.append(key)
        estimates.append(values)
        if key not in path.standard_errors:
            errors.append(values * np.nan)
            continue
        errors.append(path.standard_errors[key][places])
        if (np.isnan(errors[-1]) & (zeroed(values) != 0)).any():
            notes.append(f"No standard error for {key} on a bound or without enough data.")
    each = cells.repeat(len(labels))
    frame = {
        "term": labels * len(cells),
        "estimate": np.column_stack(estimates).ravel(),
        "std_error": np.column_stack(errors).ravel(),
        "series": np.array(archive.series, dtype=object)[archive.cell_series[each]],
        "horizon": archive.horizons[each],
    }
    return pd.DataFrame(frame), notes


def _average_weights(weights: Floats, used: Bools) -> Floats:
    """Average (origin, cell, forecaster) weights over the origins that are `used`."""
    total = np.where(used[..., None], zeroed(weights), 0).sum(axis=0)
    return divide(total, used.sum(axis=0)[:, None])


def _cannot_fit(archive: Archive, method: Method, setup: Setup) -> InputError:
    return InputError(f"{method.name} cannot be fitted: {why_no_forecast(archive, method, setup)}")


@dataclass(frozen=True)
class Fit:
    """A `FitResult` that still lacks most notes, and the facts from which they are worded."""

    result: FitResult
    archive: Archive
    setup: Setup
    method: Method
    path: ForecastPath
    places: Bools
    """(origin, cell): in each fitted cell, the forecast that the parameters belong to."""
    stand_in: Bools
    """(cell,): the cells that have no open forecast, and so were given a stand-in."""
    absent: Bools
    """(forecaster,): those who have forecast in a fitted cell, but not at its place."""
    perfect: bool
    """Whether a regression leaves no error, so that it has no log-likelihood."""


def fit_whole(archive: Archive, name: str | None, setup: Setup) -> Fit:
    """Fit the named method to all that is known before the next forecast.

    The default is `gls` for one series at one horizon, and `auto` for an archive.
    """
    if archive.quantiles:
        raise InputError("fit is for point forecasts. For quantiles, see the weights in backtest.")
    usual = "gls" if archive.single else "auto"
    method = parse_method(usual if name is None else name)
    archive, chosen, stand_in = _with_stand_ins(archive)
    rows = np.arange(archive.shape[0])[:, None]
    every = np.arange(archive.shape[1])
    starts, stops = training_rows(archive, setup)
    used = archive.usable & (rows >= starts[chosen, every]) & (rows < stops[chosen, every])
    wanted = (rows == chosen) & any_in_column(used)
    paths = run_methods(archive, [method], replace(setup, project=True, explained=wanted), wanted)
    path = paths[method.name]
    fitted = any_in_column(used) & complete(path.weights[chosen, every])
    if not fitted.any():
        raise _cannot_fit(archive, method, setup)

    cells = np.flatnonzero(fitted)
    places = chosen[cells], cells
    absent = ~archive.given[places] & archive.given[:, cells].any(axis=0)
    weights = path.weights[places]
    if method.combination.by_rank and stand_in[cells].any():
        averages = _average_weights(path.weights, used)[cells]
        weights = np.where(stand_in[cells, None], averages, weights)
    diagnostics = path.diagnostics
    n = used[:, cells].sum() if diagnostics.n is None else diagnostics.n[places].sum()
    loglik = np.nan if diagnostics.loglik is None else float(diagnostics.loglik[places].sum())
    by_cell, more = _terms(archive, path, weights, places)
    terms = by_cell.groupby("term", sort=False)[["estimate", "std_error"]].mean()
    if not archive.single:
        terms["std_error"] = np.nan
    periods = archive.labels(used & fitted)
    result = FitResult(
        method.name,
        int(n),
        periods[0],
        periods[-1],
        terms,
        loglik if np.isfinite(loglik) else None,
        diagnostics.converged is None or bool(diagnostics.converged[places].all()),
        tuple(more),
        by_cell,
    )
    perfect = diagnostics.loglik is not None and bool(np.isnan(loglik))
    return Fit(
        result,
        archive,
        setup,
        method,
        path,
        wanted & fitted,
        stand_in,
        any_in_column(absent),
        perfect,
    )
