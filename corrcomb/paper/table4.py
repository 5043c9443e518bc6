"""Table 4: individual forecasters, their mean and optimal weights, with and without correction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.engine.backtest import BENCHMARK, Backtest, run_backtest
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.timing import Setup
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.paper.config import Config
from corrcomb.paper.corrected import ends_early
from corrcomb.spf.consensus import base_changes, bases_differ, estimated_outcomes
from corrcomb.spf.individuals import regulars
from corrcomb.spf.source import Source

LATE_SIGNAL = "The errors used here are published after the forecast; try --real-time."
REBASED = "Some errors here are changes of base year; try spf-table --drop-rebased."
ESTIMATED = "The 2025Q3 outcome here is the panel's own estimate; try an earlier --config."


@dataclass(frozen=True)
class Table4Spec:
    variable: str
    methods: Sequence[str]
    horizon: int = 1
    real_time: bool = False
    weights: Mapping[str, float] | None = None

    @property
    def lag(self) -> int:
        return self.horizon + 1 if self.real_time else max(self.horizon, 1)


@dataclass(frozen=True)
class Table4:
    spec: Table4Spec
    backtest: Backtest
    frame: pd.DataFrame
    hindsight: pd.DataFrame
    plotted: list[str]
    caveats: list[str]
    warnings: list[str]

    def detail(self) -> pd.DataFrame:
        weights = self.backtest.weights().reset_index(drop=True)
        return self.backtest.detail().join(weights)


def _scores(backtest: Backtest) -> pd.DataFrame:
    """An individual is scored where they gave a forecast. As in the paper, `relative_msfe` still
    divides by the mean's MSFE over all periods; `matched_relative_msfe` uses the same periods."""
    panel, benchmark = backtest.panel, backtest.errors(BENCHMARK)
    own = np.where(backtest.scored, panel.actual - panel.forecasts.T, np.nan)
    errors = dict(zip(panel.names, own, strict=True))
    errors |= {method.name: backtest.errors(method.name) for method in backtest.methods}
    rows = []
    for name, values in errors.items():
        matched = ratio(mean_square(values), mean_square(benchmark[np.isfinite(values)]))
        rows.append({"method": name, **backtest.score(values), "matched_relative_msfe": matched})
    return pd.DataFrame(rows)


def _hindsight(backtest: Backtest) -> pd.DataFrame:
    """The paper's "fixed opt." is best on all of a combination's errors. For the mean these
    begin before the scored quarters, on which another factor is best."""
    rows = []
    samples = {"all": backtest.panel.has_forecast, "scored": backtest.scored}
    for base in dict.fromkeys(m.base for m in backtest.methods if not m.combination.uncorrected):
        for name, sample in samples.items():
            gamma, errors = backtest.hindsight_factor(base, sample)
            rows.append(
                {"method": base, "chosen_on": name, "gamma": gamma} | backtest.score(errors)
            )
    return pd.DataFrame(rows)


def table4(source: Source, config: Config, spec: Table4Spec) -> Table4:
    settings, surveys = config.optimal, source.surveys("individual", spec.variable)
    first, wanted = settings.surveys.start, settings.surveys.end
    last = max(min(wanted, surveys.last), first)
    panel = regulars(surveys, first, last, settings.min_rows, spec.horizon)
    setup = Setup(spec.lag, settings.min_train, impute=settings.impute, weights=spec.weights)
    backtest = run_backtest(panel, parse_methods([BENCHMARK, *spec.methods]), setup)

    targets = first + spec.horizon + np.flatnonzero(backtest.scored)
    bases = base_changes(source, spec.variable)
    caveats = {
        LATE_SIGNAL: spec.lag <= spec.horizon,
        REBASED: bases_differ(bases, targets - spec.horizon, targets + 1).any(),
        ESTIMATED: estimated_outcomes(source, spec.variable, targets).any(),
    }
    names = [method.name for method in backtest.methods]
    plotted = settings.plotted if settings.plotted and {*settings.plotted} <= {*names} else names
    return Table4(
        spec,
        backtest,
        _scores(backtest),
        _hindsight(backtest),
        plotted,
        [text for text in caveats if caveats[text]],
        ends_early(spec.variable, surveys.last, wanted),
    )
