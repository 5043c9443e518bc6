"""A ledger's rows, and how regularly each of its series has them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from corrcomb.errors import as_text
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.dates import DAY, Span
from corrcomb.readers.values.periods import REGULAR, Periods

USUAL_WAIT = 0.95
"""A usual wait is one that this share of the waits between dates does not exceed."""
UNUSUAL = 3
"""A silence is unusual if it lasts more than this many usual waits."""
ENOUGH_DATES = 20
"""It takes this many dates to tell from them what is usual."""

_HOUR = 3600
_DAILY = 0.9  # the regularity of a ledger that lists every date, holidays and slips aside
_NEVER_SKIPS = 0.95  # the regularity that sets a series apart where most others skip dates
_PRIOR_DATES = 2  # the weight of the ledger's regularity in that of each of its series
_ONE_A_PERIOD = 1.1  # dates in a period, on average, as for a meter that is read monthly


@dataclass(frozen=True)
class Rhythm:
    """The distinct dates of each series, sorted by series and then by date.

    A date is a whole number. `targets` has the period of the forecasts in which each one lies.
    """

    series: Ints
    dates: Ints
    targets: Ints
    count: int
    """How many series there are. Some may have no date."""

    @classmethod
    def of(cls, series: Ints, dates: Ints, targets: Ints, count: int) -> "Rhythm":
        keys = series * (np.ptp(dates) + 1) + (dates - dates.min())
        order = np.argsort(keys)
        rows = order[np.append(True, np.diff(keys[order]) > 0)]
        return cls(series[rows], dates[rows], targets[rows], count)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.series, minlength=self.count)

    @cached_property
    def ends(self) -> Ints:
        """By series, the index of its last date. It means nothing for a series with no date."""
        return np.cumsum(self.sizes) - 1

    @cached_property
    def continues(self) -> Bools:
        """By date, whether its series has a later one."""
        return np.append(np.diff(self.series) == 0, False)

    @cached_property
    def waits(self) -> Ints:
        """By date, the time until the next date of its series, if that `continues`."""
        return np.append(np.diff(self.dates), 0)

    def wait(self, quantile: float) -> Ints:
        """Return this quantile of each series' waits, or 1 for a series that has none."""
        series = self.series[self.continues]
        waits = self.waits[self.continues]
        width = waits.max(initial=0) + 1
        in_order = np.sort(series * width + waits) % width
        counts = np.bincount(series, minlength=self.count)
        places = np.cumsum(counts) - counts + (quantile * (counts - 1)).astype(np.intp)
        found = np.ones(self.count, dtype=np.intp)
        found[counts > 0] = in_order[places[counts > 0]]
        return found

    @cached_property
    def usual_wait(self) -> Ints:
        return self.wait(USUAL_WAIT)

    def followed_after(self, step: int) -> Floats:
        """Count, for each series, the dates that have another exactly `step` later."""
        keys = self.series * (np.ptp(self.dates) + step + 1) + self.dates
        later = keys[np.minimum(np.searchsorted(keys, keys + step), len(keys) - 1)]
        return np.bincount(self.series, later == keys + step, self.count).astype(float)


@dataclass(frozen=True)
class Ledger:
    """The rows that hold an outcome. Each array has one element for each row."""

    source: str
    dates: Periods
    """The distinct cells of the column of dates."""
    calendar: Calendar
    """The calendar of the forecasts."""
    index: Ints
    """Each row's place among the `dates`."""
    series: Ints
    targets: Ints
    values: Floats
    names: Sequence[str]
    """The name of each series, of which the forecasts may have only some."""

    def select(self, keep: Bools) -> "Ledger":
        if keep.all():
            return self
        return replace(
            self,
            index=self.index[keep],
            series=self.series[keep],
            targets=self.targets[keep],
            values=self.values[keep],
        )

    @property
    def in_seconds(self) -> bool:
        """Whether the dates are days or times, and not months or plain numbers."""
        return bool(self.dates.spans) and self.dates.calendar.scale != "month"

    @cached_property
    def moments(self) -> Ints:
        """Each row's date in seconds, or in months, or as a plain number.

        The time of day counts only where rows can be expected at certain hours.
        """
        dates, calendar = self.dates, self.calendar
        if not self.in_seconds:
            return dates.ticks(dates.calendar)[self.index]
        times = np.array([span.time or 0 for span in dates.spans])
        if calendar.scale != "second":
            daily = calendar.scale != "month" and calendar.step == 1
            hours_count = daily or dates.fullness >= REGULAR
            times = times // _HOUR * _HOUR if hours_count else np.zeros_like(times)
        days = np.array([span.first.toordinal() for span in dates.spans])
        return (days * DAY + times)[self.index]

    @cached_property
    def seen(self) -> Ints:
        """The distinct `moments`, in order."""
        return np.sort(pd.unique(self.moments))

    @cached_property
    def ranks(self) -> Ints:
        """Each row's place among the moments that are `seen`."""
        return pd.factorize(self.moments, sort=True)[0]

    @cached_property
    def is_finer(self) -> bool:
        """Whether some period of the forecasts holds several of the ledger's dates."""
        return len(self.seen) > len(pd.unique(self.targets))

    @property
    def in_days(self) -> bool:
        """Whether the `ticks` are days."""
        return self.is_finer and self.in_seconds and self.calendar.scale != "second"

    @cached_property
    def ticks(self) -> Ints:
        """Each row's date, in the unit in which silences are measured.

        That is a day, month or number if the ledger is finer than the forecasts, and else a period.
        """
        if self.in_days:
            return self.moments // DAY
        return self.moments if self.is_finer and not self.in_seconds else self.targets

    @cached_property
    def by_series(self) -> Rhythm:
        return Rhythm.of(self.series, self.ticks, self.targets, len(self.names))

    @cached_property
    def as_a_whole(self) -> Rhythm:
        """The dates on which any series has a row, as if the ledger had one series."""
        rows = np.flatnonzero(~pd.Series(self.ticks).duplicated())
        return Rhythm.of(np.zeros_like(rows), self.ticks[rows], self.targets[rows], 1)

    @cached_property
    def by_period(self) -> Rhythm:
        """The periods in which each series has a row."""
        own = self.by_series
        return Rhythm.of(own.series, own.targets, own.targets, own.count)

    @cached_property
    def _regularities(self) -> tuple[Floats, float]:
        """The regularity of each series, and the ledger's, which is the median of those.

        Regularity is the share of a series' dates that are followed by the next one that is due:
        one step of the ledger later, or on the same day of the next week. A series with few dates
        leans on the ledger's.
        """
        own, periods = self.by_series, self.by_period
        steps = [int(self.as_a_whole.wait(0.5)[0]) if self.is_finer else 1]
        if self.in_days:
            steps.append(7)
        elif self.calendar.scale != "month" and self.calendar.season <= 24:
            steps.append(self.calendar.season)
        followed = np.max([own.followed_after(step) for step in steps], axis=0)
        once_a_period = own.sizes <= _ONE_A_PERIOD * periods.sizes
        followed = np.maximum(followed, once_a_period * periods.followed_after(1))
        waits = np.maximum(own.sizes - 1, 0)
        typical = float(np.median(followed[waits > 0] / waits[waits > 0])) if waits.any() else 0.0
        return (followed + _PRIOR_DATES * typical) / (waits + _PRIOR_DATES), typical

    @property
    def lists_every_date(self) -> bool:
        """Whether the ledger is like a meter's, and not only a list of days with some event."""
        return self._regularities[1] >= _DAILY

    @property
    def steady(self) -> Bools:
        """By series, whether it reports so regularly that a silence may be an outage."""
        own, typical = self._regularities
        return own >= (REGULAR if typical >= REGULAR else _NEVER_SKIPS)

    def periods_of_days(self, days: Ints) -> Ints:
        """Return the period of the forecasts that holds each day, given by its ordinal."""
        spans = [Span("day", day, day) for day in map(date.fromordinal, days.tolist())]
        return self.calendar.holding(self.calendar.ticks(spans))

    def date_of(self, row: int | np.intp) -> str:
        """Return a row's date as a user would give it to `through`."""
        if not self.in_seconds:
            return as_text(self.dates.calendar.label(self._own_period(row)))
        span = self.dates.spans[self.index[row]]
        if self.calendar.scale != "second":
            return span.last.isoformat()
        hour, minute = divmod((span.time or 0) // 60, 60)
        return f"{span.first.isoformat()} {hour:02}:{minute:02}"

    def _own_period(self, row: int | np.intp) -> int:
        return int(self.dates.calendar.holding(np.array(self.moments[row])))

    def called(self, target: int, series: int | None = None) -> str:
        """Name a period, with its series if one is meant and the ledger has several."""
        period = as_text(self.calendar.label(int(target)))
        if series is None or len(self.names) == 1:
            return period
        return f"{period} of {self.names[series]}"
