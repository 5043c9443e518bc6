"""Combinations whose weights come from a regression on the filled panel.

Each is a function of a `Sample`. `estimated` turns it into a combination, by calling it once for
each set of forecasters that is in use at some origin.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.panel import Panel
from corrcomb.engine.path import ForecastPath, place, uncorrected
from corrcomb.engine.timing import Setup
from corrcomb.errors import InputError
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Estimates, Floats, Ints, complete, first_value, shift
from corrcomb.estimators.gls import hildreth_lu
from corrcomb.estimators.moments import solve_windows
from corrcomb.estimators.regression import gaussian_loglik, regress

MOST_LINEUP_ROWS = 20_000_000
MOST_ARMA_GAPS = 200


@dataclass(frozen=True)
class Sample:
    """Training outcomes, the forecasts of one set of forecasters, and where they are wanted."""

    outcomes: Floats
    forecasts: Floats
    origins: Ints
    setup: Setup

    @property
    def size(self) -> int:
        return int(self.forecasts.shape[1])

    def contrasts(self) -> Floats:
        return weights.contrast_rows(self.outcomes, self.forecasts)

    def errors(self) -> Floats:
        return self.outcomes[:, None] - self.forecasts

    def solve(
        self, rows: Floats, solver: Callable[[Floats, Floats], Estimates], reach: int = 0
    ) -> Estimates:
        return solve_windows(rows, self.setup.windows(self.origins, reach), solver)

    def combined(self, estimates: Estimates, needed: int) -> Estimates:
        """Add w'f(t) to the estimates, where they rest on at least `needed` rows."""
        values = weights.combine(estimates["weights"], self.forecasts[self.origins])
        return estimates | {"combined": np.where(estimates["n"] >= needed, values, np.nan)}


def ols(sample: Sample) -> Estimates:
    return sample.combined(sample.solve(sample.contrasts(), weights.bates_granger), sample.size)


def nonneg(sample: Sample) -> Estimates:
    return sample.combined(sample.solve(sample.errors(), weights.nonnegative), 1)


def ols_shrink(sample: Sample) -> Estimates:
    return sample.combined(sample.solve(weights.shrinkage_rows(sample.errors()), weights.shrunk), 2)


def gls(sample: Sample) -> Estimates:
    lag, rows = sample.setup.lag, sample.contrasts()
    fit = sample.solve(np.hstack([rows, shift(rows, lag)]), hildreth_lu, reach=lag)
    anchor = weights.combine(fit["weights"], shift(sample.forecasts, lag)[sample.origins])
    return sample.combined(fit, sample.size + 1) | {"anchor": anchor}


def arma(sample: Sample, order: tuple[int, int], *, joint: bool) -> Estimates:
    from corrcomb.estimators.arma import arma_gls

    rows, count = sample.contrasts(), len(sample.origins)
    seen, needed = complete(rows), sample.size + sum(order) + 1
    fits: Estimates = {"weights": np.full((count, sample.size), np.nan), "n": np.zeros(count)}
    windows = list(sample.setup.windows(sample.origins))
    for k, (start, stop) in reversed(list(enumerate(windows))):  # longest first: refuse early
        fits["n"][k] = n = seen[start:stop].sum()
        if n < needed:
            continue
        if stop - start - seen[start:stop].argmax() - n > MOST_ARMA_GAPS:
            raise InputError(
                f"ARMA errors are fitted across at most {MOST_ARMA_GAPS} missing or excluded "
                "periods. Use --window, or the method gls."
            )
        fit = arma_gls(rows[start:stop], order, sample.setup.lag, joint=joint)
        place(fits, {name: value[None] for name, value in fit.items()}, np.array([k]), count)
    return sample.combined(fits, needed)


def free(sample: Sample, *, level: bool, lagged: bool) -> Estimates:
    """Regress y on a constant and the forecasts, and on y(t - L) if `lagged`.

    Without `level`, the coefficients of the forecasts and of y(t - L) sum to one. The regression
    that is run has the same fit and no large numbers: the mean's error on a constant, the mean
    less its first value, y(t - L) less the mean, and the contrasts.
    """
    n, lag, origins = sample.size, sample.setup.lag, sample.origins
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
    now[:, 2] = 0  # the term in y(t - L) is added by `Setup.feedback`
    values = mean[origins] + np.vecdot(fit.pop("coefficients"), now)
    enough = fit["n"] > n + level + lagged
    return fit | {"combined": np.where(enough, values, np.nan), "anchor": mean[origins]}


def _by_lineup(
    fit: Callable[[Sample], Estimates], panel: Panel, setup: Setup, origins: Ints
) -> Estimates:
    filled = panel.filled(setup.impute)
    lineups: dict[bytes, list[int]] = {}
    for origin, used in zip(
        origins, (setup.entered(panel) & np.isfinite(filled))[origins], strict=True
    ):
        if used.any():
            lineups.setdefault(used.tobytes(), []).append(origin)
    if len(lineups) * len(panel) > MOST_LINEUP_ROWS:
        raise InputError(
            f"The set of forecasters takes {len(lineups):,} forms over {len(panel):,} periods, and "
            f"the product may be at most {MOST_LINEUP_ROWS:,}. Use --impute mean or fewer periods."
        )
    whole: Estimates = {"combined": np.full(len(panel), np.nan)}
    for key, members in lineups.items():
        used, rows = np.frombuffer(key, dtype=bool), np.array(members)
        part = fit(Sample(panel.training, filled[:, used], rows, setup))
        for name, absent in (("weights", 0.0), ("weights_se", np.nan)):
            if name in part:
                wide = np.full((len(rows), len(used)), absent)
                wide[:, used] = part[name]
                part[name] = wide
        issued = np.isfinite(part["combined"])
        place(whole, {name: part[name][issued] for name in part}, rows[issued], len(panel))
    return whole


def estimated(
    fit: Callable[[Sample], Estimates],
) -> Callable[[Panel, Setup, Ints], ForecastPath]:
    def combination(panel: Panel, setup: Setup, origins: Ints) -> ForecastPath:
        estimates = _by_lineup(fit, panel, setup, origins)
        base = estimates.pop("combined")

        def feedback(slope: str) -> Floats:
            slopes, anchors = estimates[slope][:, None], estimates["anchor"][:, None]
            return setup.feedback(panel, base, slopes, anchors)

        if "lagged_outcome" in estimates:
            return uncorrected(base + feedback("lagged_outcome"), estimates)
        if "gamma" in estimates:
            return ForecastPath(base, feedback("gamma"), estimates)
        return ForecastPath(base, estimates.get("predicted_error", np.zeros(len(base))), estimates)

    return combination
