"""Correct one consensus series with one signal: the step that Table 3 and the audit share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.corrections import historical
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.estimators.comparison import (
    clark_west_p,
    clark_west_terms,
    dm_test,
    loss_gaps,
    robust_p,
)
from corrcomb.estimators.guard import guard
from corrcomb.replication.paper.config import Config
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

    @classmethod
    def of(
        cls, horizon: int, signal: SurveySignal | None, guard: bool, drop_rebased: bool
    ) -> "Recipe":
        """By default with the first signal that this horizon has."""
        return cls(horizon, signal or signals_at(horizon)[0], guard, drop_rebased)


@dataclass(frozen=True)
class Corrected:
    """One horizon, by survey. `signal` is as it is used, so clipped if guarded."""

    series: SurveyArchive
    horizon: int
    errors: Floats
    signal: Floats
    factors: Floats
    """The historical factor."""
    scorable: Bools
    rebased: Bools

    @property
    def targets(self) -> Ints:
        return self.series.targets[:, self.horizon]

    def pair(self, gamma: float | Floats, targets: Bools) -> tuple[Floats, Floats]:
        """Corrected and uncorrected errors, on the targets among these that can be scored."""
        errors = np.where(targets & self.scorable, self.errors, np.nan)
        return errors - gamma * self.signal, errors

    def caveats(
        self, targets: Bools, rebased: str = REBASED, estimated: str = ESTIMATED
    ) -> list[str]:
        """What a reader of scores on these targets should know about their errors."""
        flags = {rebased: self.rebased, estimated: self.series.estimated[:, self.horizon]}
        found = [text for text in flags if (flags[text] & targets & self.scorable).any()]
        return found + outcome_caveats(self.series.variable)

    def ends(self, targets: Bools) -> dict[str, object]:
        scored = self.targets[targets & self.scorable]
        first, last = (label(scored[0]), label(scored[-1])) if len(scored) else (None, None)
        return {"start": first, "end": last, "n": len(scored)}

    def score(self, gamma: float | Floats, targets: Bools) -> dict[str, float]:
        after, before = self.pair(gamma, targets)
        msfe = mean_square(after)
        return {
            "rmsfe": msfe**0.5,
            "relative_rmsfe": ratio(msfe, mean_square(before)) ** 0.5,
        }

    def tests(self, factors: Iterable[float | Floats], targets: Bools) -> list[dict[str, float]]:
        """For each factor. At horizon h, a forecast is h + 1 quarters past the last outcome."""
        after, before = np.stack([self.pair(gamma, targets) for gamma in factors], axis=2)
        gaps, lag = loss_gaps(after, before), self.horizon + 1
        found = {
            "dm_p": dm_test(gaps, lag).p,
            "robust_p": robust_p(gaps, lag),
            "cw_p": clark_west_p(clark_west_terms(after, before), lag),
        }
        return [{name: float(p[k]) for name, p in found.items()} for k in range(gaps.shape[1])]


def correct(series: SurveyArchive, recipe: Recipe, config: Config) -> Corrected:
    h, name = recipe.horizon, recipe.signal
    if name not in signals_at(h):
        choices = " or ".join(signals_at(h))
        raise InputError(f"There is no {name} at horizon {h}. Use --signal {choices}.")
    spells = [] if recipe.guard else [config.exclusions[n] for n in config.historical.exclude]
    series = replace(series, exclusions=[(spell.start, spell.end) for spell in spells])
    errors, signal, rebased = series.errors, series.signal(name), series.rebased(name)
    scorable = np.isfinite(errors + signal.values) & ~(rebased & recipe.drop_rebased)
    taught = errors
    if recipe.guard:
        taught, signal = guard(errors), replace(signal, values=guard(signal.values))
    warm_up = config.warm_up_of(series.variable)
    setup = Setup(start_factor=warm_up.factor, warm_up_through=warm_up.through)
    fit = historical(series.timed_for(name), setup, np.where(scorable, taught, np.nan), signal)
    return Corrected(
        series,
        h,
        errors[:, h],
        signal.values[:, h],
        fit["gamma"][:, h],
        scorable[:, h],
        rebased[:, h],
    )


def ends_early(variable: str, last: int, wanted: int | None) -> list[str]:
    """A warning if the data stop before the last survey that was asked for."""
    if wanted is None or last >= wanted:
        return []
    return [
        f"Warning: the {variable} data end in {label(last)}, before the config's last survey, "
        f"{label(wanted)}. The labels show what was scored, and `corrcomb fetch` gets newer data."
    ]
