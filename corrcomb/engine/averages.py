"""Combinations of the forecasts actually given in each period, and the user's own weights."""

import numpy as np
import pandas as pd

from corrcomb.engine.panel import Panel
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.timing import Setup
from corrcomb.errors import InputError, suggest
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Estimates, Floats, Ints, divide, first_value, row_mean
from corrcomb.estimators.moments import solve_windows, window_sums
from corrcomb.estimators.regression import regress

RECALIBRATION_RECORD = 10


def _equal_weights(panel: Panel) -> Floats:
    return divide(panel.given, panel.given.sum(axis=1, keepdims=True))


def mean(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
    return uncorrected(row_mean(panel.forecasts), {"weights": _equal_weights(panel)})


def _middle(panel: Panel, cut: Ints) -> ForecastPath:
    """The mean of each row without its `cut` lowest and highest. Ties share their weight."""
    frame = pd.DataFrame(panel.forecasts)
    below = frame.rank(axis=1, method="min").to_numpy() - 1
    through = frame.rank(axis=1, method="max").to_numpy()
    low, high = cut[:, None], (panel.given.sum(axis=1) - cut)[:, None]
    kept = np.nan_to_num((through.clip(low, high) - below.clip(low, high)) / (through - below))
    return _weighted(panel, divide(kept, high - low))


def _weighted(panel: Panel, shares: Floats) -> ForecastPath:
    centre = row_mean(panel.forecasts)
    combined = centre + np.vecdot(shares, np.nan_to_num(panel.forecasts - centre[:, None]))
    return uncorrected(combined, {"weights": shares})


def median(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
    return _middle(panel, np.maximum(panel.given.sum(axis=1) - 1, 0) // 2)


def trimmed(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
    """Drop a tenth at each end, and at least one if there are three or more."""
    count = panel.given.sum(axis=1)
    return _middle(panel, np.maximum(count // 10, count >= 3))


def inverse_mse(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
    squares = (panel.training[:, None] - panel.forecasts) ** 2
    sums = window_sums(np.hstack([squares, np.isfinite(squares)]), setup.windows(origins))
    mse = np.full(squares.shape, np.nan)
    mse[origins] = divide(sums[:, : len(panel.names)], sums[:, len(panel.names) :])
    mse[~(panel.given & setup.entered(panel))] = np.nan
    return _weighted(panel, weights.inverse_mse(mse))


def user_weights(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
    if not setup.weights:
        raise InputError("The method 'weights' needs them: --weights NAME=0.6,OTHER=0.4.")
    for name in setup.weights:
        if name not in panel.names:
            raise InputError(f"No forecaster is called {name!r}. {suggest(name, panel.names)}")
    shares = np.array([setup.weights.get(name, 0.0) for name in panel.names], dtype=float)
    if not abs(shares.sum() - 1) <= 1e-6:
        raise InputError(f"The weights sum to {shares.sum():g}. They must sum to 1.")
    used = shares != 0
    combined = weights.combine(shares[used], panel.filled(setup.impute)[:, used])
    return uncorrected(combined, {"weights": np.tile(shares, (len(panel), 1))})


def correct_then_combine(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
    """Clements (2022): replace each forecast by a + b f once its author has ten, then average."""

    def line(moments: Floats, counts: Floats) -> Estimates:
        fitted = regress(moments, counts, units=[0, 1, 2]).coefficients
        return {"line": np.where(counts[:, None] >= RECALIBRATION_RECORD, fitted, 0)}

    windows = setup.windows(origins)
    levels = np.array([first_value(column) for column in panel.forecasts.T])
    bias, tilt = np.full((2, *panel.forecasts.shape), np.nan)
    for i, own in enumerate(panel.forecasts.T):
        rows = np.column_stack([np.ones(len(panel)), own - levels[i], panel.training - own])
        bias[origins, i], tilt[origins, i] = solve_windows(rows, windows, line)["line"].T
    shares = _equal_weights(panel)
    return uncorrected(
        row_mean(panel.forecasts + bias + tilt * (panel.forecasts - levels)),
        {"weights": shares * (1 + tilt), "intercept": np.vecdot(shares, bias - tilt * levels)},
    )
