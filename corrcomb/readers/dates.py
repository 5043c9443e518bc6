"""One period, however it is spelled."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from corrcomb.readers.cells import text_of

DateOrder = Literal["dmy", "mdy"]

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_CENTURY_PIVOT = 45  # two-digit years: 45 is 2045, and 46 is 1946
_TIME = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_FILLER = re.compile(r"^'|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_WORDS = {"quarter": "q", "qtr": "q", "week": "w", "wk": "w", "t": "q"}


@dataclass(frozen=True)
class Span:
    unit: str
    first: date
    last: date


class DayMonthError(ValueError):
    """A date such as 01/02/2024, whose meaning depends on an order that was not given."""


def months(year: int, month: int, count: int = 1) -> Span:
    last = month + count - 1
    unit = {1: "month", 3: "quarter", 12: "year"}[count]
    return Span(unit, date(year, month, 1), date(year, last, monthrange(year, last)[1]))


def quarter(year: int, number: int) -> Span:
    return months(year, 3 * number - 2, 3)


def week(year: int, number: int) -> Span:
    monday = date.fromisocalendar(year, number, 1)
    return Span("week", monday, monday + timedelta(6))


def day(year: int, month: int, number: int) -> Span:
    return Span("day", date(year, month, number), date(year, month, number))


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    value = int(digits)
    return value if len(digits) == 4 else value + (2000 if value <= _CENTURY_PIVOT else 1900)


def tokens(cell: object) -> list[str]:
    """A period's numbers and words, without weekday, time of day and punctuation."""
    text = _FILLER.sub("", _TIME.sub("", text_of(cell).casefold()))
    text = re.sub(r"^\d{4}-\d\d-\d\d/(?=\d{4})", "", text)  # pandas writes a week as first/last
    return [_WORDS.get(token, token) for token in re.findall(r"\d+|[^\W\d_]+", text)]


def _month_number(word: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError(word)


def parse_span(cell: object, order: DateOrder | None = None) -> Span:
    """The days that a cell names. Raises ValueError if it names none."""
    if isinstance(cell, date):
        return day(cell.year, cell.month, cell.day)
    parts = tokens(cell)
    digits = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    match words, digits:
        case [], [only] if len(only) == 4:
            return months(int(only), 1, 12)
        case [], [only] if len(only) == 8:
            return day(int(only[:4]), int(only[4:6]), int(only[6:]))
        case [], [a, b] if 4 in (len(a), len(b)):
            return months(int(a), int(b)) if len(a) == 4 else months(int(b), int(a))
        case [], [a, b, c] if len(a) == 4:
            return day(int(a), int(b), int(c))
        case [], [a, b, c]:
            if order is None:
                raise DayMonthError(cell)
            month, number = (b, a) if order == "dmy" else (a, b)
            return day(_year(c), int(month), int(number))
        case ["q" | "m" | "w" as letter], [a, b]:
            year_first = parts[0] != letter and len(a) >= max(len(b), 2)
            year, count = (a, b) if year_first else (b, a)
            if letter == "m":
                return months(_year(year), int(count))
            return (quarter if letter == "q" else week)(_year(year), int(count))
        case [name], [only]:
            return months(_year(only), _month_number(name))
        case [name], [a, b]:
            year, count = (a, b) if len(a) == 4 else (b, a)
            return day(_year(year), _month_number(name), int(count))
    raise ValueError(cell)
