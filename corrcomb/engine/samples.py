"""Turn a regression on one sample into a combination.

The regression is called once for each cell and each set of forecasters in use at some origin.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.path import ForecastPath, by_cell, place, uncorrected, widened
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import cell_windows, entered, feedback
from corrcomb.errors import InputError
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Bools, Estimates, Floats, Ints
from corrcomb.estimators.moments import Windows, solve_windows

MOST_LINEUP_ROWS = 20_000_000


@dataclass(frozen=True)
class Sample:
    """One cell, the filled forecasts of one set of forecasters, and where they are wanted."""

    cell: Archive
    forecasts: Floats
    origins: Ints
    setup: Setup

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

    def solve(
        self, rows: Floats, solver: Callable[[Floats, Floats], Estimates], reach: int = 0
    ) -> Estimates:
        return solve_windows(rows, self.windows(reach), solver)

    def combined(self, estimates: Estimates, needed: int) -> Estimates:
        """Add w'f(t) to the estimates, where they rest on at least `needed` rows."""
        values = weights.combine(estimates["weights"], self.forecasts[self.origins])
        return estimates | {"combined": np.where(estimates["n"] >= needed, values, np.nan)}


Regression = Callable[[Sample], Estimates]


def _by_lineup(fit: Regression, cell: Archive, setup: Setup, origins: Ints) -> Estimates:
    length, filled = cell.shape[0], cell.filled(setup.impute)[:, 0]
    in_use = entered(cell)[:, 0] & np.isfinite(filled)
    lineups: dict[bytes, list[int]] = {}
    for origin in origins[in_use[origins].any(axis=1)].tolist():
        lineups.setdefault(in_use[origin].tobytes(), []).append(origin)
    if len(lineups) * length > MOST_LINEUP_ROWS:
        raise InputError(
            f"The set of forecasters takes {len(lineups):,} forms over {length:,} periods, and "
            f"the product may be at most {MOST_LINEUP_ROWS:,}. Use --impute mean or fewer periods."
        )
    whole: Estimates = {"combined": np.full(length, np.nan)}
    for members in lineups.values():
        used, rows = np.flatnonzero(in_use[members[0]]), np.array(members)
        part = widened(fit(Sample(cell, filled[:, used], rows, setup)), used, len(cell.names))
        issued = np.isfinite(part["combined"])
        place(whole, {name: part[name][issued] for name in part}, rows[issued], length)
    return whole


def estimated(fit: Regression) -> Callable[[Archive, Setup, Bools], ForecastPath]:
    def combination(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
        estimates = by_cell(
            archive,
            np.flatnonzero(wanted.any(axis=0)),
            lambda cell, index: _by_lineup(fit, cell, setup, np.flatnonzero(wanted[:, index])),
        )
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
