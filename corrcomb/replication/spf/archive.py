"""A survey variable's consensus as an archive: one series at five horizons, with a delay of one."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.corrections.signals import SIGNALS, Signal
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, Ints, shift
from corrcomb.replication.spf.catalog import SHUTDOWN_SURVEY, VARIABLES, Kind
from corrcomb.replication.spf.quarters import label
from corrcomb.replication.spf.source import SurveySource
from corrcomb.replication.spf.vintages import annualised_growth

SurveySignal = Literal["previous-error", "lagged-error", "nowcast-proxy", "revision"]

HORIZONS = range(5)


def signals_at(horizon: int) -> list[SurveySignal]:
    """Return the signals that exist at a horizon, the default first.

    A nowcast has no previous error or proxy, and a target's first forecast has no revision.
    """
    lacking = {0: ("previous-error", "nowcast-proxy"), 4: ("revision",)}.get(horizon, ())
    return [name for name in get_args(SurveySignal) if name not in lacking]


def bases_differ(changes: list[int], older: Ints, newer: Ints) -> Bools:
    """Return True where a new base year starts after the older survey, and by the newer one."""
    before, after = np.searchsorted(changes, [older, newer], side="right")
    return np.asarray(before != after)


@dataclass(frozen=True, kw_only=True)
class SurveyArchive(Archive):
    """One variable's consensus. Arrays are (survey, horizon), for the horizons 0 to 4.

    The outcome of quarter t comes from the survey of quarter t + 1.
    """

    data_end: int
    """The last survey, or the last vintage if that is earlier."""
    base_changes: list[int]
    estimated: Bools
    """Outcomes that are the panel's own estimate, rather than a published figure."""
    growth: bool

    @property
    def variable(self) -> str:
        return self.series[0]

    @property
    def last_survey(self) -> int:
        return int(self.origins[-1, 0])

    @property
    def scale(self) -> str:
        return "growth" if self.growth else "level"

    @property
    def errors(self) -> Floats:
        return self.actual - self.mean

    def timed_for(self, name: SurveySignal) -> Self:
        """Return the archive with the timing that a signal assumes.

        The paper's signal is the lagged error, as if outcomes were published without delay.
        """
        return replace(self, delay=0) if name == "previous-error" else self

    def signal(self, name: SurveySignal) -> Signal:
        known_as = "lagged-error" if name == "previous-error" else name
        return SIGNALS[known_as](self.timed_for(name), self.mean)

    def rebased(self, name: SurveySignal) -> Bools:
        """Return True, by survey and horizon, where the error or this signal spans two base years.

        Every forecast and outcome is replaced by the number of its base year. An error or a signal
        of that made-up survey differs from zero only if it mixes two bases.
        """
        made, out = (
            np.searchsorted(self.base_changes, survey, side="right").astype(float)
            for survey in (self.cell_origins, self.targets + 1)
        )
        bases = replace(self, forecasts=made[..., None], actual=out, released=out)
        return (bases.errors != 0) | (np.abs(bases.signal(name).values) > 0)


def base_changes(source: SurveySource, variable: str) -> list[int]:
    return [] if source.synthetic else VARIABLES[variable].base_changes()


def estimated_outcomes(source: SurveySource, variable: str, targets: Ints) -> Bools:
    """Return True for a target whose outcome the panel had to estimate, as none was published."""
    real = not source.synthetic and not VARIABLES[variable].published_in_shutdown
    return np.asarray((targets == SHUTDOWN_SURVEY - 1) & real)


def load_survey(
    source: SurveySource,
    variable: str,
    last_survey: int | None = None,
    *,
    kind: Kind = "mean",
    growth: bool = False,
) -> SurveyArchive:
    """Read one variable's consensus up to a last survey, in levels or as growth rates."""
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
    first = int(surveys.quarters[0])
    last = surveys.last
    quarters = np.arange(first, last + 1)
    horizons = np.array(HORIZONS)
    answers = np.full((len(quarters), 6), np.nan)
    recent = surveys.quarters <= last
    answers[surveys.quarters[recent] - first] = surveys.values[recent]

    # Column 0 of a survey is the quarter before it, and the other columns are horizons 0 to 4.
    outcomes = shift(answers[:, 0], -1)
    ahead = answers[:, 1:]
    if releases:
        ahead = annualised_growth(answers[:, 1:], answers[:, :-1])
        outcomes = np.array([releases.growth.get(t, np.nan) for t in quarters.tolist()])
        outcomes[-1] = np.nan
    actual = np.column_stack([shift(outcomes, -h) for h in HORIZONS])
    return SurveyArchive(
        names=[kind],
        series=[variable],
        cell_series=np.zeros_like(horizons),
        horizons=horizons,
        origins=quarters[:, None],
        forecasts=ahead[..., None],
        actual=actual,
        released=actual,
        delay=1,
        label=label,
        data_end=min(last, releases.last) if releases else last,
        base_changes=[] if growth else base_changes(source, variable),
        estimated=estimated_outcomes(source, variable, quarters[:, None] + horizons) & (not growth),
        growth=growth,
    )
