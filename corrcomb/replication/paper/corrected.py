"""Correct one survey variable with one signal: the step that Table 3 and the audit share."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.notes import Caution
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.grid import Corrected, historical_factors
from corrcomb.replication.spf.archive import SurveyArchive, SurveySignal, signals_at
from corrcomb.replication.spf.catalog import outcome_caveats
from corrcomb.replication.spf.quarters import label

LATE_SIGNAL = (
    "Each variable's previous error is published after the forecast; try --signal lagged-error."
)
REBASED = "Some errors here are changes of base year; try --drop-rebased."
ESTIMATED = "The 2025Q3 outcome here is the panel's own estimate; try --last-survey 2025Q3."


@dataclass(frozen=True)
class Recipe:
    horizon: int = 1
    signal: SurveySignal = "previous-error"
    guard: bool = False
    drop_rebased: bool = False


@dataclass(frozen=True)
class CorrectedSurvey(Corrected):
    series: SurveyArchive
    rebased: Bools

    @classmethod
    def at(
        cls,
        series: SurveyArchive,
        h: int,
        signal: Floats,
        factors: Floats,
        rebased: Bools,
        *,
        drop_rebased: bool = False,
        warm_up_through: int | None = None,
    ) -> Self:
        """Horizon h of arrays that are (survey, horizon)."""
        errors, signal, rebased = series.errors[:, h], signal[:, h], rebased[:, h]
        return cls(
            name=series.variable,
            horizon=h,
            lag=h + 1,
            targets=series.targets[:, h],
            label=label,
            errors=errors,
            signal=signal,
            factors=factors[:, h],
            scorable=np.isfinite(errors + signal) & ~(rebased & drop_rebased),
            warm_up_through=warm_up_through,
            series=series,
            rebased=rebased,
        )

    def caveats(
        self, targets: Bools, rebased: str = REBASED, estimated: str = ESTIMATED
    ) -> list[str]:
        """What a reader of scores on these targets should know about their errors."""
        flags = {rebased: self.rebased, estimated: self.series.estimated[:, self.horizon]}
        found = [text for text in flags if (flags[text] & targets & self.scorable).any()]
        return found + outcome_caveats(self.name)


def no_such_signal(name: str, horizon: int) -> InputError:
    choices = " or ".join(signals_at(horizon))
    return InputError(f"There is no {name} at horizon {horizon}. Use --signal {choices}.")


def correct(series: SurveyArchive, recipe: Recipe, config: Config) -> CorrectedSurvey:
    if recipe.signal not in signals_at(recipe.horizon):
        raise no_such_signal(recipe.signal, recipe.horizon)
    untrained = config.spells([] if recipe.guard else config.historical.exclude)
    series = replace(series, exclusions=list(untrained.values()))
    rebased, warm_up = series.rebased(recipe.signal), config.warm_up_of(series.variable)
    signal, factors = historical_factors(
        series.timed_for(recipe.signal),
        Setup(start_factor=warm_up.factor, warm_up_through=warm_up.through),
        series.errors,
        series.signal(recipe.signal),
        usable=~(rebased & recipe.drop_rebased),
        guarded=recipe.guard,
    )
    return CorrectedSurvey.at(
        series,
        recipe.horizon,
        signal,
        factors,
        rebased,
        drop_rebased=recipe.drop_rebased,
        warm_up_through=warm_up.through,
    )


def ends_early(variable: str, last: int, wanted: int | None) -> list[str]:
    """A warning if the data stop before the last survey that was asked for."""
    if wanted is None or last >= wanted:
        return []
    return [
        Caution(
            f"The {variable} data end in {label(last)}, before the config's last survey, "
            f"{label(wanted)}. The labels show what was scored.",
            "`corrcomb fetch` gets newer data.",
        )
    ]
