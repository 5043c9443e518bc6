"""Autocorrelations of errors. A missing period stays a gap: lags are counted on the calendar."""

import numpy as np

from corrcomb.estimators.arrays import Floats, Ints, divide
from corrcomb.estimators.tails import chi_square_p


def autocovariances(values: Floats, lags: int) -> Floats:
    seen = np.isfinite(values)
    centred = np.where(seen, values - values[seen].mean(), 0)
    sums = [centred[k:] @ centred[: max(len(values) - k, 0)] for k in range(lags + 1)]
    return np.array(sums) / seen.sum()


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Sample autocorrelations at lags 1 to `lags`; zero for a constant series."""
    covariances = autocovariances(values, lags)
    return divide(covariances[1:], covariances[0], 0)


def _bartlett(pairs: Floats, lags: Ints, short: Floats) -> Floats:
    """The covariance of the standardised autocorrelations at `lags`, by Bartlett's formula.

    `short` has the autocorrelations from lag 0 on, and there are none beyond. Row k of `pairs`
    marks the periods that have a partner at the k-th lag, which allows for gaps.
    """
    reach, size = len(short) - 1, 2 * pairs.shape[1]
    shifts, waves = np.arange(-reach, reach + 1), np.fft.rfft(pairs, size)
    padded = np.append(short, np.zeros(len(lags)))
    covariance = np.empty((len(lags), len(lags)))
    for k, lag in enumerate(lags):
        overlaps = np.fft.irfft(waves[k] * waves.conj(), size)[:, shifts]
        others = padded[np.abs(shifts - (lag - lags)[:, None])]
        covariance[k] = (overlaps * others) @ short[np.abs(shifts)]
    counts = pairs.sum(axis=1)
    return covariance / np.sqrt(np.outer(counts, counts))


def ljung_box_p(errors: Floats, first_lag: int) -> float:
    """The p-value of no autocorrelation at min(10, n / 5) lags from `first_lag` on.

    Shorter lags cannot be exploited, and even perfect forecasts are correlated there. That makes
    the tested autocorrelations noisier and correlated, so the statistic is compared with a scaled
    chi-square that has its mean and variance (Satterthwaite). NaN if the sample is too short.
    """
    seen = np.isfinite(errors)
    n = int(seen.sum())
    lags = np.arange(first_lag, first_lag + min(10, n // 5))
    if not len(lags) or n < 2 * first_lag + len(lags):
        return np.nan
    counts = np.array([(seen[k:] & seen[: len(seen) - k]).sum() for k in range(lags[-1] + 1)])
    if not len(lags := lags[counts[lags] > 0]):
        return np.nan
    found = np.append(1, autocorrelations(errors, int(lags[-1])))
    statistic = n * (n + 2) * (found[lags] ** 2 / counts[lags]).sum()
    if first_lag == 1:
        return chi_square_p(statistic, len(lags))
    from scipy.special import chdtrc

    pairs = np.array([np.append(np.zeros(k), seen[k:] & seen[:-k]) for k in lags])
    short = divide(found[:first_lag] * n, counts[:first_lag], 0)
    covariance = _bartlett(pairs, lags, short)
    mean, half_variance = np.trace(covariance), (covariance**2).sum()
    return float(chdtrc(mean**2 / half_variance, statistic * mean / half_variance))
