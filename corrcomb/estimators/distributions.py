"""Distributions that are known by a few quantiles, which lie along the last axis.

Between and beyond its levels, each is linear in normal scores. So a normal one is exact.
"""

import numpy as np

from corrcomb.estimators.arrays import Floats, alike, divide

_PRECISION = 1e-7  # of a normal score, or of the range of the quantiles that are pooled
_MOST_STEPS = 60
_BLOCK = 2**17  # quantiles that are pooled at once, so that they stay in the processor's cache


def _normal_scores(chances: Floats) -> Floats:
    from scipy.special import ndtri  # SciPy takes time to load

    return np.asarray(ndtri(chances))


def pinball(outcomes: Floats, quantiles: Floats, levels: Floats) -> Floats:
    errors = outcomes[..., None] - quantiles
    return errors * (levels - (errors < 0))


def wis(outcomes: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """The weighted interval score, which is twice the mean pinball loss."""
    return pinball(outcomes, quantiles, levels) @ np.full(len(levels), 2 / len(levels))


def at_levels(quantiles: Floats, levels: Floats, wanted: Floats) -> Floats:
    """From two or more levels."""
    scores = _normal_scores(levels)
    asked = _normal_scores(wanted)
    left = np.clip(np.searchsorted(scores, asked, "right") - 1, 0, len(levels) - 2)
    share = (asked - scores[left]) / (scores[left + 1] - scores[left])
    low, high = quantiles[..., left], quantiles[..., left + 1]
    return np.where(share == 1, high, low + share * (high - low))


def completed(quantiles: Floats, levels: Floats) -> Floats:
    """Of rows that lack some levels: each sorted and filled in, or empty if it has only one."""
    given, found = np.isfinite(quantiles), np.full(quantiles.shape, np.nan)
    for rows in alike(given):
        if (own := given[rows[0]]).sum() > 1:
            found[rows] = at_levels(np.sort(quantiles[rows][:, own]), levels[own], levels)
    return found


def centres(quantiles: Floats, levels: Floats) -> Floats:
    """The median, or the level nearest to it if all lie on one side."""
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
