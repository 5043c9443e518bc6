"""GLS weights under ARMA(p, q) errors: exact maximum likelihood, or two steps (section 2.4)."""

from functools import cache
from itertools import product

import numpy as np

from corrcomb.estimators.arma_likelihood import ArmaLikelihood, from_partials
from corrcomb.estimators.arrays import Estimates, Floats, complete
from corrcomb.estimators.ascent import climb, derivatives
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


def _maximise(likelihood: ArmaLikelihood, p: int, q: int) -> tuple[Floats, Floats, bool]:
    """The best AR and MA coefficients, each as one row, and whether the search converged."""
    point, converged = climb(lambda x: likelihood(*_coefficients(x, p)), _peaks(likelihood, p, q))
    return *_coefficients(point[None], p), converged


def _standard_errors(likelihood: ArmaLikelihood, ar: Floats, ma: Floats) -> Floats:
    """From the curvature of the profile likelihood; NaN near a unit root or without a peak."""
    point, p = np.hstack([ar, ma]), ar.shape[1]
    roots = np.concatenate([np.roots([1, *-ar[0]]), np.roots([1, *ma[0]])])
    if np.abs(roots).max(initial=0) < 0.995:
        information = -derivatives(lambda x: likelihood(x[:, :p], x[:, p:]), point)[2][0]
        if np.linalg.eigvalsh(information)[0] > 0:
            return np.sqrt(np.diag(np.linalg.inv(information)))
    return np.full(point.size, np.nan)


def arma_gls(rows: Floats, order: tuple[int, int], ahead: int, *, joint: bool) -> Estimates:
    """Fit one window of `contrast_rows`, and predict the error `ahead` periods after its last.

    If `joint`, weights and ARMA coefficients maximise the exact likelihood together. Otherwise
    the coefficients are fitted to the OLS residuals, and the weights are GLS at those.
    """
    (p, q), seen = order, complete(rows)
    first, last = np.flatnonzero(seen)[[0, -1]]
    ahead += len(rows) - 1 - int(last)
    rows, seen = rows[first : last + 1], seen[first : last + 1]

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

    state = max(order)
    likelihood = ArmaLikelihood(data, state)
    searched = likelihood if joint else ArmaLikelihood(data[:, -1:], state)
    ar, ma, converged = _maximise(searched, p, q)
    arma_se = _standard_errors(searched, ar, ma)

    # The period to predict is one more missing period: its dummy's coefficient is minus its error.
    extended = ArmaLikelihood(np.vstack([data, np.full((ahead, data.shape[1]), np.nan)]), state)
    moments, k = extended.moments(ar, ma)[0], extended.unknowns
    inverse = np.linalg.inv(moments[:-1, :-1])
    solution = inverse @ moments[:-1, -1]
    variance = max(moments[-1, -1] - solution @ moments[:-1, -1], 0) / likelihood.count
    to_weights = scale * basis(rows.shape[1]) @ to_contrasts
    return {
        "weights": from_contrasts(to_contrasts @ (ols + scale * solution[k:])),
        "weights_se": np.sqrt(variance * np.vecdot(to_weights @ inverse[k:, k:], to_weights)),
        "ar": ar[0],
        "ar_se": arma_se[:p],
        "ma": ma[0],
        "ma_se": arma_se[p:],
        "loglik": likelihood(ar, ma)[0] - likelihood.count * np.log(scale),
        "predicted_error": -scale * solution[k - 1],
        "converged": np.array(float(converged)),
    }
