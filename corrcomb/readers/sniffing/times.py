"""Which columns say when a forecast was made, or how far ahead it looks?"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import Ints
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.building.timeline import read_timeline
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.period import YEARS, are_years, find_period, first_texts, says_origin
from corrcomb.readers.sniffing.step import with_calendar
from corrcomb.readers.sources.folders import FILE, FOLDER
from corrcomb.readers.sources.table import Column, combinations
from corrcomb.readers.values.horizons import count_and_unit

_ONE_HORIZON = re.compile(r"(?i)\d|(hour|day|week|month|year|step)[ _-]?ahead")  # a forecast's name
_BY_HEADING = "by its heading"
_COUNTERS = ("period", *headings.COUNTED_PERIOD)


def says_horizon(column: Column) -> bool:
    """By its heading, or by cells such as `2 weeks ahead` or `h3`."""
    if column.has_numbers:
        named = headings.says(column.name, headings.HORIZON_WORD)
        return named and column.is_whole and not _ONE_HORIZON.search(column.name)
    worded = [count_and_unit(text) for text in first_texts(column)]
    if column.has_dates or not (worded and all(worded)):
        return False
    texts = [column.name, *first_texts(column)]
    return any(headings.says(text, headings.HORIZON_WORD) for text in texts)


def horizons_with(draft: Draft, origin: Column) -> Ints | None:
    """The horizons that there would be if this column held the origins."""
    layout = replace(
        with_calendar(draft.cast([origin], "origin", "assumed", "")).layout, horizon=None
    )
    try:
        times = read_timeline(draft.table, layout, np.zeros(len(draft.table), dtype=bool))
    except InputError:
        return None
    if times.horizons is None or times.undated is None or times.undated.all():
        return None
    return times.horizons[~times.undated]


def _years_ahead(draft: Draft) -> Draft:
    """Several years beside each date are what was forecast on that date."""
    dated = [column for column in draft.free if column.has_dates and len(column.distinct) > 1]
    rounds = draft.one("origin") or (dated[0] if len(dated) == 1 else None)
    if rounds is None or draft.one("period") or (dated and draft.one("origin")):
        return draft
    for column in draft.free:
        if column.is_whole and are_years(column) and {*headings.words(column.name)} & {*YEARS}:
            several = combinations([rounds.codes, column.codes]) >= 1.5 * len(rounds.distinct)
            years = draft.cast([column], "period", "evident", "as each round covers several years")
            ahead = horizons_with(years, rounds) if several else None
            if ahead is not None and ahead.max() > 0:
                return (
                    years
                    if draft.one("origin")
                    else years.cast([rounds], "origin", "evident", "as it dates the rounds")
                )
    return draft


def _holds_one_outcome(period: Column, date: Column, outcome: Column) -> bool:
    """Return True if the dates within each period all repeat that period's outcomes."""
    rows = pd.DataFrame({"period": period.codes, "date": date.codes, "outcome": outcome.codes})
    rows = rows[outcome.filled].drop_duplicates()
    by_period = rows.groupby("period")["outcome"].nunique()
    by_date = rows.groupby(["period", "date"]).size().groupby("period").max()
    varies = 2 * rows["outcome"].nunique() > len(by_period) > 2
    return bool(varies and len(rows) >= 1.5 * by_period.sum() and by_period.equals(by_date))


def _dates_within_periods(draft: Draft) -> Draft:
    """If the outcome changes only with a longer period, the dates say when it was forecast."""
    told, outcome, dates = draft.told, draft.one("outcome"), draft.having("period")
    if told.period or told.lag or told.blocks or told.aggregate or not outcome:
        return draft
    if draft.having("origin", "horizon") or len(dates) != 1 or not dates[0].has_dates:
        return draft
    for column in draft.free:
        is_longer = (column.has_dates or are_years(column)) and (
            len(column.distinct) < len(dates[0].distinct)
        )
        if not (is_longer and _holds_one_outcome(column, dates[0], outcome)):
            continue
        longer = draft.cast([column], "period", "evident", "as the outcome changes only with it")
        ahead = horizons_with(longer, dates[0])
        if ahead is not None and (ahead >= 0).mean() > 0.5:
            return longer.cast(dates, "origin", "evident", "as it dates the rounds of a period")
    return draft


def _origin_by_heading(draft: Draft) -> Draft:
    named = [c for c in draft.named(headings.ORIGIN) if c.has_dates or c.is_whole]
    return draft.cast([] if draft.one("origin") else named[:1], "origin", "evident", _BY_HEADING)


def _horizon_by_heading(draft: Draft) -> Draft:
    named = [
        column
        for column in draft.named(headings.HORIZON)
        if column.is_whole or (draft.told.lag is None and says_horizon(column))
        if column.key != "h" or 2 * len(column.distinct) <= len(draft.table)
    ]
    return draft.cast([] if draft.one("horizon") else named[:1], "horizon", "evident", _BY_HEADING)


def _guessed_origin(draft: Draft) -> Column | None:
    """Return the column of origins, if only its heading made it so."""
    origin = draft.one("origin")
    if origin is None or draft.told.origin or "across" in draft.decisions:
        return None
    return origin if origin.key in headings.ORIGIN else None


def _numbers_are_no_origins_of_dates(draft: Draft) -> Draft:
    """Whole numbers called `survey` may be its forecasts."""
    period, origin = draft.one("period"), _guessed_origin(draft)
    if origin and period and period.has_dates and not (origin.has_dates or are_years(origin)):
        kept = {label: one for label, one in draft.findings.items() if label != origin.label}
        return replace(draft, findings=kept)
    return draft


def _counter_beside_dated_origins(draft: Draft) -> Draft:
    periods, origin = draft.having("period"), _guessed_origin(draft)
    if draft.told.period or len(periods) != 1 or not (origin and origin.has_dates):
        return draft
    counts = periods[0].key in _COUNTERS and not periods[0].has_dates
    return draft.cast(periods, "ignored", "evident", "a counter") if counts else draft


def _earlier_date_named_like_an_origin(draft: Draft) -> Draft:
    period, told = draft.one("period"), draft.told
    if period is None or draft.one("origin") or told.lag is not None or told.blocks:
        return draft
    named = [
        column
        for column in draft.free
        if says_origin(column) or (column.key == "date" and period.key in headings.TARGET)
        if column.has_dates or (column.is_whole and not period.has_dates)
    ]
    for column in named:
        ahead = horizons_with(draft, column)
        if (
            ahead is not None
            and (ahead >= 0).mean() > 0.5
            and ahead.max() < len(period.distinct) + 100
        ):
            return draft.cast(
                [column], "origin", "evident", "by its heading, and as it comes first"
            )
    return draft


def _date_that_a_horizon_restates(draft: Draft) -> Draft:
    if not draft.one("period") or draft.having("origin", "horizon") or draft.told.lag is not None:
        return draft
    for horizon in filter(says_horizon, draft.free):
        for column in draft.free:
            if column.has_dates and _repeats(draft, horizon, horizons_with(draft, column)):
                return draft.cast([column], "origin", "evident", f"as {horizon.title} agrees")
    return draft


def find_times(draft: Draft) -> Draft:
    for rule in (
        _origin_by_heading,
        _horizon_by_heading,
        _years_ahead,
        find_period,
        _dates_within_periods,
        _numbers_are_no_origins_of_dates,
        _counter_beside_dated_origins,
        _earlier_date_named_like_an_origin,
        _date_that_a_horizon_restates,
    ):
        draft = rule(draft)
    return draft


def _repeats(draft: Draft, column: Column, ahead: Ints | None) -> bool:
    """Whether the column holds just these horizons."""
    if ahead is None or not column.is_whole or len(ahead) != column.filled.sum():
        return False
    return bool((draft.table.numbers([column]).values[0][column.filled] == ahead).all())


def _restating(draft: Draft, horizon: Column, origin: Column) -> Draft:
    reason = f"it agrees with {origin.title}"
    return draft.cast([horizon], "ignored", "evident", reason, restates=True)


def settle_origin(draft: Draft) -> Draft:
    """Once the keys are known: is an origin the only date, or the only date an origin?"""
    told, period, origin, horizon = (
        draft.told,
        draft.one("period"),
        draft.one("origin"),
        draft.one("horizon"),
    )
    if horizon and period and not origin and len(draft.having("period")) == 1 and not told.period:
        if says_origin(period):
            return draft.cast([period], "origin", "evident", "by its heading")
        if draft.apart and period.key not in (*headings.TARGET, "ds"):
            reason = f"and not when the forecast was made ({option('origin')})"
            return draft.cast([period], "period", "assumed", reason)
    if not (period and origin):
        return draft
    if told.horizon and not told.origin:
        return draft.cast([origin], "ignored", "evident", f"as {option('horizon')} overrules it")
    ahead = horizons_with(draft, origin)
    if (
        ahead is not None
        and not told.origin
        and "across" not in draft.decisions
        and ahead.max() <= 0
        and (ahead >= -1).mean() <= 0.5
    ):
        return draft.cast(
            [origin], "ignored", "assumed", f"as it comes after the periods ({option('origin')})"
        )
    if horizon is None:
        return draft
    if _repeats(draft, horizon, ahead):
        return _restating(draft, horizon, origin)
    return draft.cast(
        [horizon],
        "ignored",
        "assumed",
        f"as {origin.title} gives other horizons ({option('horizon')})",
    )


def other_times(draft: Draft) -> Draft:
    """Dropping a date or a horizon could let a backtest look ahead, so none goes in silence."""
    table, told, period = draft.table, draft.told, draft.one("period")
    origin = draft.one("origin")
    open_question = (
        told.lag is None and told.blocks is None and not draft.having("origin", "horizon")
    )
    for column in draft.free:
        ignore = Offer({"ignore": [column.label]}, f"{column.title} does not matter")
        horizon = says_horizon(column) and 4 * len(column.distinct) <= len(table)
        if horizon and origin and _repeats(draft, column, horizons_with(draft, origin)):
            draft = _restating(draft, column, origin)
        elif horizon and not open_question:
            draft = draft.cast(
                [column], "ignored", "assumed", "although it is named like a horizon"
            )
        elif horizon:
            cause = f"{table.source}: {column.title} may say how far ahead each forecast looks."
            raise AmbiguityError(
                cause,
                [Offer({"horizon": column.label}, f"{column.title} holds the horizons"), ignore],
            )
        if not column.has_dates or (column.name in (FOLDER, FILE) and not open_question):
            continue
        ahead = (
            horizons_with(draft, column)
            if period and open_question and len(column.distinct) > 1
            else None
        )
        if ahead is not None and ahead.min() >= 0 and ahead.max() > 1:
            raise AmbiguityError(
                f"{table.source}: the dates in {column.title} come before the periods, so they may "
                "say when each forecast was made.",
                [Offer({"origin": column.label}, f"{column.title} holds the origins"), ignore],
            )
        periods = [part.codes for part in draft.having("period")]
        if (
            periods
            and len(column.distinct) > 1
            and combinations([*periods, column.codes]) == combinations(periods)
            and (ahead is None or ahead.max() <= 0)
        ):
            draft = draft.cast([column], "ignored", "evident", "part of the calendar")
        else:
            draft = draft.cast(
                [column], "ignored", "assumed", f"although it holds dates ({option('origin')})"
            )
    return draft


def only_date(draft: Draft) -> Draft:
    origin = draft.one("origin")
    if origin is None or draft.having("period", "horizon"):
        return draft
    if draft.told.origin:
        raise InputError(
            f"{option('origin')} needs {option('period')} or {option('horizon')}, "
            "to say what is forecast."
        )
    return draft.cast([origin], "period", "assumed", "as it is the only date")
