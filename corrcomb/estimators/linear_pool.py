"""The linear pool: the weighted average of several distribution functions, and its quantiles.

A *case* is one quantity that is forecast, and its *members* are the distributions that are pooled.
Each member is known by a few quantiles, and is linear in normal scores between and beyond them, as
`distributions` describes. Equal quantiles make the distribution function jump.

Each quantile of a pool is a root, and a hub's season has millions of them. They are found
together by a safeguarded Newton's method, which needs only a few evaluations for each.
"""

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.estimators.distributions import normal_scores

_PRECISION = 1e-7  # of a normal score, or of the range of the quantiles that are pooled
_MOST_STEPS = 60
_FREE_STEPS = 6  # after these, every second step bisects, so that the bracket is sure to close
_BLOCK = 2**17  # quantiles that are pooled at once
_EVALUATIONS = 2**14  # members that are evaluated at once, to stay in the processor's cache
_ROOT_OF_TWO_PI = np.sqrt(2 * np.pi)


class _Mixtures:
    """The pools of some cases that all have the same number of members."""

    def __init__(self, quantiles: Floats, weights: Floats, scores: Floats) -> None:
        """`quantiles` are (case, member, level), `weights` (case, member), `scores` (level,)."""
        cases, members, levels = quantiles.shape
        self.quantiles = quantiles
        self.weights = weights
        self.scores = scores

        # A member's segment k runs from its quantile k to the next, and the outer two never end.
        # Each member's segments are padded to a power of two, for the binary search.
        segments = levels - 1
        self._width = 1 << (segments - 1).bit_length()
        starts, slopes, first_scores = np.full((3, cases, members, self._width), np.inf)
        starts[..., :segments] = quantiles[..., :-1]
        first_scores[..., :segments] = scores[:-1]
        with np.errstate(divide="ignore", over="ignore"):
            slopes[..., :segments] = np.diff(scores) / np.diff(quantiles)
        self._starts = starts.ravel()
        self._slopes = slopes.ravel()
        self._first_scores = first_scores.ravel()
        self._first_segments = self._width * np.arange(cases * members).reshape(cases, members)

    def _segments(self, cases: Ints, points: Floats) -> Ints:
        """Find the segment of each member that holds each point. The result is (point, member)."""
        segments = self._first_segments.take(cases, axis=0)
        stride = self._width // 2
        while stride:
            segments += stride * (self._starts[stride:].take(segments) <= points)
            stride //= 2
        return segments

    def _evaluate(self, cases: Ints, x: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr  # SciPy takes time to load

        weights = self.weights.take(cases, axis=0)
        points = x.repeat(weights.shape[1]).reshape(weights.shape)
        segments = self._segments(cases, points)
        slopes = self._slopes.take(segments)
        with np.errstate(invalid="ignore", over="ignore"):
            z = self._first_scores.take(segments) + (points - self._starts.take(segments)) * slopes
            z[np.isnan(z)] = np.inf  # exactly at a tail that is a single point
            slopes[np.isinf(slopes)] = 0
            heights = slopes * np.exp(np.maximum(-0.5 * z * z, -700))  # underflow is slow
        chances = np.einsum("pm,pm->p", weights, ndtr(z))
        return chances, np.einsum("pm,pm->p", weights, heights) / _ROOT_OF_TWO_PI

    def at(self, cases: Ints, x: Floats) -> tuple[Floats, Floats]:
        """Return the normal score of each case's pool at its point x, and the score's slope."""
        chances, densities = np.empty((2, len(x)))
        size = max(_EVALUATIONS // self.weights.shape[1], 1)
        for start in range(0, len(x), size):
            part = np.s_[start : start + size]
            chances[part], densities[part] = self._evaluate(cases[part], x[part])
        z = normal_scores(np.clip(chances, 1e-15, 1 - 1e-15))
        with np.errstate(over="ignore"):
            return z, densities * _ROOT_OF_TWO_PI * np.exp(z * z / 2)


def _at_the_floor(mixtures: _Mixtures, low: Floats) -> Bools:
    """Return where the pool jumps past a level at `low`, the least of its members' quantiles.

    `low` and the result are (case, level). This is common where counts are often zero, and
    bisection would take two dozen steps to find each such quantile.
    """
    quantiles = mixtures.quantiles
    ties = quantiles[..., 1:] == quantiles[..., :-1]
    has_jumps = ties.any(axis=(1, 2))
    cases, levels = np.nonzero(np.broadcast_to(has_jumps[:, None], low.shape))
    # Neighbouring levels often share their floor, which need be evaluated only once.
    floors = low[cases, levels]
    is_new = (levels == 0) | (floors != np.roll(floors, 1))
    scores, _ = mixtures.at(cases[is_new], floors[is_new])
    passed = np.zeros(low.shape, dtype=bool)
    passed[cases, levels] = scores[np.cumsum(is_new) - 1] >= mixtures.scores[levels] + _PRECISION
    return passed


def _roots(mixtures: _Mixtures, cases: Ints, levels: Ints, low: Floats, high: Floats) -> Floats:
    """Find the quantile of each case's pool at its level, which lies between `low` and `high`.

    This is Newton's method on the normal score, with bisection wherever a step leaves the bracket.
    """
    averages = np.einsum("cm,cml->cl", mixtures.weights, mixtures.quantiles)
    x = np.clip(averages[cases, levels], low, high)
    wanted = mixtures.scores[levels]
    floor = low
    tolerance = _PRECISION * (high - low)
    roots = np.empty(len(x))
    unsolved = np.arange(len(x))
    for step in range(_MOST_STEPS):
        z, slope = mixtures.at(cases, x)
        gap = z - wanted
        low = np.where(gap < 0, x, low)
        high = np.where(gap < 0, high, x)
        met = np.abs(gap) < _PRECISION
        # At a jump, the bracket closes before the level is met.
        roots[unsolved] = np.where(met, x, np.where(low == floor, low, high))
        remaining = np.flatnonzero(~met & (high - low > tolerance))
        if not len(remaining):
            break

        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = x - gap / slope
        trusted = (newton > low) & (newton < high) & (step < _FREE_STEPS or step % 2 == 1)
        x = np.where(trusted, newton, (low + high) / 2)
        state = x, low, high, floor, tolerance, wanted
        x, low, high, floor, tolerance, wanted = (values.take(remaining) for values in state)
        cases = cases.take(remaining)
        unsolved = unsolved.take(remaining)
    return roots


def _pooled(mixtures: _Mixtures) -> Floats:
    """Return the pools' quantiles, (case, level). Each lies within its members' at that level."""
    low = mixtures.quantiles.min(axis=1)
    high = mixtures.quantiles.max(axis=1)
    found = low.copy()
    unknown = (low < high) & ~_at_the_floor(mixtures, low)
    cases, levels = np.nonzero(unknown)
    found[unknown] = _roots(mixtures, cases, levels, low[unknown], high[unknown])
    return found


def linear_pool(quantiles: Floats, weights: Floats, levels: Floats) -> Floats:
    """Return the quantiles, (case, level), of the weighted average of distribution functions.

    `quantiles` are (case, member, level), and `weights` are (case, member). Each case's weights
    sum to one, and a member whose weight is zero may have NaN for its quantiles.
    """
    if len(levels) == 1:  # nothing says how wide the members are, so average their quantiles
        return np.einsum("nk,nkl->nl", weights, np.nan_to_num(quantiles))
    found = np.full((len(weights), len(levels)), np.nan)
    scores = normal_scores(levels)
    present = weights > 0
    counts = present.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        size = max(_BLOCK // (count * len(levels)), 1)
        for start in range(0, len(alike), size):
            cases = alike[start : start + size]
            members = np.nonzero(present[cases])[1].reshape(len(cases), count)
            chosen = cases[:, None], members
            found[cases] = _pooled(_Mixtures(quantiles[chosen], weights[chosen], scores))
    return np.sort(found)
