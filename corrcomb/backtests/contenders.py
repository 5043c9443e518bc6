"""Everything that could be used: the methods, each forecaster alone, and a repeated outcome."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.backtests.groups import Group, whole
from corrcomb.backtests.individuals import label_of
from corrcomb.backtests.run import Backtest
from corrcomb.backtests.scores import measures
from corrcomb.engine.combinations.naive import last_seasons
from corrcomb.engine.contract import Combination
from corrcomb.engine.methods import COMBINATIONS, parse_method, without_correction
from corrcomb.engine.path import ForecastPath, uncombined
from corrcomb.engine.run import run_methods

AUTO = "auto"


@dataclass(frozen=True)
class Contender:
    """Its record on the scored forecasts that it has."""

    name: str
    forecaster: str | None
    path: ForecastPath
    record: float
    """The share of the scored forecasts that it has."""
    ratio: float
    """Its error over the benchmark's, by the proper score."""
    mae: float
    wape: float
    bias: float
    entry: Combination | None
    """If it is a combination without a correction."""

    @property
    def repeats(self) -> str:
        """If it only repeats an outcome, which."""
        return self.entry.repeats if self.entry else ""


def with_auto(run: Backtest) -> Backtest:
    """The backtest, with the forecasts of `auto` even if it was not asked for."""
    if AUTO in run.names:
        return run
    auto = parse_method(AUTO)
    methods = [auto, *filter(None, [without_correction(auto)])]
    added = run_methods(run.archive, methods, run.setup, run.scored)
    return replace(run, paths={**added, **run.paths})


def beside(run: Backtest, name: str, path: ForecastPath) -> Group:
    """The places where these forecasts can be set against the backtest's."""
    if name in run.paths:
        return whole(run)
    paths = {**run.paths, name: path}
    return whole(replace(run, paths=paths, scored=run.scored & np.isfinite(path.forecast)))


def _entries(run: Backtest) -> Iterator[tuple[str, str | None, ForecastPath]]:
    archive = run.archive
    methods = dict.fromkeys([AUTO, run.loss.benchmark, *run.names])
    if run.benchmark in run.method_names:
        methods[run.benchmark] = None
    for name in methods:
        yield name, None, run.paths[name]
    forecasters = run.forecasters
    for name, path in forecasters.items() if len(forecasters) > 1 or run.baseline else ():
        yield label_of(name, run), name, path
    if archive.quantiles:
        return
    if "naive" not in methods:
        yield "naive", None, uncombined(run.naive)
    if "seasonal-naive" not in methods and archive.season > 1:
        yield "seasonal-naive", None, uncombined(last_seasons(archive))


def contenders(run: Backtest) -> Iterator[Contender]:
    """Of a backtest that has `auto`."""
    for name, forecaster, path in _entries(run):
        if not (count := int((run.scored & np.isfinite(path.forecast)).sum())):
            continue
        group = beside(run, name, path)
        measured = measures(group, name)
        entry = None if forecaster else COMBINATIONS.get(name)
        yield Contender(
            name,
            forecaster,
            path,
            count / int(run.scored.sum()),
            float(group.error_ratio(name, run.benchmark)),
            float(np.abs(group.errors(name)).sum() / count),
            float(measured["wape"]),
            float(measured["bias"]),
            entry,
        )
