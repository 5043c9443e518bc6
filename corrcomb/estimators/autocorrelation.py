"""Autocorrelations of errors. A missing period stays a gap: lags are counted on the calendar.

Several series may stand side by side, if they lack the same periods.
"""

import numpy as np

from corrcomb.estimators.arrays import Floats, Ints, PerColumn, divide, present, zeroed
from corrcomb.estimators.tails import chi_square_p


def autocovariances(values: Floats, lags: int) -> Floats:
    seen = present(values)
    centred = zeroed(values - values[seen].mean(axis=0))
    sums = [np.vecdot(centred[k:].T, centred[: max(len(values) - k, 0)].T) for k in range(lags + 1)]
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
    padded = np.concatenate([short, np.zeros((np.ptp(lags) + 1, *short.shape[1:]))])
    counts, covariance = pairs.sum(axis=1), np.empty((len(lags), len(lags), *short.shape[1:]))
    for k, lag in enumerate(lags):
        overlaps = np.fft.irfft(waves[k] * waves.conj(), size)[:, shifts]
        overlaps /= np.sqrt(counts[k] * counts)[:, None]
        others = padded[np.abs(shifts - (lag - lags)[:, None])]
        covariance[k] = np.einsum("ls,ls...,s...->l...", overlaps, others, short[np.abs(shifts)])
    return covariance


def ljung_box_p(errors: Floats, first_lag: int) -> PerColumn:
    """The p-value of no autocorrelation at min(10, n / 5) lags from `first_lag` on.

    Shorter lags cannot be exploited, and even perfect forecasts are correlated there. That makes
    the tested autocorrelations noisier and correlated, so the statistic is compared with a scaled
    chi-square that has its mean and variance (Satterthwaite). NaN if the sample is too short.
    """
    seen = present(errors)
    n = int(seen.sum())
    lags = np.arange(first_lag, first_lag + min(10, n // 5))
    if not len(lags) or n < 2 * first_lag + len(lags):
        return np.nan
    counts = np.array([(seen[k:] & seen[: len(seen) - k]).sum() for k in range(lags[-1] + 1)])
    if not len(lags := lags[counts[lags] > 0]):
        return np.nan
    found = np.insert(autocorrelations(errors, int(lags[-1])), 0, 1, axis=0)
    statistic = n * (n + 2) / counts[lags] @ found[lags] ** 2
    if first_lag == 1:
        return chi_square_p(statistic, len(lags))
    from scipy.special import chdtrc

    pairs = np.array([np.append(np.zeros(k), seen[k:] & seen[:-k]) for k in lags])
    short = divide(found[:first_lag].T * n, counts[:first_lag], 0).T
    covariance = _bartlett(pairs, lags, short)
    mean, half_variance = np.trace(covariance), (covariance**2).sum(axis=(0, 1))
    return chdtrc(mean**2 / half_variance, statistic * mean / half_variance)
