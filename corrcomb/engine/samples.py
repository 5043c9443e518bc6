"""Turn a regression on one sample into a combination.

The regression is called once for each cell and each set of forecasters in use at some origin.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.path import ForecastPath, by_cell, place, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import cell_windows, entered, feedback, known_sums
from corrcomb.errors import InputError
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Bools, Estimates, Floats, Ints, zeroed
from corrcomb.estimators.long_run import standard_errors
from corrcomb.estimators.moments import Windows, solve_windows

MOST_LINEUP_ROWS = 20_000_000
_WILD_DIGITS = 3


@dataclass(frozen=True)
class Sample:
    """One cell, the filled forecasts of one set of forecasters, and where they are wanted."""

    cell: Archive
    forecasts: Floats
    origins: Ints
    setup: Setup
    explained: bool
    """Whether there is one origin, whose weights need a covariance under `weights_cov`."""

    @property
    def outcomes(self) -> Floats:
        return self.cell.training[:, 0]

    @property
    def lag(self) -> int:
        return int(self.cell.lags[0])

    @property
    def size(self) -> int:
        return int(self.forecasts.shape[1])

    def contrasts(self) -> Floats:
        return weights.contrast_rows(self.outcomes, self.forecasts)

    def errors(self) -> Floats:
        return self.outcomes[:, None] - self.forecasts

    def windows(self, reach: int = 0) -> Windows:
        return cell_windows(self.cell, self.setup, self.origins, reach)

    def trained_on(self, rows: Floats, reach: int = 0) -> Floats:
        """The rows in the last origin's window."""
        windows = self.windows(reach)
        return rows[windows.starts[-1] : windows.stops[-1]]

    def solve(
        self, rows: Floats, solver: Callable[[Floats, Floats], Estimates], reach: int = 0
    ) -> Estimates:
        return solve_windows(rows, self.windows(reach), solver)

    def combined(self, estimates: Estimates, needed: int) -> Estimates:
        """Add w'f(t) to the estimates, where they rest on at least `needed` rows."""
        values = weights.combine(estimates["weights"], self.forecasts[self.origins])
        return estimates | {"combined": np.where(estimates["n"] >= needed, values, np.nan)}


Regression = Callable[[Sample], Estimates]


def _wildness(cell: Archive, setup: Setup, filled: Floats) -> Ints:
    """By origin, by how many digits each forecaster's training errors outgrow the typical one."""
    sizes = np.abs(cell.training - filled)
    excess = zeroed(sizes - np.fmin.reduce(sizes, axis=1, keepdims=True))
    typical = np.median(excess[excess > 0]) if excess.any() else np.inf
    if excess.max() <= 10**_WILD_DIGITS * typical:
        return np.zeros(filled.shape, dtype=np.intp)
    wild = np.where(excess > 10**_WILD_DIGITS * typical, excess / typical, 0)
    total = known_sums(cell, setup, wild[:, None])[:, 0]
    return np.log10(np.maximum(total, 1)).astype(np.intp)


def _taming(digits: Ints) -> Floats:
    """A such that the forecasts FA have each wild forecaster pulled in towards the tame ones.

    Weights v on FA are the weights Av on F, so no estimate changes. But a mistyped cell of 1e9
    no longer drowns everything else in the rounding of the cross-products.
    """
    tame = digits == digits.min()
    kept = np.where(tame, 1, 10.0**-digits)
    return np.diag(kept) + np.outer(tame / tame.sum(), 1 - kept)


def _passing_on(cell: Archive, setup: Setup, origin: int) -> Floats:
    """An absent forecaster is imputed by the others' mean, so their weight goes to the others."""
    given = cell.given[origin, 0]
    if setup.impute != "mean":
        return np.eye(len(given))
    return np.diag(given * 1.0) + np.outer(given / given.sum(), ~given)


def _by_lineup(
    fit: Regression, cell: Archive, setup: Setup, origins: Ints, *, tamed: bool
) -> Estimates:
    length, filled = cell.shape[0], cell.filled(setup.impute)[:, 0]
    in_use = entered(cell)[:, 0] & np.isfinite(filled)
    digits = _wildness(cell, setup, filled) if tamed else np.zeros(filled.shape, dtype=np.intp)
    explained = np.zeros((length, 1), dtype=bool) if setup.explained is None else setup.explained
    kinds = np.column_stack([in_use, digits, explained]).astype(np.int8)
    lineups: dict[bytes, list[int]] = {}
    for origin in origins[in_use[origins].any(axis=1)].tolist():
        lineups.setdefault(kinds[origin].tobytes(), []).append(origin)
    if len(lineups) * length > MOST_LINEUP_ROWS:
        raise InputError(
            f"The set of forecasters takes {len(lineups):,} forms over {length:,} periods, and "
            f"the product may be at most {MOST_LINEUP_ROWS:,}. Use --impute mean or fewer periods."
        )
    whole: Estimates = {"combined": np.full(length, np.nan)}
    for members in lineups.values():
        first, rows = members[0], np.array(members)
        used, taming = in_use[first], _taming(digits[first, in_use[first]])
        forecasts = filled[:, used] @ taming if digits[first].any() else filled[:, used]
        part = fit(Sample(cell, forecasts, rows, setup, bool(explained[first, 0])))
        to_all = np.eye(len(used))[:, used] @ taming
        if explained[first, 0]:
            to_all = _passing_on(cell, setup, first) @ to_all
        part["weights"] = part["weights"] @ to_all.T
        if "weights_cov" in part:
            errors = standard_errors(part.pop("weights_cov"), to_all)
            part["weights_se"] = np.where(to_all.any(axis=1), errors, np.nan)
        issued = np.isfinite(part["combined"])
        place(whole, {name: part[name][issued] for name in part}, rows[issued], length)
    return whole


def estimated(
    fit: Regression, *, tamed: bool = True
) -> Callable[[Archive, Setup, Bools], ForecastPath]:
    """`tamed` is for regressions whose weights are free but for their sum; see `_taming`."""

    def combination(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
        def in_cell(cell: Archive, own: Setup, index: int) -> Estimates:
            return _by_lineup(fit, cell, own, np.flatnonzero(wanted[:, index]), tamed=tamed)

        estimates = by_cell(archive, setup, wanted, in_cell)
        base = estimates.pop("combined")

        def from_outcomes(slope: str) -> Floats:
            return feedback(archive, setup, base, [estimates[slope]], [estimates["anchor"]])

        if "lagged_outcome" in estimates:
            return uncorrected(base + from_outcomes("lagged_outcome"), estimates)
        if "gamma" in estimates:
            return ForecastPath(base, from_outcomes("gamma"), estimates)
        if "predicted_error" in estimates:
            return ForecastPath(base, estimates["predicted_error"], estimates)
        return uncorrected(base, estimates)

    return combination
