"""Tell a period in which nothing happened from one whose rows are missing."""

import numpy as np

from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers.building.ledgers.ledger import UNUSUAL, Ledger, Rhythm

_NOTABLE = 0.2  # of a period's days. A shorter silence is more likely a holiday than an outage.
_LONGEST_PERIOD = 366  # days


def _silences(rhythm: Rhythm, series: Ints, targets: Ints, first: int, last: int) -> Ints:
    """Return the length of the silence around each of these periods, which have no rows.

    Before a series' first date and after its last, the ledger's `first` and `last` date bound it.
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


def in_an_outage(ledger: Ledger, series: Ints, targets: Ints) -> Bools:
    """Return, for periods in which these series have no rows, whether rows seem to be missing.

    They do if the series is steady and such a silence is unusual for it. They also do if the whole
    ledger is unusually silent for that period, as when one month's export is lacking.
    """
    own, whole = ledger.by_series, ledger.as_a_whole
    ends = int(whole.dates[0]), int(whole.dates[-1])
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


def _cut_short(rhythm: Rhythm, days: _Days, among: Bools) -> tuple[Ints, Ints]:
    """Return the series and periods that have rows, but lose many days to an unusual silence."""
    usual = rhythm.usual_wait[rhythm.series]
    unusual = rhythm.continues & among[rhythm.series] & (rhythm.waits > UNUSUAL * usual)
    before = np.flatnonzero(unusual)
    after = before + 1
    starts, ends = rhythm.dates[before], rhythm.dates[after]
    at_start = np.minimum(ends - 1, days.last(rhythm.targets[before])) - starts
    at_end = ends - np.maximum(starts + 1, days.first(rhythm.targets[after]))
    edges = np.append(before, after)
    short = edges[days.lack_much(rhythm.targets[edges], np.append(at_start, at_end), usual[edges])]
    return rhythm.series[short], rhythm.targets[short]


def partly_covered(ledger: Ledger) -> tuple[Ints, tuple[Ints, Ints]]:
    """Return the periods that have rows for only a part of their days.

    First come those of the whole ledger, such as one that it joins midway. Then come the series
    and periods in which a steady series has an outage.
    """
    none = np.zeros(0, dtype=np.intp)
    if not ledger.in_days:
        return none, (none, none)
    whole, days = ledger.as_a_whole, _Days(ledger)
    periods = _cut_short(whole, days, np.ones(1, dtype=bool))[1]
    first = whole.targets[:1]
    silent_days = whole.dates[:1] - days.first(first)
    joins_midway = days.lack_much(first, silent_days, UNUSUAL * whole.usual_wait)
    of_series = _cut_short(ledger.by_series, days, ledger.steady)
    return np.union1d(first[joins_midway], periods), of_series
