"""A column of periods to positions on a calendar, so that a missing period is a gap."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Ints
from corrcomb.readers import dates
from corrcomb.readers.cells import text_of
from corrcomb.readers.dates import DateOrder, DayMonthError, Span, parse_span

Place = Callable[[int], str]

_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
_EXAMPLES = "2024, 2024Q1, 2024-01, 2024-W05, 2024-01-31 or a whole number"


@dataclass(frozen=True)
class Calendar:
    """Numbers periods consecutively. Quarter 2024Q1 is 4 * 2024."""

    unit: str
    weekday: int | None = None
    """For weeks that are named by a date, its usual day; Monday is 0."""
    order: DateOrder | None = None

    def ordinal(self, day: date) -> int:
        if self.unit in _MONTHS_IN:
            return (12 * day.year + day.month - 1) // _MONTHS_IN[self.unit]
        days = day.toordinal() - 1  # since a Monday
        if self.unit == "week":
            return (days if self.weekday is None else days - self.weekday + 3) // 7
        return days // 7 * 5 + min(days % 7, 4) if self.unit == "business day" else days

    def label(self, ordinal: int) -> str | int:
        match self.unit:
            case "period" | "year":
                return ordinal
            case "quarter":
                return f"{ordinal // 4}Q{ordinal % 4 + 1}"
            case "month":
                return f"{ordinal // 12}-{ordinal % 12 + 1:02}"
            case "week" if self.weekday is None:
                return date.fromordinal(7 * ordinal + 1).strftime("%G-W%V")
            case "week":
                ordinal = 7 * ordinal + (self.weekday or 0)
            case "business day":
                ordinal = ordinal // 5 * 7 + ordinal % 5
        return date.fromordinal(ordinal + 1).isoformat()

    def _ends(self, text: str) -> tuple[int, int]:
        if self.unit == "period":
            return int(text), int(text)
        span = parse_span(text, self.order)
        first = span.first
        if self.unit == "business day" and first.weekday() > 4:
            first += timedelta(7 - first.weekday())
        return self.ordinal(first), self.ordinal(span.last)

    def range(self, text: str) -> tuple[int, int]:
        """The first and last ordinal of a period, or of FIRST..LAST or FIRST:LAST."""
        with suppress(ValueError):
            return self._ends(text)
        for cut in re.finditer(r"\.\.|:| to |[-–]", text):
            try:
                first, last = self._ends(text[: cut.start()])[0], self._ends(text[cut.end() :])[1]
            except ValueError:
                continue
            if first > last:
                raise InputError(f"The range {text!r} ends before it starts. Swap its ends.")
            return first, last
        raise InputError(f"Cannot read {text!r} as a {self.unit} or as a range FIRST..LAST.")


def _coded(numbers: list[float], header: str) -> list[Span] | None:
    """The periods behind numbers such as 20240131, 202401, 20241, 2024.25 or 2024.1."""
    values = np.array(numbers)
    readings: list[Callable[[float], Span]] = []
    if (values != values.round()).any():
        if np.allclose(values * 12, (values * 12).round(), rtol=0, atol=0.06):
            readings.append(lambda x: dates.months(round(x * 12) // 12, round(x * 12) % 12 + 1))
        if np.allclose(values * 10, (values * 10).round(), rtol=0, atol=1e-6):
            readings.append(lambda x: dates.quarter(*divmod(round(x * 10), 10)))
        if np.allclose(values * 100, (values * 100).round(), rtol=0, atol=1e-6):
            readings.append(lambda x: dates.months(*divmod(round(x * 100), 100)))
    elif values.min() > 9999:
        readings.append(lambda x: parse_span(int(x)))
        if len(set(values // 10)) > 1:
            readings.append(lambda x: dates.quarter(*divmod(int(x), 10)))
        if len(set(values // 100)) > 1:
            readings.append(lambda x: dates.quarter(*divmod(int(x), 100)))
        readings.append(lambda x: dates.months(*divmod(int(x), 100)))
        readings.append(lambda x: dates.week(*divmod(int(x), 100)))
        if header in ("date", "day", "month", "quarter", "week") or _spaced_like_dates(values):
            readings.append(lambda x: parse_span(date(1899, 12, 30) + timedelta(x)))  # Excel's
    for reading in readings:
        with suppress(ValueError, OverflowError):
            spans = [reading(number) for number in numbers]
            if all(1600 <= span.first.year <= 2200 for span in spans):
                return spans
    return None


def _spaced_like_dates(values: np.ndarray) -> bool:
    steps = np.diff(np.unique(values))
    return bool(len(steps) and steps.min() >= 7)


def _spans(
    cells: Sequence[object], place: Place, order: DateOrder | None
) -> tuple[list[Span], DateOrder | None]:
    def read(order: DateOrder | None) -> list[Span] | int:
        """All the spans, or the first row that has none."""
        spans = []
        for row, cell in enumerate(cells):
            try:
                spans.append(parse_span(cell, order))
            except DayMonthError:
                raise
            except ValueError:
                return row
        return spans

    try:
        result = read(order)
    except DayMonthError:
        dmy, mdy = read("dmy"), read("mdy")
        if isinstance(dmy, int) and isinstance(mdy, int):
            result = max(dmy, mdy)
        elif isinstance(dmy, int) or isinstance(mdy, int) or dmy == mdy:
            order, result = ("mdy", mdy) if isinstance(dmy, int) else ("dmy", dmy)
        else:
            row = next(row for row in range(len(cells)) if dmy[row] != mdy[row])
            raise InputError(
                f"{place(row)}: the date {text_of(cells[row])!r} is ambiguous, as the day or the "
                "month could come first. Add --date-order dmy or --date-order mdy."
            ) from None
    if isinstance(result, int):
        raise InputError(
            f"{place(result)}: cannot read {text_of(cells[result])[:40]!r} as a period. "
            f"Write periods like {_EXAMPLES}, or name their column with --period."
        )
    return result, order


def _frequency(spans: list[Span], order: DateOrder | None) -> Calendar:
    """The coarsest calendar on which the spans are distinct and evenly placed."""
    unit, days = spans[0].unit, sorted({span.first for span in spans})
    if unit not in ("day", "month") or len(days) == 1:
        return Calendar(unit, order=order)
    steps = np.diff([day.toordinal() for day in days])
    month_steps = np.diff([12 * day.year + day.month for day in days])
    if steps.min() >= 22 and month_steps.min() > 0 and (unit == "month" or (steps != 28).any()):
        step = np.gcd.reduce(month_steps)
        return Calendar(next(u for u, n in _MONTHS_IN.items() if step % n == 0), order=order)
    weekdays = Counter(day.weekday() for day in days)
    weekly = Calendar("week", weekdays.most_common(1)[0][0], order)
    if steps.min() >= 4 and len({weekly.ordinal(day) for day in days}) == len(days):
        return weekly
    return Calendar("day" if max(weekdays) > 4 else "business day", order=order)


def _as_quarters(cells: Sequence[object]) -> list[Span] | None:
    """2024:1 to 2024:4, over more than one year, are quarters rather than months."""
    found = [re.fullmatch(r"(\d{4})[-:/ ]([1-4])", text_of(cell)) for cell in cells]
    pairs = [(int(match[1]), int(match[2])) for match in found if match]
    if len(pairs) < len(cells) or len({year for year, _ in pairs}) == 1:
        return None
    return [dates.quarter(*pair) for pair in pairs]


def read_calendar(
    cells: Sequence[object], place: Place, header: str = "", order: DateOrder | None = None
) -> tuple[Calendar, Ints]:
    """The calendar that the cells follow, and each cell's ordinal on it."""
    spans = None
    texts = [text_of(cell) for cell in cells]
    if all(map(partial(re.fullmatch, r"-?\d{1,15}([.,]\d+)?"), texts)):
        numbers = [float(text.replace(",", ".")) for text in texts]
        spans = _coded(numbers, header)
        if spans is None and all(number.is_integer() for number in numbers):
            return Calendar("period"), np.array(numbers).astype(np.intp)
    if (spans := spans or _as_quarters(texts)) is None:
        spans, order = _spans(cells, place, order)
    for row, span in enumerate(spans):
        if span.unit != spans[0].unit:
            raise InputError(
                f"{place(row)}: {texts[row]!r} is a {span.unit}, but {texts[0]!r} is a "
                f"{spans[0].unit}. Write every period the same way."
            )
    calendar = _frequency(spans, order)
    return calendar, np.array([calendar.ordinal(span.first) for span in spans], dtype=np.intp)
