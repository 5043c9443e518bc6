"""The consensus forecast and its outcome by target quarter, and the signals that may correct it."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, Ints, shift
from corrcomb.spf.catalog import SHUTDOWN_SURVEY, VARIABLES, Kind
from corrcomb.spf.quarters import label
from corrcomb.spf.source import Source
from corrcomb.spf.vintages import annualised_growth

SignalName = Literal["previous-error", "lagged-error", "nowcast-proxy", "revision"]

HORIZONS = range(5)


def signals_at(horizon: int) -> list[SignalName]:
    """A nowcast has no previous error or proxy, and a first forecast has no revision."""
    lacking = {0: ("previous-error", "nowcast-proxy"), 4: ("revision",)}.get(horizon, ())
    return [name for name in get_args(SignalName) if name not in lacking]


def bases_differ(changes: list[int], older: Ints, newer: Ints) -> Bools:
    """Whether a new base year starts after the older survey and no later than the newer one."""
    before, after = np.searchsorted(changes, [older, newer], side="right")
    return np.asarray(before != after)


@dataclass(frozen=True)
class Signal:
    """s(t), for the forecast of t that was made at horizon h."""

    values: Floats
    lag: int
    """Training may use targets up to t - lag."""
    age: int
    """The signal's own quarter is t - age."""
    rebased: Bools


@dataclass(frozen=True)
class Consensus:
    variable: str
    targets: Ints
    actual: Floats
    """y(t), as the survey or the vintage of quarter t + 1 has it."""
    forecasts: Floats
    """One column per horizon h: the forecast of t made in the survey of t - h."""
    last_survey: int
    data_end: int
    """The last survey, or the last vintage if that is earlier."""
    base_changes: list[int]
    estimated: Bools
    """Outcomes that are the panel's own estimate, rather than a published figure."""
    growth: bool

    @property
    def scale(self) -> str:
        return "growth" if self.growth else "level"

    def errors(self, horizon: int) -> Floats:
        return self.actual - self.forecasts[:, horizon]

    def rebased(self, older: int, newer: int = -1) -> Bools:
        """Whether surveys t - older and t - newer have different base years.

        With the default, that is whether the error at horizon `older` is rebased.
        """
        return bases_differ(self.base_changes, self.targets - older, self.targets - newer)

    def signal(self, name: SignalName, h: int) -> Signal:
        if name not in signals_at(h):
            choices = " or ".join(signals_at(h))
            raise InputError(f"There is no {name} at horizon {h}. Use --signal {choices}.")
        forecast = self.forecasts[:, h]
        match name:
            case "previous-error":
                return Signal(shift(self.errors(h), h), h, h, self.rebased(2 * h, h - 1))
            case "lagged-error":
                values = shift(self.errors(h), h + 1)
                return Signal(values, h + 1, h + 1, self.rebased(2 * h + 1, h))
            case "nowcast-proxy":
                values = shift(self.forecasts[:, 0] - forecast, h)
                return Signal(values, h + 1, h, self.rebased(2 * h, h))
            case "revision":
                values = forecast - self.forecasts[:, h + 1]
                return Signal(values, h + 1, h + 1, self.rebased(h + 1, h))


def base_changes(source: Source, variable: str) -> list[int]:
    return [] if source.synthetic else VARIABLES[variable].base_changes()


def estimated_outcomes(source: Source, variable: str, targets: Ints) -> Bools:
    real = not source.synthetic and not VARIABLES[variable].published_in_shutdown
    return np.asarray((targets == SHUTDOWN_SURVEY - 1) & real)


def load_consensus(
    source: Source,
    variable: str,
    last_survey: int | None = None,
    *,
    kind: Kind = "mean",
    growth: bool = False,
) -> Consensus:
    releases = source.first_releases(variable) if growth else None
    surveys = source.surveys(kind, variable)
    surveys = surveys.select(surveys.quarters <= (last_survey or surveys.last))
    if np.isnan(surveys.values).all():
        raise InputError(f"{variable} has no survey up to {label(last_survey or 0)}.")
    if np.isnan(surveys.values[:, 0]).all():
        raise InputError(
            f"{variable} cannot be scored: the survey has no history for it (column {variable}1). "
            "Choose another variable."
        )
    first, last = int(surveys.quarters[0]), surveys.last
    targets = np.arange(first, last + len(HORIZONS))
    answers = np.full((len(targets), 6), np.nan)
    recent = surveys.quarters <= last
    answers[surveys.quarters[recent] - first] = surveys.values[recent]

    actual, ahead = shift(answers[:, 0], -1), answers[:, 1:]
    if releases:
        ahead = annualised_growth(answers[:, 1:], answers[:, :-1])
        actual = np.array([releases.growth.get(t, np.nan) for t in targets.tolist()])
        actual[targets >= last] = np.nan
    return Consensus(
        variable,
        targets,
        actual,
        np.column_stack([shift(ahead[:, h], h) for h in HORIZONS]),
        last,
        min(last, releases.last) if releases else last,
        [] if growth else base_changes(source, variable),
        estimated_outcomes(source, variable, targets) & (not growth),
        growth,
    )
