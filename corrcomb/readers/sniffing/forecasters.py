"""Which of the remaining columns hold forecasts, going by each column alone?"""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, Offer, listing
from corrcomb.estimators.arrays import Floats, rank_correlation
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.sense import FEWEST_ROWS
from corrcomb.readers.sniffing.bounds import CERTAIN_BOUND, LIKELY_BOUND
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.horizon_headings import families
from corrcomb.readers.sniffing.keys import differing, plain_numbers
from corrcomb.readers.sniffing.other_sheets import forecasts_elsewhere
from corrcomb.readers.sniffing.tools import is_nixtla
from corrcomb.readers.sources.table import Column, combinations
from corrcomb.readers.values.dates import DAY, any_span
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
_GLANCE, _FEWEST_SERIES, _UNRELATED = 200, 12, 0.5


def _is_unix_time(values: Floats, days: Sequence[date]) -> bool:
    """In seconds or milliseconds, give or take the time of day and a zone."""
    elapsed = np.array([(day - date(1970, 1, 1)).days for day in days])
    if elapsed.min() < 365:  # so near the epoch, any small number would do
        return False
    return any((np.abs(values / unit - elapsed) < 2).all() for unit in (DAY, 1000 * DAY))


def is_calendar_part(draft: Draft, column: Column) -> bool:
    table, period = draft.table, draft.one("period")
    if column.key in headings.CALENDAR_PART and (column.is_whole or not column.has_only_numbers):
        return True
    if not (period and period.has_dates and column.is_whole and len(table) >= FEWEST_ROWS):
        return False
    rows = np.linspace(0, len(table) - 1, 24).astype(int)
    spans = [any_span(period.distinct[code]) for code in period.codes[rows]]
    (values,) = table.numbers([column.take(rows)]).values
    days = [span.first for span in spans if span]
    if len(days) == len(values) and _is_unix_time(values, days):
        return True
    varies = len(set(values)) > 1 or values[0] > 1000
    return varies and any([part(day) for day in days] == values.tolist() for part in _PARTS)


def is_counter(draft: Draft, column: Column) -> bool:
    """Whole numbers that count up from 0 or 1, and are not what the outcome does too."""
    table, outcome = draft.table, draft.one("outcome")
    if not (column.is_whole and column.filled.all()):
        return False
    if column.key in headings.COUNTER and (column.key or column is table.columns[0]):
        return True
    (values,) = table.numbers([column]).values
    runs = values.min() in (0, 1) and np.ptp(values) + 1 == len(column.distinct) >= FEWEST_ROWS
    if not runs or np.ptp(np.bincount(column.codes)) > 0:
        return False
    if outcome is None or not outcome.filled.any():
        return True
    (actual,) = table.numbers([outcome], draft.told.decimal).values
    return bool(np.nanmedian(np.abs(values - actual)) > np.nanstd(actual))


def _is_text(column: Column) -> bool:
    """Remarks or codes, even if a few of them are a bare number."""
    if column.has_only_numbers or not column.has_numbers:
        return not column.has_numbers
    return (
        bool(2 * column.where(is_number).sum() < column.filled.sum())
        and 2 * sum(map(is_number, column.distinct)) < len(column.distinct) + 2
    )


def _describes_series(draft: Draft, column: Column) -> bool:
    """Whether it is fixed for each of many series, and unrelated to their size, as a price is."""
    keys, outcome = [one.codes for one in draft.having("series")], draft.one("outcome")
    if not (keys and outcome and column.has_only_numbers and outcome.has_only_numbers):
        return False
    glance = column.values[:_GLANCE]
    if len(pd.unique(glance)) > len(pd.unique(keys[0][:_GLANCE])) ** len(keys):
        return False
    if not _FEWEST_SERIES <= combinations(keys) == combinations([*keys, column.codes]):
        return False
    both = pd.DataFrame(
        dict(enumerate(draft.table.numbers([column, outcome], draft.told.decimal).values))
    )
    means = both.groupby(keys).mean().dropna()
    varied = means[0].nunique() > 1 and means[1].var() > both[1].var() / 2
    return bool(varied and rank_correlation(*means.to_numpy().T) < _UNRELATED)


def _why_not(draft: Draft, column: Column) -> str | None:
    if not column.filled.any():
        return "empty"
    if is_calendar_part(draft, column):
        return "part of the calendar"
    if _is_text(column):
        return "text"
    if is_counter(draft, column):
        return "a counter"
    if _describes_series(draft, column):
        return "fixed for each series, and unrelated to its size"
    bounds = [other for other in draft.table.columns if CERTAIN_BOUND.fullmatch(other.key)]
    return "an interval's bound" if column in bounds and len(bounds) > 1 else None


def _long_value(draft: Draft) -> Draft:
    numbers = [c for c in plain_numbers(draft) if not LIKELY_BOUND.fullmatch(c.key)]
    model = draft.one("forecaster")
    assert model is not None
    others = [key for key in draft.keys if key is not model.codes]
    numbers = differing(numbers, others) or numbers
    worded = [
        c
        for c in numbers
        if headings.says(c.name, headings.FORECAST_WORD)
        and not headings.says(c.name, headings.MEASURE_WORD)
    ]
    if named := draft.named(headings.VALUE)[:1] or (worded if len(worded) == 1 else []):
        return draft.cast(named, "forecast", "evident", "by its heading")
    if len(numbers) == 1:
        return draft.cast(numbers, "forecast", "evident", "as the only other column of numbers")
    titles = listing((column.title for column in numbers), 30)
    ideas = [Offer({"value": c.label}, f"{c.title} holds the forecasts") for c in worded or numbers]
    if any(len(family) > 1 for family in families(numbers)) and not draft.told.across:
        ideas.insert(0, Offer({"across": "horizons"}, "each numbered column is a horizon"))
    raise AmbiguityError(
        f"{draft.table.source}: the forecasts could be in any of {titles}."
        if numbers
        else f"{draft.table.source} has no column of forecasts.",
        ideas,
    )


def without_the_rest(draft: Draft) -> Draft:
    """Set aside what cannot be a forecast."""
    for column in draft.free:
        if why := _why_not(draft, column):
            draft = draft.cast([column], "ignored", "evident", why)
    return draft


def find_forecasts(draft: Draft) -> Draft:
    table = draft.table
    if draft.one("forecaster") and not draft.having("forecast"):
        draft = _long_value(draft)
    if draft.having("forecast"):
        return draft.cast(
            draft.free, "ignored", "evident", "not needed, as the forecasts are named"
        )
    if not draft.free:
        ideas = forecasts_elsewhere(draft)
        remedy = (
            f"If they are on another sheet, name it with {option('sheet')}."
            if ideas
            else "Give each forecaster a column of numbers."
        )
        raise AmbiguityError(f"{table.source} has no forecasts. {remedy}", ideas)
    for column in draft.free:
        if not column.key:
            raise AmbiguityError(
                f"{table.source}: {column.title} has numbers but no name. A forecast needs one.",
                [Offer({"ignore": [column.label]}, f"{column.title} is none")],
            )
        if is_nixtla(table):
            draft = draft.cast([column], "forecast", "evident", "as in Nixtla's cross-validation")
        elif headings.says(column.name, headings.FORECAST_WORD):
            draft = draft.cast([column], "forecast", "evident", "by its heading")
        else:
            draft = draft.cast(
                [column], "forecast", "assumed", f"by default ({option('forecasters')})"
            )
    return draft
