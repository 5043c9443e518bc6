"""Run methods out of sample, so that all can be scored on the same forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.frames import bound_columns, in_order, quantile_columns, tidy
from corrcomb.backtests.groups import Group
from corrcomb.backtests.scale import series_scales
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import after_training, as_known
from corrcomb.engine.combinations.naive import last_outcomes
from corrcomb.engine.contract import Method
from corrcomb.engine.intervals.conformal import Interval, intervals_of
from corrcomb.engine.losses import Loss, loss_of
from corrcomb.engine.methods import parse_methods, without_correction
from corrcomb.engine.path import ForecastPath, uncombined
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, plural
from corrcomb.estimators.arrays import Bools, Floats, divide, running_sums, zeroed
from corrcomb.notes import option

MEAN = "mean"
"""The mean is always run, because several columns are relative to it whatever the loss is."""


@dataclass(frozen=True)
class Backtest:
    """The out-of-sample forecasts of some methods on an archive, and which of them are scored."""

    archive: Archive
    setup: Setup
    methods: Sequence[Method]
    paths: Mapping[str, ForecastPath]
    """By name, the forecasts of the methods, their uncorrected forms and the benchmark."""
    scored: Bools
    """(origin, cell): the forecasts on which all methods are scored."""
    lacking: Mapping[str, Bools]
    """By method, the places that are not scored because it has no forecast there."""
    intervals: Mapping[str, Mapping[float, Interval]]
    """The intervals by method and level, if any levels were asked for."""
    naive: Floats
    """(origin, cell): the newest outcome that was known at each origin."""
    scales: Floats | None
    """(origin, series): what errors are divided by. None for one series, or if there are prices."""
    baseline: str | None = None
    """The forecaster or method that the user wants everything compared with."""

    @cached_property
    def whole(self) -> Group:
        """Return the group of all scored cells, which keeps the errors and losses it computes."""
        return Group(self, np.flatnonzero(self.scored.any(axis=0)))

    @cached_property
    def all_rounds(self) -> "Backtest | None":
        """Return the backtest with its training rounds scored too, or None if it has none.

        Only the methods that need no training are kept: those with a forecast in every round.
        """
        archive = self.archive
        earlier = archive.observed & ~archive.excluded & ~after_training(archive, self.setup)
        earlier &= np.isfinite(self.paths[self.benchmark].forecast)
        if not earlier.any():
            return None
        paths = {
            name: path
            for name, path in self.paths.items()
            if not (earlier & np.isnan(path.forecast)).any()
        }
        methods = [
            method
            for method in self.methods
            if method.name in paths and (method.uncorrected or method.name) in paths
        ]
        return replace(self, methods=methods, paths=paths, scored=self.scored | earlier)

    @property
    def rounds(self) -> int:
        """Return the number of scored rounds, in the cell that has the most."""
        return int(self.scored.sum(axis=0).max())

    @property
    def names(self) -> list[str]:
        """Return the names of the methods that get a row of scores."""
        return [method.name for method in self.methods]

    @property
    def method_names(self) -> set[str]:
        """Return the names of all methods that were run, whether they were asked for or not."""
        return {name for name, path in self.paths.items() if path.weights.shape[2]}

    @property
    def loss(self) -> Loss:
        return loss_of(self.archive, self.setup)

    @property
    def benchmark(self) -> str:
        """Return the name of the forecast to beat: the baseline, or else the loss's benchmark."""
        return self.baseline or self.loss.benchmark

    @property
    def reference(self) -> str:
        """Return the name that measures of squared error are relative to, whatever the loss."""
        return self.baseline or MEAN

    @property
    def benchmark_words(self) -> str:
        """Return the benchmark as a sentence names it, such as "the plain mean"."""
        return self.baseline or self.loss.benchmark_words

    @property
    def heading(self) -> str:
        """Return the column heading of the score that decides."""
        return f"{self.loss.heading} against {self.baseline or f'the {self.benchmark}'}"

    @property
    def score(self) -> str:
        """Return the name of the column of scores that decides, such as `relative_rmse`."""
        return self.loss.column

    @property
    def forecasters(self) -> dict[str, ForecastPath]:
        """Return each forecaster's own forecasts by name, including those who are not combined."""
        paths = {}
        for archive in filter(None, (self.archive, self.archive.rivals)):
            for k, name in enumerate(archive.names):
                path = uncombined(archive.forecasts[..., k])
                if archive.quantiles:
                    path = replace(path, quantiles=archive.quantiles.values[:, :, k])
                paths[name] = path
        return paths

    @property
    def rivals(self) -> list[str]:
        """Return the methods other than the benchmark, or the benchmark if there is no other."""
        return [name for name in self.names if name != self.benchmark] or self.names

    def errors(self, method: str) -> Floats:
        """Return a method's errors as (origin, cell), with NaN where nothing is scored."""
        return np.where(self.scored, self.archive.actual - self.paths[method].forecast, np.nan)

    @cached_property
    def past_precision(self) -> Floats:
        """Return 1 over the mean's MSFE as known at each origin, as (origin, cell).

        It weights the cells in Clark and West's test, and is zero until a cell has three errors. A
        weight that knew later errors would give the test's terms a small mean of their own, which
        thousands of cells would turn into evidence.
        """
        archive = self.archive
        totals = running_sums(zeroed((archive.training - archive.mean) ** 2))
        counts = running_sums(archive.usable)
        counts[counts < 3] = 0
        return as_known(archive, divide(counts, totals, 0), otherwise=0)

    def detail(self) -> pd.DataFrame:
        """Return a row for each scored forecast of each method, with its error and factor."""
        paths = [self.paths[name] for name in self.names]
        actual = self.archive.actual
        columns = {
            "forecast": [path.forecast for path in paths],
            "actual": [actual] * len(paths),
            "error": [actual - path.forecast for path in paths],
            "gamma": [path.gamma for path in paths],
        }
        after = quantile_columns(self.archive, paths) or bound_columns(self.intervals)
        return tidy(self.archive, self.scored, self.names, columns, after)

    def detail_scales(self) -> Floats:
        """Return, for each row of `detail`, what its error is divided by in the score that decides.

        That is the series' scale, or one over the price, or 1 for a series by itself. It is NaN
        for a forecast that does not count, because its series has no scale yet or its price is 0.
        """
        group = self.whole
        scales = np.empty(self.archive.shape)
        scales[group.rows, group.cells] = divide(1, group.precision * group.prices)
        return scales[in_order(self.archive, self.scored)].repeat(len(self.methods))

    def weights(self) -> pd.DataFrame:
        """Return the weights behind each row of `detail`, with a column for each forecaster."""
        places = in_order(self.archive, self.scored)
        stacked = [self.paths[name].weights[places] for name in self.names]
        values = np.stack(stacked, axis=1).reshape(-1, len(self.archive.names))
        keys = tidy(self.archive, self.scored, self.names, {})
        index = pd.MultiIndex.from_frame(keys.iloc[:, :2] if self.archive.single else keys)
        return pd.DataFrame(values, index, list(self.archive.names))


def one_window(archive: Archive) -> bool:
    """Return True if the archive has only one window, so that nothing learned can be tested.

    That is so if no cell has two origins with an outcome.
    """
    return not archive.single and archive.observed.sum(axis=0).max() < 2


def run_backtest(
    archive: Archive, methods: Sequence[Method], setup: Setup, levels: Sequence[float] = ()
) -> Backtest:
    """Run the methods, and score the forecasts after training that all of them give.

    `levels` are the percentages of any intervals that are wanted.
    """
    scorable = archive.observed & ~archive.excluded
    issued = after_training(archive, setup)
    scored = issued & scorable
    if not scored.any():
        held = plural(scorable.sum(axis=0).max(), "usable period" if archive.single else "origin")
        raise InputError(
            f"No period is left to score: the data hold {held}, and the first {setup.min_train} "
            f"are for training. Lower {option('min_train')} or add data."
        )
    names = [method.name for method in methods]
    others = [
        *map(without_correction, methods),
        *parse_methods([MEAN, loss_of(archive, setup).benchmark]),
    ]
    everything = {method.name: method for method in (*methods, *others) if method}
    paths = run_methods(archive, list(everything.values()), setup, issued if levels else scored)
    lacking = {}
    for method in methods:
        absent = scored & np.isnan(paths[method.name].forecast)
        if absent.any():
            lacking[method.name] = absent
            scored = scored & ~absent
            if not scored.any():
                cause = why_no_forecast(archive, method, setup)
                raise InputError(f"{method.name} gives no forecast to score: {cause}")
    intervals = intervals_of(archive, setup, {name: paths[name] for name in names}, levels)
    naive = last_outcomes(archive)
    one_unit = len(archive.series) == 1 or archive.prices is not None
    scales = None if one_unit else series_scales(archive)
    return Backtest(archive, setup, methods, paths, scored, lacking, intervals, naive, scales)
