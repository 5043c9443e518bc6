"""Tell a period in which nothing happened from one whose rows are missing."""

import numpy as np

from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers.building.ledgers.ledger import ENOUGH_DATES, UNUSUAL, Ledger, Rhythm

_NOTABLE = 0.2  # of a period's days. A shorter silence is more likely a holiday than an outage.
_LONGEST_PERIOD = 366  # days


def _silences(rhythm: Rhythm, series: Ints, targets: Ints, first: int, last: int) -> Ints:
    """Return the length of the silence around each of these periods, which have no rows.

    Before a series' first date and after its last, the ledger's `first` and `last` tick bound it.
    """
    low = min(rhythm.targets.min(), targets.min(initial=0))
    width = max(rhythm.targets.max(), targets.max(initial=0)) - low + 1
    after = np.searchsorted(rhythm.series * width + rhythm.targets, series * width + targets)
    before = np.maximum(after - 1, 0)
    has_earlier = (after > 0) & (rhythm.series[before] == series)
    has_later = after < len(rhythm.dates)
    after = np.minimum(after, len(rhythm.dates) - 1)
    has_later &= rhythm.series[after] == series
    start = np.where(has_earlier, rhythm.dates[before], first - 1)
    return np.where(has_later, rhythm.dates[after], last + 1) - start


def _last_covered(ledger: Ledger, first_open: int) -> int:
    """Return the last tick that the ledger is to cover: its last row's, or a later period's end."""
    whole = ledger.as_a_whole
    last = int(whole.dates[-1])
    if ledger.in_days:
        return max(last, int(_Days(ledger).last(np.array(first_open - 1))))
    periods = max(int(np.ptp(whole.targets)), 1)
    ticks_a_period = max(round(int(np.ptp(whole.dates)) / periods), 1)
    return last + ticks_a_period * max(first_open - 1 - int(whole.targets[-1]), 0)


def may_cover(ledger: Ledger, target: int) -> bool:
    """Return True if the ledger is so sparse that it may well begin with this earlier period.

    It may if the silence from the period's start until the first row is not unusual for it. A
    ledger that skips whole periods, and has too few dates to tell what is unusual, always may.
    """
    whole = ledger.as_a_whole
    most_skipped = np.diff(whole.targets).max(initial=1) - 1
    if most_skipped > 0 and len(whole.dates) < ENOUGH_DATES:
        return True
    usual = int(whole.usual_wait[0])
    if ledger.lists_every_date or usual == 1:
        return False
    if ledger.in_days:
        longest = UNUSUAL * usual
        before = ledger.periods_of_days(np.maximum(whole.dates[:1] - longest, 1))
        return bool(before[0] < target)
    return bool(whole.targets[0] - target < UNUSUAL * most_skipped)


def in_an_outage(ledger: Ledger, series: Ints, targets: Ints, first_open: int) -> Bools:
    """Return, for periods in which these series have no rows, whether rows seem to be missing.

    They do if the series is steady and such a silence is unusual for it. They also do if the whole
    ledger is unusually silent for that period, as when one month's export is lacking.
    """
    own, whole = ledger.by_series, ledger.as_a_whole
    ends = int(whole.dates[0]), _last_covered(ledger, first_open)
    unusual = _silences(own, series, targets, *ends) > UNUSUAL * own.usual_wait[series]
    of_the_series = ledger.steady[series] & (unusual | ledger.lists_every_date)
    silences = _silences(whole, np.zeros_like(series), targets, *ends)
    of_the_ledger = ~np.isin(targets, whole.targets) & (silences > UNUSUAL * whole.usual_wait[0])
    return of_the_series | of_the_ledger


class _Days:
    """The first and last day of each period that a ledger touches."""

    def __init__(self, ledger: Ledger) -> None:
        dates = ledger.as_a_whole.dates
        self._days = np.arange(max(dates[0] - _LONGEST_PERIOD, 1), dates[-1] + _LONGEST_PERIOD)
        self._periods = ledger.periods_of_days(self._days)

    def first(self, targets: Ints) -> Ints:
        return self._days[np.searchsorted(self._periods, targets)]

    def last(self, targets: Ints) -> Ints:
        return self._days[np.searchsorted(self._periods, targets, "right") - 1]

    def lack_much(self, targets: Ints, silent_days: Ints, usual_wait: Ints) -> Bools:
        length = self.last(targets) - self.first(targets) + 1
        return (silent_days >= usual_wait) & (silent_days >= _NOTABLE * length)


def _cut_short(rhythm: Rhythm, days: _Days, among: Bools, last: int) -> tuple[Ints, Ints]:
    """Return the series and periods that have rows, but lose many days to an unusual silence.

    The silence after a series' last row lasts until the day `last`.
    """
    usual = rhythm.usual_wait[rhythm.series]
    waits = np.where(rhythm.continues, rhythm.waits, last + 1 - rhythm.dates)
    unusual = among[rhythm.series] & (waits > UNUSUAL * usual)
    before = np.flatnonzero(unusual)
    days_left = days.last(rhythm.targets[before]) - rhythm.dates[before]
    at_start = np.minimum(waits[before] - 1, days_left)
    after = np.flatnonzero(unusual & rhythm.continues) + 1
    days_gone = rhythm.dates[after] - days.first(rhythm.targets[after])
    at_end = np.minimum(waits[after - 1] - 1, days_gone)
    edges = np.append(before, after)
    short = edges[days.lack_much(rhythm.targets[edges], np.append(at_start, at_end), usual[edges])]
    return rhythm.series[short], rhythm.targets[short]


def partly_covered(ledger: Ledger, first_open: int) -> tuple[Ints, tuple[Ints, Ints]]:
    """Return the periods that have rows for only a part of their days.

    First come those of the whole ledger, such as one that it joins midway. Then come the series
    and periods in which a steady series has an outage.
    """
    none = np.zeros(0, dtype=np.intp)
    if not ledger.in_days:
        return none, (none, none)
    whole, days = ledger.as_a_whole, _Days(ledger)
    last = _last_covered(ledger, first_open)
    periods = _cut_short(whole, days, np.ones(1, dtype=bool), last)[1]
    first = whole.targets[:1]
    silent_days = whole.dates[:1] - days.first(first)
    joins_midway = days.lack_much(first, silent_days, UNUSUAL * whole.usual_wait)
    of_series = _cut_short(ledger.by_series, days, ledger.steady, last)
    return np.union1d(first[joins_midway], periods), of_series
