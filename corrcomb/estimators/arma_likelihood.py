"""The exact likelihood of a regression with stationary ARMA errors, at many points at once.

The errors follow u(t) = sum ar[i] u(t-i) + eps(t) + sum ma[j] eps(t-j). A *point* is one set of
coefficients, so `ar` has shape (point, p) and `ma` has shape (point, q). The filter's *state* has
max(p, q) elements.

Filtering a sample gives the shocks eps, except for the state that the time before the sample passes
on. The covariance of that state is known, so it is treated as a random regressor and integrated
out. One banded solve and one Cholesky factor then give the likelihood, with the regression's
coefficients and the variance concentrated out. The cost is linear in the sample's length.
"""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from corrcomb.estimators.arrays import Floats, complete
from corrcomb.estimators.regression import NEGLIGIBLE, gaussian_loglik


def from_partials(partials: Floats) -> Floats:
    """Turn partial autocorrelations in (-1, 1) into stationary AR coefficients.

    This is the Durbin-Levinson recursion. Both arrays have shape (point, lag).
    """
    coefficients = partials.copy()
    for k in range(1, partials.shape[1]):
        coefficients[:, :k] -= partials[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients


def _presample_root(ar: Floats, ma: Floats, size: int) -> Floats:
    """Return R such that RR' is the stationary covariance of the filter's state.

    R has shape (point, size, size). The covariance solves a discrete Lyapunov equation.
    """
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


def _ar_filtered(columns: Floats, ar: Floats) -> Floats:
    """Apply each point's AR filter to `columns`, which has shape (column, period).

    The result has shape (column, point, period).
    """
    filtered = np.repeat(columns[:, None, :], len(ar), axis=1)
    for i in range(1, ar.shape[1] + 1):
        filtered[:, :, i:] -= ar[:, i - 1, None] * columns[:, None, :-i]
    return filtered


def _pivots(moments: Floats) -> Floats:
    """Return the diagonal of the Cholesky factor of each matrix of cross-products.

    The square of the last pivot is the residual sum of squares of the last column on the others.
    """
    steadied = moments * (1 + NEGLIGIBLE * np.eye(moments.shape[-1]))
    return np.diagonal(np.linalg.cholesky(steadied), axis1=1, axis2=2)


class Unbroken:
    """The likelihood of regressing the last column of `rows` on the others, with no period missing.

    `rows` has shape (period, column), and the regressors must have full rank.
    """

    def __init__(self, rows: Floats, state: int) -> None:
        self.count = np.array(float(len(rows)))
        self._state = state
        self._columns = np.vstack([np.zeros((state, len(rows))), rows.T])
        self._prior = np.diag((np.arange(len(self._columns)) < state).astype(float))

    def __call__(self, ar: Floats, ma: Floats) -> Floats:
        """Return the log-likelihood at each point."""
        width, length = self._columns.shape
        state = self._state
        filtered = _ar_filtered(self._columns, ar)
        filtered[:state, :, :state] = _presample_root(ar, ma, state).transpose(2, 0, 1)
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
        pivots = _pivots(stacked @ stacked.mT + self._prior)
        half_log_determinant = np.log(pivots[:, :state]).sum(axis=1)
        return gaussian_loglik(pivots[:, -1] ** 2, self.count) - half_log_determinant


class WithGaps:
    """The likelihood of `Unbroken`, for `rows` in which any number of periods are NaN.

    A missing error is read as zero plus a noise so wide that it says nothing. The AR-filtered
    errors then still have a banded covariance, so gaps add no cost. `vagueness` is the variance of
    that noise. The result is off by about 1 / vagueness, and has rounding errors of about 1e-16
    times vagueness.
    """

    def __init__(self, rows: Floats, state: int, vagueness: float = 1e7) -> None:
        seen = complete(rows)
        self.count = np.array(float(seen.sum()))
        self._state = state
        self._columns = np.where(seen, rows.T, 0)
        self._noise = vagueness * ~seen
        self._surplus = (len(rows) - self.count) * np.log(vagueness)

    def _covariance(self, ar: Floats, ma: Floats) -> Floats:
        """Return the banded covariance of the filtered errors, with shape (point, period, k).

        Each entry is the covariance of one period's error with the error k periods later.
        """
        state = self._state
        length = len(self._noise)
        phi = np.zeros((len(ar), state + 1))  # the AR polynomial
        phi[:, 0] = 1
        phi[:, 1 : ar.shape[1] + 1] = -ar
        theta = np.zeros((len(ar), state + 1))  # the MA polynomial
        theta[:, 0] = 1
        theta[:, 1 : ma.shape[1] + 1] = ma
        root = _presample_root(ar, ma, state)
        presample = root @ root.mT
        band = np.zeros((len(ar), length, state + 1))
        noises = np.array([np.append(np.zeros(j), self._noise)[:length] for j in range(state + 1)])
        for k in range(min(state + 1, length)):
            # Period t has met t + 1 shocks, and from period `state` on it has met them all.
            terms = state + 1 - k
            sums = np.cumsum(theta[:, k:] * theta[:, :terms], axis=1)
            sums[:, :-1] += np.diagonal(presample, k, axis1=1, axis2=2)
            total = (phi[:, k:] * phi[:, :terms]) @ noises[:terms]
            total += sums[:, np.minimum(np.arange(length), terms - 1)]
            band[:, : length - k, k] = total[:, : length - k]
        return band

    def whiten(self, ar: Floats, ma: Floats) -> tuple[Floats, Floats]:
        """Return the whitened columns, and the log-determinant of the errors' covariance.

        Their shapes are (point, column, period) and (point,).
        """
        filtered = _ar_filtered(self._columns, ar)
        band = self._covariance(ar, ma)
        factor, _ = dpbtrf(band.reshape(-1, self._state + 1).T, lower=1, overwrite_ab=1)
        solved, _ = dtbtrs(factor, filtered.reshape(len(filtered), -1).T, uplo="L", overwrite_b=1)
        whitened = solved.T.reshape(filtered.shape).transpose(1, 0, 2)
        determinant = 2 * np.log(factor[0].reshape(len(ar), -1)).sum(axis=1) - self._surplus
        return whitened, determinant

    def __call__(self, ar: Floats, ma: Floats) -> Floats:
        """Return the log-likelihood at each point."""
        columns, determinant = self.whiten(ar, ma)
        rss = _pivots(columns @ columns.mT)[:, -1] ** 2
        return gaussian_loglik(rss, self.count) - determinant / 2


ArmaLikelihood = Unbroken | WithGaps


def likelihood_of(rows: Floats, state: int) -> ArmaLikelihood:
    """Return the likelihood for a search to climb.

    With gaps it takes a modest vagueness, as numerical derivatives need smoothness more than they
    need the last digits.
    """
    return Unbroken(rows, state) if complete(rows).all() else WithGaps(rows, state, 1e5)


def exact_loglik(rows: Floats, ar: Floats, ma: Floats) -> Floats:
    """Return the log-likelihood at one point, to full accuracy.

    Two values of the vagueness are extrapolated to an infinite one, which removes the error in 1 /
    vagueness.
    """
    state = max(ar.shape[1], ma.shape[1])
    return 2 * WithGaps(rows, state, 2e6)(ar, ma)[0] - WithGaps(rows, state, 1e6)(ar, ma)[0]


def predicted_error(errors: Floats, ahead: int, ar: Floats, ma: Floats) -> Floats:
    """Return the expected error `ahead` periods after the last of `errors`, at one point.

    That period is given the value zero and a dummy variable of its own. The dummy's GLS coefficient
    is minus the expected error.
    """
    rows = np.zeros((len(errors) + ahead, 2))
    rows[:-1, 1] = np.append(errors, np.full(ahead - 1, np.nan))
    rows[-1, 0] = 1
    state = max(ar.shape[1], ma.shape[1])
    by_point, _ = WithGaps(rows, state).whiten(ar, ma)
    dummy, whitened = by_point[0]
    return -(dummy @ whitened) / (dummy @ dummy)
