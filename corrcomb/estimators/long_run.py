"""Estimate long-run variances, which allow for autocorrelation, by equal-weighted cosines.

A series is projected on its B slowest cosines, and the projections act as B independent draws.
Tests then use Student's t with B degrees of freedom, which keeps their size in short samples
(Lazarus, Lewis, Stock and Watson 2018).
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from corrcomb.estimators.arrays import Floats, complete, divide
from corrcomb.estimators.regression import regress

_NORMAL_QUANTILE = 1.959964
_SHORT = 500  # up to so many periods, a stored table of cosines is quicker than the FFT


def cosine_count(n: int, lag: int) -> int:
    """Return B, the number of cosines for n periods: 0.4 n^(2/3), and at least 2.

    Errors that overlap for `lag` periods leave fewer independent stretches, so B is also at most n
    / (2 lag).
    """
    return int(max(2, min(0.4 * n ** (2 / 3), n / (2 * lag))))


@lru_cache(maxsize=64)
def _cosines(n: int, count: int) -> Floats:
    return np.sqrt(2 / n) * np.cos(
        np.pi / n * np.outer(np.arange(1, count + 1), np.arange(n) + 0.5)
    )


def cosine_projections(values: Floats, count: int) -> Floats:
    """Project values of shape (period, ...) on the slowest cosines, which gives (count, ...).

    Projection j, from 1 to `count`, is the sum over t of sqrt(2 / n) cos(pi j (t + 1/2) / n) x(t).
    """
    n = len(values)
    if n <= _SHORT:
        return _cosines(n, count) @ values
    j = np.arange(1, count + 1)
    waves = np.fft.rfft(values, 2 * n, axis=0)[j]
    return np.sqrt(2 / n) * (waves.T * np.exp(-0.5j * np.pi * j / n)).T.real


def _from_overlap(regressors: Floats, residuals: Floats, lag: int) -> Floats:
    """Return the covariance of X'u if the errors u are correlated only within `lag` periods."""
    n, columns = regressors.shape
    total = np.zeros((columns, columns))
    for k in range(min(lag, n)):
        term = residuals[k:] @ residuals[: n - k] / n * regressors[k:].T @ regressors[: n - k]
        total += term + term.T if k else term
    return total


def _positive_part(matrix: Floats, power: float = 1) -> Floats:
    """Set a symmetric matrix's negative eigenvalues to zero, and raise the others to a power."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) ** power @ vectors.T


def robust_covariance(rows: Floats, lag: int, units: Sequence[int] | None = None) -> Floats:
    """Return the covariance of a regression's coefficients, allowing for autocorrelation.

    `rows` is (period, k + 1): k regressors and then the dependent variable. Rows with a NaN are
    skipped. `units` is passed on to `regress`. The result is (k, k).

    The covariance is widened by (t_B / 1.96)^2, so that 1.96 standard errors make a 95% interval.
    Beyond lag 1 the cosines are few, so in no direction may it fall below what the overlap of the
    errors alone implies.
    """
    from scipy.special import stdtrit

    rows = rows[complete(rows)]
    n = len(rows)
    k = rows.shape[1] - 1
    if n <= max(k, 2):
        return np.full((k, k), np.nan)
    count = cosine_count(n, lag)
    fit = regress((rows.T @ rows)[None], np.array([float(n)]), units)
    residuals = rows[:, -1] - rows[:, :-1] @ fit.coefficients[0]
    # `root` is a square root of the inverse of X'X. Dividing by `sizes` first keeps it accurate.
    sizes = np.sqrt(np.abs(np.diag(fit.inverse[0])))
    root = sizes[:, None] * _positive_part(divide(fit.inverse[0], np.outer(sizes, sizes), 0), 0.5)
    orthonormal = rows[:, :-1] @ root
    draws = cosine_projections(orthonormal * residuals[:, None], count)
    middle = n * draws.T @ draws / count * (stdtrit(count, 0.975) / _NORMAL_QUANTILE) ** 2
    if lag > 1:
        middle += _positive_part(_from_overlap(orthonormal, residuals, lag) - middle)
    # Each coefficient absorbs a stretch of overlapping errors, not just one of them.
    rank = round(float((orthonormal**2).sum()))
    return root @ middle @ root.T * n / min(n - rank, max(n - rank * lag, n / 2))


def standard_errors(covariance: Floats, mapping: Floats) -> Floats:
    """Return the standard errors of `mapping @ coefficients`, from the coefficients' covariance."""
    return np.sqrt(np.maximum(((mapping @ covariance) * mapping).sum(axis=-1), 0))
