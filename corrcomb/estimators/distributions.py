"""Distributions that are known by a few quantiles, which lie along the last axis.

The *normal score* of a level is the standard normal distribution's quantile at that level. Between
and beyond the given levels, a distribution's quantiles are taken to be linear in the normal score.
A normal distribution is therefore represented exactly.
"""

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats, alike, divide


def normal_scores(chances: Floats) -> Floats:
    """Return the standard normal distribution's quantiles at these probabilities."""
    from scipy.special import ndtri  # SciPy takes time to load

    return np.asarray(ndtri(chances))


def pinball(outcomes: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """Return the pinball loss of each quantile. `quantiles` are (..., level), `outcomes` (...)."""
    errors = outcomes[..., None] - quantiles
    return errors * (levels - (errors < 0))


def mean_over_levels(values: Floats, issued: Bools | None = None) -> Floats:
    """Average `values`, (..., level), over the levels that were `issued`, or else over all.

    `issued` has the shape of `values`. The mean is NaN where no level was issued.
    """
    if issued is None:
        return values @ np.full(values.shape[-1], 1 / values.shape[-1])
    return divide(np.where(issued, values, 0).sum(axis=-1), issued.sum(axis=-1))


def wis(outcomes: Floats, quantiles: Floats, levels: Floats, issued: Bools | None = None) -> Floats:
    """Return the weighted interval score, which is twice the mean pinball loss over the levels.

    `quantiles` are (..., level) and `outcomes` (...). If `issued`, (..., level), is given, only
    the levels that it marks are scored.
    """
    return 2 * mean_over_levels(pinball(outcomes, quantiles, levels), issued)


def at_levels(quantiles: Floats, levels: Floats, wanted: Floats) -> Floats:
    """Interpolate quantiles at new levels, linearly in normal scores.

    `quantiles` are (..., level), and the result is (..., wanted level). At least two levels must
    be given. Beyond the outermost levels, the nearest segment is extended.
    """
    scores = normal_scores(levels)
    asked = normal_scores(wanted)
    left = np.clip(np.searchsorted(scores, asked, "right") - 1, 0, len(levels) - 2)
    share = (asked - scores[left]) / (scores[left + 1] - scores[left])
    low = quantiles[..., left]
    high = quantiles[..., left + 1]
    return np.where(share == 1, high, low + share * (high - low))


def completed(quantiles: Floats, levels: Floats) -> Floats:
    """Sort each forecast's quantiles, and interpolate the levels that it lacks.

    `quantiles` are (forecast, level), with NaN for a missing level. A forecast with only one
    level says nothing of its spread, and comes back as all NaN.
    """
    given = np.isfinite(quantiles)
    filled = np.full(quantiles.shape, np.nan)
    for rows in alike(given):
        present = given[rows[0]]
        if present.sum() > 1:
            filled[rows] = at_levels(np.sort(quantiles[rows][:, present]), levels[present], levels)
    return filled


def centres(quantiles: Floats, levels: Floats) -> Floats:
    """Return the median of each distribution, interpolated if 0.5 is not among the levels.

    If all levels lie on one side of 0.5, the quantile nearest to it stands in.
    """
    middle = np.clip(0.5, levels[0], levels[-1])
    if middle in levels:
        return quantiles[..., int(np.searchsorted(levels, middle))]
    return at_levels(quantiles, levels, np.array([middle]))[..., 0]
