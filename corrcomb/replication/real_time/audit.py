"""The paper's gain beside the gains that signals known in time would have given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.errors import DataUnavailableError
from corrcomb.estimators.accuracy import rmsfe_ratio_interval
from corrcomb.estimators.arrays import Floats
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.corrected import CorrectedSurvey, Recipe, correct, ends_early
from corrcomb.replication.real_time.rules import DEFAULT_RULE
from corrcomb.replication.spf.archive import SurveyArchive, load_survey, signals_at
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES
from corrcomb.replication.spf.source import SurveySource

FIXED_FACTOR = 0.5
LATE_SIGNAL = "The previous error is published after the forecast; the other signals are in time."
REBASED = "Some errors in levels are changes of base year; try spf-table --drop-rebased."


@dataclass(frozen=True)
class Audit:
    horizon: int
    frame: pd.DataFrame
    caveats: dict[str, list[str]]
    """By variable."""
    warnings: list[str]


def _corrections(
    series: SurveyArchive, horizon: int, config: Config
) -> Iterator[tuple[str, str, CorrectedSurvey, float | Floats]]:
    for signal in signals_at(horizon):
        plain = correct(series, Recipe(horizon, signal), config)
        guarded = correct(series, Recipe(horizon, signal, guard=True), config)
        yield signal, str(FIXED_FACTOR), plain, FIXED_FACTOR
        yield signal, "hist", plain, plain.factors
        yield signal, "guarded", guarded, guarded.factors
        if signal == DEFAULT_RULE.signal:
            ruled = DEFAULT_RULE.apply(series, horizon)
            yield signal, "default", ruled, ruled.factors


def _rows(series: SurveyArchive, horizon: int, config: Config) -> Iterator[dict[str, object]]:
    covid = config.inside(config.historical.exclude, series.targets[:, horizon])
    for signal, rule, corrected, gamma in _corrections(series, horizon, config):
        for sample, targets in (("full-ex-covid", ~covid), ("full", np.ones_like(covid))):
            low, high = rmsfe_ratio_interval(*corrected.pair(gamma, targets), horizon + 1)
            (tests,) = corrected.tests([gamma], targets)
            yield {
                "variable": series.variable,
                "scale": series.scale,
                "horizon": horizon,
                "signal": signal,
                "known_in_time": signal != "previous-error",
                "rule": rule,
                "period": sample,
                **corrected.ends(targets),
                **corrected.score(gamma, targets),
                "dm_p": tests.pop("dm_p"),
                "low": low,
                "high": high,
                **tests,
            }


def audit(
    source: SurveySource, config: Config, variables: Sequence[str], horizon: int = 1
) -> Audit:
    rows: list[dict[str, object]] = []
    caveats, warnings = {}, []
    for variable in dict.fromkeys(variables):
        wanted = config.last_survey_of(variable)
        series = load_survey(source, variable, wanted)
        rows += _rows(series, horizon, config)
        warnings += ends_early(variable, series.last_survey, wanted)
        sample = correct(series, Recipe(horizon, "lagged-error"), config)
        caveats[variable] = [LATE_SIGNAL] if horizon else []
        caveats[variable] += sample.caveats(sample.scorable, REBASED)
        if variable in GROWTH_VARIABLES:
            try:
                growth = load_survey(source, variable, wanted, growth=True)
                rows += _rows(growth, horizon, config)
                warnings += ends_early(f"{variable} growth", growth.data_end, wanted)
            except DataUnavailableError as error:
                warnings.append(f"{variable} growth is left out. {error}")
    return Audit(horizon, pd.DataFrame(rows), caveats, warnings)
