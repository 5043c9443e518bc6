"""Horizons in words, such as `3m` or `90 days`, as a number of a calendar's steps."""

import re

from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.dates import DAY

_MONTH = 30.44
_DAYS = {
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": _MONTH,
    "quarter": 3 * _MONTH,
    "year": 12 * _MONTH,
}
_SHORT = {"h": "hour", "hr": "hour", "d": "day", "w": "week", "wk": "week", "m": "month"}
_SHORT |= {"mo": "month", "q": "quarter", "qtr": "quarter", "y": "year", "yr": "year"}
_SHORT |= {"min": "minute"}
_NEAR = 0.1  # of a step: 90 days are three months
_ONE_NUMBER = re.compile(r"\D*(\d+)[ _-]*([^\W\d_]*)\D*")


def unit_named(word: str) -> str | None:
    word = word.casefold().removesuffix("s")
    return word if word in _DAYS else _SHORT.get(word)


def count_and_unit(text: str) -> tuple[int, str | None] | None:
    """Return the one number in a text, and the unit that follows it, if any does."""
    match = _ONE_NUMBER.fullmatch(re.sub(r" 00:00:00$", "", text))  # as pandas writes whole days
    return (int(match[1]), unit_named(match[2])) if match else None


def in_steps(count: float, unit: str | None, calendar: Calendar) -> int | None:
    """Convert so many units into steps of the calendar, or return None if that is not whole."""
    if unit is None or calendar.scale == "number":
        return int(count) if count % 1 == 0 else None
    tick = {"month": _MONTH, "second": 1 / DAY}.get(calendar.scale, 1)
    if calendar.scale == "business day" and unit != "day":
        tick = 7 / 5
    steps = count * _DAYS[unit] / (tick * calendar.step)
    return round(steps) if abs(steps - round(steps)) <= _NEAR else None
