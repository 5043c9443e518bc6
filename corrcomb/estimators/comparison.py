"""Tests that one forecast is more accurate than another. NaN marks a period that is not scored."""

import math
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Floats, divide
from corrcomb.estimators.autocorrelation import autocovariances
from corrcomb.estimators.long_run import cosine_count, cosine_projections
from corrcomb.estimators.tails import student_p

_SAME = 1e-10  # losses that differ by less than this share are identical
_FEWEST = 5


def without_rounding(first: Floats, second: Floats) -> Floats:
    """One series of losses less another, and zero if they differ by rounding alone."""
    gaps = first - second
    real = np.fmax.reduce(np.abs(gaps), initial=0) > _SAME * np.fmax.reduce(second, initial=0)
    return gaps if real else 0 * gaps


def loss_gaps(first: Floats, second: Floats, power: int = 2) -> Floats:
    """From two series of errors."""
    return without_rounding(np.abs(first) ** power, np.abs(second) ** power)


@dataclass(frozen=True)
class DieboldMariano:
    """A negative statistic favours the first forecast. Both are NaN if the sample is too short."""

    statistic: float
    p: float
    tapered: bool = False
    """Whether the usual variance estimate was not positive, so Bartlett's weights were used."""


def dm_test(gaps: Floats, horizon: int) -> DieboldMariano:
    """The two-sided test that loss gaps have mean zero, as R's `dm.test` computes it.

    It has Harvey, Leybourne and Newbold's (1997) correction, and assumes that gaps more than
    `horizon` - 1 periods apart are uncorrelated.
    """
    seen = np.isfinite(gaps)
    n = int(seen.sum())
    if n and not gaps[seen].any():
        return DieboldMariano(0.0, 1.0)
    if n <= horizon:
        return DieboldMariano(np.nan, np.nan)
    covariances = autocovariances(gaps, horizon - 1)
    variance = 2 * covariances.sum() - covariances[0]
    if tapered := bool(variance <= 0 < covariances[0]):
        variance = 2 * covariances @ (1 - np.arange(horizon) / horizon) - covariances[0]
    mean = gaps[seen].mean()
    small_sample = math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    statistic = small_sample * divide(mean, np.sqrt(variance / n), math.copysign(np.inf, mean))
    return DieboldMariano(float(statistic), student_p(float(statistic), n - 1), tapered)


def robust_p(gaps: Floats, lag: int) -> float:
    """The two-sided p-value of the same hypothesis, however persistent the gaps are."""
    gaps = gaps[np.isfinite(gaps)]
    if len(gaps) and not gaps.any():
        return 1.0
    if len(gaps) < max(_FEWEST, 2 * lag):
        return np.nan
    count = cosine_count(len(gaps), lag)
    variance = np.mean(cosine_projections(gaps, count) ** 2)
    return student_p(float(divide(gaps.mean(), np.sqrt(variance / len(gaps)), np.inf)), count)


def clark_west_terms(corrected: Floats, base: Floats) -> Floats:
    """From two series of errors: the gain, plus what a useless correction would cost."""
    return 2 * base * (base - corrected)


def clark_west_p(terms: Floats, lag: int) -> float:
    """Clark and West's (2007) one-sided p-value that a correction predicts nothing of the error.

    If so, terms `lag` or more periods apart are uncorrelated. At lag 1 that gives a plain t test.
    At longer lags a sum of autocovariances is too noisy, and the cosines take its place.
    """
    given = terms[np.isfinite(terms)]
    if len(given) and not given.any():
        return 1.0
    if len(given) < max(_FEWEST, 2 * lag):
        return np.nan
    two_sided = dm_test(terms, 1).p if lag == 1 else robust_p(terms, lag)
    return two_sided / 2 if given.mean() > 0 else 1 - two_sided / 2
