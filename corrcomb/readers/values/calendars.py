"""Number periods consecutively, so that a missing period is a gap.

A *tick* counts months, days, business days or seconds, or is a plain number. A period is a whole
number of ticks, and its *mark* is the tick by which the data name it.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Literal

import numpy as np

from corrcomb.errors import plural
from corrcomb.estimators.arrays import Ints
from corrcomb.readers.values.dates import DAY, Span

Scale = Literal["number", "month", "day", "business day", "second"]

_UNITS: dict[str, tuple[Scale, int]] = {
    "year": ("month", 12),
    "half-year": ("month", 6),
    "quarter": ("month", 3),
    "month": ("month", 1),
    "week": ("day", 7),
    "day": ("day", 1),
    "business day": ("business day", 1),
    "hour": ("second", 3600),
    "minute": ("second", 60),
    "second": ("second", 1),
    "period": ("number", 1),
}
_LONGEST_STEP = 10**15
_LONGEST_TICKS = {"month": 1200, "day": 36_600, "business day": 26_100, "second": 36_600 * DAY}
_UNEVEN = 0.3  # how far, in steps, a 4-4-5 month or a 53-week year may be off


@dataclass(frozen=True, eq=False)
class Calendar:
    scale: Scale
    step: int = 1
    phase: int = 0
    slack: int = 0
    """Ticks before its mark that still belong to a period."""
    marks: Ints | None = None
    """Each period's mark, where they are not evenly spaced."""
    iso_weeks: bool = False
    names: Mapping[int, Hashable] = field(default_factory=dict)
    """Labels that the data supply."""
    clock: tuple[Ints, Ints] | None = None
    """Local times in order, and how far each is ahead of UTC. See `clocks.clock_of`."""

    def count(self, periods: int = 1) -> str:
        """Put so many periods into words, such as `3 months`."""
        unit, size = next(
            (unit, size)
            for unit, (scale, size) in _UNITS.items()
            if scale == self.scale and self.step % size == 0
        )
        if size == self.step and self.marks is None:
            return plural(periods, unit)
        step = plural(self.step // size, unit)
        about = "" if self.marks is None else "about "
        return f"{about}{step}" if periods == 1 else f"{periods:,} periods"

    def ticks(self, spans: Sequence[Span], *, at_end: bool = False) -> Ints:
        """Return the first tick of each span, or with `at_end` its last."""
        days = [span.last if at_end else span.first for span in spans]
        if self.scale == "month":
            return np.array([12 * day.year + day.month - 1 for day in days], dtype=np.intp)
        ticks = np.array([day.toordinal() - 1 for day in days], dtype=np.intp)  # since a Monday
        if self.scale == "business day":
            return ticks // 7 * 5 + np.minimum(ticks % 7, 4 if at_end else 5)
        if self.scale == "second":
            usual = DAY - 1 if at_end else 0
            times = np.array([usual if span.time is None else span.time for span in spans])
            ticks = ticks * DAY + times
            offsets = np.array([span.offset for span in spans], dtype=float)
            return ticks - np.where(np.isnan(offsets), self._offsets(ticks), offsets).astype(int)
        return ticks

    def _offsets(self, local: Ints) -> Ints:
        if self.clock is None:
            return np.zeros_like(local)
        times, offsets = self.clock
        hours = local - local % 3600  # clocks change on the hour
        return offsets[np.minimum(np.searchsorted(times, hours), len(times) - 1)]

    @cached_property
    def _clock_by_utc(self) -> tuple[Ints, Ints]:
        local, offsets = self.clock or (np.zeros(1, dtype=np.intp),) * 2
        order = np.lexsort([-offsets, local - offsets])
        return (local - offsets)[order], offsets[order]

    def _local(self, tick: int) -> int:
        """Return the time that local clocks show at a tick in UTC."""
        times, offsets = self._clock_by_utc
        return tick + int(offsets[min(int(np.searchsorted(times, tick)), len(times) - 1)])

    def _floor(self, ticks: Ints) -> Ints:
        if self.marks is None:
            return (ticks - self.phase) // self.step
        nearest = np.maximum(np.searchsorted(self.marks, ticks, side="right") - 1, 0)
        outside = (ticks < self.marks[0]) | (ticks > self.marks[-1])
        return nearest + np.where(outside, (ticks - self.marks[nearest]) // self.step, 0)

    def holding(self, ticks: Ints) -> Ints:
        """Return the period to which each tick belongs."""
        return self._floor(ticks + self.slack)

    def reached(self, ticks: Ints) -> Ints:
        """Return the newest period whose date has come by each tick.

        A week counts as reached a few days early, since its date may have moved for a holiday.
        """
        return self._floor(ticks) if self.scale == "month" else self.holding(ticks)

    def mark(self, periods: Ints) -> Ints:
        if self.marks is None:
            return self.phase + self.step * periods
        nearest = np.clip(periods, 0, len(self.marks) - 1)
        return self.marks[nearest] + self.step * (periods - nearest)

    def label(self, period: int) -> Hashable:
        if period in self.names:
            return self.names[period]
        tick = int(self.mark(np.array(period)))
        match self.scale:
            case "number":
                return tick
            case "month" if self.step % 12 == 0:
                return tick // 12
            case "month" if self.step == 3:
                return f"{tick // 12}Q{tick % 12 // 3 + 1}"
            case "month":
                return f"{tick // 12}-{tick % 12 + 1:02}"
            case "second":
                moment = datetime.min + timedelta(seconds=self._local(tick))
                return moment.isoformat(" ", "seconds" if self.step % 60 else "minutes")
            case "business day":
                tick = tick // 5 * 7 + tick % 5
        day = date.fromordinal(max(tick + 1, 1))
        return day.strftime("%G-W%V") if self.iso_weeks else day.isoformat()

    @property
    def season(self) -> int:
        """The periods in the shortest cycle that people live by: a day, a week or a year."""
        cycles = {
            "second": DAY,
            "business day": 5,
            "day": 7 if self.step == 1 else 364,
            "month": 12,
        }
        cycle = cycles.get(self.scale, 1)
        return cycle // self.step if self.marks is None and cycle % self.step == 0 else 1

    def closed(self, periods: Ints) -> "Calendar":
        """Return the calendar of these periods alone, with no gaps between them."""
        return replace(self, marks=self.mark(np.unique(periods)))


def fullness(periods: Ints) -> float:
    """Return the share of the periods from the first to the last that are present."""
    return len(np.unique(periods)) / (int(np.ptp(periods)) + 1)


def evenly(scale: Scale, ticks: Ints, least: int = 1) -> Calendar:
    """Return the calendar with the longest step that fits the ticks, or `least` for two ticks."""
    distinct = np.unique(ticks)
    step = int(np.gcd.reduce(np.diff(distinct))) if len(distinct) > 2 else least
    return Calendar(scale, step, int(distinct[0]) % step)


def parse_step(text: str) -> tuple[Scale, int]:
    """Turn a step such as `2 weeks` into its scale and its ticks, or raise ValueError."""
    count, _, unit = text.removeprefix("about ").replace(",", "").partition(" ")
    if unit.removesuffix("s") not in _UNITS or not 1 <= int(count) <= _LONGEST_STEP:
        raise ValueError(text)
    scale, size = _UNITS[unit.removesuffix("s")]
    if scale != "number" and int(count) * size > _LONGEST_TICKS[scale]:
        raise ValueError(text)
    return scale, int(count) * size


def with_step(text: str, spans: Sequence[Span]) -> Calendar:
    scale, step = parse_step(text)
    phases = Counter((Calendar(scale).ticks(spans) % step).tolist())
    phase = phases.most_common(1)[0][0]
    iso_weeks = spans[0].unit == "week"
    slack = {"month": phase, "day": 0 if iso_weeks else step // 2}.get(scale, 0)
    return Calendar(scale, step, phase, slack, iso_weeks=iso_weeks)


def _nearly_even(scale: Scale, ticks: Ints, shortest: int) -> Iterator[Calendar]:
    """Yield a calendar if the steps vary only a little, as fiscal months of 4, 4 and 5 weeks do."""
    steps = np.diff(ticks)
    usual = int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) > 3 else 0
    if usual < shortest:
        return
    counts = np.maximum(np.round(steps / usual), 1)
    near = np.abs(steps / usual - counts) <= _UNEVEN * np.sqrt(counts)
    if near.all() and counts.sum() < 2 * len(ticks):
        periods = np.concatenate([[0], np.cumsum(counts)])
        marks = np.interp(np.arange(periods[-1] + 1), periods, ticks).astype(np.intp)
        yield Calendar(scale, usual, slack=usual // 10, marks=marks)


def _monthly(spans: Sequence[Span]) -> Calendar:
    months = np.unique(Calendar("month").ticks(spans))
    common = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else _UNITS[spans[0].unit][1]
    calendar = evenly("month", months, next(n for n in (12, 3, 1) if common % n == 0))
    return replace(calendar, slack=calendar.phase) if calendar.step in (3, 12) else calendar


def _candidates(spans: Sequence[Span]) -> Iterator[Calendar]:
    """Yield the calendars that the spans might follow, the more usual first."""
    days = np.unique(Calendar("day").ticks(spans))
    if len({(span.first, span.time or 0) for span in spans}) >= 1.5 * len(days):
        seconds = np.unique(Calendar("second").ticks(spans))
        yield evenly("second", seconds, int(np.gcd(np.ptp(seconds), 3600)))
        yield from _nearly_even("second", seconds, 10)
        return
    if spans[0].unit not in ("day", "week"):
        yield _monthly(spans)
        return
    if spans[0].unit == "day" and (np.diff(days) % 28).any():
        yield _monthly(spans)
    if spans[0].unit == "week" or (len(days) > 1 and np.diff(days).min() >= 4):
        weekly = with_step("1 week", spans)
        weeks = evenly("number", weekly.holding(days))
        yield replace(weekly, step=7 * weeks.step, phase=weekly.phase + 7 * weeks.phase)
    if (days % 7).max() < 5:
        yield Calendar("business day")
    yield evenly("day", days)
    yield from _nearly_even("day", days, 8)


def find_calendar(spans: Sequence[Span]) -> tuple[Calendar, float]:
    """Return the calendar that keeps the spans apart with the fewest gaps, and how full it is."""
    days, best = len({span.first for span in spans}), []
    for calendar in _candidates(spans):
        periods = calendar.holding(calendar.ticks(spans))
        if calendar.scale == "second" or len(np.unique(periods)) == days:
            best.append((calendar, fullness(periods)))
    return max(best, key=lambda found: found[1])
