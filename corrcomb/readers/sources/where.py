"""Keep only some rows, of the forecasts and of the outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from corrcomb.errors import InputError, listing, suggest
from corrcomb.estimators.arrays import Bools
from corrcomb.notes import option
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.text import loosely, without_midnight

Where = Mapping[str, Sequence[str]]


def has_one_of(column: Column, values: Sequence[str]) -> Bools:
    """Return the rows with one of these values, in any letter case and with any leading zeros."""
    wanted = set(map(loosely, values))
    return column.by_row([loosely(without_midnight(cell)) in wanted for cell in column.distinct])


def _kept(table: Table, where: Where) -> Table:
    keep = np.ones(len(table), dtype=bool)
    for name, values in where.items():
        column = table.find(name)
        if column is None:
            continue
        labels = {loosely(without_midnight(cell)) for cell in column.distinct}
        for value in values:
            if loosely(value) not in labels:
                hint = suggest(value, column.texts)
                raise InputError(
                    f"{option('where')}: {table.source} has no {name} {value!r}. {hint}"
                )
        keep &= has_one_of(column, values)
    if not keep.any():
        names = listing(name for name in where if table.find(name))
        raise InputError(f"{option('where')}: no row of {table.source} matches on all of {names}.")
    return table.select(keep)


def rows_where(table: Table, apart: Table | None, where: Where) -> tuple[Table, Table | None]:
    """Return the matching rows of the forecasts, and of any table of outcomes."""
    for name in where:
        if not (apart and apart.find(name)):
            table.require(name, option("where"))
    table = _kept(table, where)
    if apart is None:
        return table, None
    kept = _kept(apart, where)
    return table, kept if kept is apart else replace(kept, before_where=apart)
