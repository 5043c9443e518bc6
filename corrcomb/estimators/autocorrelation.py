"""Autocorrelations of errors, and a test of them.

Values have shape (period,), or (period, series) if all the series lack the same periods. A missing
period stays a gap, so lags are counted on the calendar.
"""

import numpy as np

from corrcomb.estimators.arrays import Floats, Ints, PerColumn, divide, present, zeroed
from corrcomb.estimators.tails import chi_square_p


def autocovariances(values: Floats, lags: int) -> Floats:
    """Return the sample autocovariances at lags 0 to `lags`, with the lag as the first axis."""
    seen = present(values)
    centred = zeroed(values - values[seen].mean(axis=0))
    sums = []
    for lag in range(lags + 1):
        later = centred[lag:]
        sums.append(np.vecdot(later.T, centred[: len(later)].T))
    return np.array(sums) / seen.sum()


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Return the sample autocorrelations at lags 1 to `lags`. A constant series has zeros."""
    covariances = autocovariances(values, lags)
    return divide(covariances[1:], covariances[0], 0)


def _bartlett(pairs: Floats, lags: Ints, short: Floats) -> Floats:
    """Return the covariance of the standardised autocorrelations at `lags`, by Bartlett's formula.

    `short` holds the autocorrelations from lag 0 onwards, and all later ones are taken as zero.
    `pairs` has shape (lag, period), and marks the periods that have a partner at each lag, which
    allows for gaps. The result has shape (lag, lag), or (lag, lag, series).
    """
    reach = len(short) - 1
    shifts = np.arange(-reach, reach + 1)
    size = 2 * pairs.shape[1]
    waves = np.fft.rfft(pairs, size)
    padded = np.concatenate([short, np.zeros((np.ptp(lags) + 1, *short.shape[1:]))])
    counts = pairs.sum(axis=1)
    covariance = np.empty((len(lags), len(lags), *short.shape[1:]))
    for k, lag in enumerate(lags):
        # Count the periods that this lag's pairs share with each other lag's, at each shift.
        overlaps = np.fft.irfft(waves[k] * waves.conj(), size)[:, shifts]
        overlaps /= np.sqrt(counts[k] * counts)[:, None]
        others = padded[np.abs(shifts - (lag - lags)[:, None])]
        covariance[k] = np.einsum("ls,ls...,s...->l...", overlaps, others, short[np.abs(shifts)])
    return covariance


def ljung_box_p(errors: Floats, first_lag: int) -> PerColumn:
    """Return the p-value of the Ljung-Box test, at min(10, n / 5) lags from `first_lag` onwards.

    Shorter lags are not tested, because they cannot be exploited, and even perfect forecasts are
    correlated at them. That correlation makes the tested autocorrelations noisier, and correlated
    with each other. The statistic is therefore compared with a scaled chi-square distribution that
    has its mean and variance, which is Satterthwaite's approximation.

    The p-value is NaN if the sample is too short.
    """
    seen = present(errors)
    n = int(seen.sum())
    lags = np.arange(first_lag, first_lag + min(10, n // 5))
    if not len(lags) or n < 2 * first_lag + len(lags):
        return np.nan
    counts = np.array([(seen[k:] & seen[: len(seen) - k]).sum() for k in range(lags[-1] + 1)])
    lags = lags[counts[lags] > 0]
    if not len(lags):
        return np.nan
    found = np.insert(autocorrelations(errors, int(lags[-1])), 0, 1, axis=0)
    statistic = n * (n + 2) / counts[lags] @ found[lags] ** 2
    if first_lag == 1:
        return chi_square_p(statistic, len(lags))
    from scipy.special import chdtrc

    pairs = np.array([np.append(np.zeros(k), seen[k:] & seen[:-k]) for k in lags])
    short = divide(found[:first_lag].T * n, counts[:first_lag], 0).T
    covariance = _bartlett(pairs, lags, short)
    mean = np.trace(covariance)
    half_variance = (covariance**2).sum(axis=(0, 1))
    return chdtrc(mean**2 / half_variance, statistic * mean / half_variance)
