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
    """The historical factor at each origin, with its standard error if that was asked for."""

    gamma: Floats
    fallback: Bools
    """Where there is no pair of an error and a signal, so that the start factor is used."""
    standard_error: Floats | None


def _standard_errors(
    archive: Archive, setup: Setup, errors: Floats, signal: Signal, wanted: Bools
) -> Floats:
    """Return the robust standard error of the errors' slope on the signal, where `wanted`."""
    standard_errors = np.full(archive.shape, np.nan)
    starts, stops = training_rows(archive, setup, signal.reach)
    for row, cell in np.argwhere(wanted):
        pairs = np.column_stack([signal.values[:, cell], errors[:, cell]])
        window = pairs[starts[row, cell] : stops[row, cell]]
        standard_errors[row, cell] = np.sqrt(robust_covariance(window, archive.lags[cell])[0, 0])
    return standard_errors


def historical(archive: Archive, setup: Setup, errors: Floats, signal: Signal) -> HistoricalFactor:
    """Estimate the historical factor: sum(e s) / sum(s s) over the usable pairs known so far.

    The start factor is used where there is no pair, and during the warm-up. The result is clipped
    at `setup.factor_bound`. A factor that is not the plain estimate has no standard error.
    """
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
    """Return gamma times the signal.

    When forecasting past the last outcome, a lagged error that is still to come is replaced by its
    own prediction. `limits` then clips it as the signal was clipped.
    """
    if setup.project and setup.signal == "lagged-error":
        anchor = as_known(archive, path.forecast)
        return feedback(archive, setup, path.forecast, [gamma], [anchor], limits)
    return gamma * signal.values


def fixed(archive: Archive, path: ForecastPath, setup: Setup, gamma: float) -> ForecastPath:
    """Apply a correction such as `+0.5`: add a fixed factor gamma times the signal."""
    signal = SIGNALS[setup.signal](archive, path.forecast)
    factor = np.broadcast_to(gamma, archive.shape)
    return path.corrected(_correction(archive, path, setup, signal, factor), {"gamma": factor})


def hist(
    archive: Archive, path: ForecastPath, setup: Setup, *, guarded: bool = False
) -> ForecastPath:
    """Apply `+hist`: add the historical factor times the signal.

    If `guarded`, errors and signals are first clipped at three robust standard deviations of their
    own past.
    """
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
