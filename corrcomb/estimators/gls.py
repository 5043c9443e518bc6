"""Hildreth-Lu: minimise the sum of (u(t) - gamma u(t-L))^2, u = y - Fw, over w and gamma.

Given gamma the weights have a closed form. The remaining profile in gamma can have several minima
or its minimum on a bound, so every valley that a grid finds is followed to its floor.
"""

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, complete, divide
from corrcomb.estimators.elimination import solved
from corrcomb.estimators.long_run import robust_covariance
from corrcomb.estimators.regression import NEGLIGIBLE, gaussian_loglik, regress
from corrcomb.estimators.weights import basis, from_contrasts

_GRID = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))  # denser near the bounds, as valleys are
_POWERS = np.stack([_GRID**0, _GRID, _GRID**2])
_SLOPES = np.stack([0 * _GRID, _GRID**0, 2 * _GRID])
_BLOCK = 2**16  # numbers, so that they stay in the cache
_STEPS = 60
_PRECISION = 1e-12


def _quasi_differenced(terms: Floats, gamma: Floats) -> Floats:
    """Cross-products of z(t) - gamma z(t-L). They are a quadratic in gamma, and `terms` holds its
    three coefficients, by entry and then by window."""
    return terms[0] + gamma * (terms[1] + gamma * terms[2])


def _profile(moments: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """The least sum of squares and its slope in gamma, from the cross-products and their slopes."""
    residual = np.ones(moments.shape[1:])
    residual[:-1] = -solved(moments[:-1])[:, 0]
    slopes = np.einsum("ij...,j...->i...", changes, residual)
    return (moments[-1] * residual).sum(axis=0), (slopes * residual).sum(axis=0)


def _at(terms: Floats, gamma: Floats) -> tuple[Floats, Floats]:
    """The profile at each window's own gamma."""
    return _profile(_quasi_differenced(terms, gamma), terms[1] + 2 * gamma * terms[2])


def _on_the_grid(terms: Floats) -> Floats:
    """The profile and its slope, by window and point of the grid."""
    _, n, _, count = terms.shape
    found, size = np.empty((2, count, len(_GRID))), max(_BLOCK // (n * n * len(_GRID)), 8)
    for first in range(0, count, size):
        part = terms[..., first : first + size]
        flat, shape = part.reshape(3, -1).T, (*part.shape[1:], len(_GRID))
        moments, changes = (flat @ _POWERS).reshape(shape), (flat @ _SLOPES).reshape(shape)
        found[:, first : first + size] = _profile(moments, changes)
    return found


def _valley_floor(terms: Floats, ends: Floats, slopes: Floats) -> Floats:
    """Where the slope is zero between two ends of opposite slope (Illinois false position)."""
    (far, near), (far_slope, near_slope) = ends, slopes
    for _ in range(_STEPS):
        step = divide(near_slope * (far - near), near_slope - far_slope, 0)
        moving = np.abs(step) > _PRECISION
        if not moving.any():
            break
        trial = np.where(moving, near + step, near)
        slope = _at(terms, trial)[1]
        crossed = slope * near_slope < 0
        far = np.where(crossed, near, far)
        far_slope = np.where(crossed, near_slope, np.where(moving, far_slope / 2, far_slope))
        near, near_slope = trial, slope
    return near


def _best_gamma(terms: Floats) -> Floats:
    _, n, _, count = terms.shape
    terms = terms * divide(1, np.trace(terms[0] + terms[2]), 0)
    terms[0, :-1, :-1] += NEGLIGIBLE * np.eye(n - 1)[..., None]  # collinear ones stay solvable
    candidates = np.tile(_GRID, (count, 1))
    values, slopes = _on_the_grid(terms)

    window, point = np.nonzero((slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0))
    sides, own = np.stack([point, point + 1]), terms.take(window, axis=-1)
    candidates[window, point] = floors = _valley_floor(own, _GRID[sides], slopes[window, sides])
    values[window, point] = _at(own, floors)[0]

    best = candidates[np.arange(count), values.argmin(axis=1)]
    # If some weights fit perfectly, every gamma does as well as any other: correct nothing.
    return np.where(values.max(axis=1) < 10 * NEGLIGIBLE, 0.0, best)


def hildreth_lu(moments: Floats, counts: Floats) -> Estimates:
    """Weights and gamma in [-1, 1], from the cross-products of `contrast_rows` and their lags."""
    n = moments.shape[-1] // 2
    entries = np.moveaxis(moments, 0, -1).copy()
    cross = entries[:n, n:]
    terms = np.stack([entries[:n, :n], -(cross + cross.swapaxes(0, 1)), entries[n:, n:]])
    gamma = _best_gamma(terms)
    fit = regress(np.moveaxis(_quasi_differenced(terms, gamma), -1, 0), counts)
    return {
        "weights": from_contrasts(fit.coefficients),
        "gamma": gamma,
        "loglik": gaussian_loglik(fit.rss, counts),
    }


def covariance(rows: Floats, weights: Floats, gamma: float, lag: int) -> Floats:
    """Of the weights and then gamma, from the rows whose cross-products `hildreth_lu` fitted.

    Gauss-Newton: regress the innovation on its derivatives, which are the quasi-differenced
    contrasts and u(t-L). Beyond lag 1 the innovations overlap, so the covariance is robust.
    """
    n, (now, before) = len(weights), np.hsplit(rows[complete(rows)], 2)
    error, differenced = np.append(-weights @ basis(n), 1), now - gamma * before
    linear = np.column_stack([differenced[:, :-1], before @ error, differenced @ error])
    if lag == 1:
        fit = regress((linear.T @ linear)[None], np.array([float(len(linear))]))
        found = fit.inverse[0] * fit.variance[0]
    else:
        found = robust_covariance(linear, lag)
    mapping = np.block([[basis(n), np.zeros((n, 1))], [np.eye(1, n, n - 1)]])
    return mapping @ found @ mapping.T


def whitened(rows: Floats, gamma: float, lag: int) -> Floats:
    """The rows times Omega^(-1/2), for errors u(t) = gamma u(t-L) + noise (Prais and Winsten).

    A row whose predecessor is missing looks back to the one before that, and so on.
    """
    length, seen = len(rows), complete(rows)
    marks = np.full(-(-length // lag) * lag + lag, -1)
    marks[lag : lag + length] = np.where(seen, np.arange(length), -1)
    previous = np.maximum.accumulate(marks.reshape(-1, lag)).ravel()[:length]
    carried = np.where(previous < 0, 0, gamma ** ((np.arange(length) - previous) // lag))[:, None]
    earlier = np.where(previous[:, None] < 0, 0, rows[previous])
    return (rows - carried * earlier) * np.sqrt((1 - gamma**2) / (1 - carried**2))
