"""A period's sum or mean is no outcome until the ledger reaches the period's end."""

from datetime import date

import numpy as np
import pandas as pd

from corrcomb.errors import as_text, listing
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.dates import DAY, Span, months
from corrcomb.readers.values.periods import REGULAR, Periods

_HOUR, _WEEK = 3600, 7 * DAY
_HOLIDAYS = 0.1  # of the dates due. A ledger that skips more has entries only now and then
_LONG_GAP = 0.95  # a quantile
_UNBROKEN = 20  # dates in a row, after which a series is taken to report on every date


def _moments(dates: Periods, calendar: Calendar) -> Ints:
    """In seconds, months or plain numbers. Times of day count only where they can be expected."""
    if not dates.spans or dates.calendar.scale == "month":
        return dates.ticks(dates.calendar)
    times = np.array([span.time or 0 for span in dates.spans])
    if calendar.scale != "second":
        daily = calendar.scale != "month" and calendar.step == 1
        hours_count = daily or dates.fullness >= REGULAR
        times = times // _HOUR * _HOUR if hours_count else np.zeros_like(times)
    return np.array([span.first.toordinal() * DAY for span in dates.spans]) + times


def _wait(last: int, seen: Ints, own: Calendar) -> int:
    """The seconds until the next date is due. A weekday or an hour that never occurs is not due."""
    if own.scale == "day" and own.step > 1:
        return own.step * DAY
    cycle = _WEEK if np.ptp(seen) >= 2 * _WEEK else DAY
    gaps, phases = np.diff(seen), np.unique(seen % cycle)
    steps = np.diff(phases, append=phases[0] + cycle)
    if np.mean(gaps > steps[np.searchsorted(phases, seen[:-1] % cycle)]) > _HOLIDAYS:
        return int(np.quantile(gaps, _LONG_GAP, method="lower"))  # a usual silence says nothing
    return int(steps[np.searchsorted(phases, last % cycle)])


def _period_after(last: int, seen: Ints, dates: Periods, calendar: Calendar) -> int:
    """That of the next date that is due."""
    own = dates.calendar
    if not dates.spans:
        return int(calendar.holding(np.array(last + own.step)))
    if own.scale == "month":
        year, month = divmod(last + own.step, 12)
        return int(calendar.holding(calendar.ticks([months(year, month + 1)]))[0])
    day, time = divmod(last + _wait(last, seen, own), DAY)
    due = Span("day", date.fromordinal(day), date.fromordinal(day), time, dates.spans[-1].offset)
    return int(calendar.holding(calendar.ticks([due]))[0])


def still_open(
    dates: Periods, index: Ints, series: Ints, targets: Ints, calendar: Calendar
) -> tuple[Bools, list[str]]:
    """Which outcomes lie in an open period, and a note. `index` is each one's among the `dates`.

    A series that skips dates, as on days with no sales, has come as far as the whole ledger.
    """
    seen, ranks = np.unique(_moments(dates, calendar)[index], return_inverse=True)
    if len(seen) <= len(np.unique(targets)):
        return np.zeros(len(targets), dtype=bool), []
    own = pd.Series(ranks).groupby(series).agg(["min", "max", "nunique"])
    unbroken = (own["nunique"] > own["max"] - own["min"]) & (own["nunique"] >= _UNBROKEN)
    recent = pd.Series(targets).groupby(series).max() >= targets.max() - 1
    reached = own["max"].where(unbroken & recent, len(seen) - 1)
    due = {k: _period_after(int(seen[k]), seen, dates, calendar) for k in reached.unique()}
    is_open = targets >= reached.map(due).reindex(series).to_numpy()
    if not is_open.any():
        return is_open, []
    periods = listing(as_text(calendar.label(int(one))) for one in np.unique(targets[is_open]))
    return is_open, [
        f"Still open, as the outcomes stop before its end: {periods}. If it is complete, add an "
        "outcome for its last day, even if that is 0."
    ]
