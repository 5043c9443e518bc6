"""Least squares from stacks of cross-products, sound when regressors are collinear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Floats, divide

NEGLIGIBLE = 1e-13
"""A direction that holds less than this share of the total sum of squares is rounding error."""


@dataclass(frozen=True)
class Regression:
    """One regression per window."""

    coefficients: Floats
    inverse: Floats
    """Of the regressors' cross-products."""
    rss: Floats
    variance: Floats


def regress(moments: Floats, counts: Floats, units: Sequence[int] | None = None) -> Regression:
    """Regress the last column on the others, taking the shortest solution if there are many.

    Columns with the same entry in `units` are measured on one scale. By default all are.
    """
    labels = np.zeros(moments.shape[-1]) if units is None else np.array(units)
    squares = np.abs(np.diagonal(moments, axis1=1, axis2=2))  # rounding can leave one below zero
    scale = np.sqrt(squares @ (labels[:, None] == labels))
    scale[scale == 0] = 1
    outer = scale[:, :-1, None] * scale[:, None, :-1]
    values, vectors = np.linalg.eigh(moments[:, :-1, :-1] / outer)
    values[values < NEGLIGIBLE] = 0
    inverse = (vectors * divide(1, values, 0)[:, None, :]) @ vectors.mT / outer
    coefficients = (inverse @ moments[:, :-1, -1:])[:, :, 0]
    rss = moments[:, -1, -1] - np.vecdot(coefficients, moments[:, :-1, -1])
    rss[rss < NEGLIGIBLE * moments[:, -1, -1]] = 0
    variance = divide(rss, np.maximum(counts - (values > 0).sum(axis=1), 0))
    return Regression(coefficients, inverse, rss, variance)


def gaussian_loglik(rss: Floats, counts: Floats) -> Floats:
    """The normal log-likelihood at its best variance; NaN for a perfect fit, where it has none."""
    variance = divide(np.where(rss > 0, rss, np.nan), counts)
    return -0.5 * counts * (np.log(2 * np.pi * variance) + 1)
