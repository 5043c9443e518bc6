"""Which columns name the series and the forecasters? Those that it takes to tell the rows apart."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import partial

import pandas as pd

from corrcomb.errors import AmbiguityError, Offer, listing
from corrcomb.estimators.arrays import Ints
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.building.archive import ConflictError
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.rows import aggregate_offers, series_of_transactions
from corrcomb.readers.sniffing.times import horizons_with, says_horizon
from corrcomb.readers.sources.folders import FILE, FILE_DATE
from corrcomb.readers.sources.table import Column, combinations, joint_codes
from corrcomb.readers.values.horizons import count_and_unit

_MOST, _NEARLY_ALL = 0.8, 0.98  # of the rows
_AGREES = 0.1  # standard deviations
_IDENTIFIER = re.compile(r"id|sku|code|no|nbr|number|key|store|item|product|station|site|member")


def plain_numbers(draft: Draft) -> list[Column]:
    """The free columns of numbers whose names do not say that they are something else."""
    other = {*headings.CALENDAR_PART, *headings.COUNTER, *headings.SERIES}
    return [c for c in draft.free if c.has_numbers and not c.has_dates and c.key not in other]


def _describes_values(column: Column) -> bool:
    return headings.says(column.name, headings.OUTCOME_WORD) or "forecasted" in column.key


def names_things(column: Column) -> bool:
    """Return True if a heading says that its cells are names or codes, as `store_id` does."""
    words = {*headings.FORECASTER, *headings.SERIES_OR_FORECASTER}
    return headings.says(column.name, _IDENTIFIER) or bool(words & {*headings.words(column.name)})


class Kind(IntEnum):
    """The kinds of column that may tell rows apart, in the order in which they are tried."""

    STANDARD = 0
    """Its heading is one such as `model` or `id`."""
    TEXT = 1
    CODE = 2
    """Dates, or whole numbers under a heading such as `store` or `step`."""
    FIGURE = 3
    """Any other whole numbers."""


def _kind(column: Column) -> Kind:
    if column.key in (*headings.FORECASTER, *headings.SERIES_OR_FORECASTER):
        return Kind.STANDARD
    if not (column.has_dates or column.has_only_numbers):
        return Kind.TEXT
    if column.has_dates or headings.says(column.name, _IDENTIFIER) or says_horizon(column):
        return Kind.CODE
    return Kind.FIGURE


def _may_be_key(column: Column) -> bool:
    """Fractions never are. Without a standard heading, its labels must recur."""
    if column.has_only_numbers and not column.is_whole:
        return False
    recurs = 1 < len(column.distinct) <= len(column.values) // 2
    return _kind(column) is Kind.STANDARD or (recurs and not _describes_values(column))


def _told_apart(draft: Draft, columns: Sequence[Column]) -> int:
    """How many rows these tell apart, with the keys so far."""
    return combinations([*draft.keys, *(column.codes for column in columns)])


def _without_redundant(draft: Draft, chosen: list[Column]) -> list[Column]:
    """The least likely go first, and of one kind those with the most labels."""
    reached = _told_apart(draft, chosen)
    for column in sorted(
        chosen, key=lambda c: (_kind(c), len(c.distinct), c.position), reverse=True
    ):
        rest = [other for other in chosen if other is not column]
        enough = reached if _kind(column) is Kind.STANDARD else _NEARLY_ALL * reached
        if _told_apart(draft, rest) >= enough:
            chosen = rest
    return chosen


def _by_luck(draft: Draft, chosen: Sequence[Column]) -> bool:
    """Figures can tell rows apart by luck, but then each of them occurs in a few periods only."""
    periods = combinations([c.codes for c in draft.having("period", "origin")[:1]] or draft.keys)
    return combinations([column.codes for column in chosen]) * periods > 2 * len(draft.table)


def _needed(draft: Draft) -> list[Column]:
    """The free columns that it takes to tell the rows apart.

    Kinds are added in order until nearly all rows are apart, and what is redundant is then dropped.
    Where few rows repeat, they may be slips, so only a standard heading makes a key.
    """
    if (so_far := _told_apart(draft, [])) == len(draft.table):
        return []
    values = [*draft.having("outcome", "forecast"), *plain_numbers(draft)[-2:]]
    different = _told_apart(draft, values)  # a row that is merely repeated needs no key
    candidates = list(filter(_may_be_key, draft.free))
    chosen = [column for column in candidates if _kind(column) is Kind.STANDARD]
    for kind in () if so_far >= _MOST * different else (Kind.TEXT, Kind.CODE, Kind.FIGURE):
        if _told_apart(draft, chosen) < _NEARLY_ALL * different:
            chosen += [column for column in candidates if _kind(column) is kind]
    chosen = _without_redundant(draft, chosen)
    if Kind.FIGURE in map(_kind, chosen) and _by_luck(draft, chosen):
        chosen = [column for column in chosen if _kind(column) is not Kind.FIGURE]
    return sorted(chosen, key=lambda column: column.position)


def differing(columns: Sequence[Column], keys: Sequence[Ints]) -> list[Column]:
    """Those whose values differ between rows with the same keys."""
    alike = combinations(keys)
    return [column for column in columns if combinations([*keys, column.codes]) > alike]


def _agree_on_the_past(draft: Draft, column: Column, others: Sequence[Ints]) -> bool:
    """With no outcomes but the past that each round repeats: whether all labels repeat the same."""
    origin = draft.one("origin")
    numbers = draft.having("forecast") or draft.named(headings.VALUE) or plain_numbers(draft)[-1:]
    if not (origin and numbers and draft.one("period")) or numbers[0] is column:
        return False
    ahead = horizons_with(draft, origin)
    if ahead is None or len(ahead) != len(draft.table) or not (past := ahead < 0).any():
        return False
    (values,) = draft.table.numbers(numbers[:1], draft.told.decimal).values
    targets = joint_codes([key for key in others if key is not origin.codes], len(values))
    figures = pd.Series(values[past]).groupby([targets[past], column.codes[past]]).median()
    by_target = figures.groupby(level=0)
    disagreement = (by_target.max() - by_target.min())[by_target.count() > 1].median()
    return bool(disagreement < _AGREES * figures.groupby(level=1).std().min())


def _shares_outcomes(draft: Draft, column: Column, others: Sequence[Ints]) -> bool:
    """Whether rows that differ only in this column are about one and the same outcome."""
    if draft.apart is not None:
        return draft.apart.find(column.name) is None
    if (outcome := draft.one("outcome")) is None or not outcome.filled.any():
        return _agree_on_the_past(draft, column, others)
    given = [key[outcome.filled] for key in (*others, outcome.codes)]
    return combinations(given) == combinations(given[:-1])


def _slides(column: Column, period: Column) -> bool:
    """Whether each of its labels covers a stretch of periods of its own, as folds do."""
    pairs = combinations([column.codes, period.codes])
    return pairs < _MOST * len(column.distinct) * len(period.distinct)


def offers_for(draft: Draft, column: Column) -> Iterator[Offer]:
    """The roles in which a column could tell rows apart."""
    series, period = (
        [*(one.label for one in draft.having("series")), column.label],
        draft.one("period"),
    )
    if column.has_dates and period and not draft.told.period:
        swapped = {"origin": period.label, "period": column.label}
        yield Offer(swapped, f"{column.title} is the period that is forecast")
    if column.has_dates and not draft.one("origin"):
        yield Offer({"origin": column.label}, f"{column.title} says when each forecast was made")
    if period and not draft.having("origin", "horizon") and _slides(column, period):
        yield Offer({"blocks": column.label}, f"each {column.title} was forecast at once")
    if (column.is_whole or says_horizon(column)) and not draft.having("origin", "horizon"):
        yield Offer({"horizon": column.label}, f"{column.title} says how far ahead each looks")
    names = [Offer({"series": series}, f"{column.title} names series")]
    if not draft.one("forecaster"):
        origins = [origin.codes for origin in draft.having("origin")] if period else []
        others = [key for key in draft.keys if not any(key is one for one in origins)]
        place = 0 if _shares_outcomes(draft, column, others) else 1
        names.insert(place, Offer({"model": column.label}, f"{column.title} names forecasters"))
    yield from names


def _is_long(draft: Draft, column: Column, others: Sequence[Ints]) -> bool:
    """Whether there is one column of forecasts for this one to name the authors of."""
    numbers = draft.having("forecast") or [c for c in plain_numbers(draft) if c is not column]
    if len(numbers) == 1 or any(other.key in headings.VALUE for other in numbers):
        return True
    own = differing(numbers, others)
    plain = [one for one in own if not headings.says(one.name, headings.MEASURE_WORD)]
    says_so = any(word in headings.FORECASTER for word in headings.words(column.name))
    return len(plain) == 1 and (draft.apart is None or says_so)


def _dates_rounds(draft: Draft, column: Column, *, shares: bool) -> bool:
    return column.has_dates and not draft.one("origin") and (shares or not draft.one("outcome"))


def _doubt(draft: Draft, column: Column, *, shares: bool) -> str | None:
    """Why the user must say what a key is."""
    untimed = not draft.having("origin", "horizon")
    counts = column.has_only_numbers and _kind(column) is not Kind.STANDARD
    if (shares and counts and untimed) or _dates_rounds(draft, column, shares=shares):
        return "tells the rows apart, but its role is not clear"
    period = draft.one("period")
    numbered = untimed and draft.told.lag is None and all(map(count_and_unit, column.texts))
    if shares and numbered and period and _slides(column, period):
        return "may number blocks that overlap"
    return None


def _key(draft: Draft, column: Column, others: Sequence[Ints]) -> Draft:
    """Its role is the first of these that fits: by its heading, an origin, in doubt, a
    forecaster, or a series."""
    no_model = draft.one("forecaster") is None
    if column.key in headings.FORECASTER and no_model:
        return draft.cast([column], "forecaster", "evident", "by its heading")
    if says_horizon(column) and not draft.one("horizon"):
        return draft.cast([column], "horizon", "evident", "as it tells the rows apart")
    shares = _shares_outcomes(draft, column, others)
    ahead = horizons_with(draft, column) if _dates_rounds(draft, column, shares=shares) else None
    if ahead is not None and (ahead >= 0).mean() > 0.5:
        return draft.cast([column], "origin", "evident", "as it dates the rounds of a period")
    if doubt := _doubt(draft, column, shares=shares):
        cause = f"{draft.table.source}: {column.title} {doubt}."
        raise AmbiguityError(cause, list(offers_for(draft, column)))
    if shares and no_model and _is_long(draft, column, others):
        return draft.cast([column], "forecaster", "evident", "as its names share an outcome")
    if draft.told.series:
        return draft
    if shares and draft.apart is None:
        reason = f"although its names share an outcome ({option('model')})"
        return draft.cast([column], "series", "assumed", reason)
    return draft.cast([column], "series", "evident", "as it tells the rows apart")


def _lone_names(draft: Draft) -> Draft:
    """Where no rows repeat, a lone name, or names that take turns, are the forecast's author."""
    for column in draft.named([*headings.FORECASTER, *headings.SERIES_OR_FORECASTER]):
        numbers = draft.having("forecast") or [c for c in plain_numbers(draft) if c is not column]
        has_value = draft.told.value or any(other.key in headings.VALUE for other in numbers)
        is_name = not column.has_numbers or (len(column.distinct) == 1 and column.is_whole)
        if not (is_name and column.filled.any()):
            continue
        alone = column.key in headings.FORECASTER or not draft.one("series")
        if len(numbers) == 1 and has_value and alone and not draft.one("forecaster"):
            draft = draft.cast([column], "forecaster", "evident", "by its heading")
        elif (
            len(column.distinct) == 1
            and not column.has_numbers
            and column.key not in headings.FORECASTER
            and not draft.told.series
        ):
            draft = draft.cast([column], "series", "evident", "by its heading")
    return draft


def _dated_instead(draft: Draft, column: Column) -> Column:
    """Files that differ only in the dates in their names are rounds, and not series."""
    date = draft.table.find(FILE_DATE)
    if column.label == FILE and date and len(date.distinct) == len(column.distinct):
        return date
    return column


def find_keys(draft: Draft) -> Draft:
    models = draft.having("forecaster") or draft.named(headings.FORECASTER)
    for column in [] if draft.told.series else draft.named(headings.SERIES):
        twins = [
            m
            for m in models
            if 1 < len(m.distinct) == len(column.distinct) == combinations([m.codes, column.codes])
        ]
        if twins and (column.text(0) == twins[0].text(0)):
            draft = draft.cast([column], "ignored", "evident", f"it repeats {twins[0].title}")
        else:
            draft = draft.cast([column], "series", "evident", "by its heading")
    if draft.told.aggregate:
        named = [] if draft.one("forecaster") else draft.named(headings.FORECASTER)[:1]
        draft = draft.cast(named, "forecaster", "evident", "by its heading")
        return series_of_transactions(draft)
    needed, keys = list(map(partial(_dated_instead, draft), _needed(draft))), draft.keys
    for column in sorted(needed, key=lambda column: column.key not in headings.FORECASTER):
        draft = _key(
            draft, column, [*keys, *(other.codes for other in needed if other is not column)]
        )
    return _lone_names(draft)


def _keys_found(draft: Draft) -> dict[str, object]:
    """Return the keywords that keep the keys, since repeated rows no longer reveal them."""
    keywords: dict[str, object] = {}
    series, model = draft.having("series"), draft.one("forecaster")
    if not draft.told.series and any(column.key not in headings.SERIES for column in series):
        keywords["series"] = [column.label for column in series]
    if model and not draft.told.model and model.key not in headings.FORECASTER:
        keywords["model"] = model.label
    return keywords


def explain_conflict(draft: Draft, conflict: ConflictError) -> AmbiguityError:
    """Say what differs between two rows that claim one place, and what that could mean."""
    table, (one, other) = conflict.table, conflict.rows
    unused = {column.label for column in (*draft.having("ignored", "forecast"), *draft.free)}
    unused -= {label for label, found in draft.findings.items() if found.restates}
    differ = [
        column
        for column in table.columns
        if column.label in unused and column.codes[one] != column.codes[other]
        if column.has_dates or not _describes_values(column)
        if not column.has_only_numbers
        or (column.is_whole and 4 * len(column.distinct) <= len(table))
    ]
    differ.sort(key=lambda column: (_kind(column), len(column.distinct)))
    # The draft may hold fewer rows than the conflict's table, as it does for quantiles.
    differ = [draft.table.require(column.label) for column in differ]
    ideas = [idea for column in differ[:3] for idea in offers_for(draft, column)]
    period, origin = table.find(next(iter(draft.layout.period.values()), None)), draft.one("origin")
    if period and draft.one("horizon") and not origin:
        ideas.insert(
            0,
            Offer(
                {"origin": period.label, "period": None},
                f"{period.title} says when each forecast was made",
            ),
        )
    if len(draft.table) - _told_apart(draft, []) > max((1 - _NEARLY_ALL) * len(table), 1):
        recurring = any(map(_may_be_key, differ))
        totals = aggregate_offers(draft, table)
        ideas = [*ideas[:2], *totals, *ideas[2:]] if recurring else [*totals, *ideas]
    elif not draft.layout.aggregate and not any(
        _may_be_key(column) for column in differ if column not in draft.having("forecast")
    ):
        keywords = {"aggregate": "mean", **_keys_found(draft)}
        ideas.append(Offer(keywords, "the few repeated rows should be averaged"))
    advice = (
        f"The rows differ in {listing(c.title for c in differ)}."
        if differ
        else "Keep one row for each period and forecaster."
    )
    if period and re.search(r"0[0-3]:00", period.text(one)) and " 00:00" not in period.text(one):
        advice += " If the clocks changed here, write the times with their offset from UTC."
    return AmbiguityError(f"{conflict} {advice}", ideas)
