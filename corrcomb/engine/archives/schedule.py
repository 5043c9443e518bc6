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
"""The waits between origins that decide a series' step, so that a later one changes nothing."""
LAST_DAY = 2**22
"""Later than any date, as days are counted from the year 1."""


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
        import pandas as pd

        by_horizon = pd.Series(forecasts.days).groupby([self._key(forecasts), horizons]).max()
        self._days = by_horizon.groupby(level=0).min()

    @staticmethod
    def _key(dates: Dates) -> Ints:
        return dates.series * 2**42 + dates.periods

    def days(self, series: Ints, origins: Ints) -> Ints:
        """`LAST_DAY` where there is no round."""
        keys = self._key(Dates(series, origins))
        return self._days.reindex(keys.ravel(), fill_value=LAST_DAY).to_numpy().reshape(keys.shape)


def in_time(releases: Dates, targets: Ints, delay: int, rounds: Rounds | None) -> Bools:
    """Whether each release of an outcome came when it was due."""
    due = targets + delay
    if rounds is None or releases.days is None:
        return releases.periods <= due
    return (releases.periods <= due) & (releases.days <= rounds.days(releases.series, due))


@dataclass(frozen=True)
class Days:
    """For an archive in which a release can fall between two series' forecasts of one origin."""

    made: Ints
    """By row and series."""
    released: Ints
    """By row and cell."""


@dataclass(frozen=True)
class Moments:
    """The times at which outcomes become known to all series, numbered in order."""

    targets: Ints
    """By moment, the period whose outcomes come out. Several moments can share one."""
    of_outcomes: Ints
    """By row and cell."""
    passed: Ints
    """By row and series, how many moments have come by the time of its forecasts."""


@dataclass(frozen=True)
class Schedule:
    """An archive's rows and cells in time. Its fields are the archive's."""

    origins: Ints
    cell_series: Ints
    horizons: Ints
    delay: int
    days: Days | None

    @cached_property
    def targets(self) -> Ints:
        return self.origins[:, self.cell_series] + self.horizons

    @cached_property
    def steps(self) -> Ints:
        """By series, the usual distance between two rows' origins. Its first rows settle that."""
        if len(self.origins) == 1:
            return np.ones(self.origins.shape[1], dtype=np.intp)
        waits = np.sort(np.diff(self.origins[: SETTLING + 1], axis=0), axis=0)
        return waits[(len(waits) - 1) // 2]

    @cached_property
    def reach(self) -> Ints:
        """By cell, the periods from an origin until its outcome is due."""
        return np.maximum(self.horizons + self.delay, 1)

    @cached_property
    def lags(self) -> Ints:
        """By cell, how many rows back the newest known error lies while origins keep their step."""
        return -(-self.reach // self.steps[self.cell_series])

    @cached_property
    def uneven(self) -> Bools:
        """The cells whose series has an origin that is out of step."""
        return (np.diff(self.origins, axis=0) != self.steps).any(axis=0)[self.cell_series]

    @cached_property
    def known_rows(self) -> Ints:
        """For each origin, the newest row whose outcome is known. Negative if there is none."""
        rows = np.arange(len(self.origins))[:, None] - self.lags
        for cell in np.flatnonzero(self.uneven):
            origins = self.origins[:, self.cell_series[cell]]
            rows[:, cell] = np.searchsorted(origins, origins - self.reach[cell], "right") - 1
        return rows

    @cached_property
    def known_places(self) -> Ints:
        """`known_rows` as indices in a flattened array by row and cell."""
        return self.known_rows * len(self.horizons) + np.arange(len(self.horizons))

    def learned_at(self) -> Ints:
        """For each outcome, the first row that knows it, or else the number of rows."""
        rows = np.arange(len(self.origins))
        learned = np.minimum(rows[:, None] + self.lags, len(rows))
        for cell in np.flatnonzero(self.uneven):
            learned[:, cell] = np.searchsorted(self.known_rows[:, cell], rows)
        return learned

    @cached_property
    def moments(self) -> Moments:
        import pandas as pd

        out, asked, width = self.targets, self.origins - self.delay, 1
        if self.days is not None:
            width = 2 * LAST_DAY
            out, asked = out * width + self.days.released, asked * width + self.days.made
        ranks, distinct = pd.factorize(out.ravel(), sort=True)
        passed = np.searchsorted(distinct, asked, "right")
        return Moments(distinct // width, ranks.reshape(out.shape), passed)
