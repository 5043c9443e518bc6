"""Combination weights that sum to one.

For n forecasters, any such weights can be written w = 1/n + Qv, where the columns of Q are an
orthonormal basis of the vectors that sum to zero. The best v comes from an unrestricted regression
of the mean forecast's error on the *contrasts* FQ, where F holds the forecasts. This gives the
weights of the paper's equation (3), and has two advantages over inverting its matrix. The level of
the series drops out, so rounding does less harm. And where forecasters are identical, the shortest
solution shares their weight equally. tests/paper_estimators.py has the plain formula.

The estimators take `moments`, which are cross-products with shape (window, column, column), and
`counts`, the number of rows in each window. Their weights have shape (window, forecaster). S stands
for E'E, where E has a column of errors for each forecaster.
"""

from functools import cache

import numpy as np

from corrcomb.estimators.arrays import Bools, Estimates, Floats, divide, zeroed
from corrcomb.estimators.regression import gaussian_loglik, regress
from corrcomb.estimators.ridge import nonnegative_quadratic

_TIE_BREAK = 1e-11  # a ridge just large enough to split weight evenly between equals


@cache
def basis(n: int) -> Floats:
    """Return Q, the Helmert basis of the vectors that sum to zero, with shape (n, n - 1)."""
    k = np.arange(1.0, n)
    # Column k sets the first k forecasters against the next one: k ones, and then -k.
    columns = np.triu(np.ones((n, n - 1))) - np.eye(n, n - 1, -1) * k
    return columns / np.sqrt(k * (k + 1))


def contrast_rows(outcomes: Floats, forecasts: Floats) -> Floats:
    """Return the n - 1 contrasts of the forecasts, followed by the mean forecast's error.

    `forecasts` and the result have shape (..., n), and `outcomes` has shape (...).
    """
    mean = forecasts.mean(axis=-1, keepdims=True)
    contrasts = (forecasts - mean) @ basis(forecasts.shape[-1])
    return np.concatenate([contrasts, outcomes[..., None] - mean], axis=-1)


def from_contrasts(coefficients: Floats) -> Floats:
    """Turn the coefficients v of n - 1 contrasts into the n weights 1/n + Qv."""
    n = coefficients.shape[-1] + 1
    return 1 / n + coefficients @ basis(n).T


def combine(weights: Floats, forecasts: Floats) -> Floats:
    """Return w'f along the last axis, for weights that sum to one.

    The mean is taken out first, so that large weights do not amplify the rounding of the level.
    """
    mean = forecasts.mean(axis=-1)
    return mean + np.vecdot(weights, forecasts - mean[..., None])


def bates_granger(moments: Floats, counts: Floats) -> Estimates:
    """Estimate the Bates and Granger weights inv(S) 1 / 1' inv(S) 1, the paper's equation (3).

    `moments` holds the cross-products of `contrast_rows`.
    """
    fit = regress(moments, counts)
    return {
        "weights": from_contrasts(fit.coefficients),
        "loglik": gaussian_loglik(fit.rss, counts),
    }


def _by_typical_loss(moments: Floats) -> Floats:
    """Rescale S by the median forecaster's loss, and add a tiny ridge to keep it invertible.

    The median is used because one wild forecast cannot move it.
    """
    n = moments.shape[-1]
    losses = np.sort(np.diagonal(moments, axis1=1, axis2=2), axis=1)
    middle = losses[:, (n - 1) // 2]
    unit = n * np.where(middle > 0, middle, losses[:, -1])
    scaled = divide(moments, unit[:, None, None], 0)
    return scaled + _TIE_BREAK * np.eye(n) * np.maximum(scaled, 1)


def nonnegative(moments: Floats, counts: Floats) -> Estimates:
    """Estimate the weights w >= 0 that minimise w'Sw. `moments` holds S.

    They are proportional to the v >= 0 that minimises v'Sv / 2 - 1'v. The search starts from the
    best forecaster. SciPy's solvers take longer to import than this takes to run.
    """
    scaled = _by_typical_loss(moments)
    losses = np.diagonal(scaled, axis1=1, axis2=2).T
    best = np.arange(len(losses))[:, None] == losses.argmin(axis=0)
    direction, converged = nonnegative_quadratic(
        np.moveaxis(scaled, 0, 2), np.ones(losses.shape), best
    )
    weights = direction / direction.sum(axis=0)
    return {"weights": weights.T, "converged": converged.astype(float)}


def shrinkage_rows(errors: Floats) -> Floats:
    """Append each row's sum of squares to its errors, as the rows that `shrunk` is fitted to.

    The square of that sum is the fourth moment from which the intensity of shrinkage is estimated.
    """
    return np.concatenate([errors, (errors**2).sum(axis=-1, keepdims=True)], axis=-1)


def shrunk(moments: Floats, counts: Floats) -> Estimates:
    """Estimate Bates and Granger weights after shrinking S to (1 - a) S + a mean(diag S) I.

    The intensity a is that of Ledoit and Wolf (2004), and is returned as `shrinkage`. `moments`
    holds the cross-products of `shrinkage_rows`.
    """
    n = moments.shape[-1] - 1
    total = np.trace(moments[:, :n, :n], axis1=1, axis2=2)
    scaled = divide(moments[:, :n, :n], total[:, None, None], 0)
    size = (scaled**2).sum(axis=(1, 2))
    noise = divide(moments[:, n, n], total**2, 0) - divide(size, counts, 0)
    intensity = np.clip(divide(noise, size - 1 / n, 1), 0, 1)[:, None, None]
    to_contrasts = np.column_stack([-basis(n), np.full(n, 1 / n)])
    blend = (1 - intensity) * scaled + intensity * np.eye(n) / n
    fit = regress(to_contrasts.T @ blend @ to_contrasts, counts)
    weights = from_contrasts(fit.coefficients)
    return {"weights": weights, "shrinkage": intensity[:, 0, 0]}


def eigenvector(moments: Floats, counts: Floats) -> Estimates:
    """Estimate the eigenvector weights of Hsiao and Wan (2014). `moments` holds S.

    The weights are the eigenvector of S whose eigenvalue over its squared sum is least, scaled to
    sum to one. The inverse of S is decomposed, as that gives the small eigenvalues accurately.
    """
    values, vectors = np.linalg.eigh(np.linalg.inv(_by_typical_loss(moments)))
    best = (values * vectors.sum(axis=1) ** 2).argmax(axis=1)
    chosen = vectors[np.arange(len(best)), :, best]
    return {"weights": chosen / chosen.sum(axis=1, keepdims=True)}


def inverse_mse(mse: Floats, power: int = 1) -> Floats:
    """Return weights proportional to 1 / MSE^power along the last axis.

    A forecaster whose MSE is NaN gets no weight. If some have no error at all, they share all of
    it.
    """
    best = np.fmin.reduce(mse, axis=-1, keepdims=True)
    shares = zeroed(divide(best, mse, 1)) ** power
    return divide(shares, shares.sum(axis=-1, keepdims=True))


def greedy_selection(moments: Floats, allowed: Bools, steps: int = 100) -> Floats:
    """Return the weights of the ensemble selection of Caruana and others (2004).

    `moments` holds S for each problem. `allowed` and the result have shape (problem, forecaster).

    Each step adds the allowed forecaster who most lowers the squared error of the average, and a
    forecaster can be added many times. The best of these averages is kept. Identical forecasters
    share their weight.
    """
    problems = np.arange(len(moments))
    own = np.where(allowed, np.diagonal(moments, axis1=1, axis2=2), np.inf)
    counts = np.zeros(allowed.shape)  # how often each forecaster has been added
    overlap = np.zeros(allowed.shape)  # S times the counts
    total = np.zeros(len(moments))  # the squared error of the sum of those added
    best = np.zeros(allowed.shape)
    least = np.full(len(moments), np.inf)
    for size in range(1, steps + 1):
        added = 2 * overlap + own
        chosen = added.argmin(axis=1)
        total += added[problems, chosen]
        counts[problems, chosen] += 1
        overlap += moments[problems, chosen]
        better = total / size**2 < least * (1 - _TIE_BREAK)
        best[better] = counts[better] / size
        least[better] = total[better] / size**2
    # Two forecasters are identical if the difference of their errors has no sum of squares.
    both = own[:, :, None] + own[:, None]
    identical = np.isfinite(both) & (both - 2 * moments <= _TIE_BREAK * both)
    return np.vecdot(identical, divide(best, identical.sum(axis=2), 0)[:, None])


def greedy_by_pinball(errors: Floats, levels: Floats, steps: int = 100) -> Floats:
    """Return the weights of `greedy_selection` for one problem, under the pinball loss.

    `errors` has shape (forecaster, forecast, level). At the level 0.5, the pinball loss is half the
    absolute error.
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
