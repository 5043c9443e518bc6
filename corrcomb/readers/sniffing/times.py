"""Which columns say what a forecast is for, and when it was made?"""

import re
from dataclasses import replace

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import Ints
from corrcomb.readers import headings
from corrcomb.readers.building.timeline import joined, origin_column, periods_of, read_timeline
from corrcomb.readers.layout import Layout, Part
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sources.folders import FILE, FOLDER
from corrcomb.readers.sources.table import Column, combinations
from corrcomb.readers.values.dates import any_span, is_month
from corrcomb.readers.values.horizons import count_and_unit, unit_named
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.periods import REGULAR, read_periods
from corrcomb.readers.values.text import text_of

_YEARS = ("year", "fiscal_year", "fy", "yr")
_IN_YEAR: dict[str, Part] = {
    "quarter": "quarter",
    "qtr": "quarter",
    "month": "month",
    "week": "week",
}
_IN_YEAR |= {"period": "period", "day": "day"}
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?")
_ONE_HORIZON = re.compile(r"(?i)\d|(hour|day|week|month|year|step)[ _-]?ahead")  # a forecast's name
_COUNTERS = ("period", *headings.COUNTED_PERIOD)
_GLANCE = 30


def _texts(column: Column) -> list[str]:
    return [text_of(cell) for cell in column.distinct[:_GLANCE] if not is_missing(cell)]


def _typical_day(column: Column) -> float:
    spans = [any_span(cell) for cell in column.distinct[:_GLANCE]]
    return float(np.median([span.first.toordinal() for span in spans if span]))


def says_origin(column: Column) -> bool:
    return column.key in headings.ORIGIN or headings.says(column.name, headings.ORIGIN_WORD)


def says_horizon(column: Column) -> bool:
    """By its heading, or by cells such as `2 weeks ahead` or `h3`."""
    if column.has_numbers:
        named = headings.says(column.name, headings.HORIZON_WORD)
        return named and column.is_whole and not _ONE_HORIZON.search(column.name)
    worded = [count_and_unit(text) for text in _texts(column)]
    if column.has_dates or not (worded and all(worded)):
        return False
    texts = [column.name, *_texts(column)]
    return any(headings.says(text, headings.HORIZON_WORD) for text in texts)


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
    return rivals[0] if rivals[0] in named else max(rivals, key=_typical_day)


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


def find_period(draft: Draft) -> Draft:
    if not draft.one("period"):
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
        named += [c for c in draft.free if _texts(c) and all(map(is_month, _texts(c)))]
        dated = _dated_period(draft)
        if named and (dated is None or dated.key in _YEARS):  # FY21 beside a column of its months
            draft = draft.cast(named[:1], "period", "evident", "by its heading")
        elif dated:
            draft = draft.cast([dated], "period", "evident", "as it holds dates")
        elif counted := None if origin else _counted_period(draft):
            draft = draft.cast(
                [counted], "period", "assumed", "as it counts in even steps (--period)"
            )
    return _with_other_parts(draft, period) if (period := draft.one("period")) else draft


def _with_other_parts(draft: Draft, column: Column) -> Draft:
    """Join a month or the like to its year, and a date to its time of day."""
    texts, found = _texts(column), draft.findings[column.label]
    years = [other for other in draft.named(_YEARS) if other.has_numbers or other.has_dates]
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
        clock = bool(_texts(other)) and all(map(_CLOCK.fullmatch, _texts(other)))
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


def find_times(draft: Draft) -> Draft:
    table, told = draft.table, draft.told
    origins = [
        column for column in draft.named(headings.ORIGIN) if column.has_dates or column.is_whole
    ]
    guessed = None if draft.one("origin") or not origins else origins[0]
    if guessed:
        draft = draft.cast([guessed], "origin", "evident", "by its heading")
    horizons = [
        c
        for c in draft.named(headings.HORIZON)
        if c.is_whole or (told.lag is None and says_horizon(c))
    ]
    horizons = [c for c in horizons if c.key != "h" or 2 * len(c.distinct) <= len(table)]
    if not draft.one("horizon"):
        draft = draft.cast(horizons[:1], "horizon", "evident", "by its heading")
    draft = find_period(draft)
    period, origin = draft.one("period"), draft.one("origin")
    if (
        guessed
        and period
        and period.has_dates
        and not guessed.has_dates
        and not _are_years(guessed)
    ):
        findings = {
            label: found for label, found in draft.findings.items() if label != guessed.label
        }
        return replace(
            draft, findings=findings
        )  # whole numbers called `survey` may be its forecasts
    counter = period and not told.period and period.key in _COUNTERS and not period.has_dates
    if period and counter and guessed and guessed.has_dates and len(draft.having("period")) == 1:
        draft, period = draft.cast([period], "ignored", "evident", "a counter"), None
    if period and not origin and told.lag is None:
        others = [
            c
            for c in draft.free
            if says_origin(c) and (c.has_dates or (c.is_whole and not period.has_dates))
        ]
        others += [
            c for c in draft.named(["date"]) if c.has_dates and period.key in headings.TARGET
        ]
        for column in others:
            if (
                (ahead := horizons_with(draft, column)) is not None
                and (ahead >= 0).mean() > 0.5
                and ahead.max() < len(period.distinct) + 100
            ):
                return draft.cast(
                    [column], "origin", "evident", "by its heading, and as it comes first"
                )
    return draft


def _are_years(column: Column) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d(\.0)?", text) for text in _texts(column))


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
            reason = "and not when the forecast was made (--origin)"
            return draft.cast([period], "period", "assumed", reason)
    if not (period and origin):
        return draft
    if told.horizon and not told.origin:
        return draft.cast([origin], "ignored", "evident", "as --horizon overrules it")
    ahead = horizons_with(draft, origin)
    if (
        ahead is not None
        and not told.origin
        and "across" not in draft.decisions
        and ahead.max() <= 0
        and (ahead >= -1).mean() <= 0.5
    ):
        return draft.cast(
            [origin], "ignored", "assumed", "as it comes after the periods (--origin)"
        )
    if horizon is None:
        return draft
    same = ahead is not None and horizon.is_whole and len(ahead) == horizon.filled.sum()
    if same and (draft.table.numbers([horizon]).values[0][horizon.filled] == ahead).all():
        return draft.cast([horizon], "ignored", "evident", f"it agrees with {origin.title}")
    return draft.cast(
        [horizon], "ignored", "assumed", f"as {origin.title} gives other horizons (--horizon)"
    )


def other_times(draft: Draft) -> Draft:
    """Dropping a date or a horizon could let a backtest look ahead, so none goes in silence."""
    table, told, period = draft.table, draft.told, draft.one("period")
    open_question = told.lag is None and not draft.having("origin", "horizon")
    for column in draft.free:
        ignore = Offer({"ignore": [*told.ignore, column.label]}, "it does not matter")
        if says_horizon(column) and open_question and 4 * len(column.distinct) <= len(table):
            cause = f"{table.source}: {column.title} may say how far ahead each forecast looks."
            raise AmbiguityError(
                cause, [Offer({"horizon": column.label}, "it holds the horizons"), ignore]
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
                [Offer({"origin": column.label}, "it holds the origins"), ignore],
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
            draft = draft.cast([column], "ignored", "assumed", "although it holds dates (--origin)")
    return draft


def with_calendar(draft: Draft) -> Draft:
    """Of the ways to read the periods, take the one that leaves the fewest gaps."""
    table, told = draft.table, draft.told
    layout: Layout = draft.layout
    origin, horizon = origin_column(table, layout), draft.one("horizon")
    if (column := joined(table, layout.period) if layout.period else origin) is None:
        basis = "evident" if table.from_frame else "assumed"
        sentence = (
            "No column holds periods, so the rows are taken in order, oldest first (--period)."
        )
        return draft.decide("step", None, basis, sentence)  # type: ignore[arg-type]
    readings = periods_of(table, column, told.date_order)[0]
    periods = readings[0]
    if origin and origin.has_dates and not periods.spans:  # years, beside the months of rounds
        periods = next((one for one in readings if one.spans), periods)
    order = periods.order
    if origin and origin.has_dates and origin is not column:
        order = order or periods_of(table, origin, None)[0][0].order
    if order and not told.date_order:
        draft = draft.decide(
            "date_order", order, "evident", f"Dates are regular only in the order {order}."
        )
    units = (
        [unit_named(word) for word in headings.words(horizon.name) if len(word) > 1]
        if horizon
        else []
    )
    unit = next(filter(None, units), None) if periods.spans else None
    if unit:
        draft = draft.decide(
            "horizon_unit", unit, "evident", f"Horizons are in {unit}s, by their heading."
        )
    if told.unit and periods.spans:
        return draft.decide("step", f"1 {told.unit}", "told", f"The step is 1 {told.unit}.")
    step = periods.calendar.count()
    if not periods.spans and (origin or horizon):
        step = "1 period"
    elif unit and not layout.period and periods.calendar.scale != "business day":
        step = f"1 {unit}"
    if periods.yearless:
        ends = (
            periods.calendar.label(int(end(periods.ticks(periods.calendar))))
            for end in (np.min, np.max)
        )
        return draft.decide(
            "step",
            step,
            "assumed",
            f"The months have no year, and run from {' to '.join(map(str, ends))}.",
        )
    return draft.decide("step", step, "evident", f"The periods go in steps of {step}.")


def only_date(draft: Draft) -> Draft:
    origin = draft.one("origin")
    if origin is None or draft.having("period", "horizon"):
        return draft
    if draft.told.origin:
        raise InputError("--origin needs --period or --horizon, to say what is forecast.")
    return draft.cast([origin], "period", "assumed", "as it is the only date")
