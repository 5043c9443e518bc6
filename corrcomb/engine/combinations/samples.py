"""Turn a regression on one sample into a combination that serves a whole archive.

The regression is called once for each batch of cells and each *lineup*, which is a set of
forecasters in use.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive, Places, places_of
from corrcomb.engine.archives.batches import in_batches
from corrcomb.engine.archives.timing import entered, feedback, known_sums, windows_at
from corrcomb.engine.contract import Combine
from corrcomb.engine.path import ForecastPath, from_estimates, place
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators import weights
from corrcomb.estimators.arrays import Bools, Estimates, Floats, Ints, alike, row_median, zeroed
from corrcomb.estimators.long_run import standard_errors
from corrcomb.estimators.moments import Windows, solve_windows
from corrcomb.notes import option

MOST_LINEUP_ROWS = 20_000_000
"""The limit on the number of a cell's lineups times the number of origins."""
_WILD_DIGITS = 3
"""An error is wild if it is this many powers of ten larger than is typical."""


@dataclass(frozen=True)
class RegressionSample:
    """The data of a regression: cells with the same lag, and the forecasts of one lineup."""

    cells: Archive
    forecasts: Floats
    """(origin, cell, forecaster): the lineup's forecasts, with gaps filled."""
    places: Places
    """The places at which a combined forecast is wanted. Each has its own training window."""
    setup: Setup
    explained: bool
    """Whether the fit must add the weights' covariance `weights_cov`. There is then one place."""

    @property
    def outcomes(self) -> Floats:
        """(origin, cell): the outcomes to train on."""
        return self.cells.training

    @property
    def lag(self) -> int:
        return int(self.cells.lags[0])

    @property
    def size(self) -> int:
        """The number of forecasters."""
        return int(self.forecasts.shape[2])

    def contrasts(self) -> Floats:
        """Return the forecasts' contrasts, and last the mean's error: (origin, cell, column).

        The contrasts measure how the n forecasts differ from each other, in n - 1 columns.
        Regressing the mean's error on them gives weights that sum to one.
        """
        return weights.contrast_rows(self.outcomes, self.forecasts)

    def errors(self) -> Floats:
        """Return each forecaster's errors: (origin, cell, forecaster)."""
        return self.outcomes[..., None] - self.forecasts

    def windows(self, reach: int = 0) -> Windows:
        """Return each place's training window. `timing.training_rows` explains `reach`."""
        return windows_at(self.cells, self.setup, self.places, reach)

    def trained_on(self, rows: Floats, reach: int = 0) -> Floats:
        """Cut the last place's window, (row, column), out of `rows`, (origin, cell, column)."""
        windows = self.windows(reach)
        return rows[windows.starts[-1] : windows.stops[-1], windows.cells[-1]]

    def solve(
        self, rows: Floats, solver: Callable[[Floats, Floats], Estimates], reach: int = 0
    ) -> Estimates:
        """Apply a solver to the cross-products of `rows`, (origin, cell, column), in each window.

        The solver takes the cross-products, (place, column, column), and the rows' counts,
        (place,).
        """
        return solve_windows(rows, self.windows(reach), solver)

    def combined(self, estimates: Estimates, needed: int) -> Estimates:
        """Add the forecast w'f(t) as `combined`, or NaN if under `needed` rows were fitted."""
        values = weights.combine(estimates["weights"], self.forecasts[self.places])
        return estimates | {"combined": np.where(estimates["n"] >= needed, values, np.nan)}


Regression = Callable[[RegressionSample], Estimates]


def _wildness(batch: Archive, setup: Setup, filled: Floats) -> Ints:
    """Return by how many digits each forecaster's training errors exceed the cell's typical one.

    Errors are measured beyond the smallest at the same place. The result is zero for a forecaster
    with no wild error. It is (origin, cell, forecaster), as are the `filled` forecasts.
    """
    sizes = np.abs(batch.training[..., None] - filled)
    excess = zeroed(sizes - np.fmin.reduce(sizes, axis=2, keepdims=True))
    by_cell = np.moveaxis(excess, 1, 0).reshape(batch.shape[1], -1)
    typical = row_median(np.where(by_cell > 0, by_cell, np.nan))[:, None]
    wild = excess > 10**_WILD_DIGITS * typical
    if not wild.any():
        return np.zeros(filled.shape, dtype=np.intp)
    total = known_sums(batch, setup, np.where(wild, excess / typical, 0))
    return np.log10(np.maximum(total, 1)).astype(np.intp)


def _taming(digits: Ints) -> Floats:
    """Return a matrix A such that the forecasts FA have each wild forecaster scaled back.

    `digits` is (forecaster,), from `_wildness`, and A is (forecaster, forecaster). Weights v on FA
    are the weights Av on F, so no estimate changes. But a mistyped cell of 1e9 no longer drowns
    everything else in the rounding of the cross-products.
    """
    tame = digits == digits.min()
    kept = np.where(tame, 1, 10.0**-digits)
    return np.diag(kept) + np.outer(tame / tame.sum(), 1 - kept)


def _passing_on(given: Bools, setup: Setup) -> Floats:
    """Return the matrix that passes absent forecasters' weights on to those present.

    This applies where an absent forecaster is imputed by the others' mean. `given` is
    (forecaster,), and the matrix is (forecaster, forecaster).
    """
    if setup.impute != "mean":
        return np.eye(len(given))
    return np.diag(given * 1.0) + np.outer(given / given.sum(), ~given)


def _lineups(batch: Archive, kinds: Ints, wanted: Bools) -> Iterator[Places]:
    """Group the wanted places by their rows in `kinds`, which is (origin, cell, trait)."""
    rows, cells = places_of(wanted)
    sets = alike(kinds[wanted])
    length = batch.shape[0]
    forms = np.zeros(batch.shape[1], dtype=np.intp)
    for members in sets:
        forms[cells[members]] += 1
    if forms.max() * length > MOST_LINEUP_ROWS:
        raise InputError(
            f"The set of forecasters takes {forms.max():,} forms over {length:,} periods, and "
            f"the product may be at most {MOST_LINEUP_ROWS:,}. "
            f"Use {option('impute', 'mean')} or fewer periods."
        )
    return ((rows[members], cells[members]) for members in sets)


def _by_lineup(
    fit: Regression, batch: Archive, setup: Setup, wanted: Bools, *, tamed: bool
) -> Estimates:
    """Run the regression once for each lineup, and return arrays of (origin, cell, ...)."""
    filled = batch.filled(setup.impute)
    everyone = np.arange(len(batch.names))
    in_use = entered(batch) & np.isfinite(filled)
    digits = _wildness(batch, setup, filled) if tamed else np.zeros(filled.shape, dtype=np.intp)
    explained = np.zeros(batch.shape, dtype=bool) if setup.explained is None else setup.explained
    # A place that needs standard errors is a kind of its own, so that it is fitted alone.
    kinds = np.dstack([in_use, digits, explained * np.arange(1, batch.shape[1] + 1)])
    whole: Estimates = {
        "combined": np.full(batch.shape, np.nan),
        "weights": np.full(filled.shape, np.nan),
    }
    for rows, cells in _lineups(batch, kinds, wanted & in_use.any(axis=2)):
        first = rows[0], cells[0]
        own, renumbered = np.unique(cells, return_inverse=True)
        used = in_use[first]
        taming = _taming(digits[first][used])
        forecasts = filled[:, own][..., used]
        forecasts = forecasts @ taming if digits[first].any() else forecasts
        some = batch if len(own) == batch.shape[1] else batch.part(own, everyone)
        sample = RegressionSample(
            some, forecasts, (rows, renumbered), setup, bool(explained[first])
        )
        part = fit(sample)
        # This maps the weights of the tamed lineup to weights on all forecasters.
        to_all = np.eye(len(used))[:, used] @ taming
        if explained[first]:
            to_all = _passing_on(batch.given[first], setup) @ to_all
        part["weights"] = part["weights"] @ to_all.T
        if "weights_cov" in part:
            errors = standard_errors(part.pop("weights_cov"), to_all)
            part["weights_se"] = np.where(to_all.any(axis=1), errors, np.nan)
        issued = np.isfinite(part["combined"])
        part = {name: values[issued] for name, values in part.items()}
        place(whole, part, (rows[issued], cells[issued]), batch.shape)
    return whole


def estimated(fit: Regression, *, tamed: bool = True, batched: bool = True) -> Combine:
    """Make a combination out of a regression from `regressions.py`.

    `tamed` guards the rounding against wild forecasts, as `_taming` explains. It is valid only if
    the weights have no constraint or penalty other than their sum. A regression that is not
    `batched` is given one cell at a time.
    """

    def combination(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
        def in_batch(batch: Archive, own: Setup, cells: Ints) -> Estimates:
            return _by_lineup(fit, batch, own, wanted[:, cells], tamed=tamed)

        columns = len(archive.names) + 1 if batched else None
        estimates = in_batches(archive, setup, wanted, in_batch, columns)
        combined = estimates.pop("combined")
        anchor = estimates.pop("anchor", combined)
        predicted_error = estimates.pop("predicted_error", None)
        path = from_estimates(combined, estimates)

        def from_outcomes(slope: str) -> Floats:
            """Return the named slope times the newest known outcome less its anchor."""
            return feedback(archive, setup, combined, [estimates[slope]], [anchor])

        if "lagged_outcome" in estimates:
            return replace(path, combined=combined + from_outcomes("lagged_outcome"))
        if "gamma" in estimates:
            return replace(path, correction=from_outcomes("gamma"))
        return path if predicted_error is None else replace(path, correction=predicted_error)

    return combination
