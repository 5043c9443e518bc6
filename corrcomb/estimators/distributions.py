"""Distributions that are known by a few quantiles, which lie along the last axis.

The *normal score* of a level is the standard normal distribution's quantile at that level. Between
and beyond the given levels, a distribution's quantiles are taken to be linear in the normal score.
A normal distribution is therefore represented exactly.
"""

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats, alike, divide

_PRECISION = 1e-7  # of a normal score, or of the range of the quantiles that are pooled
_MOST_STEPS = 60
_BLOCK = 2**17  # quantiles that are pooled at once, so that they stay in the processor's cache


def _normal_scores(chances: Floats) -> Floats:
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
    scores = _normal_scores(levels)
    asked = _normal_scores(wanted)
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


def _mixture(
    quantiles: Floats, weights: Floats, scores: Floats, x: Floats
) -> tuple[Floats, Floats]:
    """Its distribution function and density at x. `quantiles` are (level, case, member)."""
    from scipy.special import ndtr

    left = np.zeros(weights.shape, dtype=np.int16)
    for inner in quantiles[1:-1]:
        left += inner <= x[:, None]
    at = left.astype(np.intp)
    steps, first = np.diff(scores)[at], scores[at]
    at = at * weights.size + np.arange(weights.size).reshape(weights.shape)
    low, high = quantiles.take(at), quantiles.take(at + weights.size)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slopes = steps / (high - low)
        z = first + (x[:, None] - low) * slopes
        z[np.isnan(z)] = np.inf  # exactly at a tail that is a single point
        heights = np.where(np.isinf(slopes), 0, slopes * np.exp(-z * z / 2))
    return np.vecdot(weights, ndtr(z)), np.vecdot(weights, heights) / np.sqrt(2 * np.pi)


def _mixture_quantile(quantiles: Floats, weights: Floats, scores: Floats, level: int) -> Floats:
    """Newton's method on the normal score, with bisection wherever that strays."""
    own, counts = quantiles[level], weights > 0
    low, high = (
        own.min(axis=1, where=counts, initial=np.inf),
        own.max(axis=1, where=counts, initial=-np.inf),
    )
    x, close = np.clip(np.vecdot(weights, own), low, high), _PRECISION * (high - low)
    found, open_ = x.copy(), np.arange(len(x))
    floor, done = low.copy(), np.zeros(len(x), dtype=bool)
    for step in range(_MOST_STEPS):
        chance, density = _mixture(quantiles, weights, scores, x)
        z = _normal_scores(np.clip(chance, 1e-15, 1 - 1e-15))
        gap = z - scores[level]
        low, high = np.where(gap < 0, x, low), np.where(gap < 0, high, x)
        met = np.abs(gap) < _PRECISION
        # At a jump the bracket closes. One at the very bottom, such as zero sales, is kept exact.
        found[open_[~done]] = np.where(met, x, np.where(low == floor, low, high))[~done]
        if (done := done | met | (high - low <= close)).all():
            break
        with np.errstate(over="ignore"):
            newton = x - divide(gap * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), density)
        trusted = (newton > low) & (newton < high) & (step < 6 or step % 2 == 1)
        x = np.where(trusted, newton, (low + high) / 2)
        if 4 * done.sum() > len(done):
            quantiles = quantiles.compress(~done, axis=1)
            weights, x, low, high, floor, close, open_, done = (
                one[~done] for one in (weights, x, low, high, floor, close, open_, done)
            )
    return found


def linear_pool(quantiles: Floats, weights: Floats, levels: Floats) -> Floats:
    """The quantiles of the weighted average of distribution functions.

    `quantiles` are (case, member, level), and each case's `weights` sum to one.
    """
    if len(levels) == 1:  # nothing says how wide each is
        return np.einsum("nk,nkl->nl", weights, np.nan_to_num(quantiles))
    found = np.empty((len(weights), len(levels)))
    scores = _normal_scores(levels)
    size = max(_BLOCK // quantiles[0].size, 256) if len(weights) else 1
    for start in range(0, len(weights), size):
        block = np.s_[start : start + size]
        members = weights[block].any(axis=0)
        own = np.ascontiguousarray(np.moveaxis(np.nan_to_num(quantiles[block][:, members]), 2, 0))
        shares = np.ascontiguousarray(weights[block][:, members])
        for level in range(len(levels)):
            found[block, level] = _mixture_quantile(own, shares, scores, level)
    return np.sort(found)
