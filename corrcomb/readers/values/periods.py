"""What a column of periods says, in each way that it can be read."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from corrcomb.choices import DateOrder
from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import Ints
from corrcomb.notes import option
from corrcomb.readers.values import dates
from corrcomb.readers.values.calendars import Calendar, evenly, find_calendar, fullness
from corrcomb.readers.values.dates import DayMonthError, Span, parse_span
from corrcomb.readers.values.text import text_of

Place = Callable[[int], str]

REGULAR = 0.75
_YEARS = 1600, 2200
_ORDERS: dict[DateOrder, str] = {"dmy": "day", "mdy": "month", "ymd": "year"}
_EXCEL_EPOCH = datetime(1899, 12, 30)
_NUMBERED = re.compile(r"(?i)(?:week|wk|w|period|p|month|m|day|t)[ _-]?(\d{1,5})")
_EXAMPLES = "2024, 2024Q1, 2024-01, 2024-W05, 2024-01-31 or a whole number"
_NUMBER = re.compile(r"-?\d{1,15}([.,]\d+)?")
_DAY_AND_MONTH = re.compile(r"\d\d?[-./ ][^\W\d]{3,}|[^\W\d]{3,}[-./ ]\d\d?")


@dataclass(frozen=True)
class Periods:
    """A column's distinct cells, as spans of time or as plain numbers."""

    calendar: Calendar
    fullness: float
    spans: Sequence[Span] = ()
    numbers: Ints | None = None
    order: DateOrder | None = None
    yearless: bool = False
    """Whether the cells are months with no year."""

    def ticks(self, calendar: Calendar, *, at_end: bool = False) -> Ints:
        """Return each cell's tick, or raise ValueError if numbers are set against dates."""
        if calendar.scale == "number":
            if self.numbers is not None:
                return self.numbers
            if self.spans[0].unit == "year":
                return np.array([span.first.year for span in self.spans])
            raise ValueError(self.spans[0])
        spans = self.spans or [dates.months(int(year), 1, 12) for year in np.ravel(self.numbers)]  # type: ignore[arg-type]
        return calendar.ticks(spans, at_end=at_end)


def _of_spans(spans: Sequence[Span], order: DateOrder | None = None) -> Periods:
    return Periods(*find_calendar(spans), spans, order=order)


def _codes(values: np.ndarray, header: str) -> Iterator[Callable[[float], Span]]:
    """Yield the ways to read numbers such as 20240131, 202401, 20241, 2024.25 or 2024.1."""
    if (values != values.round()).any():
        if np.allclose(values * 12, (values * 12).round(), rtol=0, atol=0.06):
            yield lambda x: dates.months(round(x * 12) // 12, round(x * 12) % 12 + 1)
        if np.allclose(values * 10, (values * 10).round(), rtol=0, atol=1e-6):
            yield lambda x: dates.quarter(*divmod(round(x * 10), 10))
        if np.allclose(values * 100, (values * 100).round(), rtol=0, atol=1e-6):
            yield lambda x: dates.months(*divmod(round(x * 100), 100))
        if values.min() > 9999:
            yield lambda x: parse_span(_EXCEL_EPOCH + timedelta(minutes=round(x * 1440)))
    elif values.min() > 9999:
        yield lambda x: parse_span(int(x))
        if values.min() > 10**9:
            yield lambda x: parse_span(f"{int(x) // 100} {int(x) % 100}:00")
        if len(set(values // 10)) > 1:
            yield lambda x: dates.quarter(*divmod(int(x), 10))
        if len(set(values // 100)) > 1:
            yield lambda x: dates.quarter(*divmod(int(x), 100))
        yield lambda x: dates.months(*divmod(int(x), 100))
        yield lambda x: dates.week(*divmod(int(x), 100))
        spaced = len(values) > 1 and np.diff(np.unique(values)).min(initial=7) >= 7
        if spaced or re.search("date|day|month|quarter|week", header):
            yield lambda x: parse_span(_EXCEL_EPOCH.date() + timedelta(x))


def _from_numbers(texts: Sequence[str], header: str) -> list[Periods]:
    values, found = np.array([float(text.replace(",", ".")) for text in texts]), []
    for reading in _codes(values, header):
        with suppress(ValueError, OverflowError):
            spans = [reading(value) for value in values.tolist()]
            if all(_YEARS[0] <= span.first.year <= _YEARS[1] for span in spans):
                found.append(_of_spans(spans))
    if (values == values.round()).all():
        numbers = values.astype(np.intp)
        calendar = evenly("number", numbers)
        found.append(Periods(calendar, fullness(calendar.holding(numbers)), numbers=numbers))
        if numbers.min() >= _YEARS[0] and numbers.max() <= _YEARS[1]:
            found.append(_of_spans([dates.months(year, 1, 12) for year in numbers.tolist()]))
    return found


def _attempt(cells: Sequence[object], reading: Callable[[object], Span]) -> list[Span] | int:
    """Return every cell's span, or else the index of the first cell that has none."""
    spans = []
    for index, cell in enumerate(cells):
        try:
            spans.append(reading(cell))
        except DayMonthError:
            raise
        except (ValueError, OverflowError):
            return index
    return spans


def _by_order(cells: Sequence[object], place: Place) -> Periods | int:
    """Read dates such as 01/02/24, for which no order of day and month was given."""
    attempts = {order: _attempt(cells, partial(parse_span, order=order)) for order in _ORDERS}
    found = [_of_spans(spans, o) for o, spans in attempts.items() if isinstance(spans, list)]
    if not found:
        return max(index for index in attempts.values() if isinstance(index, int))
    usual = [one for one in found if one.order != "ymd"]
    regular = [one for one in found if one.fullness >= REGULAR]
    first, *rivals = [one for one in usual if one in regular] or regular or usual or found
    for rival in rivals:
        if differ := [k for k, span in enumerate(first.spans) if span != rival.spans[k]]:
            raise AmbiguityError(
                f"{place(differ[0])}: the date {text_of(cells[differ[0]])!r} is ambiguous, as the "
                "day or the month could come first.",
                [
                    Offer({"date_order": order}, f"the {part} comes first")
                    for order, part in _ORDERS.items()
                    if order in [one.order for one in (first, *rivals)]
                ],
            )
    return first


def _refuse_without_year(texts: Sequence[str], best: float, place: Place) -> None:
    """Refuse to read `24-Jan` as January 2024 if the cells are more regular as days."""
    if best < REGULAR and all(map(_DAY_AND_MONTH.fullmatch, texts)):
        days = _attempt([f"{text} 2024" for text in texts], parse_span)
        if isinstance(days, list):
            raise InputError(
                f"{place(0)}: {texts[0]!r} is ambiguous: a month and a year, or a date with no "
                "year. Write the periods with four-digit years."
            )


def _months_alone(texts: Sequence[str]) -> Periods | None:
    """Read bare names of months as one year, which may run past December as a fiscal year does."""
    if not all(map(dates.is_month, texts)):
        return None
    numbers = np.array([dates.month_number(text.casefold().rstrip(".")) for text in texts])
    if (np.diff((numbers - numbers[0]) % 12) > 0).all():
        numbers = numbers[0] + (numbers - numbers[0]) % 12
    calendar = Calendar("number", names=dict(zip(numbers.tolist(), texts, strict=True)))
    return Periods(calendar, fullness(numbers), numbers=numbers, yearless=True)


def read_periods(
    cells: Sequence[object], place: Place, header: str = "", order: DateOrder | None = None
) -> list[Periods]:
    """Return every reading of the cells as periods, those that leave the fewest gaps first."""
    cells = [dates.start_of(cell) for cell in cells]
    texts, failed = [text_of(cell) for cell in cells], 0
    if yearless := _months_alone(texts):
        return [yearless]
    found = _from_numbers(texts, header) if all(map(_NUMBER.fullmatch, texts)) else []
    readings: list[Callable[[object], Span]] = [partial(parse_span, order=order)]
    for reading in [] if found else [*readings, *dates.OTHER_READINGS]:
        if found and reading is dates.four_weeks:
            continue  # without a thirteenth period, they are months
        try:
            spans = _attempt(cells, reading)
        except DayMonthError:
            if isinstance(ordered := _by_order(cells, place), Periods):
                return [ordered]
            spans = ordered
        if isinstance(spans, int):
            failed = max(failed, spans)
            continue
        for index, span in enumerate(spans):
            if span.unit != spans[0].unit:
                raise InputError(
                    f"{place(index)}: {texts[index]!r} is a {span.unit}, but {texts[0]!r} is a "
                    f"{spans[0].unit}. Write every period the same way."
                )
        found.append(_of_spans(spans, order))
    if not found and all(map(_NUMBERED.fullmatch, texts)):
        found = _from_numbers([_NUMBERED.sub(r"\1", text) for text in texts], "")
    if not found:
        raise InputError(
            f"{place(failed)}: cannot read {texts[failed][:40]!r} as a period. "
            f"Write periods like {_EXAMPLES}, or name their column with {option('period')}."
        )
    found.sort(key=lambda one: -one.fullness)
    _refuse_without_year(texts, found[0].fullness, place)
    return found


def _ends(calendar: Calendar, text: str, order: DateOrder | None) -> tuple[int, int]:
    """Return the first and last period within what the text names."""
    for period, name in calendar.names.items():
        if isinstance(name, str) and name.casefold() == text.strip().casefold():
            return period, period
    if calendar.scale == "number":
        first = last = np.array([int(text)])
    else:
        span = [parse_span(text, order)]
        first, last = calendar.ticks(span), calendar.ticks(span, at_end=True)
    start = calendar.holding(first)
    if not calendar.slack and (calendar.scale, calendar.step) not in (("month", 3), ("month", 12)):
        start += (calendar.mark(start) < first) & (not calendar.iso_weeks)
    return int(start[0]), int(calendar.holding(last)[0])


def read_range(calendar: Calendar, text: str, order: DateOrder | None = None) -> tuple[int, int]:
    """Return the first and last period of one period's name, or of FIRST..LAST or FIRST:LAST."""
    with suppress(ValueError, OverflowError):
        return _ends(calendar, text, order)
    for cut in re.finditer(r"\.\.|:| to |[-–]", text):
        try:
            first = _ends(calendar, text[: cut.start()], order)[0]
            last = _ends(calendar, text[cut.end() :], order)[1]
        except (ValueError, OverflowError):
            continue
        if first > last:
            raise InputError(f"The range {text!r} ends before it starts. Swap its ends.")
        return first, last
    raise InputError(f"Cannot read {text!r} as a period or as a range FIRST..LAST.")
