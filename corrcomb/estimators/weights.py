"""Combination weights that sum to one.

Such weights are w = 1/n + Qv, where Q is an orthonormal basis of the vectors that sum to zero.
Finding them is then a free regression of the mean forecast's error on the *contrasts* FQ. Neither
holds the level of the series, and the shortest solution is the one nearest equal weights, so
identical forecasters share their weight.

`moments` are cross-products, (window, column, column), and `counts` their rows, (window,).
"""

from functools import cache

import numpy as np

from corrcomb.estimators.arrays import Bools, Estimates, Floats, divide, zeroed
from corrcomb.estimators.regression import gaussian_loglik, regress
from corrcomb.estimators.ridge import nonnegative_quadratic

_TIE_BREAK = 1e-11  # a ridge just large enough to split weight evenly between equals


@cache
def basis(n: int) -> Floats:
    """Q, the n by n - 1 Helmert basis."""
    k = np.arange(1.0, n)
    return (np.triu(np.ones((n, n - 1))) - np.eye(n, n - 1, -1) * k) / np.sqrt(k * (k + 1))


def contrast_rows(outcomes: Floats, forecasts: Floats) -> Floats:
    """The contrasts, then the mean forecast's error."""
    mean = forecasts.mean(axis=-1, keepdims=True)
    contrasts = (forecasts - mean) @ basis(forecasts.shape[-1])
    return np.concatenate([contrasts, outcomes[..., None] - mean], axis=-1)


def from_contrasts(coefficients: Floats) -> Floats:
    n = coefficients.shape[-1] + 1
    return 1 / n + coefficients @ basis(n).T


def combine(weights: Floats, forecasts: Floats) -> Floats:
    """w'f in each row, for weights that sum to one, without amplifying the level's rounding."""
    mean = forecasts.mean(axis=-1)
    return mean + np.vecdot(weights, forecasts - mean[..., None])


def bates_granger(moments: Floats, counts: Floats) -> Estimates:
    """w = inv(S) 1 / 1' inv(S) 1 with S = E'E, from the cross-products of `contrast_rows`."""
    fit = regress(moments, counts)
    return {
        "weights": from_contrasts(fit.coefficients),
        "loglik": gaussian_loglik(fit.rss, counts),
    }


def _by_typical_loss(moments: Floats) -> Floats:
    """S in units of its middle forecaster, whom one wild cell does not move, and not singular."""
    n, losses = moments.shape[-1], np.sort(np.diagonal(moments, axis1=1, axis2=2), axis=1)
    middle = losses[:, (n - 1) // 2]
    unit = n * np.where(middle > 0, middle, losses[:, -1])
    scaled = divide(moments, unit[:, None, None], 0)
    return scaled + _TIE_BREAK * np.eye(n) * np.maximum(scaled, 1)


def nonnegative(moments: Floats, counts: Floats) -> Estimates:
    """Minimise w'Sw over w >= 0 that sum to one, from S = E'E.

    That is least along the v >= 0 that minimises v'Sv / 2 - 1'v. The search starts from the best
    forecaster. SciPy's solvers take longer to import than this runs.
    """
    scaled = _by_typical_loss(moments)
    losses = np.diagonal(scaled, axis1=1, axis2=2).T
    best = np.arange(len(losses))[:, None] == losses.argmin(axis=0)
    direction, converged = nonnegative_quadratic(
        np.moveaxis(scaled, 0, 2), np.ones(losses.shape), best
    )
    return {"weights": (direction / direction.sum(axis=0)).T, "converged": converged.astype(float)}


def shrinkage_rows(errors: Floats) -> Floats:
    """The errors, then their sum of squares, which gives the fourth moment that `shrunk` needs."""
    return np.concatenate([errors, (errors**2).sum(axis=-1, keepdims=True)], axis=-1)


def shrunk(moments: Floats, counts: Floats) -> Estimates:
    """Bates-Granger weights from (1 - a) S + a mean(diag S) I, with Ledoit and Wolf's (2004) a."""
    n = moments.shape[-1] - 1
    total = np.trace(moments[:, :n, :n], axis1=1, axis2=2)
    scaled = divide(moments[:, :n, :n], total[:, None, None], 0)
    size = (scaled**2).sum(axis=(1, 2))
    noise = divide(moments[:, n, n], total**2, 0) - divide(size, counts, 0)
    intensity = np.clip(divide(noise, size - 1 / n, 1), 0, 1)[:, None, None]
    to_contrasts = np.column_stack([-basis(n), np.full(n, 1 / n)])
    blend = to_contrasts.T @ ((1 - intensity) * scaled + intensity * np.eye(n) / n) @ to_contrasts
    weights = from_contrasts(regress(blend, counts).coefficients)
    return {"weights": weights, "shrinkage": intensity[:, 0, 0]}


def eigenvector(moments: Floats, counts: Floats) -> Estimates:
    """Hsiao and Wan (2014): of S = E'E, the eigenvector with the least eigenvalue over squared
    sum, scaled to sum to one. The inverse of S gives the small eigenvalues accurately."""
    values, vectors = np.linalg.eigh(np.linalg.inv(_by_typical_loss(moments)))
    best = (values * vectors.sum(axis=1) ** 2).argmax(axis=1)
    chosen = vectors[np.arange(len(best)), :, best]
    return {"weights": chosen / chosen.sum(axis=1, keepdims=True)}


def inverse_mse(mse: Floats, power: int = 1) -> Floats:
    """Weights proportional to 1 / MSE^power: none for NaN, all for those without error."""
    best = np.fmin.reduce(mse, axis=-1, keepdims=True)
    shares = zeroed(divide(best, mse, 1)) ** power
    return divide(shares, shares.sum(axis=-1, keepdims=True))


def greedy_selection(moments: Floats, allowed: Bools, steps: int = 100) -> Floats:
    """Caruana and others (2004), from S = E'E: at each step add the allowed forecaster, new or not,
    who most lowers the squared error of the average. The best of these averages is kept, and
    identical forecasters share their weight."""
    problems = np.arange(len(moments))
    own = np.where(allowed, np.diagonal(moments, axis1=1, axis2=2), np.inf)
    counts, overlap, best = np.zeros((3, *allowed.shape))
    total, least = np.zeros(len(moments)), np.full(len(moments), np.inf)
    for size in range(1, steps + 1):
        added = 2 * overlap + own
        chosen = added.argmin(axis=1)
        total += added[problems, chosen]
        counts[problems, chosen] += 1
        overlap += moments[problems, chosen]
        better = total / size**2 < least * (1 - _TIE_BREAK)
        best[better], least[better] = counts[better] / size, total[better] / size**2
    both = own[:, :, None] + own[:, None]
    identical = np.isfinite(both) & (both - 2 * moments <= _TIE_BREAK * both)
    return np.vecdot(identical, divide(best, identical.sum(axis=2), 0)[:, None])


def greedy_by_pinball(errors: Floats, levels: Floats, steps: int = 100) -> Floats:
    """The same selection under the pinball loss, which at level 0.5 is half the absolute error.

    `errors` are (forecaster, forecast, level).
    """
    flat = errors.reshape(len(errors), -1)
    tilts = errors.sum(axis=1) @ (2 * levels - 1)  # twice the loss is |e| + (2 level - 1) e
    total = np.zeros(flat.shape[1])
    counts = np.zeros(len(errors))
    best = counts
    least = np.inf
    for size in range(1, steps + 1):
        losses = np.abs(flat + total).sum(axis=1) + tilts + counts @ tilts
        chosen = losses.argmin()
        total += flat[chosen]
        counts[chosen] += 1
        if losses[chosen] / size < least * (1 - _TIE_BREAK):
            best = counts / size
            least = losses[chosen] / size
    identical = np.array([(flat == own).all(axis=1) for own in flat])
    return identical @ (best / identical.sum(axis=1))
