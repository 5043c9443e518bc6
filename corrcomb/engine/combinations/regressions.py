"""Combinations whose weights come from a regression.

Each function takes a `RegressionSample`, and returns named arrays whose first axis runs over the
sample's places. They include `weights`, (place, forecaster), the forecast `combined`, and the
number of training rows `n`. `samples.estimated` turns such a function into a combination.
"""

from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.combinations.samples import RegressionSample
from corrcomb.engine.path import place
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Estimates, Floats, complete, first_values, shift
from corrcomb.estimators.gls import covariance, hildreth_lu, whitened
from corrcomb.estimators.long_run import robust_covariance, standard_errors
from corrcomb.estimators.regression import gaussian_loglik, regress
from corrcomb.progress import track


def _least_squares(sample: RegressionSample, rows: Floats) -> Estimates:
    """Fit Bates and Granger's weights to `rows`, which are laid out as `sample.contrasts()` is."""
    fit = sample.solve(rows, weights.bates_granger)
    if sample.explained:
        basis = weights.basis(sample.size)
        of_contrasts = robust_covariance(sample.trained_on(rows), sample.lag)
        fit["weights_cov"] = (basis @ of_contrasts @ basis.T)[None]
    return fit


def ols(sample: RegressionSample) -> Estimates:
    """Combine with Bates and Granger's weights, which sum to one and minimise the past MSE."""
    return sample.combined(_least_squares(sample, sample.contrasts()), sample.size)


def nonneg(sample: RegressionSample) -> Estimates:
    """Combine with the least-squares weights that sum to one and are not negative."""
    return sample.combined(sample.solve(sample.errors(), weights.nonnegative), 1)


def eigen(sample: RegressionSample) -> Estimates:
    """Combine with an eigenvector of the errors' cross-products (Hsiao and Wan 2014)."""
    return sample.combined(sample.solve(sample.errors(), weights.eigenvector), sample.size)


def ols_shrink(sample: RegressionSample) -> Estimates:
    """Combine with Bates and Granger's weights, from Ledoit and Wolf's shrunken covariance."""
    return sample.combined(sample.solve(weights.shrinkage_rows(sample.errors()), weights.shrunk), 2)


def _anchored(sample: RegressionSample, fit: Estimates, needed: int) -> Estimates:
    """Add the forecast w'f(t) and the `anchor` w'f(t - L) to a fit.

    The correction is later made as gamma times the outcome y(t - L) less the anchor.
    """
    earlier = as_known(sample.cells, sample.forecasts)[sample.places]
    return sample.combined(fit, needed) | {"anchor": weights.combine(fit["weights"], earlier)}


def gls(sample: RegressionSample) -> Estimates:
    """Estimate the weights and the correction factor together, by Hildreth and Lu's search."""
    lag = sample.lag
    contrasts = sample.contrasts()
    rows = np.dstack([contrasts, shift(contrasts, lag)])
    fit = sample.solve(rows, hildreth_lu, reach=lag)
    if sample.explained:
        joint = covariance(sample.trained_on(rows, lag), fit["weights"][0], fit["gamma"][0], lag)
        fit["weights_cov"] = joint[None, :-1, :-1]
        fit["gamma_se"] = np.where(np.abs(fit["gamma"]) < 1, np.sqrt(abs(joint[-1, -1])), np.nan)
    return _anchored(sample, fit, sample.size + 1)


def gls_at(sample: RegressionSample, gamma: float) -> Estimates:
    """Estimate the GLS weights for AR(1) errors with a given factor (the paper's section 2.4).

    The sample must have one cell.
    """
    contrasts = sample.contrasts()[:, 0]
    count = len(sample.places[0])
    fits: Estimates = {}
    starts = sample.windows().starts
    for start in np.unique(starts):  # a window's first row has no predecessor
        own = np.flatnonzero(starts == start)
        rows = contrasts.copy()
        rows[:start] = np.nan
        part = replace(sample, places=(sample.places[0][own], sample.places[1][own]))
        fit = _least_squares(part, whitened(rows, gamma, sample.lag)[:, None])
        place(fits, fit, own, (count,))
    del fits["loglik"]  # that of the whitened rows, which is not the data's
    return _anchored(sample, fits | {"gamma": np.full(count, gamma)}, sample.size)


def arma(sample: RegressionSample, order: tuple[int, int], *, joint: bool) -> Estimates:
    """Estimate the weights under ARMA errors of the given order (P, Q), one window at a time.

    If `joint`, the likelihood is maximised over all parameters together. Otherwise the ARMA terms
    are fitted to the least-squares residuals first. The sample must have one cell.
    """
    from corrcomb.estimators.arma import Window, arma_gls

    rows = sample.contrasts()[:, 0]
    count = len(sample.places[0])
    known = weights.contrast_rows(sample.cells.released, sample.forecasts)[:, 0]
    seen = complete(rows)
    needed = sample.size + sum(order) + 1
    fits: Estimates = {"weights": np.full((count, sample.size), np.nan), "n": np.zeros(count)}
    for k, (start, stop) in enumerate(track(list(sample.windows()))):
        n = seen[start:stop].sum()
        fits["n"][k] = n
        if n >= needed:
            window = Window(rows[start:stop], known[start:stop], sample.lag)
            fit = arma_gls(window, order, joint=joint, explained=sample.explained)
            place(fits, {name: value[None] for name, value in fit.items()}, [k], (count,))
    return sample.combined(fits, needed)


def free(sample: RegressionSample, *, level: bool, lagged: bool) -> Estimates:
    """Regress the outcome on a constant and the forecasts, and on y(t - L) too if `lagged`.

    With `level` the coefficients are unrestricted. Without it, those of the forecasts and of y(t -
    L) sum to one, which is the error-correction form.

    To avoid large numbers, an equivalent regression is run. It regresses the mean's error on a
    constant, the mean less its first value, y(t - L) less the mean, and the contrasts.
    """
    n = sample.size
    lag = sample.lag
    places = sample.places
    mean = sample.forecasts.mean(axis=2)
    origin = first_values(mean)
    unused = np.zeros(mean.shape)
    rows = np.dstack(
        [
            unused + 1,
            mean - origin if level else unused,
            shift(sample.outcomes, lag) - mean if lagged else unused,
            sample.contrasts(),
        ]
    )
    # `mapping` turns the coefficients into the intercept, the slope on y(t - L), and each weight
    # less 1 / n.
    to_weights = np.column_stack([np.tile([0, 1 / n, -1 / n], (n, 1)), weights.basis(n)])
    mapping = np.vstack([np.eye(n + 2)[[0, 2]], to_weights])

    units = [0, 1, 2] + [3] * n  # the contrasts and the error share one unit

    def solver(moments: Floats, counts: Floats) -> Estimates:
        fitted = regress(moments, counts, units)
        return {"coefficients": fitted.coefficients, "loglik": gaussian_loglik(fitted.rss, counts)}

    reach = lag if lagged else 0
    fit = sample.solve(rows, solver, reach)
    terms = fit["coefficients"] @ mapping.T
    intercept = terms[:, 0] - origin[places[1]] * fit["coefficients"][:, 1]
    fit |= {"weights": terms[:, 2:] + 1 / n, "intercept": intercept}
    if lagged:
        fit["lagged_outcome"] = terms[:, 1]
    if sample.explained:
        of_terms = robust_covariance(sample.trained_on(rows, reach), lag, units)
        mapping[0, 1] = -origin[0]
        errors = standard_errors(of_terms, mapping)
        fit |= {
            "weights_cov": (mapping[2:] @ of_terms @ mapping[2:].T)[None],
            "intercept_se": errors[:1],
        }
        if lagged:
            fit["lagged_outcome_se"] = errors[1:2]
    now = rows[places][:, :-1]
    now[:, 2] = 0  # the term in y(t - L) is added by `timing.feedback`
    values = mean[places] + np.vecdot(fit.pop("coefficients"), now)
    enough = fit["n"] > n + level + lagged
    return fit | {"combined": np.where(enough, values, np.nan), "anchor": mean[places]}
