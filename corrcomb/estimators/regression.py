"""Least squares from stacks of cross-products, sound when regressors are collinear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Floats, Ints, divide
from corrcomb.estimators.elimination import SMALL, solved

NEGLIGIBLE = 1e-13
"""A direction that holds less than this share of the total sum of squares is rounding error."""
_MANY = 200
_WELL_POSED = 1e6  # a bound on one over the least eigenvalue


@dataclass(frozen=True)
class Regression:
    """One regression per window."""

    coefficients: Floats
    inverse: Floats
    """Of the regressors' cross-products."""
    rss: Floats
    variance: Floats


def _by_eigenvalues(matrices: Floats) -> tuple[Floats, Ints]:
    values, vectors = np.linalg.eigh(matrices)
    values[values < NEGLIGIBLE] = 0
    return (vectors * divide(1, values, 0)[:, None, :]) @ vectors.mT, (values > 0).sum(axis=1)


def _inverses(matrices: Floats) -> tuple[Floats, Ints]:
    """Pseudo-inverses and ranks. Elimination is quicker for many that are far from singular."""
    count, size, _ = matrices.shape
    if count < _MANY or size > SMALL:
        return _by_eigenvalues(matrices)
    identity = np.broadcast_to(np.eye(size)[..., None], (size, size, count))
    with np.errstate(all="ignore"):
        found = solved(np.concatenate([np.moveaxis(matrices, 0, -1), identity], axis=1))
        doubtful = ~(np.abs(np.diagonal(found)).sum(axis=1) < _WELL_POSED)
    inverses, ranks = np.moveaxis(found, -1, 0), np.full(count, size)
    inverses[doubtful], ranks[doubtful] = _by_eigenvalues(matrices[doubtful])
    return inverses, ranks


def regress(moments: Floats, counts: Floats, units: Sequence[int] | None = None) -> Regression:
    """Regress the last column on the others, taking the shortest solution if there are many.

    Columns with the same entry in `units` are measured on one scale. By default all are.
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
    """The normal log-likelihood at its best variance; NaN for a perfect fit, where it has none."""
    variance = divide(np.where(rss > 0, rss, np.nan), counts)
    return -0.5 * counts * (np.log(2 * np.pi * variance) + 1)
