"""A period's sum or mean is no outcome until the ledger reaches the period's end."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from corrcomb.choices import DateOrder
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.notes import option
from corrcomb.readers.building.ledgers.ledger import (
    ENOUGH_DATES,
    UNUSUAL,
    USUAL_WAIT,
    Ledger,
    Rhythm,
)
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.dates import DAY, DayMonthError, Span, months, parse_span

_WEEK = 7 * DAY
_LAST_HOUR = DAY - 3600
_HOLIDAYS = 0.1  # of the dates due. A ledger that skips more has entries only now and then.
_RARE_WAIT = 0.99  # a quantile. A steady series that has been silent for longer is late.
_THIN = 10  # times fewer rows than a quiet date has
_FEW_DATES = 3
_FEW_ROWS = 5


@dataclass(frozen=True)
class Reach:
    """How far a ledger is complete."""

    through: str
    """The date, as the screen gives it."""
    first_open: int
    """The first period of the forecasts that the ledger does not cover to its end."""


def _wait(last: int, seen: Ints, own: Calendar) -> int:
    """Return the seconds until the next date is due. A weekday or hour never seen is not due."""
    if own.scale == "day" and own.step > 1:
        return own.step * DAY
    cycle = _WEEK if np.ptp(seen) >= 2 * _WEEK else DAY
    gaps = np.diff(seen)
    phases = np.unique(seen % cycle)
    steps = np.diff(phases, append=phases[0] + cycle)
    skipped = gaps > steps[np.searchsorted(phases, seen[:-1] % cycle)]
    if skipped.sum() > _HOLIDAYS * len(gaps):
        return int(np.quantile(gaps, USUAL_WAIT, method="lower"))  # a usual silence says nothing
    return int(steps[np.searchsorted(phases, last % cycle)])


def _period_due(ledger: Ledger, seen: Ints) -> int:
    """Return the period that holds the next date that is due after these moments."""
    own, calendar = ledger.dates.calendar, ledger.calendar
    last = int(seen[-1])
    if not ledger.dates.spans:
        return int(calendar.holding(np.array(last + own.step)))
    if own.scale == "month":
        year, month = divmod(last + own.step, 12)
        return int(calendar.holding(calendar.ticks([months(year, month + 1)]))[0])
    ordinal, time = divmod(last + _wait(last, seen, own), DAY)
    day = date.fromordinal(ordinal)
    due = Span("day", day, day, time, ledger.dates.spans[-1].offset)
    return int(calendar.holding(calendar.ticks([due]))[0])


def _stray_dates(dates: Ints, rows: Ints, *, are_days: bool) -> int:
    """Count the last dates that stand apart from those before, given each date's rows."""
    waits = np.diff(dates)
    if _THIN * rows[-1] <= np.quantile(rows, 1 - USUAL_WAIT):
        return 1
    if are_days and rows[-1] == 1 and waits[-1] > waits[:-1].max():
        return 1
    unusual = UNUSUAL * np.quantile(waits, USUAL_WAIT, method="lower")
    for count in range(1, _FEW_DATES + 1):
        if waits[-count] > unusual and (count == 1 or rows[-count:].sum() <= _FEW_ROWS):
            return count
    return 0


def _closes_a_period(ledger: Ledger) -> bool:
    """Return True if the last date is a period's last day and has only zeros, to mark its end."""
    last = ledger.ticks.max()
    if not ledger.in_days or ledger.values[ledger.ticks == last].any():
        return False
    own, following = ledger.periods_of_days(np.array([last, last + 1]))
    return bool(following > own)


def post_dated(ledger: Ledger) -> Bools:
    """Return, by row, whether it is one of a few that are dated after the ledger really ends."""
    dates = ledger.as_a_whole.dates
    rows = np.bincount(pd.factorize(ledger.ticks, sort=True)[0])
    kept = len(dates)
    while kept > ENOUGH_DATES and not (kept == len(dates) and _closes_a_period(ledger)):
        strays = _stray_dates(dates[:kept], rows[:kept], are_days=ledger.in_days)
        if not strays:
            break
        kept -= strays
    return ledger.ticks > dates[kept - 1]


def inferred_reach(ledger: Ledger) -> Reach:
    """Take the ledger as complete through its last date, and on until the next date is due."""
    through = ledger.date_of(ledger.moments.argmax())
    if not ledger.is_finer:
        last = int(ledger.targets.max())
        return Reach(ledger.called(last), last + 1)
    # However long the usual wait, a period that the ledger has not entered is not complete.
    first_open = min(_period_due(ledger, ledger.seen), int(ledger.targets.max()) + 1)
    if ledger.in_days and first_open > ledger.targets.max():
        last_day = int(ledger.ticks.max())
        days = np.arange(last_day, last_day + 367)
        closed = days[ledger.periods_of_days(days) < first_open]
        through = date.fromordinal(int(closed.max(initial=last_day))).isoformat()
    return Reach(through, first_open)


def _period_after_span(calendar: Calendar, span: Span) -> int:
    """Return the first period that is not over when this span ends."""
    if calendar.scale == "day" and calendar.slack:
        # A week may go by its first day or by its last, so it counts once its date has come.
        return int(replace(calendar, slack=0).holding(calendar.ticks([span], at_end=True))[0]) + 1
    start = datetime.combine(span.last, datetime.min.time())
    whole_day = span.time is None or (calendar.scale != "second" and span.time >= _LAST_HOUR)
    after = start + timedelta(seconds=DAY if whole_day else (span.time or 0) + 1)
    time = 3600 * after.hour + 60 * after.minute + after.second
    following = Span("day", after.date(), after.date(), time, span.offset)
    return int(calendar.holding(calendar.ticks([following]))[0])


def told_reach(calendar: Calendar, through: str, order: DateOrder | None) -> Reach:
    """Read the date or period that the user gave as `through`."""
    for period, name in calendar.names.items():
        if isinstance(name, str) and name.casefold() == through.casefold():
            return Reach(through, period + 1)
    try:
        if calendar.scale == "number":
            return Reach(through, int(calendar.holding(np.array(int(through) + 1))))
        return Reach(through, _period_after_span(calendar, parse_span(through, order)))
    except (ValueError, OverflowError) as error:
        doubt = "could have its day or its month first"
        cause = doubt if isinstance(error, DayMonthError) else "is not a date of these data"
        form = "a whole number" if calendar.scale == "number" else "2024-06-30 or 2024-06"
        raise InputError(
            f"{option('through')}: {through[:40]!r} {cause}. Write it like {form}."
        ) from None


def open_by_series(ledger: Ledger, first_open: int, *, only_recent: bool) -> Ints:
    """Return each series' first open period, which is before the ledger's if its feed is late.

    A steady series is late after a silence that it hardly ever has. Any other is late only after
    an unusual silence that began in the ledger's last two periods: if it began earlier, the series
    has more likely stopped selling. With `only_recent`, that limit holds for steady series too.
    """
    found = np.full(len(ledger.names), first_open)
    if not ledger.is_finer:
        return found
    # Silences are counted in the ledger's own dates, so that a holiday makes no series late.
    own = Rhythm.of(ledger.series, ledger.ranks, ledger.targets, len(ledger.names))
    silence = len(ledger.seen) - own.dates[own.ends]
    recent = own.targets[own.ends] >= ledger.targets.max() - 1
    steady = ledger.steady
    limit = np.where(steady, own.wait(_RARE_WAIT), UNUSUAL * own.usual_wait)
    may_be_late = recent if only_recent else recent | steady
    late = may_be_late & (silence > limit) & (own.sizes >= ENOUGH_DATES)
    for series in np.flatnonzero(late):
        stop = own.ends[series] + 1
        seen = ledger.seen[own.dates[stop - own.sizes[series] : stop]]
        found[series] = min(first_open, _period_due(ledger, seen), own.targets[stop - 1] + 1)
    return found
