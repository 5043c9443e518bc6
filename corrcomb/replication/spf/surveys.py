"""Read one variable's survey answers from a workbook or CSV file."""

from dataclasses import dataclass, replace

import numpy as np

from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers.sources.books import Book, Sheet
from corrcomb.readers.values.numbers import is_missing, is_number, read_numbers
from corrcomb.readers.values.text import text_of
from corrcomb.replication.spf.catalog import VARIABLES, Kind
from corrcomb.replication.spf.quarters import label

MISSING_CODE = -999
_KEYS = {"YEAR": (1900, 2200), "QUARTER": (1, 4), "ID": (0, 10**9)}


class NoSuchSheetError(InputError):
    """A sound file that does not hold the variable."""


@dataclass(frozen=True)
class Surveys:
    """One row per survey, or per survey and forecaster, in order of time.

    In the survey of quarter s, the six values are for quarters s - 1 (history) to s + 4.
    """

    variable: str
    kind: Kind
    quarters: Ints
    values: Floats
    ids: Ints | None = None
    derived: bool = False
    """Whether this mean or median was computed here, not by the Fed."""
    assumed: bool = False
    """Whether the file does not say if it holds the mean or the median."""

    @property
    def last(self) -> int:
        return int(self.quarters[np.isfinite(self.values).any(axis=1)].max())

    def select(self, keep: Bools) -> "Surveys":
        ids = None if self.ids is None else self.ids[keep]
        return replace(self, quarters=self.quarters[keep], values=self.values[keep], ids=ids)

    def aggregated(self, kind: Kind) -> "Surveys":
        """Return the mean or the median over forecasters, survey by survey."""
        import pandas as pd

        table = pd.DataFrame(self.values).groupby(self.quarters).agg(kind)
        return Surveys(self.variable, kind, table.index.to_numpy(), table.to_numpy(), derived=True)


def _header(sheet: Sheet) -> tuple[int, list[str]]:
    for index, row in enumerate(sheet.rows[:50]):
        names = [text_of(cell).upper() for cell in row]
        if {"YEAR", "QUARTER"} <= set(names):
            return index, names
    return -1, []


def variables_in(book: Book) -> list[str]:
    """List the variables that a file holds, going by its sheets' names or else by their headers."""
    if named := [name for name in VARIABLES if name in map(str.upper, book.sheet_names)]:
        return named
    columns = {name for sheet in book.sheet_names for name in _header(book.sheet(sheet))[1]}
    return [name for name in VARIABLES if f"{name}3" in columns]


def _find_sheet(book: Book, variable: str) -> tuple[str, Sheet]:
    for name in book.sheet_names:
        if name.strip().upper() == variable:
            return name, book.sheet(name)
    for name in book.sheet_names:
        if f"{variable}3" in _header(sheet := book.sheet(name))[1]:
            return name, sheet
    found = listing(variables_in(book) or filter(None, book.sheet_names)) or "something else"
    raise NoSuchSheetError(
        f"{book.name} has no sheet for {variable}, with columns YEAR, QUARTER and {variable}1 to "
        f"{variable}6. It holds {found}. Choose another file or another variable."
    )


def _rows(sheet: Sheet, top: int, width: int) -> list[int]:
    """Return the rows that hold data, leaving out blank rows, repeated headers and notes."""
    kept = []
    for index in range(top + 1, len(sheet.rows)):
        row = sheet.rows[index]
        if not any(map(is_number, row)):
            continue
        if len(row) < width or not all(map(is_missing, row[len(sheet.rows[top]) :])):
            raise InputError(
                f"{sheet.place(index)} has {len(row)} fields, but the header has "
                f"{len(sheet.rows[top])}. The file may be cut off. Download or save it again."
            )
        kept.append(index)
    return kept


def _in_order(sheet: Sheet, rows: list[int], table: Floats, keys: int) -> Floats:
    """Sort the rows by their first `keys` columns and drop repeats, which must agree."""
    order = np.lexsort(table[:, keys - 1 :: -1].T)
    table = table[order]
    same = (table[1:] == table[:-1]) | (np.isnan(table[1:]) & np.isnan(table[:-1]))
    repeated = same[:, :keys].all(axis=1)
    conflicts = repeated & ~same.all(axis=1)
    if conflicts.any():
        k = conflicts.argmax()
        survey = label(int(4 * table[k, 0] + table[k, 1] - 1))
        raise InputError(
            f"{sheet.place(rows[order[k + 1]])}: a duplicate row for the {survey} survey conflicts "
            f"with {sheet.place(rows[order[k]])}. Delete the wrong one."
        )
    return table[np.concatenate([[True], ~repeated])]


def read_surveys(book: Book, variable: str) -> Surveys:
    """Read one variable's answers. A sheet with a column ID holds individual forecasters."""
    sheet_name, sheet = _find_sheet(book, variable)
    top, names = _header(sheet)
    keys = [key for key in _KEYS if key != "ID" or key in names]
    wanted = [*keys, *(f"{variable}{k}" for k in range(1, 7))]
    # The Fed publishes no history column for the corporate bond yields.
    optional = ["BOND1", "BAABOND1"]
    if absent := [name for name in wanted if name not in names and name not in optional]:
        raise InputError(
            f"{sheet.source} lacks the columns {listing(absent, 8)}. Use the Fed's file of levels."
        )
    if twice := [name for name in wanted if names.count(name) > 1]:
        raise InputError(f"{sheet.source} has the column {twice[0]} twice. Delete the wrong one.")
    columns = [names.index(name) for name in wanted if name in names]
    rows = _rows(sheet, top, max(columns) + 1)
    numbers, _ = read_numbers(
        [[sheet.rows[i][j] for i in rows] for j in columns],
        lambda i, j: f"{sheet.place(rows[i], columns[j])} ({names[columns[j]]})",
        sheet.delimiter,
    )
    table = np.column_stack(numbers)
    for j, key in enumerate(keys):
        values = table[:, j]
        low, high = _KEYS[key]
        valid = (values >= low) & (values <= high) & (values % 1 == 0)
        if not valid.all():
            i = valid.argmin()
            raise InputError(
                f"{sheet.place(rows[i], columns[j])}: {key} must be a whole number from {low} to "
                f"{high}, not {text_of(sheet.rows[rows[i]][columns[j]])!r}."
            )
    if len(columns) < len(wanted):
        table = np.insert(table, len(keys), np.nan, axis=1)
    table[table == MISSING_CODE] = np.nan
    if np.isnan(table[:, len(keys) :]).all():
        raise InputError(f"{sheet.source} has no values for {variable}. Download it again.")

    table = _in_order(sheet, rows, table, len(keys))
    quarters = (4 * table[:, 0] + table[:, 1] - 1).astype(np.intp)
    if "ID" in keys:
        return Surveys(variable, "individual", quarters, table[:, 3:], table[:, 2].astype(np.intp))
    for name in (sheet_name, book.name):
        kinds: list[Kind] = [kind for kind in ("mean", "median") if kind in name.casefold()]
        if len(kinds) == 1:
            return Surveys(variable, kinds[0], quarters, table[:, 2:])
    return Surveys(variable, "mean", quarters, table[:, 2:], assumed=True)
