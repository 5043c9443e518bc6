"""Tests that one forecast is more accurate than another.

NaN marks a period that is not scored. Each test takes one series, or several as columns if they
lack the same periods.
"""

import math
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Floats, PerColumn, divide, present
from corrcomb.estimators.autocorrelation import autocovariances
from corrcomb.estimators.long_run import cosine_count, cosine_projections
from corrcomb.estimators.tails import student_p

_SAME = 1e-10  # losses that differ by less than this share are identical
FEWEST_PERIODS = 5
WINDOW_EFFECT = 0.05
PRIOR_FREEDOM = 2


def without_rounding(first: Floats, second: Floats) -> Floats:
    """One series of losses less another, and zero if they differ by rounding alone."""
    differentials = first - second
    real = np.fmax.reduce(np.abs(differentials), initial=0) > _SAME * np.fmax.reduce(
        second, initial=0
    )
    return differentials * real


def loss_differentials(first: Floats, second: Floats, power: int = 2) -> Floats:
    """From two series of errors."""
    return without_rounding(np.abs(first) ** power, np.abs(second) ** power)


def _unless_zero(given: Floats, result: PerColumn, if_zero: float) -> PerColumn:
    """A series of zeros needs no test, however short it is."""
    return np.where(given.any(axis=0) | (len(given) == 0), result, if_zero)[()]


@dataclass(frozen=True)
class DieboldMariano:
    """A negative statistic favours the first forecast. Both are NaN if the sample is too short."""

    statistic: PerColumn
    p: PerColumn
    tapered: PerColumn = False
    """Whether the usual variance estimate was not positive, so Bartlett's weights were used."""


def dm_test(differentials: Floats, horizon: int) -> DieboldMariano:
    """The two-sided test that loss differentials have mean zero, as R's `dm.test` computes it.

    It has Harvey, Leybourne and Newbold's (1997) correction, and assumes that differentials more
    than `horizon` - 1 periods apart are uncorrelated.
    """
    given = differentials[present(differentials)]
    if (n := len(given)) <= horizon:
        return DieboldMariano(_unless_zero(given, np.nan, 0), _unless_zero(given, np.nan, 1))
    covariances = autocovariances(differentials, horizon - 1)
    variance = 2 * covariances.sum(axis=0) - covariances[0]
    tapered = (variance <= 0) & (covariances[0] > 0)
    bartlett = 2 * (1 - np.arange(horizon) / horizon) @ covariances - covariances[0]
    error, mean = np.sqrt(np.where(tapered, bartlett, variance) / n), given.mean(axis=0)
    small_sample = math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    statistic = _unless_zero(
        given, small_sample * np.copysign(divide(mean, error, np.inf), mean), 0
    )
    return DieboldMariano(statistic, student_p(statistic, n - 1), tapered)


def _less_skew(statistic: PerColumn, differentials: Floats) -> PerColumn:
    """Hall's (1992) correction, where it weakens the evidence. Many small gains beside a few large
    losses suggest larger losses still, which the sample happens to lack."""
    centred = differentials - differentials.mean(axis=0)
    skew = divide((centred**3).mean(axis=0), (centred**2).mean(axis=0) ** 1.5, 0)
    against, size = (
        np.maximum(-skew * np.sign(statistic), 0) / np.sqrt(len(differentials)),
        np.abs(statistic),
    )
    with np.errstate(invalid="ignore"):
        corrected = size * (1 - against * size / 3 + (against * size) ** 2 / 27) - against / 6
    return np.fmin(np.maximum(corrected, 0), size)


def robust_p(differentials: Floats, lag: int, *, skewed: bool = False) -> PerColumn:
    """The two-sided p-value of the same hypothesis, however persistent the differentials are.

    With `skewed`, it allows for that too.
    """
    given = differentials[present(differentials)]
    if len(given) < max(FEWEST_PERIODS, 2 * lag):
        return _unless_zero(given, np.nan, 1)
    count = cosine_count(len(given), lag)
    variance = np.mean(cosine_projections(given, count) ** 2, axis=0)
    statistic = divide(given.mean(axis=0), np.sqrt(variance / len(given)), np.inf)
    if skewed:
        statistic = _less_skew(statistic, given)
    return _unless_zero(given, student_p(statistic, count), 1)


def short_panel_p(by_origin: Floats, lag: int, by_series: Floats, rival_loss: float) -> float:
    """The same for many series over few origins, from their differentials summed each way.

    The total's variance has a part for the series and a part for the windows. Few windows cannot
    show how windows differ, so that part is moderated (Smyth 2004): it is averaged with a prior
    that a window alone moves the gain by a set share of the rival's loss.
    """
    n = len(by_origin)
    from_series = len(by_series) * by_series.var(ddof=1)

    windows = max(n / lag, 1)
    prior = (WINDOW_EFFECT * rival_loss) ** 2 / windows
    count = min(cosine_count(n, lag), int(windows) - 1)
    seen = n * np.sum(cosine_projections(by_origin, count) ** 2)
    from_windows = (PRIOR_FREEDOM * prior + seen) / (PRIOR_FREEDOM + count)

    statistic = divide(by_series.sum(), np.sqrt(from_series + from_windows), np.inf)
    freedom = min(PRIOR_FREEDOM + count, len(by_series) - 1)
    return float(student_p(_less_skew(statistic, by_series), freedom))


def clark_west_terms(corrected: Floats, base: Floats) -> Floats:
    """From two series of errors: the gain, plus what a useless correction would cost."""
    return 2 * base * (base - corrected)


def clark_west_p(terms: Floats, lag: int) -> PerColumn:
    """Clark and West's (2007) one-sided p-value that a correction predicts nothing of the error.

    If so, terms `lag` or more periods apart are uncorrelated. At lag 1 that gives a plain t test.
    At longer lags a sum of autocovariances is too noisy, and the cosines take its place.
    """
    given = terms[present(terms)]
    if len(given) < max(FEWEST_PERIODS, 2 * lag):
        return _unless_zero(given, np.nan, 1)
    two_sided = dm_test(terms, 1).p if lag == 1 else robust_p(terms, lag)
    one_sided = np.where(given.mean(axis=0) > 0, two_sided / 2, 1 - two_sided / 2)
    return _unless_zero(given, one_sided, 1)
