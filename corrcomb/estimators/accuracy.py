"""Comparing errors. A missing period stays a gap: lags are counted in calendar periods."""

import math
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Floats, divide
from corrcomb.estimators.tails import chi_square_p, student_p

_SAME = 1e-10  # losses that differ by less than this share are identical


def mean_square(errors: Floats) -> float:
    """The MSFE over the periods present; NaN if there are none."""
    return float(divide(np.nansum(errors**2), np.isfinite(errors).sum()))


def ratio(loss: float, benchmark: float) -> float:
    """loss / benchmark, where two perfect forecasts tie."""
    return float(divide(loss, benchmark, 1.0 if loss == 0 else np.inf))


def _autocovariances(values: Floats, lags: int) -> Floats:
    seen = np.isfinite(values)
    centred = np.where(seen, values - values[seen].mean(), 0)
    sums = [centred[k:] @ centred[: max(len(values) - k, 0)] for k in range(lags + 1)]
    return np.array(sums) / seen.sum()


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Sample autocorrelations at lags 1 to `lags`; zero for a constant series."""
    covariances = _autocovariances(values, lags)
    return divide(covariances[1:], covariances[0], 0)


@dataclass(frozen=True)
class DieboldMariano:
    """A negative statistic favours the first forecast. Both are NaN if the sample is too short."""

    statistic: float
    p: float
    tapered: bool = False
    """Whether the usual variance estimate was not positive, so Bartlett's weights were used."""


def loss_gaps(first: Floats, second: Floats, power: int = 2) -> Floats:
    """|first|^power less |second|^power, and zero if they differ by rounding alone."""
    losses = np.abs(second) ** power
    gaps = np.abs(first) ** power - losses
    return gaps * (np.fmax.reduce(np.abs(gaps), axis=0) > _SAME * np.fmax.reduce(losses, axis=0))


def diebold_mariano(first: Floats, second: Floats, horizon: int, power: int = 2) -> DieboldMariano:
    """`dm_test` of two series of errors, on the periods where both exist."""
    return dm_test(loss_gaps(first, second, power), horizon)


def dm_test(gaps: Floats, horizon: int) -> DieboldMariano:
    """The two-sided test that loss gaps have mean zero, with Harvey, Leybourne and Newbold's
    (1997) small-sample correction."""
    seen = np.isfinite(gaps)
    n = int(seen.sum())
    if n and not gaps[seen].any():
        return DieboldMariano(0.0, 1.0)
    if n <= horizon:
        return DieboldMariano(np.nan, np.nan)
    covariances = _autocovariances(gaps, horizon - 1)
    variance = 2 * covariances.sum() - covariances[0]
    if tapered := bool(variance <= 0 < covariances[0]):
        variance = 2 * covariances @ (1 - np.arange(horizon) / horizon) - covariances[0]
    mean = gaps[seen].mean()
    small_sample = math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    statistic = small_sample * divide(mean, np.sqrt(variance / n), math.copysign(np.inf, mean))
    return DieboldMariano(float(statistic), student_p(float(statistic), n - 1), tapered)


def ljung_box_p(errors: Floats, first_lag: int) -> float:
    """The p-value of no autocorrelation at min(10, n / 5) lags from `first_lag` on.

    Shorter lags cannot be exploited, and even perfect forecasts are correlated there, so they only
    widen the test (Bartlett's formula). NaN if the sample is too short.
    """
    n = int(np.isfinite(errors).sum())
    lags = np.arange(first_lag, first_lag + min(10, n // 5))
    if not len(lags) or lags[-1] >= n:
        return np.nan
    squares = autocorrelations(errors, int(lags[-1])) ** 2
    statistic = n * (n + 2) * (squares[lags - 1] / (n - lags)).sum()
    return chi_square_p(statistic / (1 + 2 * squares[: first_lag - 1].sum()), len(lags))


def rmsfe_ratio_interval(
    errors: Floats, benchmark: Floats, horizon: int, *, draws: int = 2000, seed: int = 0
) -> tuple[float, float]:
    """A 95% percentile interval for relative RMSFE, by the circular block bootstrap.

    Blocks are runs of max(horizon, n^(1/3)) scored periods, and both errors are drawn together.
    """
    losses = np.stack([errors, benchmark])[:, np.isfinite(errors + benchmark)] ** 2
    n = losses.shape[1]
    length = max(horizon, math.ceil(n ** (1 / 3)))
    if n < 2 * length:
        return np.nan, np.nan
    starts = np.random.default_rng(seed).integers(n, size=(draws, -(-n // length)))
    sizes = np.minimum(length, n - length * np.arange(starts.shape[1]))  # the last block is cut
    before = np.cumsum(np.hstack([np.zeros((2, 1)), losses, losses]), axis=1)
    top, bottom = ((total[starts + sizes] - total[starts]).sum(axis=1) for total in before)
    low, high = np.quantile(np.sqrt(divide(top, bottom, 1)), [0.025, 0.975])
    return float(low), float(high)
