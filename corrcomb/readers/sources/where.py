"""Keep only some rows, of the forecasts and of the outcomes."""

from collections.abc import Mapping, Sequence

from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.text import loosely, without_midnight

Where = Mapping[str, Sequence[str]]


def _labels(column: Column) -> list[str]:
    return [loosely(without_midnight(cell)) for cell in column.distinct]


def has_one_of(column: Column, values: Sequence[str]) -> Bools:
    wanted = set(map(loosely, values))
    return column.by_row([label in wanted for label in _labels(column)])


def _kept(table: Table, where: Where) -> Table:
    for name, values in where.items():
        if column := table.find(name):
            labels = _labels(column)
            if absent := [value for value in values if loosely(value) not in labels]:
                hint = suggest(absent[0], column.texts)
                raise InputError(f"--where: {table.source} has no {name} {absent[0]!r}. {hint}")
            table = table.select(has_one_of(column, values))
    return table


def rows_where(table: Table, apart: Table | None, where: Where) -> tuple[Table, Table | None]:
    for name in where:
        if not (apart and apart.find(name)):
            table.require(name, "--where")
    return _kept(table, where), apart and _kept(apart, where)
