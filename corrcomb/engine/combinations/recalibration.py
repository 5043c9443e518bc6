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


def _line(moments: Floats, counts: Floats) -> Estimates:
    fitted = regress(moments, counts, units=[0, 1, 2]).coefficients
    return {"line": np.where(counts[:, None] >= RECALIBRATION_RECORD, fitted, 0)}


def _recalibrate(batch: Archive, setup: Setup, places: Places) -> Estimates:
    windows, forecasts = windows_at(batch, setup, places), batch.forecasts
    levels = first_values(forecasts)
    bias, tilt = np.full((2, *forecasts.shape), np.nan)
    for i, own in enumerate(np.moveaxis(forecasts, 2, 0)):
        rows = np.dstack([np.ones(own.shape), own - levels[:, i], batch.training - own])
        bias[*places, i], tilt[*places, i] = solve_windows(rows, windows, _line)["line"].T
    shares = equal_weights(batch)
    return {
        "combined": row_mean(forecasts + bias + tilt * (forecasts - levels)),
        "weights": shares * (1 + tilt),
        "intercept": np.vecdot(shares, bias - tilt * levels),
    }


def correct_then_combine(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    def in_batch(batch: Archive, own: Setup, cells: Ints) -> Estimates:
        return _recalibrate(batch, own, places_of(wanted[:, cells]))

    estimates = in_batches(archive, setup, wanted, in_batch, columns=3)
    return from_estimates(estimates.pop("combined"), estimates)
