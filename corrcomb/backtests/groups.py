"""Cells that are scored together: the whole archive, one horizon, one series or one cell."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Floats, Ints, divide
from corrcomb.progress import track

By = Literal["horizon", "series", "cell"]


def geometric_ratio(losses: Floats, benchmark: Floats) -> float:
    """The geometric mean of the cells' ratios, so that no series dominates by its units.

    A cell where either side has no error has no usable ratio, and counts only if all are so.
    """
    usable = (losses > 0) & (benchmark > 0)
    if len(losses) == 1 or not usable.any():
        return ratio(float(losses.sum()), float(benchmark.sum()))
    return float(np.exp(np.log(losses[usable] / benchmark[usable]).mean()))


class Group:
    """Some cells of a backtest, each with something scored. Arrays are zero where nothing is."""

    def __init__(self, run: Backtest, cells: Ints) -> None:
        self.run, self.cells = run, cells
        self.single = len(cells) == 1
        self._columns = slice(None) if len(cells) == run.archive.shape[1] else cells
        rows = np.flatnonzero(run.scored[:, self._columns].any(axis=1))
        self._rows = slice(rows[0], rows[-1] + 1)
        self.scored = run.scored[self._rows, self._columns]
        self.counts = self.scored.sum(axis=0)
        self._errors: dict[str, Floats] = {}

    def part(self, values: Floats) -> Floats:
        """This group's part of an array over the whole archive."""
        return values[self._rows, self._columns]

    def errors(self, method: str) -> Floats:
        if method not in self._errors:
            errors = self.part(self.run.archive.actual) - self.part(self.run.paths[method].forecast)
            self._errors[method] = np.where(self.scored, errors, 0)
        return self._errors[method]

    def msfe(self, method: str) -> Floats:
        """By cell."""
        errors = self.errors(method)
        return np.einsum("tc,tc->c", errors, errors) / self.counts

    def relative(self, method: str, benchmark: str) -> float:
        return geometric_ratio(self.msfe(method), self.msfe(benchmark))

    @cached_property
    def _timeline(self) -> tuple[Ints, Ints]:
        """The origins at which something is scored, and each place's position among them."""
        origins = self.run.archive.cell_origins[self._rows, self._columns]
        first = origins.min()
        used = np.bincount(origins[self.scored] - first, minlength=np.ptp(origins) + 1) > 0
        positions = np.maximum(np.cumsum(used) - 1, 0)
        return first + np.flatnonzero(used), positions[origins - first].ravel()

    @property
    def origins(self) -> Ints:
        return self._timeline[0]

    @cached_property
    def lag(self) -> int:
        """How many values of `over_time` share a surprise, even if the forecasts are perfect."""
        archive = self.run.archive
        if self.single:
            return int(archive.lags[self.cells[0]])
        reach = archive.horizons[self.cells].max() + archive.delay
        later = np.searchsorted(self.origins, self.origins + reach)
        return int((later - np.arange(len(later))).max())

    @cached_property
    def _sizes(self) -> Ints:
        return np.bincount(self._timeline[1], self.scored.ravel())

    def by_origin(self, values: Floats, scales: Floats) -> Floats:
        """The average at each of `origins`, after dividing each cell by its scale."""
        scaled = values * divide(1, scales, 0)
        return np.bincount(self._timeline[1], scaled.ravel()) / self._sizes

    def over_time(self, values: Floats, scales: Floats) -> Floats:
        """One series for a test. Cells share shocks, so they are averaged by origin first.

        A single cell keeps its own units and its gaps.
        """
        if self.single:
            return np.where(self.scored, values, np.nan)[:, 0]
        return self.by_origin(values, scales)


def whole(run: Backtest) -> Group:
    return Group(run, np.flatnonzero(run.scored.any(axis=0)))


def split(run: Backtest, by: By) -> list[Ints]:
    """The cells of each horizon, of each series, or each cell alone."""
    archive, cells = run.archive, np.flatnonzero(run.scored.any(axis=0))
    keys = {"horizon": archive.horizons[cells], "series": archive.cell_series[cells], "cell": cells}
    order = np.argsort(keys[by], kind="stable")
    return np.split(cells[order], np.flatnonzero(np.diff(keys[by][order])) + 1)


def groups(run: Backtest, by: By) -> Iterator[Group]:
    return (Group(run, cells) for cells in track(split(run, by), f"Scoring by {by}"))
