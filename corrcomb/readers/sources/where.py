"""Keep only some rows, of the forecasts and of the outcomes."""

from collections.abc import Mapping, Sequence

from corrcomb.errors import InputError, suggest
from corrcomb.readers.sources.table import Table
from corrcomb.readers.values.text import loosely

Where = Mapping[str, Sequence[str]]


def _kept(table: Table, where: Where) -> Table:
    for name, values in where.items():
        if column := table.find(name):
            labels = [loosely(text.removesuffix(" 00:00:00")) for text in column.texts]
            wanted = set(map(loosely, values))
            if absent := [value for value in values if loosely(value) not in labels]:
                hint = suggest(absent[0], column.texts)
                raise InputError(f"--where: {table.source} has no {name} {absent[0]!r}. {hint}")
            table = table.select(column.by_row([label in wanted for label in labels]))
    return table


def rows_where(table: Table, apart: Table | None, where: Where) -> tuple[Table, Table | None]:
    for name in where:
        if not (apart and apart.find(name)):
            table.require(name, "--where")
    return _kept(table, where), apart and _kept(apart, where)
