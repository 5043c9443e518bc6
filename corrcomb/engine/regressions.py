"""Combinations whose weights come from a regression. Each is a function of a `Sample`."""

import numpy as np

from corrcomb.engine.path import place
from corrcomb.engine.samples import Sample
from corrcomb.errors import InputError
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Estimates, Floats, complete, first_value, shift
from corrcomb.estimators.gls import hildreth_lu
from corrcomb.estimators.regression import gaussian_loglik, regress
from corrcomb.progress import track

MOST_ARMA_GAPS = 200


def ols(sample: Sample) -> Estimates:
    return sample.combined(sample.solve(sample.contrasts(), weights.bates_granger), sample.size)


def nonneg(sample: Sample) -> Estimates:
    return sample.combined(sample.solve(sample.errors(), weights.nonnegative), 1)


def ols_shrink(sample: Sample) -> Estimates:
    return sample.combined(sample.solve(weights.shrinkage_rows(sample.errors()), weights.shrunk), 2)


def gls(sample: Sample) -> Estimates:
    lag, rows = sample.lag, sample.contrasts()
    fit = sample.solve(np.hstack([rows, shift(rows, lag)]), hildreth_lu, reach=lag)
    anchor = weights.combine(fit["weights"], shift(sample.forecasts, lag)[sample.origins])
    return sample.combined(fit, sample.size + 1) | {"anchor": anchor}


def arma(sample: Sample, order: tuple[int, int], *, joint: bool) -> Estimates:
    from corrcomb.estimators.arma import arma_gls

    rows, count = sample.contrasts(), len(sample.origins)
    seen, needed = complete(rows), sample.size + sum(order) + 1
    fits: Estimates = {"weights": np.full((count, sample.size), np.nan), "n": np.zeros(count)}
    windows = list(sample.windows())
    for k, (start, stop) in track(list(enumerate(windows))[::-1]):  # longest first: refuse early
        fits["n"][k] = n = seen[start:stop].sum()
        if n < needed:
            continue
        if stop - start - seen[start:stop].argmax() - n > MOST_ARMA_GAPS:
            raise InputError(
                f"ARMA errors are fitted across at most {MOST_ARMA_GAPS} missing or excluded "
                "periods. Use --window, or the method gls."
            )
        fit = arma_gls(rows[start:stop], order, sample.lag, joint=joint)
        place(fits, {name: value[None] for name, value in fit.items()}, np.array([k]), count)
    return sample.combined(fits, needed)


def free(sample: Sample, *, level: bool, lagged: bool) -> Estimates:
    """Regress y on a constant and the forecasts, and on y(t - L) if `lagged`.

    Without `level`, the coefficients of the forecasts and of y(t - L) sum to one. The regression
    that is run has the same fit and no large numbers: the mean's error on a constant, the mean
    less its first value, y(t - L) less the mean, and the contrasts.
    """
    n, lag, origins = sample.size, sample.lag, sample.origins
    mean = sample.forecasts.mean(axis=1)
    origin = first_value(mean)
    unused = np.zeros(len(mean))
    rows = np.column_stack(
        [
            unused + 1,
            mean - origin if level else unused,
            shift(sample.outcomes, lag) - mean if lagged else unused,
            sample.contrasts(),
        ]
    )
    to_weights = np.column_stack([np.tile([0, 1 / n, -1 / n], (n, 1)), weights.basis(n)])
    to_intercept = np.concatenate([[1, -origin], np.zeros(n)])
    mapping = np.vstack([to_intercept, np.eye(n + 2)[2], to_weights])

    def solver(moments: Floats, counts: Floats) -> Estimates:
        fit = regress(moments, counts, units=[0, 1, 2] + [3] * n)
        values, errors = fit.coefficients @ mapping.T, fit.standard_errors(mapping)
        return {
            "coefficients": fit.coefficients,
            "weights": values[:, 2:] + 1 / n,
            "weights_se": errors[:, 2:],
            "intercept": values[:, 0],
            "intercept_se": errors[:, 0],
            "loglik": gaussian_loglik(fit.rss, counts),
        } | ({"lagged_outcome": values[:, 1], "lagged_outcome_se": errors[:, 1]} if lagged else {})

    fit = sample.solve(rows, solver, reach=lag * lagged)
    now = rows[origins, :-1]
    now[:, 2] = 0  # the term in y(t - L) is added by `timing.feedback`
    values = mean[origins] + np.vecdot(fit.pop("coefficients"), now)
    enough = fit["n"] > n + level + lagged
    return fit | {"combined": np.where(enough, values, np.nan), "anchor": mean[origins]}
