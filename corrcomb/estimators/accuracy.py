"""Mean squared errors, their ratios, and a bootstrap interval for a ratio."""

import math

import numpy as np

from corrcomb.estimators.arrays import Floats, PerColumn, divide


def mean_square(errors: Floats) -> float:
    """The MSFE over the periods present; NaN if there are none."""
    given = errors[np.isfinite(errors)]
    return float(given @ given / len(given)) if len(given) else np.nan


def ratio(loss: PerColumn, benchmark: PerColumn) -> PerColumn:
    """loss / benchmark, where two perfect forecasts tie."""
    return np.where(loss == benchmark, 1.0, divide(loss, benchmark, np.inf))[()]


def block_sums(losses: Floats, length: int, draws: int, seed: int = 0) -> Floats:
    """Each row's total in each draw of a circular block bootstrap. Rows are drawn together."""
    n = losses.shape[1]
    starts = np.random.default_rng(seed).integers(n, size=(draws, -(-n // length)))
    sizes = np.minimum(length, n - length * np.arange(starts.shape[1]))  # the last block is cut
    before = np.cumsum(np.hstack([np.zeros((len(losses), 1)), losses, losses]), axis=1)
    return np.array([(total[starts + sizes] - total[starts]).sum(axis=1) for total in before])


def rmsfe_ratio_interval(
    errors: Floats, benchmark: Floats, horizon: int, *, draws: int = 2000, seed: int = 0
) -> tuple[float, float]:
    """A 95% percentile interval for relative RMSFE, in blocks of max(horizon, n^(1/3)) periods."""
    losses = np.stack([errors, benchmark])[:, np.isfinite(errors + benchmark)] ** 2
    length = max(horizon, math.ceil(losses.shape[1] ** (1 / 3)))
    if losses.shape[1] < 2 * length:
        return np.nan, np.nan
    top, bottom = block_sums(losses, length, draws, seed)
    low, high = np.quantile(np.sqrt(divide(top, bottom, 1)), [0.025, 0.975])
    return float(low), float(high)
