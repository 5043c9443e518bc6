"""Hildreth-Lu: minimise the sum of (u(t) - gamma u(t-L))^2, u = y - Fw, over w and gamma.

Given gamma the weights have a closed form. The remaining profile in gamma can have several minima
or its minimum on a bound, so every valley that a grid finds is followed to its floor.
"""

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, divide
from corrcomb.estimators.regression import NEGLIGIBLE, gaussian_loglik, regress
from corrcomb.estimators.weights import basis, from_contrasts

_GRID = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))  # denser near the bounds, as valleys are
_STEPS = 60
_PRECISION = 1e-12


def _quasi_differenced(terms: Floats, gamma: Floats) -> Floats:
    """Cross-products of z(t) - gamma z(t-L), which are a quadratic in gamma."""
    factor = gamma[:, None, None]
    return terms[0] + factor * (terms[1] + factor * terms[2])


def _profile(terms: Floats, gamma: Floats) -> tuple[Floats, Floats]:
    """The least sum of squares at each window's gamma, and its slope in gamma."""
    moments = _quasi_differenced(terms, gamma)
    ridge = NEGLIGIBLE * np.eye(moments.shape[-1] - 1)
    residual = np.ones((*moments.shape[:2], 1))
    residual[:, :-1] = -np.linalg.solve(moments[:, :-1, :-1] + ridge, moments[:, :-1, -1:])
    constant, linear, square = (residual.mT @ terms @ residual)[:, :, 0, 0]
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
    count = terms.shape[1]
    total = np.trace(terms[0] + terms[2], axis1=1, axis2=2)
    terms = divide(terms, total[:, None, None], 0)
    values, slopes = np.stack([_profile(terms, np.full(count, g)) for g in _GRID], axis=1)
    candidates = np.repeat(_GRID[:, None], count, axis=1)

    cell, window = np.nonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    sides = np.stack([cell, cell + 1])
    floors = _valley_floor(terms[:, window], _GRID[sides], slopes[sides, window])
    candidates[cell, window] = floors
    values[cell, window] = _profile(terms[:, window], floors)[0]

    best = candidates[values.argmin(axis=0), np.arange(count)]
    # If some weights fit perfectly, every gamma does as well as any other: correct nothing.
    return np.where(values.max(axis=0) < NEGLIGIBLE, 0.0, best)


def hildreth_lu(moments: Floats, counts: Floats) -> Estimates:
    """Weights and gamma in [-1, 1], from the cross-products of `contrast_rows` and their lags."""
    n = moments.shape[-1] // 2
    cross = moments[:, :n, n:]
    terms = np.stack([moments[:, :n, :n], -(cross + cross.mT), moments[:, n:, n:]])
    gamma = _best_gamma(terms)
    fit = regress(_quasi_differenced(terms, gamma), counts)

    # Gauss-Newton standard errors: regress the innovation on its derivatives, which are the
    # quasi-differenced contrasts and u(t-L).
    error = np.column_stack([-fit.coefficients, np.ones(len(gamma))])[:, :, None]
    difference = np.eye(2 * n, n) - gamma[:, None, None] * np.eye(2 * n, n, -n)
    columns = np.concatenate(
        [difference[:, :, :-1], np.eye(2 * n, n, -n) @ error, difference @ error], axis=2
    )
    linearised = regress(columns.mT @ moments @ columns, counts)
    gamma_se = linearised.standard_errors(np.eye(n)[-1:])[:, 0]
    return {
        "weights": from_contrasts(fit.coefficients),
        "weights_se": linearised.standard_errors(basis(n) @ np.eye(n - 1, n)),
        "gamma": gamma,
        "gamma_se": np.where(np.abs(gamma) < 1, gamma_se, np.nan),
        "loglik": gaussian_loglik(fit.rss, counts),
    }
