"""Least squares from stacks of cross-products. Regressors may be collinear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Floats, Ints, divide
from corrcomb.estimators.elimination import SMALL, solved

NEGLIGIBLE = 1e-13
"""A direction that holds less than this share of the total sum of squares is rounding error."""
_MANY = 200  # matrices, from which elimination is quicker than eigenvalues
_WELL_POSED = 1e6  # a bound on one over the least eigenvalue


@dataclass(frozen=True)
class Regression:
    """One fitted regression for each window."""

    coefficients: Floats
    """Shape (window, regressor)."""
    inverse: Floats
    """The pseudo-inverse of the regressors' cross-products: (window, regressor, regressor)."""
    rss: Floats
    """The residual sum of squares: (window,)."""
    variance: Floats
    """That sum over its degrees of freedom: (window,)."""


def _by_eigenvalues(matrices: Floats) -> tuple[Floats, Ints]:
    """Return the pseudo-inverse and the rank of each symmetric matrix in a stack."""
    values, vectors = np.linalg.eigh(matrices)
    values[values < NEGLIGIBLE] = 0
    inverses = (vectors * divide(1, values, 0)[:, None, :]) @ vectors.mT
    return inverses, (values > 0).sum(axis=1)


def _inverses(matrices: Floats) -> tuple[Floats, Ints]:
    """Return the pseudo-inverse and the rank of each matrix, for a stack of shape (window, n, n).

    Many small matrices are inverted by elimination, which is quicker. Those that turn out to be
    nearly singular are done again by eigenvalues.
    """
    count, size, _ = matrices.shape
    if count < _MANY or size > SMALL:
        return _by_eigenvalues(matrices)
    identity = np.broadcast_to(np.eye(size)[..., None], (size, size, count))
    with np.errstate(all="ignore"):
        found = solved(np.concatenate([np.moveaxis(matrices, 0, -1), identity], axis=1))
        doubtful = ~(np.abs(np.diagonal(found)).sum(axis=1) < _WELL_POSED)
    inverses = np.moveaxis(found, -1, 0)
    ranks = np.full(count, size)
    inverses[doubtful], ranks[doubtful] = _by_eigenvalues(matrices[doubtful])
    return inverses, ranks


def regress(moments: Floats, counts: Floats, units: Sequence[int] | None = None) -> Regression:
    """Regress the last column on the others, in each window.

    `moments` holds the columns' cross-products, with shape (window, column, column), and `counts`
    the number of rows in each window. If many solutions fit equally well, the shortest is taken.

    To judge collinearity, columns with the same entry in `units` are put on one scale. By default
    all columns share one.
    """
    labels = np.zeros(moments.shape[-1]) if units is None else np.array(units)
    squares = np.abs(np.diagonal(moments, axis1=1, axis2=2))  # rounding can leave one below zero
    scale = np.sqrt(squares @ (labels[:, None] == labels))
    scale[scale == 0] = 1
    outer = scale[:, :-1, None] * scale[:, None, :-1]
    inverse, ranks = _inverses(moments[:, :-1, :-1] / outer)
    inverse = inverse / outer
    coefficients = np.einsum("wij,wj->wi", inverse, moments[:, :-1, -1])
    rss = moments[:, -1, -1] - np.vecdot(coefficients, moments[:, :-1, -1])
    rss[rss < NEGLIGIBLE * moments[:, -1, -1]] = 0
    variance = divide(rss, np.maximum(counts - ranks, 0))
    return Regression(coefficients, inverse, rss, variance)


def gaussian_loglik(rss: Floats, counts: Floats) -> Floats:
    """Return the normal log-likelihood at its best variance, from a residual sum of squares.

    It is NaN for a perfect fit, where the likelihood has no maximum.
    """
    variance = divide(np.where(rss > 0, rss, np.nan), counts)
    return -0.5 * counts * (np.log(2 * np.pi * variance) + 1)
