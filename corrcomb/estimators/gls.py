"""Estimate weights and a correction factor together, by the method of Hildreth and Lu.

This is section 2.3 of the paper. With errors u = y - Fw and lag L, it minimises the sum of (u(t) -
gamma u(t-L))^2 over the weights w and the factor gamma.

Given gamma, the weights have a closed form. The least sum of squares as a function of gamma is
called the *profile*. It can have several minima, or its minimum on a bound, so every valley that a
grid finds is followed to its floor.

The cross-products of the quasi-differences z(t) - gamma z(t-L) are a quadratic in gamma. The arrays
called `terms` hold its three coefficients, with shape (3, column, column, window).
"""

import math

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
    """Return the cross-products of z(t) - gamma z(t-L), given one gamma for each window."""
    return terms[0] + gamma * (terms[1] + gamma * terms[2])


def _profile(moments: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """Return the least sum of squares and its derivative in gamma.

    `moments` are the quasi-differenced cross-products, with shape (column, column, ...). `changes`
    are their derivatives in gamma.
    """
    residual = np.ones(moments.shape[1:])
    residual[:-1] = -solved(moments[:-1])[:, 0]
    slopes = np.einsum("ij...,j...->i...", changes, residual)
    return (moments[-1] * residual).sum(axis=0), (slopes * residual).sum(axis=0)


def _at(terms: Floats, gamma: Floats) -> tuple[Floats, Floats]:
    """Return the profile and its derivative at each window's own gamma."""
    return _profile(_quasi_differenced(terms, gamma), terms[1] + 2 * gamma * terms[2])


def _on_the_grid(terms: Floats) -> Floats:
    """Return the profile and its derivative on the grid, with shape (2, window, point)."""
    _, n, _, count = terms.shape
    found = np.empty((2, count, len(_GRID)))
    size = max(_BLOCK // (n * n * len(_GRID)), 8)
    for first in range(0, count, size):
        part = terms[..., first : first + size]
        flat = part.reshape(3, -1).T
        shape = (*part.shape[1:], len(_GRID))
        moments = (flat @ _POWERS).reshape(shape)
        changes = (flat @ _SLOPES).reshape(shape)
        found[:, first : first + size] = _profile(moments, changes)
    return found


def _valley_floor(terms: Floats, ends: Floats, slopes: Floats) -> Floats:
    """Find the gamma between two ends at which the profile's derivative is zero.

    `ends` and their derivatives `slopes` have shape (2, valley), and the two derivatives differ in
    sign. The search is the Illinois variant of the method of false position.
    """
    far, near = ends
    far_slope, near_slope = slopes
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
        near = trial
        near_slope = slope
    return near


def _best_gamma(terms: Floats) -> Floats:
    """Return the gamma in [-1, 1] with the lowest profile, for each window."""
    _, n, _, count = terms.shape
    terms = terms * divide(1, np.trace(terms[0] + terms[2]), 0)
    terms[0, :-1, :-1] += NEGLIGIBLE * np.eye(n - 1)[..., None]  # collinear ones stay solvable
    candidates = np.tile(_GRID, (count, 1))
    values, slopes = _on_the_grid(terms)

    # A valley lies where the profile stops falling. Its floor replaces the point to its left.
    window, point = np.nonzero((slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0))
    sides = np.stack([point, point + 1])
    own = terms.take(window, axis=-1)
    floors = _valley_floor(own, _GRID[sides], slopes[window, sides])
    candidates[window, point] = floors
    values[window, point] = _at(own, floors)[0]

    best = candidates[np.arange(count), values.argmin(axis=1)]
    # If some weights fit perfectly, every gamma does as well as any other: correct nothing.
    return np.where(values.max(axis=1) < 10 * NEGLIGIBLE, 0.0, best)


def hildreth_lu(moments: Floats, counts: Floats) -> Estimates:
    """Estimate the weights and the factor gamma of the paper's equation (6), for each window.

    With n forecasters, `moments` has shape (window, 2n, 2n). It holds the cross-products of the
    rows of `contrast_rows`, each followed by the row L periods earlier. `counts` has the number of
    rows in each window. The result holds `weights`, `gamma` and `loglik`.
    """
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
    """Return the covariance matrix of the n weights and gamma, which comes last.

    `rows` has shape (period, 2n), and holds the rows whose cross-products `hildreth_lu` fitted.
    This is the Gauss-Newton estimate: the innovation is regressed on its derivatives, which are the
    quasi-differenced contrasts and u(t-L). Beyond lag 1 the innovations overlap, so the estimate is
    then robust to autocorrelation.
    """
    n = len(weights)
    now, before = np.hsplit(rows[complete(rows)], 2)
    differenced = now - gamma * before
    to_error = np.append(-weights @ basis(n), 1)  # a row times this is the combination's error
    linear = np.column_stack([differenced[:, :-1], before @ to_error, differenced @ to_error])
    if lag == 1:
        fit = regress((linear.T @ linear)[None], np.array([float(len(linear))]))
        found = fit.inverse[0] * fit.variance[0]
    else:
        found = robust_covariance(linear, lag)
    mapping = np.block([[basis(n), np.zeros((n, 1))], [np.eye(1, n, n - 1)]])
    return mapping @ found @ mapping.T


def whitened(rows: Floats, gamma: float, lag: int) -> Floats:
    """Apply the Prais-Winsten transformation for errors u(t) = gamma u(t-L) + noise.

    This multiplies `rows`, of shape (period, column), by the Omega^(-1/2) of the paper's equation
    (8). A row whose predecessor is missing looks back to the one before that, and so on.
    """
    length = len(rows)
    periods = np.arange(length)
    # For each row, find the newest complete row a whole number of lags before it, or else -1.
    marks = np.full((math.ceil(length / lag) + 1) * lag, -1)
    marks[lag : lag + length] = np.where(complete(rows), periods, -1)
    previous = np.maximum.accumulate(marks.reshape(-1, lag)).ravel()[:length]
    steps_back = (periods - previous) // lag
    carried = np.where(previous < 0, 0, gamma**steps_back)[:, None]
    earlier = np.where(previous[:, None] < 0, 0, rows[previous])
    return (rows - carried * earlier) * np.sqrt((1 - gamma**2) / (1 - carried**2))
