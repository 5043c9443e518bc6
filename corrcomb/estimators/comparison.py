"""Test whether one forecast is more accurate than another.

A loss differential is one forecast's loss less the other's, on the same outcome. Each test takes an
array of shape (period,), or (period, series) if all series lack the same periods. NaN marks a
period that is not scored.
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
"""A test over time needs at least this many periods."""
WINDOW_EFFECT = 0.05
"""The prior of `short_panel_p`: one window moves the gain by this share of the rival's loss."""
PRIOR_FREEDOM = 2
"""The degrees of freedom that this prior is worth."""


def without_rounding(first: Floats, second: Floats) -> Floats:
    """Subtract the second losses from the first. Return zeros if they differ by rounding alone."""
    differentials = first - second
    largest_gap = np.fmax.reduce(np.abs(differentials), initial=0)
    largest_loss = np.fmax.reduce(second, initial=0)
    return differentials * (largest_gap > _SAME * largest_loss)


def loss_differentials(first: Floats, second: Floats, power: int = 2) -> Floats:
    """Return |first|^power - |second|^power for two series of errors."""
    return without_rounding(np.abs(first) ** power, np.abs(second) ** power)


def _unless_zero(given: Floats, result: PerColumn, if_zero: float) -> PerColumn:
    """Return the result, or `if_zero` for a series of zeros, which needs no test however short."""
    return np.where(given.any(axis=0) | (len(given) == 0), result, if_zero)[()]


@dataclass(frozen=True)
class DieboldMariano:
    """The result of `dm_test`. A negative statistic favours the first forecast.

    The statistic and the p-value are NaN if the sample is too short.
    """

    statistic: PerColumn
    p: PerColumn
    tapered: PerColumn = False
    """Whether the usual variance estimate was not positive, so Bartlett's weights were used."""


def dm_test(differentials: Floats, horizon: int) -> DieboldMariano:
    """Run Diebold and Mariano's two-sided test that loss differentials have mean zero.

    Like R's `dm.test`, it has Harvey, Leybourne and Newbold's (1997) correction, and assumes that
    differentials more than `horizon` - 1 periods apart are uncorrelated.
    """
    given = differentials[present(differentials)]
    n = len(given)
    if n <= horizon:
        return DieboldMariano(_unless_zero(given, np.nan, 0), _unless_zero(given, np.nan, 1))
    covariances = autocovariances(differentials, horizon - 1)
    variance = 2 * covariances.sum(axis=0) - covariances[0]
    tapered = (variance <= 0) & (covariances[0] > 0)
    bartlett = 2 * (1 - np.arange(horizon) / horizon) @ covariances - covariances[0]
    error = np.sqrt(np.where(tapered, bartlett, variance) / n)
    mean = given.mean(axis=0)
    small_sample = math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    t_ratio = np.copysign(divide(mean, error, np.inf), mean)
    statistic = _unless_zero(given, small_sample * t_ratio, 0)
    return DieboldMariano(statistic, student_p(statistic, n - 1), tapered)


def _less_skew(statistic: PerColumn, differentials: Floats) -> PerColumn:
    """Return the size of a t statistic after Hall's (1992) correction for skewness.

    The correction is applied only where it weakens the evidence. Many small gains beside a few
    large losses suggest larger losses still, which the sample happens to lack.
    """
    centred = differentials - differentials.mean(axis=0)
    skew = divide((centred**3).mean(axis=0), (centred**2).mean(axis=0) ** 1.5, 0)
    against = np.maximum(-skew * np.sign(statistic), 0) / np.sqrt(len(differentials))
    size = np.abs(statistic)
    with np.errstate(invalid="ignore"):
        corrected = size * (1 - against * size / 3 + (against * size) ** 2 / 27) - against / 6
    return np.fmin(np.maximum(corrected, 0), size)


def robust_p(differentials: Floats, lag: int, *, skewed: bool = False) -> PerColumn:
    """Return the two-sided p-value that loss differentials have mean zero, even if they persist.

    The variance comes from the slowest cosines, as `long_run` explains. Forecasts overlap for `lag`
    periods. With `skewed`, the statistic is also corrected for skewness. The p-value is NaN if
    there are fewer than five periods, or fewer than twice the lag.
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
    """Return the two-sided p-value of equal accuracy, for many series over few origins.

    `by_origin` and `by_series` are the loss differentials, summed within each origin and within
    each series. `rival_loss` is the rival's total loss.

    The variance of the total differential has one part for the series and one for the windows,
    which are stretches of origins that do not overlap. A few windows cannot show how much windows
    differ, so that part is moderated (Smyth 2004): it is averaged with the prior `WINDOW_EFFECT`.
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
    """Return the terms of Clark and West's test, from the errors with and without a correction.

    Each term is the gain in squared error, plus what a useless correction would cost through noise.
    """
    return 2 * base * (base - corrected)


def clark_west_p(terms: Floats, lag: int) -> PerColumn:
    """Return Clark and West's (2007) one-sided p-value that a correction predicts nothing.

    Under that hypothesis, terms `lag` or more periods apart are uncorrelated. At lag 1 this gives a
    plain t test. At longer lags a sum of autocovariances is too noisy, so the cosines take its
    place.
    """
    given = terms[present(terms)]
    if len(given) < max(FEWEST_PERIODS, 2 * lag):
        return _unless_zero(given, np.nan, 1)
    two_sided = dm_test(terms, 1).p if lag == 1 else robust_p(terms, lag)
    one_sided = np.where(given.mean(axis=0) > 0, two_sided / 2, 1 - two_sided / 2)
    return _unless_zero(given, one_sided, 1)
