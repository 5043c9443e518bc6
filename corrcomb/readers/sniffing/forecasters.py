"""Which columns of a wide table may be forecasts, going by each column alone."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from corrcomb.errors import InputError
from corrcomb.readers import headings
from corrcomb.readers.sniffing.arithmetic import FEWEST_ROWS
from corrcomb.readers.sniffing.keys import Roles
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.dates import any_span
from corrcomb.readers.values.numbers import is_number

_PARTS: Sequence[Callable[[date], int]] = (
    lambda day: day.year,
    lambda day: (day.month + 2) // 3,
    lambda day: day.month,
    lambda day: day.isocalendar().week,
    lambda day: day.day,
    date.weekday,
    date.isoweekday,
)


def _is_calendar_part(table: Table, column: Column, period: Column | None) -> bool:
    if column.key in headings.CALENDAR_PART:
        return True
    if not (period and period.has_dates and column.is_whole and len(table) >= FEWEST_ROWS):
        return False
    rows = np.linspace(0, len(table) - 1, 24).astype(int)
    spans = [any_span(period.distinct[code]) for code in period.codes[rows]]
    (values,) = table.numbers([column.take(rows)])
    days = [span.first for span in spans if span]
    varies = len(set(values)) > 1 or values[0] > 1000
    return varies and any([part(day) for day in days] == values.tolist() for part in _PARTS)


def _is_counter(table: Table, column: Column, outcome: Column | None) -> bool:
    """Whole numbers that count up from 0 or 1, and are not what the outcome does too."""
    if not (column.is_whole and column.filled.all()):
        return False
    if column.key in headings.COUNTER and (column.key or column is table.columns[0]):
        return True
    (values,) = table.numbers([column])
    runs = values.min() in (0, 1) and np.ptp(values) + 1 == len(column.distinct) >= FEWEST_ROWS
    if not runs or np.ptp(np.bincount(column.codes)) > 0:
        return False
    if outcome is None or not outcome.filled.any():
        return True
    (actual,) = table.numbers([outcome])
    return bool(np.nanmedian(np.abs(values - actual)) > np.nanstd(actual))


def _is_text(column: Column) -> bool:
    """Remarks, even if one or two of them are a bare number."""
    if column.spellings is None or not column.has_numbers:
        return not column.has_numbers
    numbers = column.where(is_number).sum()
    return bool(sum(map(is_number, column.spellings)) <= 2 and 2 * numbers < column.filled.sum())


def _is_component(table: Table, column: Column) -> bool:
    """Prophet writes its trend, seasons and holidays beside `yhat`, each with its bounds."""
    if column.key == "yhat":
        return False
    bounded = table.find("trend") and table.find(f"{column.name}_lower")
    return column.key in headings.PROPHET or bool(bounded)


def wide_forecasters(table: Table, roles: Roles) -> list[Column]:
    """The free columns that may be forecasts. The others are set aside."""
    prophet = table.find("yhat") is not None
    for column in table.free:
        if not column.filled.any():
            table.put_aside(column, "empty")
        elif _is_calendar_part(table, column, roles.time.period) or column.has_dates:
            table.put_aside(column, "part of the calendar")
        elif _is_text(column):
            table.put_aside(column, "text")
        elif _is_counter(table, column, roles.outcome):
            table.put_aside(column, "a counter")
        elif headings.CERTAIN_BOUND.fullmatch(column.key):
            table.put_aside(column, "an interval's bound")
        elif prophet and _is_component(table, column):
            table.put_aside(column, "a component of yhat")
        elif not column.key:
            raise InputError(f"{table.source}: {column.title} has numbers but no name. Name it.")
    return [table.claim(column) for column in table.free]
