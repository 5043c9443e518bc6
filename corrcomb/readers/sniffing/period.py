"""Which columns hold the period that is forecast?"""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from corrcomb.errors import InputError
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.layout import ROW_ORDER, Part
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sources.folders import FILE, FOLDER
from corrcomb.readers.sources.table import Column, combinations
from corrcomb.readers.values.dates import any_span, is_month
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.periods import REGULAR, read_periods
from corrcomb.readers.values.text import text_of

YEARS = ("year", "fiscal_year", "fy", "yr")
_IN_YEAR: dict[str, Part] = {
    "quarter": "quarter",
    "qtr": "quarter",
    "month": "month",
    "week": "week",
}
_IN_YEAR |= {"period": "period", "day": "day"}
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?")
_GLANCE = 30


def first_texts(column: Column) -> list[str]:
    early = pd.unique(column.values[: _GLANCE**2]).tolist() if column.spellings is None else []
    cells = early if len(early) >= _GLANCE else column.distinct  # which takes longer to find
    return [text_of(cell) for cell in cells[:_GLANCE] if not is_missing(cell)]


def _is_worded_as(column: Column, matches: Callable[[str], object]) -> bool:
    """Whether it holds text, and its first cells all match."""
    texts = first_texts(column) if column.spellings else []
    return bool(texts) and all(map(matches, texts))


def typical_day(column: Column) -> float:
    """Of its first dates, or years."""
    if not column.has_dates:
        return 365.25 * float(np.mean([float(text) - 1 for text in first_texts(column)]))
    spans = [any_span(cell) for cell in column.distinct[:_GLANCE]]
    return float(np.median([span.first.toordinal() for span in spans if span]))


def says_origin(column: Column) -> bool:
    return column.key in headings.ORIGIN or headings.says(column.name, headings.ORIGIN_WORD)


def _dated_period(draft: Draft) -> Column | None:
    """A target beats any other date. Of dates with no telling name, the finest and latest wins."""
    dated = [column for column in draft.free if column.has_dates]
    varied = [
        c for c in dated if len(c.distinct) > 1 or len(draft.table) == 1 or c.key in headings.TARGET
    ]
    varied = [c for c in varied if not says_origin(c) and c.name not in (FOLDER, FILE)] or varied
    named = [c for c in draft.named([*headings.TARGET, *headings.PERIOD]) if c in varied]
    if named and named[0].key in (*headings.TARGET, "period", "ds", "date"):
        return named[0]
    if not varied:
        return None
    finest = max(len(column.distinct) for column in varied)
    rivals = [column for column in named + varied if 2 * len(column.distinct) > finest]
    return rivals[0] if rivals[0] in named else max(rivals, key=typical_day)


def _counted_period(draft: Draft) -> Column | None:
    """The first column, if it is evenly spaced numbers that do not follow the outcome."""
    table, outcome = draft.table, draft.one("outcome")
    first = next(column for column in table.columns if column.filled.any())
    if first not in draft.free or not first.has_numbers or not first.filled.all():
        return None
    if first.key in (*headings.FORECASTER, *headings.SERIES, *headings.VALUE):
        return None
    try:
        periods = read_periods(first.distinct, str, first.key)[0]
    except InputError:
        return None
    if first.key in headings.COUNTER:
        return first
    if outcome and periods.numbers is not None and len(table) > 3:
        (values,) = table.numbers([outcome], draft.told.decimal).values
        misses = np.abs(periods.numbers[first.codes] - values)[outcome.filled]
        if len(misses) and np.median(misses) < np.nanstd(values) / 2:
            return None
    return first if periods.fullness >= REGULAR else None


def are_years(column: Column) -> bool:
    texts = first_texts(column)
    return bool(texts) and all(re.fullmatch(r"(19|20)\d\d(\.0)?", text) for text in texts)


def _part_of(column: Column, before: Collection[Part]) -> Part:
    """By its values, or by a heading that says it outright."""
    if _is_worded_as(column, _CLOCK.fullmatch):
        return "time"
    if are_years(column) or column.key in YEARS:
        return "year"
    if not column.is_whole:
        return "date" if column.has_dates else "month"
    if {"date", "day"} & {*before}:
        return "hour"
    if column.key in _IN_YEAR or "month" in before:
        return _IN_YEAR.get(column.key, "day")
    most = max(float(column.texts[code]) for code in column.present)
    return "quarter" if most <= 4 else "month" if most <= 12 else "period" if most == 13 else "week"


def _in_parts(draft: Draft, columns: list[Column]) -> Draft:
    parts: list[Part] = []
    for column in sorted(columns, key=lambda c: not (c.has_dates or are_years(c))):
        if (part := _part_of(column, parts)) in parts:
            raise InputError(
                f"{option('period')}: {column.title} and another column both hold the {part}."
            )
        parts.append(part)
        draft = draft.cast(
            [column], "period", "told", f"{option('period')}, as the {part}", part=part
        )
    return draft


def find_period(draft: Draft) -> Draft:
    if len(draft.having("period")) > 1:
        return _in_parts(draft, draft.having("period"))
    if not draft.one("period") and ROW_ORDER not in draft.told.period:
        origin = draft.one("origin")
        numbered = [*headings.TARGET[:-1], "ds", "date", *headings.PERIOD, *headings.COUNTED_PERIOD]
        if origin and origin.has_numbers:
            numbered.insert(0, "target")
        named = [
            column
            for column in draft.named(numbered)
            if column.filled.any()
            if column.key not in headings.COUNTED_PERIOD
            or column.is_whole
            or column is draft.table.columns[0]
        ]
        named += [column for column in draft.free if _is_worded_as(column, is_month)]
        dated = _dated_period(draft)
        if named and (dated is None or dated.key in YEARS):  # FY21 beside a column of its months
            draft = draft.cast(named[:1], "period", "evident", "by its heading")
        elif dated:
            draft = draft.cast([dated], "period", "evident", "as it holds dates")
        elif counted := None if origin else _counted_period(draft):
            draft = draft.cast(
                [counted], "period", "assumed", f"as it counts in even steps ({option('period')})"
            )
    return _with_other_parts(draft, period) if (period := draft.one("period")) else draft


def _with_other_parts(draft: Draft, column: Column) -> Draft:
    """Join a month or the like to its year, and a date to its time of day."""
    texts, found = first_texts(column), draft.findings[column.label]
    years = [other for other in draft.named(YEARS) if other.has_numbers or other.has_dates]
    is_date = column.has_dates
    if years and all(len(text) <= 4 - column.has_numbers or text.isalpha() for text in texts):
        months = draft.named(["month"])[:1] if column.key == "day" else []
        part = _IN_YEAR.get(column.key, "month") if column.is_whole else "month"
        counts_on = part == "period" and len(column.distinct) == len(draft.table)
        too_many = column.is_whole and any(
            float(text_of(c)) > 53 for c in column.distinct if not is_missing(c)
        )
        if months or not (counts_on or too_many):
            draft = draft.cast(years[:1], "period", "evident", "by its heading", part="year")
            draft = draft.cast(months, "period", "evident", "by its heading", part="month")
            draft = draft.cast([column], "period", found.basis, found.reason, part=part)
            is_date = bool(months)
    for other in draft.free if is_date else ():
        clock = _is_worded_as(other, _CLOCK.fullmatch)
        hours = other.is_whole and (
            other.key == "time" or "hour" in headings.words(other.name)[:1] or other.key == "hr"
        )
        if (clock or hours) and len(other.distinct) > 1:
            dates = [part.codes for part in draft.having("period")]
            if combinations([*dates, other.codes]) >= 2 * combinations(dates):
                return draft.cast(
                    [other],
                    "period",
                    "evident",
                    "as it holds times of day",
                    part="time" if clock else "hour",
                )
    return draft
