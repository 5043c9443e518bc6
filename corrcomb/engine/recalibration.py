"""Clements (2022): replace each forecast by a + b f once its author has ten, then average."""

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.averages import equal_weights
from corrcomb.engine.path import ForecastPath, by_cell, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import cell_windows
from corrcomb.estimators.arrays import Bools, Estimates, Floats, Ints, first_value, row_mean
from corrcomb.estimators.moments import solve_windows
from corrcomb.estimators.regression import regress

RECALIBRATION_RECORD = 10


def _line(moments: Floats, counts: Floats) -> Estimates:
    fitted = regress(moments, counts, units=[0, 1, 2]).coefficients
    return {"line": np.where(counts[:, None] >= RECALIBRATION_RECORD, fitted, 0)}


def _recalibrate(cell: Archive, setup: Setup, origins: Ints) -> Estimates:
    windows, forecasts = cell_windows(cell, setup, origins), cell.forecasts[:, 0]
    levels = np.array([first_value(column) for column in forecasts.T])
    bias, tilt = np.full((2, *forecasts.shape), np.nan)
    for i, own in enumerate(forecasts.T):
        rows = np.column_stack([np.ones(len(own)), own - levels[i], cell.training[:, 0] - own])
        bias[origins, i], tilt[origins, i] = solve_windows(rows, windows, _line)["line"].T
    shares = equal_weights(cell)[:, 0]
    return {
        "combined": row_mean(forecasts + bias + tilt * (forecasts - levels)),
        "weights": shares * (1 + tilt),
        "intercept": np.vecdot(shares, bias - tilt * levels),
    }


def correct_then_combine(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    def in_cell(cell: Archive, own: Setup, index: int) -> Estimates:
        return _recalibrate(cell, own, np.flatnonzero(wanted[:, index]))

    estimates = by_cell(archive, setup, wanted, in_cell)
    return uncorrected(estimates.pop("combined"), estimates)
