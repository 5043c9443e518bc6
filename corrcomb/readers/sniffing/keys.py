"""Which columns name the series and the forecasters? Those that it takes to tell the rows apart."""

import re
from collections.abc import Iterator, Sequence

from corrcomb.errors import AmbiguityError, Offer, listing
from corrcomb.estimators.arrays import Ints
from corrcomb.readers import headings
from corrcomb.readers.building.archive import ConflictError
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.times import horizons_with, says_horizon
from corrcomb.readers.sources.table import Column, combinations

_STRAY = 0.02  # a column that tells fewer rows apart is no key
_FEW_REPEATS = 0.2  # so few may be slips, and a column that happens to differ may be a remark
_IDENTIFIER = re.compile(r"id|sku|code|no|nbr|number|key|store|item|product|station|site|member")


def plain_numbers(draft: Draft) -> list[Column]:
    """The free columns of numbers whose names do not say that they are something else."""
    other = {*headings.CALENDAR_PART, *headings.COUNTER, *headings.SERIES}
    return [c for c in draft.free if c.has_numbers and not c.has_dates and c.key not in other]


def _describes_values(column: Column) -> bool:
    return headings.says(column.name, headings.OUTCOME_WORD) or "forecasted" in column.key


def _is_label(column: Column, length: int) -> bool:
    if _describes_values(column):
        return False
    return (column.is_whole or not column.has_only_numbers) and 1 < len(
        column.distinct
    ) <= length // 2


def _rank(column: Column) -> int:
    """0 for a standard heading, and more for columns that are ever less likely to be keys."""
    if column.key in (*headings.FORECASTER, *headings.SERIES_OR_FORECASTER):
        return 0
    if column.has_dates:
        return 2
    if not column.has_only_numbers:
        return 1
    return 2 if headings.says(column.name, _IDENTIFIER) or says_horizon(column) else 3


def _needed(draft: Draft) -> list[Column]:
    """The likeliest free columns that together tell the rows apart, and none that is redundant."""
    keys, length = draft.keys, len(draft.table)
    if (so_far := combinations(keys)) == length:
        return []
    labels = [
        c
        for c in draft.free
        if _is_label(c, length) or (_rank(c) == 0 and (c.is_whole or not c.has_only_numbers))
    ]
    values = [c.codes for c in (*draft.having("outcome", "forecast"), *plain_numbers(draft)[-2:])]
    wanted = combinations([*keys, *values])  # a row that is merely repeated needs no key
    if so_far >= (1 - _FEW_REPEATS) * wanted:
        labels = [column for column in labels if _rank(column) == 0]

    def count(columns: Sequence[Column]) -> int:
        return combinations([*keys, *(column.codes for column in columns)])

    chosen: list[Column] = []
    for rank in range(4):
        if rank == 0 or count(chosen) < (1 - _STRAY) * wanted:
            chosen += [column for column in labels if _rank(column) == rank]
    reached = count(chosen)
    for column in sorted(chosen, key=lambda c: (-_rank(c), -len(c.distinct), -c.position)):
        rest = [other for other in chosen if other is not column]
        if count(rest) >= (1 - _STRAY * (_rank(column) > 0)) * reached:
            chosen = rest
    # Figures can tell rows apart by luck, but then each of them occurs in a few periods only.
    times = combinations([column.codes for column in draft.having("period", "origin")[:1]] or keys)
    names = [column.codes for column in chosen]
    if any(_rank(column) == 3 for column in chosen) and combinations(names) * times > 2 * length:
        chosen = [column for column in chosen if _rank(column) < 3]
    return sorted(chosen, key=lambda column: column.position)


def _shares_outcomes(draft: Draft, column: Column, others: Sequence[Ints]) -> bool:
    """Whether rows that differ only in this column are about one and the same outcome."""
    if draft.apart is not None:
        return draft.apart.find(column.name) is None
    if (outcome := draft.one("outcome")) is None or not outcome.filled.any():
        return False
    given = [key[outcome.filled] for key in (*others, outcome.codes)]
    return combinations(given) == combinations(given[:-1])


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
    if (column.is_whole or says_horizon(column)) and not draft.having("origin", "horizon"):
        yield Offer({"horizon": column.label}, f"{column.title} says how far ahead each looks")
    if not draft.one("forecaster"):
        yield Offer({"model": column.label}, f"{column.title} names forecasters")
    yield Offer({"series": series}, f"{column.title} names series")


def _is_long(draft: Draft, column: Column) -> bool:
    """Whether there is one column of forecasts for this one to name the authors of."""
    numbers = draft.having("forecast") or [c for c in plain_numbers(draft) if c is not column]
    return len(numbers) == 1 or any(other.key in headings.VALUE for other in numbers)


def _key(draft: Draft, column: Column, others: Sequence[Ints]) -> Draft:
    reason, no_model = "as it tells the rows apart", draft.one("forecaster") is None
    if column.key in headings.FORECASTER and no_model:
        return draft.cast([column], "forecaster", "evident", "by its heading")
    if says_horizon(column) and not draft.one("horizon"):
        return draft.cast([column], "horizon", "evident", reason)
    shares = _shares_outcomes(draft, column, others)
    if column.has_dates and not draft.one("origin") and (shares or not draft.one("outcome")):
        ahead = horizons_with(draft, column)
        if ahead is not None and (ahead >= 0).mean() > 0.5:
            return draft.cast([column], "origin", "evident", "as it dates the rounds of a period")
    counts = column.has_only_numbers and _rank(column) > 0 and not draft.having("origin", "horizon")
    if (shares and counts) or (
        column.has_dates and (shares or not draft.one("outcome")) and not draft.one("origin")
    ):
        cause = (
            f"{draft.table.source}: {column.title} tells the rows apart, but its role is not clear."
        )
        raise AmbiguityError(cause, list(offers_for(draft, column)))
    if shares and no_model and _is_long(draft, column):
        return draft.cast([column], "forecaster", "evident", "as its names share an outcome")
    if draft.told.series:
        return draft
    if shares and draft.apart is None:
        return draft.cast(
            [column], "series", "assumed", "although its names share an outcome (--model)"
        )
    return draft.cast([column], "series", "evident", reason)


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
    needed, keys = _needed(draft), draft.keys
    for column in sorted(needed, key=lambda column: column.key not in headings.FORECASTER):
        draft = _key(
            draft, column, [*keys, *(other.codes for other in needed if other is not column)]
        )
    return _lone_names(draft)


def explain_conflict(draft: Draft, conflict: ConflictError) -> AmbiguityError:
    """Say what differs between two rows that claim one place, and what that could mean."""
    table, (one, other) = conflict.table, conflict.rows
    unused = {column.label for column in (*draft.having("ignored", "forecast"), *draft.free)}
    differ = [
        column
        for column in table.columns
        if column.label in unused and column.codes[one] != column.codes[other]
        if column.has_dates or not _describes_values(column)
        if not column.has_only_numbers
        or (column.is_whole and 4 * len(column.distinct) <= len(table))
    ]
    differ.sort(key=lambda column: (_rank(column), len(column.distinct)))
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
    advice = (
        f"The rows differ in {listing(c.title for c in differ)}."
        if differ
        else "Keep one row for each period and forecaster."
    )
    if period and re.search(r"0[0-3]:00", period.text(one)) and " 00:00" not in period.text(one):
        advice += " If the clocks changed here, write the times with their offset from UTC."
    return AmbiguityError(f"{conflict} {advice}", ideas)
