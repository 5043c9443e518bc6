"""Which columns hold the outcome, the series, the forecasters and their forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Ints
from corrcomb.readers import headings
from corrcomb.readers.sniffing.times import TimeColumns
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.told import Layout


@dataclass(frozen=True)
class Roles:
    """A table is long if it has a `model`, and then it has one column of `values`."""

    outcome: Column | None
    known: Sequence[Column]
    series: Sequence[Column]
    model: Column | None
    values: Sequence[Column]
    time: TimeColumns


def told_roles(table: Table, layout: Layout) -> Roles:
    """Claim the columns that the user has named, and the outcome."""

    def told(option: str) -> Column | None:
        name = getattr(layout, option)
        return None if name is None else table.require(name, f"--{option}")

    for column in filter(None, map(table.find, layout.ignore)):
        table.put_aside(column, "--ignore")
    time = TimeColumns(told("period"), told("origin"), told("horizon"))
    series = [table.require(name, "--series") for name in layout.series]
    model, value = told("model"), told("value")
    chosen = [] if model or value else filter(None, map(table.find, layout.forecasters))
    values = [value] if value else [table.require(c.name, "--forecasters") for c in chosen]
    if any(headings.key(name) == layout.outcome_names[0] for name in layout.known):
        raise InputError("The outcome is not known when it is forecast. Remove it from --known.")
    known = [table.require(name, "--known") for name in dict.fromkeys(layout.known)]
    return Roles(_outcome(table, layout), known, series, model, values, time)


def _outcome(table: Table, layout: Layout) -> Column | None:
    found = table.named(layout.outcome_names)
    if not found:
        return None
    first = table.find(layout.actual) if found[0].key == layout.outcome_names[0] else found[0]
    first = first if first in found else found[0]
    assert first is not None
    if any(column.key == first.key for column in found if column is not first):
        raise InputError(f"{table.source} uses the name {first.name!r} twice. Rename one of them.")
    rivals = [column.title for column in found if column.has_numbers]
    if len(rivals) > 1 and first.key != layout.outcome_names[0]:
        raise InputError(
            f"{table.source}: each of {listing(rivals)} could be the outcome. Name it with "
            "--actual, and leave the other out with --ignore unless it is a forecast."
        )
    return table.claim(first)


def _repeats(keys: Sequence[Ints]) -> bool:
    """Whether more than a stray few rows share these keys."""
    return bool(joint_codes(keys, len(keys[0])).max() + 1 < 0.8 * len(keys[0]))


def _agrees_across(outcome: Column, keys: Sequence[Ints]) -> bool:
    """Whether rows that share these keys also share their outcome."""
    given = [key[outcome.filled] for key in (*keys, outcome.codes)]
    length = len(given[0])
    return not length or joint_codes(given, length).max() == joint_codes(given[:-1], length).max()


def _plain_numbers(table: Table) -> list[Column]:
    """The free columns of numbers whose names do not say that they are something else."""
    other = {*headings.CALENDAR_PART, *headings.COUNTER, *headings.SERIES}
    return [
        column
        for column in table.free
        if column.has_numbers and column.key not in other
        if not headings.LIKELY_BOUND.fullmatch(column.key)
    ]


def _names_forecasters(column: Column, roles: Roles, keys: list[Ints], apart: Table | None) -> bool:
    """For a column that tells rows apart: forecasters share an outcome, and series do not."""
    if column.key in headings.FORECASTER:
        return True
    if apart is not None:
        return apart.find(column.name) is None
    return roles.outcome is not None and _agrees_across(roles.outcome, keys)


def _model(
    table: Table, layout: Layout, roles: Roles, keys: list[Ints], apart: Table | None
) -> Column | None:
    """The column that names the forecasters, if the table is long.

    Headings alone do not tell: a wide table may have forecasters called `model` and `forecast`.
    """
    if roles.outcome is None and apart is None:
        for column in table.free:
            if any(headings.key(cell) in layout.outcome_names for cell in column.spellings or ()):
                return column
    loose = table.named(headings.SERIES_OR_FORECASTER)
    named = table.named(headings.FORECASTER) + loose
    texts = [column for column in table.free if column.filled.any() and not column.has_numbers]
    for column in named + texts:
        numbers = roles.values or [c for c in _plain_numbers(table) if c is not column]
        has_value = bool(layout.value) or any(c.key in headings.VALUE for c in numbers)
        if column.spellings is None and not column.is_whole:
            continue
        if not (len(numbers) == 1 or has_value or column.key in headings.FORECASTER):
            continue
        others = keys + [c.codes for c in loose if c is not column and len(c.distinct) > 1]
        if len(column.distinct) > 1 and _repeats(others):
            if _tells_apart(column, others) and _names_forecasters(column, roles, others, apart):
                return column
        elif column in named and len(numbers) == 1 and has_value:
            # With one forecast a period, a lone name, or names that take turns, are its author's.
            alone = len(column.distinct) == 1 or column in texts
            if alone and (column.key in headings.FORECASTER or not _repeats(keys)):
                return column
    return None


def _tells_apart(column: Column, keys: Sequence[Ints]) -> bool:
    """Whether a label, and not a figure, makes rows with the same keys differ."""
    length = len(column.codes)
    with_it, without = joint_codes([*keys, column.codes], length), joint_codes(keys, length)
    few = not column.has_numbers or 2 * len(column.distinct) <= length
    return few and with_it.max() > without.max()


def _long_value(table: Table) -> Column:
    numbers = _plain_numbers(table)
    named = table.named(headings.VALUE)
    if not named and len(numbers) != 1:
        found = f" It could be {listing(c.title for c in numbers)}." if numbers else ""
        raise InputError(f"{table.source}: name the column of forecasts with --value.{found}")
    return table.claim((named or numbers)[0])


def complete_roles(
    table: Table, layout: Layout, told: Roles, time_keys: list[Ints], apart: Table | None
) -> Roles:
    """Find the series, the model and the long table's values. `apart` is a table of outcomes."""
    series = list(told.series) or [table.claim(column) for column in table.named(headings.SERIES)]
    keys = time_keys + [column.codes for column in series]
    model = told.model or _model(table, layout, told, keys, apart)
    if model:
        keys.append(table.claim(model).codes)
    for column in [] if told.series else table.named(headings.SERIES_OR_FORECASTER):
        if column.is_whole or not column.has_numbers or column.spellings is not None:
            constant = len(column.distinct) == 1 and not column.has_numbers and column.filled.all()
            if constant or _tells_apart(column, keys):
                series.append(table.claim(column))
                keys.append(column.codes)
    values = told.values
    if model and len(values) != 1:
        values = [*values[:1]] or [_long_value(table)]
    return replace(told, series=series, model=model, values=values)


def tells_rows_apart(table: Table, roles: Roles, rows: Ints, places: Ints, of: Column) -> str:
    """For rows that claim the same places, a sentence that names what differs between them."""
    used = {c.position for c in (roles.outcome, roles.model, *roles.series, roles.time.period) if c}
    if of is roles.outcome:  # it repeats for each origin
        used |= {column.position for column in (roles.time.origin, roles.time.horizon) if column}
    distinct = len(np.unique(places))
    found = []
    for column in table.columns:
        if column.position in used or (column.has_numbers and not column.is_whole):
            continue
        count = joint_codes([places, column.codes[rows]], len(rows)).max() + 1
        label = 4 * len(column.distinct) <= len(table) or not column.has_numbers
        if count > distinct and label and column is not of:
            found.append((-count, len(column.distinct), column.position, column))
    if not found:
        if roles.time.horizon and not roles.time.origin and roles.time.period:
            title = roles.time.period.title
            return f"If {title} is when the forecasts were made, add --origin {title}."
        return "Keep one row per period and forecaster."
    column = min(found)[-1]
    title = column.title
    if not column.key:
        return f"{title.capitalize()} tells the rows apart. Give it a heading, such as series."
    if column is roles.time.origin:
        return f"{title} has two origins within one period. Keep one, or choose a finer --unit."
    return (
        f"{title} tells the rows apart. Add --series {title} if it names series, "
        f"--{'origin' if column.has_dates else 'horizon'} {title} if it says when a forecast was "
        f"made, or --model {title} if it names forecasters."
    )
