"""Which columns say what a forecast is for, and when it was made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.errors import InputError
from corrcomb.readers import headings
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.told import Layout
from corrcomb.readers.values.dates import any_span
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.periods import read_periods
from corrcomb.readers.values.text import text_of

_LETTERS = {"quarter": "Q", "qtr": "Q", "month": "M", "week": "W", "period": "P"}
_YEARS = ("year", "fiscal_year", "fy")


@dataclass(frozen=True)
class TimeColumns:
    """With neither a period nor an origin, the order of the rows is all there is."""

    period: Column | None
    origin: Column | None
    horizon: Column | None


def _typical_day(column: Column) -> float:
    spans = [any_span(cell) for cell in column.distinct[:30]]
    return float(np.median([span.first.toordinal() for span in spans if span]))


def _dated_period(table: Table) -> Column | None:
    """A target beats any other date. Of dates with no telling name, the finest and latest wins."""
    dated = [column for column in table.free if column.has_dates]
    varied = [
        c for c in dated if len(c.distinct) > 1 or len(table) == 1 or c.key in headings.TARGET
    ]
    named = [
        column for column in table.named([*headings.TARGET, *headings.PERIOD]) if column in varied
    ]
    if named and named[0].key in (*headings.TARGET, "period", "ds", "date"):
        return named[0]
    if not varied:
        return None
    finest = max(len(column.distinct) for column in varied)
    rivals = [column for column in named + varied if 2 * len(column.distinct) > finest]
    return rivals[0] if rivals[0] in named else max(rivals, key=_typical_day)


def _counted_period(table: Table, outcome: Column | None) -> Column | None:
    """The first column, if it is evenly spaced numbers that do not follow the outcome."""
    first = next(column for column in table.columns if column.filled.any())
    if first not in table.free or not first.has_numbers or not first.filled.all():
        return None
    if first.key in (*headings.FORECASTER, *headings.SERIES, *headings.VALUE):
        return None
    try:
        periods = read_periods(first.distinct, str, first.key)
    except InputError:
        return None
    if first.key not in headings.COUNTER:
        if periods.fullness < 0.75:
            return None
        if outcome and periods.numbers is not None and len(table) > 3:
            (values,) = table.numbers([outcome])
            misses = np.abs(periods.numbers[first.codes] - values)[outcome.filled]
            if len(misses) and np.median(misses) < np.nanstd(values) / 2:
                return None
    return first


def _joined(table: Table, parts: Sequence[Column], pattern: str) -> Column:
    codes = joint_codes([part.codes for part in parts], len(table))
    rows = np.unique(codes, return_index=True)[1]
    cells = [
        pattern.format(*(text_of(part.distinct[part.codes[row]]) for part in parts)) for row in rows
    ]
    for part in parts:
        table.claim(part)
    return Column(" and ".join(part.name for part in parts), parts[-1].position, codes, cells)


def _with_other_parts(table: Table, column: Column) -> Column:
    """Join a month or the like to its year, and a date to its hour."""
    cells = [text_of(cell) for cell in column.distinct if not is_missing(cell)]
    years = [other for other in table.named(_YEARS) if other.has_numbers or other.has_dates]
    if years and all(len(text) <= 3 or text.isalpha() for text in cells):
        if column.key == "day" and (months := table.named(["month"])):
            column = _joined(table, [years[0], months[0], column], "{} {} {}")
        elif not column.is_whole or max(map(float, cells)) <= 53:
            letter = _LETTERS.get(column.key, "") if column.is_whole else ""
            counts_on = letter == "P" and len(cells) == len(table)
            column = (
                column if counts_on else _joined(table, [years[0], column], f"{{}} {letter}{{}}")
            )
    hours = [other for other in table.named(["hour", "time"]) if len(other.distinct) > 1]
    if hours and column.has_dates and 2 * len(column.distinct) <= len(table):
        if hours[0].is_whole:
            return _joined(table, [column, hours[0]], "{} {}:00")
        if all(":" in text_of(cell)[:3] for cell in hours[0].distinct):
            return _joined(table, [column, hours[0]], "{} {}")
    return column


def _period(table: Table, outcome: Column | None, origin: Column | None) -> Column | None:
    numbered = [*headings.TARGET[:-1], "ds", "date", *headings.PERIOD, *headings.COUNTED_PERIOD]
    if origin and origin.has_numbers:
        numbered.insert(0, "target")
    filled = [column for column in table.named(numbered) if column.filled.any()]
    named = [
        c
        for c in filled
        if c.key not in headings.COUNTED_PERIOD or c.is_whole or c is table.columns[0]
    ]
    dated = _dated_period(table)
    if dated and dated.key in _YEARS and named:  # FY21 beside a column of its months
        return named[0]
    if dated or named:
        return dated or named[0]
    return None if origin else _counted_period(table, outcome)


def time_columns(
    table: Table, layout: Layout, told: TimeColumns, outcome: Column | None
) -> TimeColumns:
    """Claim the columns that the user has not named."""
    period, origin, horizon = told.period, told.origin, told.horizon
    if not origin:
        origins = [c for c in table.named(headings.ORIGIN) if c.has_dates or c.is_whole]
        origin = table.claim(origins[0]) if origins else None
    if not horizon:
        horizons = [column for column in table.named(headings.HORIZON) if column.is_whole]
        horizons = [c for c in horizons if c.key != "h" or 2 * len(c.distinct) <= len(table)]
        horizon = table.claim(horizons[0]) if horizons else None
    period = period or _period(table, outcome, origin)
    if period and origin and origin is not told.origin and origin.has_dates != period.has_dates:
        if period.has_dates:  # whole numbers called `survey` may be its forecasts
            table.claimed.remove(origin.position)
            origin = None
        elif period.key in ("period", *headings.COUNTED_PERIOD) and period is not told.period:
            table.put_aside(period, "a counter")
            period = None
    if period:
        period = _with_other_parts(table, table.claim(period))
        if not origin and period.key in headings.TARGET:
            dates = [column for column in table.named(["date"]) if column.has_dates]
            origin = table.claim(dates[0]) if dates else None
    elif origin and not horizon:
        if origin is told.origin:
            raise InputError("--origin needs --period or --horizon, to say what is forecast.")
        period, origin = origin, None
        table.notes.append(
            f"{period.title} is the only date, so it is read as the period forecast."
        )
    return TimeColumns(period, origin, horizon)
