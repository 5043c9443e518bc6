"""Run methods out of sample, so that all can be scored on the same forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.frames import bound_columns, in_order, quantile_columns, tidy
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

MEAN = "mean"
"""It is always run, as several columns are relative to it whatever the loss."""


@dataclass(frozen=True)
class Backtest:
    archive: Archive
    setup: Setup
    methods: Sequence[Method]
    paths: Mapping[str, ForecastPath]
    """The methods, the benchmark, and each corrected method's uncorrected form."""
    scored: Bools
    """(origin, cell), as are the other arrays."""
    lacking: Mapping[str, Bools]
    """By method, the places that are not scored because it has no forecast there."""
    intervals: Mapping[str, Mapping[float, Interval]]
    """By method and level, if any levels were asked for."""
    naive: Floats
    """The newest outcome known at each origin."""
    scales: Floats | None
    """(origin, series): the size of error that counts as one, if the series differ in units."""
    baseline: str | None = None
    """The path that the user wants everything set against."""

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What has been worked out from this backtest, so that it is done once."""
        return {}

    @property
    def names(self) -> list[str]:
        return [method.name for method in self.methods]

    @property
    def method_names(self) -> set[str]:
        """Of all that were run, whether asked for or not."""
        return {name for name, path in self.paths.items() if path.weights.shape[2]}

    @property
    def loss(self) -> Loss:
        return loss_of(self.archive, self.setup)

    @property
    def benchmark(self) -> str:
        """What there is to beat."""
        return self.baseline or self.loss.benchmark

    @property
    def reference(self) -> str:
        """What the measures of squared error are relative to, whatever the loss."""
        return self.baseline or MEAN

    @property
    def benchmark_words(self) -> str:
        return self.baseline or self.loss.benchmark_words

    @property
    def heading(self) -> str:
        """Of the score that decides."""
        return f"{self.loss.heading} against {self.baseline or f'the {self.benchmark}'}"

    @property
    def score(self) -> str:
        """The column that decides."""
        return self.loss.column

    @property
    def forecasters(self) -> dict[str, ForecastPath]:
        """Each one's own forecasts, and then those of the archive's rivals."""
        paths = {}
        for archive in filter(None, (self.archive, self.archive.rivals)):
            for k, name in enumerate(archive.names):
                path, spread = uncombined(archive.forecasts[..., k]), archive.quantiles
                paths[name] = replace(path, quantiles=spread.values[:, :, k]) if spread else path
        return paths

    @property
    def rivals(self) -> list[str]:
        """The methods other than the benchmark, or that one if it is alone."""
        return [name for name in self.names if name != self.benchmark] or self.names

    def errors(self, method: str) -> Floats:
        return np.where(self.scored, self.archive.actual - self.paths[method].forecast, np.nan)

    @cached_property
    def past_precision(self) -> Floats:
        """1 / the mean's MSFE as known at each origin, and zero until that has three errors.

        A weight that knew later errors would give Clark and West's terms a small mean of their
        own, which thousands of cells would turn into evidence.
        """
        archive = self.archive
        totals = running_sums(zeroed((archive.training - archive.mean) ** 2))
        counts = running_sums(archive.usable)
        counts[counts < 3] = 0
        return as_known(archive, divide(counts, totals, 0), otherwise=0)

    def detail(self) -> pd.DataFrame:
        """Each method's forecast, error and factor wherever it is scored."""
        paths, actual = [self.paths[name] for name in self.names], self.archive.actual
        columns = {
            "forecast": [path.forecast for path in paths],
            "actual": [actual] * len(paths),
            "error": [actual - path.forecast for path in paths],
            "gamma": [path.gamma for path in paths],
        }
        after = quantile_columns(self.archive, paths) or bound_columns(self.intervals)
        return tidy(self.archive, self.scored, self.names, columns, after)

    def weights(self) -> pd.DataFrame:
        """The weights behind each row of `detail`, one column per forecaster."""
        places = in_order(self.archive, self.scored)
        stacked = [self.paths[name].weights[places] for name in self.names]
        values = np.stack(stacked, axis=1).reshape(-1, len(self.archive.names))
        keys = tidy(self.archive, self.scored, self.names, {})
        index = pd.MultiIndex.from_frame(keys.iloc[:, :2] if self.archive.single else keys)
        return pd.DataFrame(values, index, list(self.archive.names))


def one_window(archive: Archive) -> bool:
    """Whether no cell has a second origin with an outcome, to test what the first taught."""
    return not archive.single and archive.observed.sum(axis=0).max() < 2


def run_backtest(
    archive: Archive, methods: Sequence[Method], setup: Setup, levels: Sequence[float] = ()
) -> Backtest:
    scorable = archive.observed & ~archive.excluded
    issued = after_training(archive, setup)
    scored = issued & scorable
    if not scored.any():
        held = plural(scorable.sum(axis=0).max(), "usable period" if archive.single else "origin")
        raise InputError(
            f"No period is left to score: the data hold {held}, and the first {setup.min_train} "
            "are for training. Lower --min-train or add data."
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
        if (absent := scored & np.isnan(paths[method.name].forecast)).any():
            scored, lacking[method.name] = scored & ~absent, absent
            if not scored.any():
                cause = why_no_forecast(archive, method, setup)
                raise InputError(f"{method.name} gives no forecast to score: {cause}")
    intervals = intervals_of(archive, setup, {name: paths[name] for name in names}, levels)
    naive = last_outcomes(archive)
    one_unit = len(archive.series) == 1 or archive.prices is not None
    scales = None if one_unit else series_scales(archive)
    return Backtest(archive, setup, methods, paths, scored, lacking, intervals, naive, scales)
