"""Do a ledger's periods fit into those of the forecasts, as days do into months?"""

from collections.abc import Iterator

import numpy as np

from corrcomb.notes import Caution
from corrcomb.readers.building.ledgers.ledger import Ledger
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.dates import DAY
from corrcomb.readers.values.periods import REGULAR

_ENOUGH_DATES = 6


def _own_step(ledger: Ledger) -> Calendar | None:
    """Return the step that most of the ledger's dates keep, if they keep one."""
    if len(ledger.seen) < _ENOUGH_DATES:
        return None
    steps, counts = np.unique(np.diff(ledger.seen), return_counts=True)
    if counts.max() < REGULAR * counts.sum():
        return None
    step = int(steps[counts.argmax()])
    if not ledger.in_seconds:
        return Calendar(ledger.dates.calendar.scale, step)
    return Calendar("second", step) if step % DAY else Calendar("day", step // DAY)


def _fits(own: Calendar, calendar: Calendar) -> bool:
    """Return True if each period of the calendar is a whole number of the ledger's own."""
    step = calendar.step if calendar.marks is None else int(np.gcd.reduce(np.diff(calendar.marks)))
    if own.scale == calendar.scale:
        return step % own.step == 0
    if {own.scale, calendar.scale} & {"number"}:
        return True  # numbers and dates are matched only as years
    if own.scale == "month":
        return False
    seconds = {"second": step, "day": step * DAY}.get(calendar.scale, DAY)
    return seconds % (own.step * DAY if own.scale == "day" else own.step) == 0


def misfit(ledger: Ledger) -> Iterator[Caution]:
    """Warn if the ledger's periods straddle those of the forecasts, as weeks do months."""
    own, calendar = _own_step(ledger), ledger.calendar
    if own is None or _fits(own, calendar):
        return
    cause = (
        f"{ledger.source} goes in steps of {own.count()}, which do not fit into the forecasts' "
        f"periods of {calendar.count()}. Each row counts wholly in the period of its date"
    )
    counts = np.bincount(ledger.as_a_whole.targets - ledger.targets.min())[1:-1]
    if len(counts) and counts.min() < counts.max():
        cause += f", so a period gets from {counts.min()} to {counts.max()} of them"
    yield Caution(f"{cause}.", "Give outcomes by day, or by the forecasts' own periods.")
