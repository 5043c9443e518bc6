"""Set the paper's gain beside the gains that signals known in time would have given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.errors import DataUnavailableError
from corrcomb.estimators.accuracy import rmsfe_ratio_interval
from corrcomb.estimators.arrays import Floats
from corrcomb.notes import Note
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.corrected import CorrectedSurvey, Recipe, correct, ends_early
from corrcomb.replication.real_time.rules import DEFAULT_RULE
from corrcomb.replication.spf.archive import SurveyArchive, load_survey, signals_at
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES
from corrcomb.replication.spf.source import SurveySource

FIXED_FACTOR = 0.5
LATE_SIGNAL = "The previous error is published after the forecast; the other signals are in time."
REBASED = Note(
    "Some errors in levels are changes of base year.",
    "A config with `drop_rebased: true` leaves them out.",
)


@dataclass(frozen=True)
class Audit:
    """The record of every signal and rule at one horizon."""

    horizon: int
    frame: pd.DataFrame
    """A row for each variable, scale, signal, rule and period."""
    caveats: dict[str, list[str]]
    """What a reader should know about each variable's errors."""
    warnings: list[str]
    consensus: str = "mean"
    drop_rebased: bool = False


def _corrections(
    series: SurveyArchive, horizon: int, config: Config
) -> Iterator[tuple[str, str, CorrectedSurvey, float | Floats]]:
    """Yield each correction that the audit compares: its signal, rule, data and factor.

    A *rule* says where the factor comes from: the fixed 0.5, the historical estimate, the guarded
    estimate, or the default real-time rule. An estimated factor has shape (survey,).
    """
    for signal in signals_at(horizon):
        recipe = Recipe(horizon, signal, drop_rebased=config.drop_rebased)
        plain = correct(series, recipe, config)
        guarded = correct(series, replace(recipe, guard=True), config)
        yield signal, str(FIXED_FACTOR), plain, FIXED_FACTOR
        yield signal, "hist", plain, plain.factors
        yield signal, "guarded", guarded, guarded.factors
        if signal == DEFAULT_RULE.signal:
            ruled = DEFAULT_RULE.apply(series, horizon)
            if config.drop_rebased:  # The rule is frozen, so only its scoring changes.
                ruled = replace(ruled, scorable=ruled.scorable & ~ruled.rebased)
            yield signal, "default", ruled, ruled.factors


def _rows(series: SurveyArchive, horizon: int, config: Config) -> Iterator[dict[str, object]]:
    """Score each correction of one series, first without the COVID quarters and then with them."""
    covid = config.inside(config.historical.exclude, series.targets[:, horizon])
    periods = {"full-ex-covid": ~covid, "full": np.ones_like(covid)}
    for signal, rule, corrected, gamma in _corrections(series, horizon, config):
        for period, targets in periods.items():
            low, high = rmsfe_ratio_interval(*corrected.pair(gamma, targets), horizon + 1)
            tests = corrected.tests([gamma], targets)[0]
            yield {
                "variable": series.variable,
                "scale": series.scale,
                "horizon": horizon,
                "signal": signal,
                "known_in_time": signal != "previous-error",
                "rule": rule,
                "period": period,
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
    """Score every signal and rule for each variable, in levels and, where it has them, in growth.

    The config gives the consensus, the last survey, the quarters of COVID, the warm-up of the
    historical factor, and whether changes of base year are dropped.
    """
    rows: list[dict[str, object]] = []
    caveats: dict[str, list[str]] = {}
    warnings = []
    for variable in dict.fromkeys(variables):
        wanted = config.last_survey_of(variable)
        series = load_survey(source, variable, wanted, kind=config.consensus)
        rows += _rows(series, horizon, config)
        warnings += ends_early(variable, series.last_survey, wanted)
        recipe = Recipe(horizon, "lagged-error", drop_rebased=config.drop_rebased)
        sample = correct(series, recipe, config)
        caveats[variable] = [LATE_SIGNAL] if horizon else []
        caveats[variable] += sample.caveats(sample.scorable, REBASED)
        if variable in GROWTH_VARIABLES:
            try:
                growth = load_survey(source, variable, wanted, kind=config.consensus, growth=True)
                rows += _rows(growth, horizon, config)
                warnings += ends_early(f"{variable} growth", growth.data_end, wanted)
            except DataUnavailableError as error:
                warnings.append(f"{variable} growth is left out. {error}")
    frame = pd.DataFrame(rows)
    return Audit(horizon, frame, caveats, warnings, config.consensus, config.drop_rebased)
