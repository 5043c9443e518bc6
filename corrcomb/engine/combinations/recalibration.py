"""Clements (2022): replace each forecast by a + b f once its author has ten, then average."""

import numpy as np

from corrcomb.engine.archives.archive import Archive, Places, places_of
from corrcomb.engine.archives.batches import in_batches
from corrcomb.engine.archives.timing import windows_at
from corrcomb.engine.combinations.averages import equal_weights
from corrcomb.engine.path import ForecastPath, from_estimates
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Estimates, Floats, Ints, first_values, row_mean
from corrcomb.estimators.moments import solve_windows
from corrcomb.estimators.regression import regress

RECALIBRATION_RECORD = 10
"""A forecaster's forecasts are left as they are until this many have a known outcome."""


def _line(moments: Floats, counts: Floats) -> Estimates:
    """Regress the error on a constant and the forecast, in each window.

    `moments` is (window, 3, 3), the cross-products of those three with the error last. The result
    `line` is (window, 2), and zero where the window is too short.
    """
    fitted = regress(moments, counts, units=[0, 1, 2]).coefficients
    return {"line": np.where(counts[:, None] >= RECALIBRATION_RECORD, fitted, 0)}


def _recalibrate(batch: Archive, setup: Setup, places: Places) -> Estimates:
    """Recalibrate each forecaster at the places, and average. Results are (origin, cell, ...).

    The line a + b f is fitted as f + bias + tilt (f - first forecast), so that a large level costs
    no digits.
    """
    rows, cells = places
    windows = windows_at(batch, setup, places)
    forecasts = batch.forecasts
    levels = first_values(forecasts)
    bias = np.full(forecasts.shape, np.nan)
    tilt = np.full(forecasts.shape, np.nan)
    for i, own in enumerate(np.moveaxis(forecasts, 2, 0)):
        columns = np.dstack([np.ones(own.shape), own - levels[:, i], batch.training - own])
        line = solve_windows(columns, windows, _line)["line"]
        bias[rows, cells, i] = line[:, 0]
        tilt[rows, cells, i] = line[:, 1]
    shares = equal_weights(batch)
    return {
        "combined": row_mean(forecasts + bias + tilt * (forecasts - levels)),
        "weights": shares * (1 + tilt),
        "intercept": np.vecdot(shares, bias - tilt * levels),
    }


def correct_then_combine(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Replace each forecast by its own fitted a + b f, and average (Clements 2022)."""

    def in_batch(batch: Archive, own: Setup, cells: Ints) -> Estimates:
        return _recalibrate(batch, own, places_of(wanted[:, cells]))

    estimates = in_batches(archive, setup, wanted, in_batch, columns=3)
    return from_estimates(estimates.pop("combined"), estimates)
