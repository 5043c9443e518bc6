"""Hildreth-Lu: minimise the sum of (u(t) - gamma u(t-L))^2, u = y - Fw, over w and gamma.

Given gamma the weights have a closed form. The remaining profile in gamma can have several minima
or its minimum on a bound, so every valley that a grid finds is followed to its floor.
"""

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, complete, divide
from corrcomb.estimators.long_run import robust_covariance
from corrcomb.estimators.regression import NEGLIGIBLE, gaussian_loglik, regress
from corrcomb.estimators.weights import basis, from_contrasts

_GRID = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))  # denser near the bounds, as valleys are
_STEPS = 60
_PRECISION = 1e-12


def _quasi_differenced(terms: Floats, gamma: Floats) -> Floats:
    """Cross-products of z(t) - gamma z(t-L), by window and gamma. They are a quadratic in gamma,
    and `terms` holds its three coefficients for each window."""
    count, _, n, _ = terms.shape
    powers = np.stack([np.ones_like(gamma), gamma, gamma * gamma], axis=2)
    return (powers @ terms.reshape(count, 3, n * n)).reshape(*gamma.shape, n, n)


def _profile(terms: Floats, gamma: Floats) -> tuple[Floats, Floats]:
    """The least sum of squares and its slope in gamma, by window and gamma."""
    moments = _quasi_differenced(terms, gamma)
    residual = np.ones(moments.shape[:-1])
    residual[..., :-1] = -np.linalg.solve(moments[..., :-1, :-1], moments[..., :-1, -1:])[..., 0]
    constant, linear, square = np.vecdot(residual @ terms.swapaxes(0, 1), residual)
    return constant + gamma * (linear + gamma * square), linear + 2 * gamma * square


def _valley_floor(terms: Floats, ends: Floats, slopes: Floats) -> Floats:
    """Where the slope is zero between two ends of opposite slope (Illinois false position)."""
    (far, near), (far_slope, near_slope) = ends, slopes
    for _ in range(_STEPS):
        step = divide(near_slope * (far - near), near_slope - far_slope, 0)
        moving = np.abs(step) > _PRECISION
        if not moving.any():
            break
        trial = np.where(moving, near + step, near)
        slope = _profile(terms, trial)[1]
        crossed = slope * near_slope < 0
        far = np.where(crossed, near, far)
        far_slope = np.where(crossed, near_slope, np.where(moving, far_slope / 2, far_slope))
        near, near_slope = trial, slope
    return near


def _best_gamma(terms: Floats) -> Floats:
    count, _, n, _ = terms.shape
    total = np.trace(terms[:, 0] + terms[:, 2], axis1=1, axis2=2)
    terms = divide(terms, total[:, None, None, None], 0)
    terms[:, 0, :-1, :-1] += NEGLIGIBLE * np.eye(n - 1)  # collinear forecasters stay solvable
    candidates = np.tile(_GRID, (count, 1))
    values, slopes = _profile(terms, candidates)

    window, cell = np.nonzero((slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0))
    sides = np.stack([cell, cell + 1])[:, :, None]
    floors = _valley_floor(terms[window], _GRID[sides], slopes[window[:, None], sides])
    candidates[window, cell] = floors[:, 0]
    values[window, cell] = _profile(terms[window], floors)[0][:, 0]

    best = candidates[np.arange(count), values.argmin(axis=1)]
    # If some weights fit perfectly, every gamma does as well as any other: correct nothing.
    return np.where(values.max(axis=1) < 10 * NEGLIGIBLE, 0.0, best)


def hildreth_lu(moments: Floats, counts: Floats) -> Estimates:
    """Weights and gamma in [-1, 1], from the cross-products of `contrast_rows` and their lags."""
    n = moments.shape[-1] // 2
    cross = moments[:, :n, n:]
    terms = np.stack([moments[:, :n, :n], -(cross + cross.mT), moments[:, n:, n:]], axis=1)
    gamma = _best_gamma(terms)
    fit = regress(_quasi_differenced(terms, gamma[:, None])[:, 0], counts)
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
