"""Correct one survey variable with one signal: the step that Table 3 and the audit share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.notes import Caution, Note, option
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.grid import Corrected
from corrcomb.replication.paper.grid_builder import correct_cells
from corrcomb.replication.spf.archive import SurveyArchive, SurveySignal, signals_at
from corrcomb.replication.spf.catalog import outcome_caveats
from corrcomb.replication.spf.quarters import label


@dataclass(frozen=True)
class Recipe:
    """How a survey variable is corrected. The defaults are the paper's."""

    horizon: int = 1
    signal: SurveySignal = "previous-error"
    guard: bool = False
    drop_rebased: bool = False


def rebased_caveat(whose: str = "here") -> Note:
    return Note(
        f"Some errors {whose} are changes of base year.", f"Try {option('drop_rebased', True)}."
    )


def estimated_caveat(whose: str = "here") -> Note:
    return Note(
        f"The 2025Q3 outcome {whose} is the panel's own estimate.",
        f"Try {option('last_survey', '2025Q3')}.",
    )


@dataclass(frozen=True)
class CorrectedSurvey(Corrected):
    """One survey variable at one horizon, with what is known about its outcomes."""

    series: SurveyArchive
    rebased: Bools
    """True at each survey whose error or signal spans a change of base year."""

    @classmethod
    def at(
        cls, series: SurveyArchive, h: int, signal: Floats, factors: Floats, rebased: Bools
    ) -> Self:
        """Take horizon h from arrays of shape (survey, horizon)."""
        errors = series.errors[:, h]
        return cls(
            name=series.variable,
            horizon=h,
            lag=h + 1,
            targets=series.targets[:, h],
            label=label,
            errors=errors,
            signal=signal[:, h],
            factors=factors[:, h],
            scorable=np.isfinite(errors + signal[:, h]),
            warm_up_through=None,
            series=series,
            rebased=rebased[:, h],
        )

    def scores_rebased(self, targets: Bools) -> bool:
        """Return True if a change of base year is scored among these targets."""
        return bool((self.rebased & targets & self.scorable).any())

    def scores_estimated(self, targets: Bools) -> bool:
        """Return True if an outcome that the panel only estimated is scored among these targets."""
        return bool((self.series.estimated[:, self.horizon] & targets & self.scorable).any())

    def caveats(
        self, targets: Bools, rebased: str | None = None, estimated: str | None = None
    ) -> list[str]:
        """Return what a reader of scores on these targets should know about their errors.

        `rebased` and `estimated` replace the usual wording of those two caveats.
        """
        found = []
        if self.scores_rebased(targets):
            found.append(rebased or rebased_caveat())
        if self.scores_estimated(targets):
            found.append(estimated or estimated_caveat())
        return found + outcome_caveats(self.name)


def no_such_signal(name: str, horizon: int) -> InputError:
    choices = " or ".join(option("signal", signal) for signal in signals_at(horizon))
    return InputError(f"There is no {name} at horizon {horizon}. Use {choices}.")


def correct(series: SurveyArchive, recipe: Recipe, config: Config) -> CorrectedSurvey:
    """Prepare one variable's correction. The config gives the historical factor's training."""
    if recipe.signal not in signals_at(recipe.horizon):
        raise no_such_signal(recipe.signal, recipe.horizon)
    rebased = series.rebased(recipe.signal)
    cells = correct_cells(
        series,
        config.overruled(guard=recipe.guard),
        recipe.signal,
        dropped=rebased if recipe.drop_rebased else None,
    )
    cell = cells[recipe.horizon]
    return CorrectedSurvey(**vars(cell), series=series, rebased=rebased[:, recipe.horizon])


def ends_early(variable: str, last: int, wanted: int | None) -> list[str]:
    """Return a warning if the data stop before the last survey that was asked for."""
    if wanted is None or last >= wanted:
        return []
    return [
        Caution(
            f"The {variable} data end in {label(last)}, before the config's last survey, "
            f"{label(wanted)}. The labels show what was scored.",
            "`corrcomb fetch` gets newer data.",
        )
    ]
