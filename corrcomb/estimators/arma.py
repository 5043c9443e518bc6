"""GLS weights under ARMA(p, q) errors: exact maximum likelihood, or two steps (section 2.4)."""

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
    """Stationary AR and invertible MA coefficients. The sine lets an MA root reach the circle."""
    partials = np.sin(points)
    return from_partials(_AR_LIMIT * partials[:, :p]), -from_partials(partials[:, p:])


@cache
def _grid(size: int) -> Floats:
    levels = {1: 15, 2: 11, 3: 7, 4: 5}.get(size, 3)
    axis = np.linspace(-1, 1, levels) * (1.45 if levels > 3 else 0.9)
    return np.array(list(product(axis, repeat=size))).reshape((levels,) * size + (size,))


def _peaks(likelihood: ArmaLikelihood, p: int, q: int) -> Floats:
    """The grid's highest points among those that beat their neighbours, and white noise."""
    grid = _grid(p + q)
    points = grid.reshape(-1, p + q)
    parts = np.array_split(points, -(-len(points) // 128))
    heights = np.concatenate([likelihood(*_coefficients(part, p)) for part in parts])
    surface = heights.reshape(grid.shape[:-1])
    peak = np.ones(surface.shape, dtype=bool)
    for axis in range(p + q):
        peak &= np.diff(surface, axis=axis, prepend=-np.inf) >= 0
        peak &= np.diff(surface, axis=axis, append=-np.inf) <= 0
    highest = np.argsort(-surface[peak])[: _STARTS * (p + q)]
    return np.vstack([points[peak.ravel()][highest], np.zeros(p + q)])


def _standard_errors(likelihood: ArmaLikelihood, ar: Floats, ma: Floats) -> Floats:
    """From the curvature of the profile likelihood; NaN near a unit root or without a peak."""
    point, p = np.hstack([ar, ma]), ar.shape[1]
    roots = np.concatenate([np.roots([1, *-ar[0]]), np.roots([1, *ma[0]])])
    if np.abs(roots).max(initial=0) < 0.995:
        information = -derivatives(lambda x: likelihood(x[:, :p], x[:, p:]), point)[2][0]
        if np.linalg.eigvalsh(information)[0] > 0:
            return np.sqrt(np.diag(np.linalg.inv(information)))
    return np.full(point.size, np.nan)


@dataclass(frozen=True)
class Window:
    training: Floats
    """`contrast_rows` to fit on."""
    known: Floats
    """The same with the excluded periods, whose errors still inform the prediction."""
    ahead: int
    """How many periods after the last row the error is to be predicted."""


def arma_gls(window: Window, order: tuple[int, int], *, joint: bool, explained: bool) -> Estimates:
    """Weights, ARMA coefficients and the predicted error, and more if `explained`.

    If `joint`, weights and ARMA coefficients maximise the exact likelihood together. Otherwise
    the coefficients are fitted to the OLS residuals, and the weights are GLS at those.
    """
    (p, q), state = order, max(order)
    first, last = np.flatnonzero(complete(window.training))[[0, -1]]
    rows = window.training[first : last + 1]
    seen = complete(rows)

    # Work on orthonormal contrasts and the standardised OLS residual, whatever the data's units.
    _, spread, directions = np.linalg.svd(rows[seen, :-1], full_matrices=False)
    floor = NEGLIGIBLE * (rows[seen] ** 2).sum()
    to_contrasts = directions[spread**2 > floor].T / spread[spread**2 > floor]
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

    (whitened,), _ = WithGaps(data, state).whiten(ar, ma)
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
