"""One period, however it is spelled."""

import re
from calendar import monthrange
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from corrcomb.choices import DateOrder
from corrcomb.readers.values.text import text_of

DAY = 86_400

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
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d")
_TIME = re.compile(
    r"[ t,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(z|utc|([-+])(\d\d):?(\d\d)?)?$"
)
_STRETCH = re.compile(r"(.{8,}?) (?:-|–|to) \d.{4,}")
_FILLER = re.compile(r"^'|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_WORDS = {"quarter": "q", "qtr": "q", "week": "w", "wk": "w", "t": "q", "s": "h", "period": "p"}
_FISCAL = re.compile(r"(?i).*(fy|(?<![a-z])[phs] ?\d)|\d{4}[-/](1[3-9]|[2-9]\d|00|\d{4})$")


@dataclass(frozen=True)
class Span:
    unit: str
    first: date
    last: date
    time: int | None = None
    """Seconds after midnight, if the cell gives a time."""
    offset: int | None = None
    """Seconds ahead of UTC, if the cell gives a zone."""


class DayMonthError(ValueError):
    """A date such as 01/02/2024, whose meaning depends on an order that was not given."""


def months(year: int, month: int, count: int = 1) -> Span:
    last = month + count - 1
    unit = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}[count]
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
    """Split a period into numbers and words, without weekday, time of day and punctuation."""
    text = _FILLER.sub("", _TIME.sub("", text_of(cell).casefold()))
    text = re.sub(r"^\d{4}-\d\d-\d\d/(?=\d{4})", "", text)  # pandas writes a week as first/last
    text = re.sub(r"^fy ?((?:\d\d)?\d\d)$", lambda match: str(_year(match[1])), text)
    found = re.findall(r"\d+|[^\W\d_]+", text.replace("fy", " "))
    return [_WORDS.get(token, token) for token in found]


def month_number(word: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError(word)


def is_month(cell: object) -> bool:
    """Whether this is the name of a month, and nothing else."""
    word = text_of(cell).casefold().rstrip(".")
    return len(word) >= 3 and any(name.startswith(word) for name in _MONTHS)


def _count_in_year(parts: list[str], letter: str) -> tuple[int, int]:
    """Return the year and the number in 2024Q1, Q1 2024, 1Q24 or FY24 P01."""
    a, b = (part for part in parts if part != letter)
    year, count = (a, b) if parts[0] != letter and len(a) >= max(len(b), 2) else (b, a)
    return _year(year), int(count)


def _days(cell: object, order: DateOrder | None) -> Span:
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
            if order == "ymd":
                return day(_year(a), int(b), int(c if len(c) <= 2 else "0"))
            month, number = (b, a) if order == "dmy" else (a, b)
            return day(_year(c), int(month), int(number))
        case ["q" | "m" | "p" | "w" | "h" as letter], [_, _]:
            year_number, count_in_year = _count_in_year(parts, letter)
            if letter == "h":
                return months(year_number, 6 * count_in_year - 5, 6)
            return {"q": quarter, "w": week}.get(letter, months)(year_number, count_in_year)
        case [name], [only]:
            return months(_year(only), month_number(name))
        case [name], [a, b]:
            year, count = (a, b) if len(a) == 4 else (b, a)
            return day(_year(year), month_number(name), int(count))
    raise ValueError(cell)


def parse_span(cell: object, order: DateOrder | None = None) -> Span:
    """Return the days that a cell names, or raise ValueError if it names none."""
    if isinstance(cell, str) and _ISO.match(cell):
        with suppress(ValueError):
            cell = datetime.fromisoformat(cell)
    if isinstance(cell, datetime):
        offset = cell.utcoffset()
        time = 3600 * cell.hour + 60 * cell.minute + cell.second
        ahead = None if offset is None else int(offset.total_seconds())
        return Span("day", cell.date(), cell.date(), time, ahead)
    if isinstance(cell, date):
        return Span("day", cell, cell)
    span = _days(cell, order)
    if not (clock := _TIME.search(text_of(cell).casefold())):
        return span
    hour, minute, second, half, zone, sign, hours, minutes = clock.groups(default="")
    of_day = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    time = 3600 * of_day + 60 * int(minute) + int(second or 0)
    ahead = (3600 * int(hours or 0) + 60 * int(minutes or 0)) * (-1 if sign == "-" else 1)
    return replace(span, time=time, offset=ahead if zone else None)


def _numbered_quarter(cell: object) -> Span:
    """Read 2024:1 or 2024:01 as a quarter, although it could also be a month."""
    if not (match := re.fullmatch(r"(\d{4})[-:/ ]0?([1-4])", text_of(cell))):
        raise ValueError(cell)
    return quarter(int(match[1]), int(match[2]))


def _split_year(cell: object) -> Span:
    """Read a fiscal year such as 2005-06 or FY2005/2006."""
    first, second = tokens(cell)
    if (_year(first) + 1) % 100 != _year(second) % 100:
        raise ValueError(cell)
    return months(_year(first), 1, 12)


def four_weeks(cell: object) -> Span:
    """Read a period such as FY24 P13, in a year of thirteen periods."""
    year, count = _count_in_year(tokens(cell), "p")
    if "p" not in tokens(cell) or not 1 <= count <= 13:
        raise ValueError(cell)
    start = date(year, 1, 1) + timedelta(28 * (count - 1))
    return Span("day", start, start)


OTHER_READINGS = (_numbered_quarter, _split_year, four_weeks)
"""Readings that `parse_span` does not make, since one cell cannot show that they are right."""


def start_of(cell: object) -> object:
    """Return the start of a stretch such as `01.02.2023 00:00 - 01.02.2023 01:00`."""
    stretch = _STRETCH.fullmatch(cell) if isinstance(cell, str) else None
    return stretch[1] if stretch else cell


def any_span(cell: object) -> Span | None:
    """Return some reading of a cell as a period, or None if it has none."""
    orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
    if not isinstance(cell, date) and not any(map(str.isdigit, str(cell))):
        return None
    for order in orders:
        with suppress(ValueError, OverflowError):
            return parse_span(start_of(cell), order)
    for reading in OTHER_READINGS:
        with suppress(ValueError, OverflowError):
            return reading(cell)
    return None


def is_date(cell: object) -> bool:
    return cell == cell and any_span(cell) is not None


def is_fiscal(cells: Sequence[object]) -> bool:
    """Whether these are labels such as FY21, 2021H1, P03 2021 or 2019-20."""
    return any(isinstance(cell, str) and _FISCAL.match(cell) for cell in cells[:200])
