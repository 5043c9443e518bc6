"""The exact likelihood of a regression with stationary ARMA errors, at many points at once.

The errors follow u(t) = sum ar[i] u(t-i) + eps(t) + sum ma[j] eps(t-j). Filtering a sample gives
eps, but for two kinds of unknown: what the time before the sample passes on, whose covariance is
known, and the errors of missing periods. Both become regressors and are integrated out, so one
banded solve and one Cholesky factor give the likelihood with the coefficients and the variance
concentrated out. The cost is linear in the sample's length.
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from corrcomb.estimators.arrays import Floats, complete
from corrcomb.estimators.regression import NEGLIGIBLE, gaussian_loglik


def from_partials(partials: Floats) -> Floats:
    """Stationary AR coefficients from partial autocorrelations in (-1, 1), by Durbin-Levinson."""
    coefficients = partials.copy()
    for k in range(1, partials.shape[1]):
        coefficients[:, :k] -= partials[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients


def _presample_root(ar: Floats, ma: Floats, size: int) -> Floats:
    """R such that RR' is the stationary covariance of the filter's state."""
    transition = np.tile(np.eye(size, k=1), (len(ar), 1, 1))
    transition[:, : ar.shape[1], 0] = ar
    gain = transition[:, :, 0].copy()
    gain[:, : ma.shape[1]] += ma
    square = (transition[:, :, None, :, None] * transition[:, None, :, None, :]).reshape(
        -1, size**2, size**2
    )
    shocks = (gain[:, :, None] * gain[:, None, :]).reshape(-1, size**2, 1)
    covariance = np.linalg.solve(np.eye(size**2) - square, shocks).reshape(-1, size, size)
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))[:, None, :]


class ArmaLikelihood:
    """The likelihood of regressing the last column of `rows` on the others, which have full rank.

    A row with NaN is a missing period. `ar` and `ma` hold one point per row.
    """

    def __init__(self, rows: Floats, state: int) -> None:
        seen = complete(rows)
        missing = np.flatnonzero(~seen)
        self.count = np.array(float(seen.sum()))
        self.state = state
        self.unknowns = state + len(missing)
        # One row per regressor: the state, a dummy for each missing period, then the data.
        self._columns = np.zeros((self.unknowns + rows.shape[1], len(rows)))
        self._columns[state + np.arange(len(missing)), missing] = 1
        self._columns[self.unknowns :, seen] = rows[seen].T
        self._prior = np.diag((np.arange(len(self._columns)) < state).astype(float))

    def moments(self, ar: Floats, ma: Floats) -> Floats:
        """Cross-products of the filtered regressors and outcome, with the state's prior."""
        width, length = self._columns.shape
        filtered = np.repeat(self._columns[:, None, :], len(ar), axis=1)
        for i in range(1, ar.shape[1] + 1):
            filtered[:, :, i:] -= ar[:, i - 1, None] * self._columns[:, None, :-i]
        root = _presample_root(ar, ma, self.state)
        filtered[: self.state, :, : self.state] = root.transpose(2, 0, 1)
        if ma.shape[1]:
            # The points' MA filters, laid end to end, are one banded triangular system.
            band = np.zeros((len(ma), length, ma.shape[1] + 1))
            for j in range(1, ma.shape[1] + 1):
                band[:, :-j, j] = ma[:, j - 1, None]
            solved, _ = dtbtrs(
                band.reshape(-1, band.shape[-1]).T,
                filtered.reshape(width, -1).T,
                uplo="L",
                diag="U",
                overwrite_b=1,
            )
            filtered = solved.T.reshape(filtered.shape)
        stacked = filtered.transpose(1, 0, 2)
        return stacked @ stacked.mT + self._prior

    def __call__(self, ar: Floats, ma: Floats) -> Floats:
        moments = self.moments(ar, ma) * (1 + NEGLIGIBLE * np.eye(len(self._prior)))
        pivots = np.diagonal(np.linalg.cholesky(moments), axis1=1, axis2=2)
        half_log_determinant = np.log(pivots[:, : self.unknowns]).sum(axis=1)
        return gaussian_loglik(pivots[:, -1] ** 2, self.count) - half_log_determinant
