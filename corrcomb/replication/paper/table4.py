"""Table 4: individual forecasters, their mean and optimal weights, with and without correction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.run import BENCHMARK, Backtest, run_backtest
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import as_known
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Floats, divide, zeroed
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.corrected import ends_early
from corrcomb.replication.spf.archive import base_changes, bases_differ, estimated_outcomes
from corrcomb.replication.spf.catalog import outcome_caveats
from corrcomb.replication.spf.individuals import regulars
from corrcomb.replication.spf.source import Source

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
        return self.backtest.detail().drop(columns=["series", "origin", "horizon"]).join(weights)


def _score(backtest: Backtest, errors: Floats) -> dict[str, float]:
    msfe = mean_square(errors)
    relative = ratio(msfe, mean_square(backtest.errors(BENCHMARK)))
    return {"n": int(np.isfinite(errors).sum()), "msfe": msfe, "relative_msfe": relative}


def _scores(backtest: Backtest) -> pd.DataFrame:
    """An individual is scored where they gave a forecast. As in the paper, `relative_msfe` still
    divides by the mean's MSFE over all periods; `matched_relative_msfe` uses the same periods."""
    archive, benchmark = backtest.archive, backtest.errors(BENCHMARK)
    own = np.where(backtest.scored, archive.actual - np.moveaxis(archive.forecasts, 2, 0), np.nan)
    errors = dict(zip(archive.names, own, strict=True))
    errors |= {method.name: backtest.errors(method.name) for method in backtest.methods}
    rows = []
    for name, values in errors.items():
        matched = ratio(mean_square(values), mean_square(benchmark[np.isfinite(values)]))
        rows.append({"method": name, **_score(backtest, values), "matched_relative_msfe": matched})
    return pd.DataFrame(rows)


def _hindsight(backtest: Backtest) -> pd.DataFrame:
    """The paper's "fixed opt." is best on all of a combination's errors. For the mean these
    begin before the scored quarters, on which another factor is best."""
    rows = []
    samples = {"all": backtest.archive.has_forecast, "scored": backtest.scored}
    for base in dict.fromkeys(m.base for m in backtest.methods if not m.combination.uncorrected):
        errors = backtest.archive.actual - backtest.paths[base].forecast
        signal = zeroed(as_known(backtest.archive, errors))
        for name, sample in samples.items():
            pairs = sample & np.isfinite(errors)
            gamma = float(divide(errors[pairs] @ signal[pairs], signal[pairs] @ signal[pairs], 0))
            score = _score(backtest, backtest.errors(base) - gamma * signal)
            rows.append({"method": base, "chosen_on": name, "gamma": gamma} | score)
    return pd.DataFrame(rows)


def table4(source: Source, config: Config, spec: Table4Spec) -> Table4:
    settings, surveys = config.optimal, source.surveys("individual", spec.variable)
    first, wanted = settings.surveys.start, settings.surveys.end
    last = max(min(wanted, surveys.last), first)
    archive = regulars(surveys, first, last, settings.min_rows, spec.horizon)
    archive = replace(archive, delay=spec.lag - spec.horizon)
    setup = Setup(settings.min_train, impute=settings.impute, weights=spec.weights)
    backtest = run_backtest(archive, parse_methods([BENCHMARK, *spec.methods]), setup)

    targets = archive.targets[backtest.scored]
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
        [text for text in caveats if caveats[text]] + outcome_caveats(spec.variable),
        ends_early(spec.variable, surveys.last, wanted),
    )
