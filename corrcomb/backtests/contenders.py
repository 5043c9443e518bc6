"""List everything that could be used: the methods, each forecaster, and a repeated outcome."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.backtests.groups import Group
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
class Candidate:
    """Something that could be chosen, with its score on the scored forecasts that it has."""

    name: str
    forecaster: str | None
    """The name in the user's file, if this is one forecaster alone."""
    path: ForecastPath
    record: float
    """The share of the scored forecasts that it has."""
    ratio: float
    """Its error over the benchmark's, by the score that decides."""
    entry: Combination | None
    """Its entry in the table of methods, if it is a combination without a correction."""

    @property
    def repeats(self) -> str:
        """Name the outcome that it repeats, such as "the last outcome", or return ""."""
        return self.entry.repeats if self.entry else ""


@dataclass(frozen=True)
class Contender(Candidate):
    """A candidate, with the further measures that the answer's table shows."""

    mae: float
    wape: float
    bias: float


def with_auto(run: Backtest) -> Backtest:
    """Return the backtest with the forecasts of `auto`, even if that was not asked for."""
    if AUTO in run.names:
        return run
    auto = parse_method(AUTO)
    methods = [auto, *filter(None, [without_correction(auto)])]
    added = run_methods(run.archive, methods, run.setup, run.scored)
    return replace(run, paths={**added, **run.paths})


def beside(run: Backtest, name: str, path: ForecastPath) -> Group:
    """Return the group of scored places at which `path` has a forecast, under this name."""
    return run.whole if name in run.paths else run.whole.with_path(name, path)


def _entries(run: Backtest) -> Iterator[tuple[str, str | None, ForecastPath]]:
    """Yield the name, the forecaster if it is one, and the forecasts of each candidate."""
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


def _scored(run: Backtest) -> Iterator[tuple[Candidate, Group]]:
    """Yield each candidate that has any scored forecast, and the group of those forecasts."""
    total = int(run.scored.sum())
    for name, forecaster, path in _entries(run):
        count = int((run.scored & np.isfinite(path.forecast)).sum())
        if count:
            group = beside(run, name, path)
            ratio = float(group.error_ratio(name, run.benchmark))
            entry = None if forecaster else COMBINATIONS.get(name)
            yield Candidate(name, forecaster, path, count / total, ratio, entry), group


def candidates(run: Backtest) -> list[Candidate]:
    """Return the candidates of a backtest that has `auto`, with the most accurate first."""
    return sorted((one for one, _ in _scored(run)), key=lambda one: one.ratio)


def contenders(run: Backtest) -> list[Contender]:
    """Return the same as `candidates`, with the measures for the answer's table."""
    found = []
    for one, group in _scored(run):
        mae = float(np.abs(group.errors(one.name)).sum() / group.counts.sum())
        measured = measures(group, one.name)
        wape, bias = float(measured["wape"]), float(measured["bias"])
        found.append(Contender(**vars(one), mae=mae, wape=wape, bias=bias))
    return sorted(found, key=lambda one: one.ratio)
