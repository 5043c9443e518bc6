"""Add to a sheet of a workbook, in the look of the cells beside."""

import io
from collections.abc import Callable
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from corrcomb.combining.additions import NewColumns, NewRows
from corrcomb.combining.package import Package, Sheet
from corrcomb.errors import InputError
from corrcomb.readers.reading import TracedReading

MOST_ROWS = 2**20


def _check_height(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"A sheet holds {MOST_ROWS:,} rows, not {rows:,}. Write CSV or Parquet.")


def _add_columns(sheet: Sheet, reading: TracedReading, added: NewColumns) -> None:
    """In the first columns to the table's right that are free all the way down it."""
    table = reading.own_table
    like = (table.find(reading.archive.names[0]) or table.columns[-1]).position
    first, rows = table.columns[-1].position + 1, [table.header, *added.rows.tolist()]
    top, bottom = min(rows), max(rows)
    taken = {column for row, column in sheet.used() if top <= row <= bottom}
    for merge in sheet.merges():
        if merge.min_row - 1 <= bottom and merge.max_row - 1 >= top:
            taken.update(range(merge.min_col - 1, merge.max_col))
    while taken.intersection(range(first, first + len(added.values))):
        first += 1
    for column, (name, values) in enumerate(added.values.items(), first):
        for row, value in zip(rows, [name, *values.tolist()], strict=True):
            sheet.put(row, column, value, (row, like))


def _no_room_for_rows(package: Package, sheet: Sheet, reading: TracedReading) -> str:
    """What stands below the table moves down only if nothing can refer to it."""
    table = reading.own_table
    last = table.positions.max()
    if any(row > last for row, _ in sheet.used()):
        merged = any(merge.max_row - 1 > last for merge in sheet.merges())
        if merged or not sheet.is_plain() or package.refers_to(str(table.sheet)):
            return "something stands below the table"
    left, right = table.columns[0].position, table.columns[-1].position
    for merge in sheet.merges():
        if merge.max_row - 1 > table.header and merge.min_col - 1 <= right and merge.max_col > left:
            return "the table has merged cells"
    return ""


def _add_rows(sheet: Sheet, reading: TracedReading, added: NewRows) -> None:
    table = reading.own_table
    first = int(table.positions.max()) + 1
    lowest = max(row for row, _ in sheet.used())
    _check_height(lowest + 1 + len(added.rows))
    if lowest >= first:
        sheet.move_down(first, len(added.rows))
    for row, (copied, changed) in enumerate(added.changes(), first):
        for column in (one.position for one in table.columns):
            if column in changed:
                sheet.put(row, column, changed[column], (copied, column))
            else:
                sheet.copy(row, column, copied)


def added_to(
    package: Package,
    reading: TracedReading,
    added: NewColumns | NewRows,
    whole: Callable[[], pd.DataFrame],
) -> tuple[bytes, list[str]]:
    """The workbook, and a note if the `whole` table had to go to a new sheet."""
    own, notes = str(reading.own_table.sheet), []
    sheet = package.sheet(own)
    if isinstance(added, NewColumns):
        _add_columns(sheet, reading, added)
    elif cause := _no_room_for_rows(package, sheet, reading):
        (name, sheet), frame = package.new_sheet(own), whole()
        _check_height(len(frame) + 1)
        for row, values in enumerate([list(frame.columns), *frame.to_numpy(object).tolist()]):
            for column, value in enumerate(values):
                sheet.put(row, column, value)
        notes.append(f"The table with its new rows is on the new sheet {name!r}, as {cause}.")
    else:
        _add_rows(sheet, reading, added)
    sheet.finish()
    return package.saved(), notes


def _put(sheet: Any, row: int, column: int, value: Any) -> None:
    """Text stays text, whatever it starts with."""
    if isinstance(value, str):
        value = ILLEGAL_CHARACTERS_RE.sub("", value)
    elif getattr(value, "tzinfo", None) or isinstance(value, list | dict):  # Excel has neither
        value = str(value)
    cell = sheet.cell(row + 1, column + 1, None if pd.isna(value) else value)
    if isinstance(value, str):
        cell.data_type = "s"


def from_frame(frame: pd.DataFrame) -> bytes:
    _check_height(len(frame) + 1)
    book, buffer = Workbook(), io.BytesIO()
    for column, (name, cells) in enumerate(frame.items()):
        for row, value in enumerate([name, *cells.tolist()]):
            _put(book.active, row, column, value)
    book.save(buffer)
    return buffer.getvalue()
