"""Mean squared and absolute errors, their ratios, and a bootstrap interval for a ratio."""

import math

import numpy as np

from corrcomb.estimators.arrays import Floats, PerColumn, divide


def mean_square(errors: Floats) -> float:
    """Return the mean squared error over the values present, or NaN if there are none."""
    given = errors[np.isfinite(errors)]
    return float(given @ given / len(given)) if len(given) else np.nan


def mean_absolute(errors: Floats) -> float:
    """Return the mean absolute error over the errors that are not NaN."""
    known = errors[np.isfinite(errors)]
    return float(np.abs(known).mean()) if known.size else np.nan


def ratio(loss: PerColumn, benchmark: PerColumn) -> PerColumn:
    """Return loss / benchmark. Two perfect forecasts tie, with a ratio of 1."""
    return np.where(loss == benchmark, 1.0, divide(loss, benchmark, np.inf))[()]


def block_sums(losses: Floats, length: int, draws: int, seed: int = 0) -> Floats:
    """Return each row's total in each draw of a circular block bootstrap.

    `losses` has shape (row, period), and the result (row, draw). Blocks have `length` periods. All
    rows are resampled at the same periods, which keeps their correlation.
    """
    n = losses.shape[1]
    blocks = math.ceil(n / length)
    starts = np.random.default_rng(seed).integers(n, size=(draws, blocks))
    sizes = np.minimum(length, n - length * np.arange(blocks))  # the last block is cut
    # The losses are laid out twice, so that a block can run past the end and start again.
    before = np.cumsum(np.hstack([np.zeros((len(losses), 1)), losses, losses]), axis=1)
    return np.array([(total[starts + sizes] - total[starts]).sum(axis=1) for total in before])


def rmsfe_ratio_interval(
    errors: Floats, benchmark: Floats, horizon: int, *, draws: int = 2000, seed: int = 0
) -> tuple[float, float]:
    """Return a 95% percentile interval for the RMSFE of `errors` over that of `benchmark`.

    Both have shape (period,). The bootstrap's blocks have max(horizon, n^(1/3)) periods. The ends
    are NaN if the n periods do not fill two blocks.
    """
    both = np.isfinite(errors + benchmark)
    losses = np.stack([errors, benchmark])[:, both] ** 2
    length = max(horizon, math.ceil(losses.shape[1] ** (1 / 3)))
    if losses.shape[1] < 2 * length:
        return np.nan, np.nan
    top, bottom = block_sums(losses, length, draws, seed)
    low, high = np.quantile(np.sqrt(divide(top, bottom, 1)), [0.025, 0.975])
    return float(low), float(high)
