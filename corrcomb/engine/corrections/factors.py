"""The paper's corrections: a fixed or a historical factor gamma, times one signal.

All arrays are (origin, cell).
"""

from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import as_known, feedback, known_sums, training_rows
from corrcomb.engine.corrections.signals import SIGNALS, Signal
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide
from corrcomb.estimators.guard import guard, guard_limits
from corrcomb.estimators.long_run import robust_covariance


@dataclass(frozen=True)
class HistoricalFactor:
    gamma: Floats
    fallback: Bools
    """Where there is no pair of an error and a signal, so that the start factor is used."""
    standard_error: Floats | None


def _standard_errors(
    archive: Archive, setup: Setup, errors: Floats, signal: Signal, wanted: Bools
) -> Floats:
    standard_errors = np.full(archive.shape, np.nan)
    starts, stops = training_rows(archive, setup, signal.reach)
    for row, cell in np.argwhere(wanted):
        pairs = np.column_stack([signal.values[:, cell], errors[:, cell]])
        window = pairs[starts[row, cell] : stops[row, cell]]
        standard_errors[row, cell] = np.sqrt(robust_covariance(window, archive.lags[cell])[0, 0])
    return standard_errors


def historical(archive: Archive, setup: Setup, errors: Floats, signal: Signal) -> HistoricalFactor:
    """gamma(t) = sum(e s) / sum(s s) over the usable pairs known at t, within the bound."""
    products = errors * signal.values
    if archive.exclusions:
        products[archive.excluded | signal.excluded] = np.nan
    squares = signal.values**2
    squares[np.isnan(products)] = 0
    slope = divide(
        known_sums(archive, setup, products, signal.reach),
        known_sums(archive, setup, squares, signal.reach),
    )
    fallback = np.isnan(slope)
    if setup.warm_up_through is not None:
        slope[archive.targets <= setup.warm_up_through] = np.nan
    gamma = np.where(np.isnan(slope), setup.start_factor, slope)
    np.clip(gamma, -setup.factor_bound, setup.factor_bound, out=gamma)
    if setup.explained is None:
        return HistoricalFactor(gamma, fallback, None)
    paired_errors = np.where(np.isnan(products), np.nan, errors)
    of_slope = _standard_errors(archive, setup, paired_errors, signal, setup.explained)
    return HistoricalFactor(gamma, fallback, np.where(gamma == slope, of_slope, np.nan))


def _correction(
    archive: Archive,
    path: ForecastPath,
    setup: Setup,
    signal: Signal,
    gamma: Floats,
    limits: Floats | None = None,
) -> Floats:
    if setup.project and setup.signal == "lagged-error":
        anchor = as_known(archive, path.forecast)
        return feedback(archive, setup, path.forecast, [gamma], [anchor], limits)
    return gamma * signal.values


def fixed(archive: Archive, path: ForecastPath, setup: Setup, gamma: float) -> ForecastPath:
    signal = SIGNALS[setup.signal](archive, path.forecast)
    factor = np.broadcast_to(gamma, archive.shape)
    return path.corrected(_correction(archive, path, setup, signal, factor), {"gamma": factor})


def hist(
    archive: Archive, path: ForecastPath, setup: Setup, *, guarded: bool = False
) -> ForecastPath:
    errors = archive.released - path.forecast
    signal = SIGNALS[setup.signal](archive, path.forecast)
    limits = None
    if guarded:
        limits = guard_limits(signal.values)
        signal = replace(signal, values=np.clip(signal.values, -limits, limits))
        errors = guard(errors)
    factor = historical(archive, setup, errors, signal)
    correction = _correction(archive, path, setup, signal, factor.gamma, limits)
    standard_errors = {} if factor.standard_error is None else {"gamma": factor.standard_error}
    path = path.corrected(correction, {"gamma": factor.gamma}, standard_errors)
    return path.with_diagnostics(fallback=factor.fallback * 1.0)
