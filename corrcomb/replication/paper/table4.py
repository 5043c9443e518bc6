"""Table 4: individual forecasters, their mean and optimal weights, with and without correction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from corrcomb.backtests.run import MEAN, Backtest, run_backtest
from corrcomb.engine.corrections.signals import lagged_error
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.setup import Setup
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Floats, divide, zeroed
from corrcomb.estimators.comparison import dm_test, loss_differentials, robust_p
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.corrected import ends_early
from corrcomb.replication.spf.archive import base_changes, bases_differ, estimated_outcomes
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES, outcome_caveats
from corrcomb.replication.spf.individuals import panel_archive, regulars
from corrcomb.replication.spf.source import SurveySource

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
    growth: bool = False
    forecasters: Sequence[int] = ()
    """Their IDs. By default, all who have enough rows."""

    @classmethod
    def of(cls, config: Config, variable: str | None = None) -> Self:
        """The config's table. Asked for the growth of a variable that has none, that of RGDP."""
        own, growth = config.optimal, config.optimal.growth
        if variable is None:
            lacks_growth = growth and own.variable not in GROWTH_VARIABLES
            variable = GROWTH_VARIABLES[0] if lacks_growth else own.variable
        if growth is None:
            growth = config.growth and variable in GROWTH_VARIABLES
        horizon = config.horizon[0] if own.horizon is None else own.horizon
        weights = {f"id-{number}": weight for number, weight in own.weights.items()} or None
        return cls(variable, own.methods, horizon, own.real_time, weights, growth, own.forecasters)

    @property
    def lag(self) -> int:
        return self.horizon + 1 if self.real_time else max(self.horizon, 1)


@dataclass(frozen=True)
class Table4:
    spec: Table4Spec
    config: Config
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
    relative = ratio(msfe, mean_square(backtest.errors(MEAN)))
    return {"n": int(np.isfinite(errors).sum()), "msfe": msfe, "relative_msfe": relative}


def _scores(backtest: Backtest, horizon: int) -> pd.DataFrame:
    """An individual is scored where they gave a forecast. As in the paper, `relative_msfe` still
    divides by the mean's MSFE over all periods. `matched_relative_msfe` and the tests against the
    mean use the same periods. At horizon h, a forecast is h + 1 quarters past the last outcome."""
    archive, benchmark = backtest.archive, backtest.errors(MEAN)
    own = np.where(backtest.scored, archive.actual - np.moveaxis(archive.forecasts, 2, 0), np.nan)
    errors = dict(zip(archive.names, own, strict=True))
    errors |= {method.name: backtest.errors(method.name) for method in backtest.methods}
    rows = []
    for name, values in errors.items():
        matched = ratio(mean_square(values), mean_square(benchmark[np.isfinite(values)]))
        differentials = loss_differentials(values[:, 0], benchmark[:, 0])
        rows.append(
            {
                "method": name,
                **_score(backtest, values),
                "matched_relative_msfe": matched,
                "robust_p": robust_p(differentials, horizon + 1),
                "dm_p": dm_test(differentials, horizon + 1).p,
            }
        )
    return pd.DataFrame(rows)


def _hindsight(backtest: Backtest) -> pd.DataFrame:
    """The paper's "fixed opt." is best on all of a combination's errors. For the mean these
    begin before the scored quarters, on which another factor is best."""
    rows = []
    archive = backtest.archive
    samples = {"all": archive.has_forecast & ~archive.excluded, "scored": backtest.scored}
    for base in dict.fromkeys(m.base for m in backtest.methods if not m.combination.uncorrected):
        errors = archive.actual - backtest.paths[base].forecast
        lagged = lagged_error(archive, backtest.paths[base].forecast)
        signal = zeroed(lagged.values)
        for name, sample in samples.items():
            pairs = sample & np.isfinite(errors) & ~lagged.excluded
            gamma = float(divide(errors[pairs] @ signal[pairs], signal[pairs] @ signal[pairs], 0))
            score = _score(backtest, backtest.errors(base) - gamma * signal)
            rows.append({"method": base, "chosen_on": name, "gamma": gamma} | score)
    return pd.DataFrame(rows)


def table4(source: SurveySource, config: Config, spec: Table4Spec) -> Table4:
    settings, surveys = config.optimal, source.surveys("individual", spec.variable)
    first, wanted = settings.surveys.start, settings.surveys.end
    last = max(min(wanted, surveys.last), first)
    ids = spec.forecasters or regulars(surveys, first, last, settings.min_rows)
    releases = source.first_releases(spec.variable) if spec.growth else None
    archive = replace(
        panel_archive(surveys, first, last, ids, spec.horizon, releases),
        delay=spec.lag - spec.horizon,
        exclusions=list(config.spells(settings.exclude).values()),
    )
    setup = Setup(settings.min_train, impute=settings.impute, weights=spec.weights)
    backtest = run_backtest(archive, parse_methods([MEAN, *spec.methods]), setup)

    targets = archive.targets[backtest.scored]
    bases = [] if spec.growth else base_changes(source, spec.variable)
    caveats = {
        LATE_SIGNAL: spec.lag <= spec.horizon,
        REBASED: bases_differ(bases, targets - spec.horizon, targets + 1).any(),
        ESTIMATED: estimated_outcomes(source, spec.variable, targets).any() and not spec.growth,
    }
    names = [method.name for method in backtest.methods]
    plotted = settings.plotted if settings.plotted and {*settings.plotted} <= {*names} else names
    return Table4(
        spec,
        config,
        backtest,
        _scores(backtest, spec.horizon),
        _hindsight(backtest),
        plotted,
        [text for text in caveats if caveats[text]] + outcome_caveats(spec.variable),
        ends_early(spec.variable, min(surveys.last, releases.last if releases else wanted), wanted),
    )
