"""What is known when. Nothing else decides that.

1. The outcome of period t is due at the origin t + delay.
2. If outcomes have dates of release, the first release must be out by then: in that period at the
   latest, and not after the day of its own series' forecasts. A later one is never learned from.
3. Another series may use it from the same origin on, but only on or after the day of release.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrcomb.estimators.arrays import Bools, Ints

SETTLING = 24
"""A series' step is the median of this many first waits between origins."""
LAST_DAY = 2**22
"""A day number that is later than any date. Days are counted from the year 1."""


@dataclass(frozen=True)
class Dates:
    """When things happened: in which series, in which period, and on which day if that is known."""

    series: Ints
    periods: Ints
    days: Ints | None = None


class Rounds:
    """The day on which each series' forecasts of each origin were made.

    Forecasts are combined when the last of them is in. Where that differs by horizon, the earliest
    horizon's day counts for all, as they correct each other.
    """

    def __init__(self, forecasts: Dates, horizons: Ints) -> None:
        """Find each round's day from flat arrays with one entry for each forecast."""
        import pandas as pd

        by_horizon = pd.Series(forecasts.days).groupby([self._key(forecasts), horizons]).max()
        self._days = by_horizon.groupby(level=0).min()

    @staticmethod
    def _key(dates: Dates) -> Ints:
        """Pack each series and period into one number."""
        return dates.series * 2**42 + dates.periods

    def days(self, series: Ints, origins: Ints) -> Ints:
        """Return the day of each series' round at each origin, or `LAST_DAY` if it has no round."""
        keys = self._key(Dates(series, origins))
        return self._days.reindex(keys.ravel(), fill_value=LAST_DAY).to_numpy().reshape(keys.shape)


def in_time(releases: Dates, targets: Ints, delay: int, rounds: Rounds | None) -> Bools:
    """Return whether each release of an outcome came by the time that it was due (rule 2)."""
    due = targets + delay
    if rounds is None or releases.days is None:
        return releases.periods <= due
    return (releases.periods <= due) & (releases.days <= rounds.days(releases.series, due))


@dataclass(frozen=True)
class Days:
    """The days of forecasts and releases, for rule 3.

    They are needed where a release can fall between two series' forecasts of the same origin.
    """

    made: Ints
    """(origin, series): the day on which the forecasts were made."""
    released: Ints
    """(origin, cell): the day on which the outcome was first released."""


@dataclass(frozen=True)
class Releases:
    """The times at which outcomes become known to all series, numbered in order."""

    targets: Ints
    """(release,): the period whose outcomes come out. Several releases can share one."""
    of_outcomes: Ints
    """(origin, cell): the release that brings this forecast's outcome."""
    passed: Ints
    """(origin, series): how many releases have come by the time of its forecasts."""


@dataclass(frozen=True)
class Schedule:
    """The timing of an archive's rows and cells. The fields are those of `Archive`."""

    origins: Ints
    cell_series: Ints
    horizons: Ints
    delay: int
    days: Days | None
    origin_step: int | None = None

    @cached_property
    def targets(self) -> Ints:
        """(origin, cell): the period that each forecast is for."""
        return self.origins.take(self.cell_series, axis=1) + self.horizons

    @cached_property
    def steps(self) -> Ints:
        """(series,): the usual number of periods between origins, settled by the first rows."""
        if self.origin_step or len(self.origins) == 1:
            return np.full(self.origins.shape[1], self.origin_step or 1)
        waits = np.sort(np.diff(self.origins[: SETTLING + 1], axis=0), axis=0)
        return waits[(len(waits) - 1) // 2]

    @cached_property
    def reach(self) -> Ints:
        """(cell,): the periods from an origin until its outcome is due."""
        return np.maximum(self.horizons + self.delay, 1)

    @cached_property
    def lags(self) -> Ints:
        """(cell,): how many rows back the newest known error lies while origins keep their step."""
        return -(-self.reach // self.steps[self.cell_series])

    @cached_property
    def uneven(self) -> Bools:
        """(cell,): whether the cell's series has an origin that is out of step."""
        return (np.diff(self.origins, axis=0) != self.steps).any(axis=0)[self.cell_series]

    @cached_property
    def known_rows(self) -> Ints:
        """(origin, cell): the newest row whose outcome is known. Negative if there is none."""
        rows = np.arange(len(self.origins))[:, None] - self.lags
        for cell in np.flatnonzero(self.uneven):
            origins = self.origins[:, self.cell_series[cell]]
            rows[:, cell] = np.searchsorted(origins, origins - self.reach[cell], "right") - 1
        return rows

    @cached_property
    def known_places(self) -> Ints:
        """(origin, cell): `known_rows` as indices into a flattened array of (origin, cell)."""
        return self.known_rows * len(self.horizons) + np.arange(len(self.horizons))

    @cached_property
    def learned_at(self) -> Ints:
        """(origin, cell): the first row that knows this outcome, or else the number of rows."""
        rows = np.arange(len(self.origins))
        learned = np.minimum(rows[:, None] + self.lags, len(rows))
        for cell in np.flatnonzero(self.uneven):
            learned[:, cell] = np.searchsorted(self.known_rows[:, cell], rows)
        return learned

    @cached_property
    def releases(self) -> Releases:
        """The order in which outcomes become known to all series, and where each origin falls."""
        import pandas as pd

        # A time is a period, or where days are known, a period and a day in one sortable number.
        days_in_period = 1
        outcome_times = self.targets
        forecast_times = self.origins - self.delay
        if self.days is not None:
            days_in_period = 2 * LAST_DAY
            outcome_times = outcome_times * days_in_period + self.days.released
            forecast_times = forecast_times * days_in_period + self.days.made
        numbers, times = pd.factorize(outcome_times.ravel(), sort=True)
        passed = np.searchsorted(times, forecast_times, "right")
        return Releases(times // days_in_period, numbers.reshape(outcome_times.shape), passed)
