"""Which of a table's columns hold the periods and the forecasts.

`taken` holds the columns that already have a role.
"""

from collections.abc import Sequence

import numpy as np

from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Ints
from corrcomb.readers.cells import text_of
from corrcomb.readers.columns import CALENDAR_NAMES, FORECASTER_NAMES, VALUE_NAMES, Columns, key
from corrcomb.readers.numbers import is_missing, is_number

_LETTERS = {"quarter": "Q", "month": "M", "week": "W"}


def _period_column(table: Columns, taken: set[int]) -> int:
    def numeric(column: int) -> bool:
        return any(map(is_number, table.cells[column][:50]))

    # A `target` of quarters is what the forecasts are for. One of numbers may be a forecast.
    target = table.find(["target"], taken)
    if target is not None and not numeric(target):
        return target
    if (named := table.find(CALENDAR_NAMES, taken)) is not None:
        return named
    filled = (j for j, cells in enumerate(table.cells) if not all(map(is_missing, cells)))
    if (first := next(filled, None)) is not None and first not in taken and not numeric(first):
        return first
    if (named := table.find(["time", "t"], taken)) is not None:
        return named
    if first is None or first in taken:
        raise InputError(f"{table.source} has no column of periods. Add one, or use --period.")
    if table.names[first]:
        table.notes.append(f"The periods are read from {table.names[first]!r}; see --period.")
    return first


def period_cells(table: Columns, name: str | None, taken: set[int]) -> tuple[int, Sequence[object]]:
    """The column of periods, and its cells, joined to the year if that has its own column."""
    column = table.require(name, "--period") if name else _period_column(table, taken)
    taken.add(column)
    cells, unit, year = table.cells[column], key(table.names[column]), table.find(["year"], taken)
    if year is None or any(len(text) > 3 and not text.isalpha() for text in map(text_of, cells)):
        return column, cells
    parts = [year, column]
    if unit == "day" and (month := table.find(["month"], taken)) is not None:
        parts.insert(1, month)
    taken.update(parts)
    joined = []
    for first, *rest in zip(*(map(text_of, table.cells[j]) for j in parts), strict=True):
        joined.append(" ".join([first, _LETTERS.get(unit, "") * rest[0].isdigit(), *rest]))
    return column, joined


def _counts_rows(cells: Sequence[object]) -> bool:
    texts = [text_of(cell) for cell in cells]
    return all(text.isdigit() for text in texts) and len(set(texts)) == len(texts)


def forecaster_columns(table: Columns, taken: set[int]) -> list[int]:
    """The columns of a wide table that hold forecasts. Notes say what was passed over."""
    chosen, ignored = [], []
    for j, (name, cells) in enumerate(zip(table.names, table.cells, strict=True)):
        unnamed = not name or name.startswith("Unnamed: ")
        if j in taken or (unnamed and all(map(is_missing, cells))):
            continue
        counter = (unnamed or key(name) in ("index", "row", "#")) and j == 0 and _counts_rows(cells)
        if counter or key(name) in CALENDAR_NAMES or not any(map(is_number, cells)):
            ignored.append(repr(name) if name else f"column {j + 1}")
        elif not name:
            raise InputError(f"{table.source}: column {j + 1} has numbers but no name. Name it.")
        else:
            chosen.append(j)
    if ignored:
        table.notes.append(f"Not used as forecasts: {listing(ignored)}.")
    return chosen


def long_columns(table: Columns, rows: Ints, taken: set[int]) -> tuple[int, int] | None:
    """The columns of names and of values, if the table is long.

    Headings alone do not tell: a wide table may have forecasters called `model` and `forecast`.
    """
    free = [j for j, c in enumerate(table.cells) if j not in taken and not all(map(is_missing, c))]
    numeric = [j for j in free if any(map(is_number, table.cells[j]))]
    text, repeats = [j for j in free if j not in numeric], len(np.unique(rows)) < 0.8 * len(rows)
    who, what = table.find(FORECASTER_NAMES, taken), table.find(VALUE_NAMES, taken)
    if who is None and repeats and len(text) == 1:
        who = text[0]
    values = [j for j in numeric if j != who]
    if what is None and repeats and len(values) == 1:
        what = values[0]
    if who is None or what is None:
        return None
    single = len({*map(text_of, table.cells[who])}) == 1
    if not ((repeats and not single) or (values == [what] and (single or who in text))):
        return None
    if unused := [repr(table.names[j]) for j in free if j not in (who, what)]:
        table.notes.append(f"Read as long data, without {listing(unused)}.")
    return who, what
