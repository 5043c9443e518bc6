"""Estimate GLS weights under ARMA(p, q) errors, as in section 2.4 of the paper.

The search is over unrestricted *points* with p + q coordinates, which `_coefficients` maps to valid
ARMA coefficients.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from corrcomb.estimators.arma_likelihood import (
    ArmaLikelihood,
    WithGaps,
    exact_loglik,
    from_partials,
    likelihood_of,
    predicted_error,
)
from corrcomb.estimators.arrays import Estimates, Floats, complete
from corrcomb.estimators.ascent import climb, derivatives
from corrcomb.estimators.long_run import robust_covariance
from corrcomb.estimators.regression import NEGLIGIBLE
from corrcomb.estimators.weights import basis, from_contrasts

_STARTS = 3  # per coefficient: the most peaks of the grid that are climbed
_AR_LIMIT = 0.9999  # on partial autocorrelations: the likelihood has no value at a unit root


def _coefficients(points: Floats, p: int) -> tuple[Floats, Floats]:
    """Map points to stationary AR coefficients, (point, p), and invertible MA ones, (point, q).

    The sine of a coordinate is a partial autocorrelation. It can reach 1, so an MA root can lie on
    the unit circle.
    """
    partials = np.sin(points)
    return from_partials(_AR_LIMIT * partials[:, :p]), -from_partials(partials[:, p:])


@cache
def _grid(size: int) -> Floats:
    """Return a grid of points with `size` coordinates. Its shape is (level, ..., level, size)."""
    levels = {1: 15, 2: 11, 3: 7, 4: 5}.get(size, 3)
    axis = np.linspace(-1, 1, levels) * (1.45 if levels > 3 else 0.9)
    return np.array(list(product(axis, repeat=size))).reshape((levels,) * size + (size,))


def _peaks(likelihood: ArmaLikelihood, p: int, q: int) -> Floats:
    """Return the points from which the search starts, with shape (start, p + q).

    They are the highest of the grid's points that beat their neighbours, and white noise.
    """
    grid = _grid(p + q)
    points = grid.reshape(-1, p + q)
    parts = np.array_split(points, math.ceil(len(points) / 128))
    heights = np.concatenate([likelihood(*_coefficients(part, p)) for part in parts])
    surface = heights.reshape(grid.shape[:-1])
    peak = np.ones(surface.shape, dtype=bool)
    for axis in range(p + q):
        peak &= np.diff(surface, axis=axis, prepend=-np.inf) >= 0
        peak &= np.diff(surface, axis=axis, append=-np.inf) <= 0
    highest = np.argsort(-surface[peak])[: _STARTS * (p + q)]
    return np.vstack([points[peak.ravel()][highest], np.zeros(p + q)])


def _standard_errors(likelihood: ArmaLikelihood, ar: Floats, ma: Floats) -> Floats:
    """Return the standard errors of the AR and then the MA coefficients of one model.

    They come from the curvature of the profile likelihood. They are NaN near a unit root, and where
    the likelihood has no peak.
    """
    point = np.hstack([ar, ma])
    p = ar.shape[1]
    roots = np.concatenate([np.roots([1, *-ar[0]]), np.roots([1, *ma[0]])])
    if np.abs(roots).max(initial=0) < 0.995:
        _, _, hessians = derivatives(lambda x: likelihood(x[:, :p], x[:, p:]), point)
        information = -hessians[0]
        if np.linalg.eigvalsh(information)[0] > 0:
            return np.sqrt(np.diag(np.linalg.inv(information)))
    return np.full(point.size, np.nan)


@dataclass(frozen=True)
class Window:
    """The data for one forecast. Both arrays are `contrast_rows`, with shape (period, column)."""

    training: Floats
    """The rows to fit on. Excluded periods are NaN."""
    known: Floats
    """The same rows with the excluded periods, whose errors still inform the prediction."""
    ahead: int
    """How many periods after the last row the error is to be predicted."""


def arma_gls(window: Window, order: tuple[int, int], *, joint: bool, explained: bool) -> Estimates:
    """Estimate the weights and the ARMA coefficients in one window, and predict the next error.

    If `joint`, the weights and the ARMA coefficients maximise the exact likelihood together.
    Otherwise the coefficients are fitted to the OLS residuals, and the weights are those of GLS at
    these coefficients. If `explained`, the result also holds the weights' covariance, the
    coefficients' standard errors and the log-likelihood.
    """
    p, q = order
    state = max(order)
    first, last = np.flatnonzero(complete(window.training))[[0, -1]]
    rows = window.training[first : last + 1]
    seen = complete(rows)

    # Work on orthonormal contrasts and the standardised OLS residual, whatever the data's units.
    _, spread, directions = np.linalg.svd(rows[seen, :-1], full_matrices=False)
    floor = NEGLIGIBLE * (rows[seen] ** 2).sum()
    kept = spread**2 > floor
    to_contrasts = directions[kept].T / spread[kept]
    regressors = rows[:, :-1] @ to_contrasts
    ols = regressors[seen].T @ rows[seen, -1]
    residuals = rows[:, -1] - regressors @ ols
    scale = np.linalg.norm(residuals[seen])
    if scale**2 <= floor:  # a perfect fit leaves no errors to model
        return {
            "weights": from_contrasts(to_contrasts @ ols),
            "predicted_error": np.zeros(()),
            "converged": np.zeros(()),
        }
    data = np.column_stack([regressors, residuals / scale])
    searched = likelihood_of(data if joint else data[:, -1:], state)
    point, converged = climb(lambda x: searched(*_coefficients(x, p)), _peaks(searched, p, q))
    ar, ma = _coefficients(point[None], p)

    by_point, _ = WithGaps(data, state).whiten(ar, ma)
    whitened = by_point[0]
    moments = whitened @ whitened.T
    inverse = np.linalg.inv(moments[:-1, :-1])
    solution = inverse @ moments[:-1, -1]
    rss = scale**2 * max(moments[-1, -1] - solution @ moments[:-1, -1], 0)
    coefficients = to_contrasts @ (ols + scale * solution)
    errors = window.known @ np.append(-coefficients, 1)
    estimates = {
        "weights": from_contrasts(coefficients),
        "ar": ar[0],
        "ma": ma[0],
        "predicted_error": predicted_error(errors, window.ahead, ar, ma),
        "converged": np.array(float(converged)),
    }
    if explained:
        covariance = rss / searched.count * inverse
        if window.ahead > 1:  # errors that overlap need not be ARMA of this order
            covariance = scale**2 * robust_covariance(whitened.T[seen], window.ahead)
        arma_se = _standard_errors(searched, ar, ma)
        to_weights = basis(rows.shape[1]) @ to_contrasts
        estimates["weights_cov"] = to_weights @ covariance @ to_weights.T
        estimates["loglik"] = exact_loglik(data, ar, ma) - searched.count * np.log(scale)
        estimates |= {"ar_se": arma_se[:p], "ma_se": arma_se[p:]}
    return estimates
