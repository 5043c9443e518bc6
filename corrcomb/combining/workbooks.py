"""Add to a sheet of a workbook, in the look of the cells beside."""

import io
import zipfile
from copy import copy
from typing import Any

import pandas as pd
from openpyxl import Workbook, load_workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from corrcomb.combining.additions import NewColumns, NewRows
from corrcomb.errors import InputError
from corrcomb.readers.reading import TracedReading

MOST_ROWS = 2**20
_DRAWINGS = ("xl/charts/", "xl/pivotTables/", "xl/vbaProject")


def _check_height(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"A sheet holds {MOST_ROWS:,} rows, not {rows:,}. Write CSV or Parquet.")


def _put(sheet: Any, row: int, column: int, value: Any, like: Any = None) -> None:
    """Rows and columns count from 0 here. Text stays text, whatever it starts with."""
    if isinstance(value, str):
        value = ILLEGAL_CHARACTERS_RE.sub("", value)
    elif getattr(value, "tzinfo", None) or isinstance(value, list | dict):  # Excel has neither
        value = str(value)
    cell = sheet.cell(row + 1, column + 1, None if pd.isna(value) else value)
    if like is not None:
        cell._style = copy(like._style)
    if isinstance(value, str):
        cell.data_type = "s"


def _add_columns(sheet: Any, reading: TracedReading, added: NewColumns) -> None:
    table = reading.own_table
    like = (table.find(reading.archive.names[0]) or table.columns[-1]).position + 1
    first, rows = table.columns[-1].position + 1, [table.header, *added.rows.tolist()]

    def free(column: int) -> bool:
        return all(sheet.cell(row + 1, column + 1).value is None for row in rows)

    while not all(map(free, range(first, first + len(added.values)))):
        first += 1
    for column, (name, values) in enumerate(added.values.items(), first):
        for row, value in zip(rows, [name, *values.tolist()], strict=True):
            _put(sheet, row, column, value, sheet.cell(row + 1, like))


def _add_rows(sheet: Any, reading: TracedReading, added: NewRows) -> None:
    table = reading.own_table
    first = int(table.positions.max()) + 1
    _check_height(sheet.max_row + len(added.rows))
    if sheet.max_row > first:
        sheet.insert_rows(first + 1, len(added.rows))
    new = zip(added.rows.tolist(), added.names, added.values.tolist(), strict=True)
    for row, (copied, name, value) in enumerate(new, first):
        changed = dict.fromkeys(added.emptied) | {added.name_at: name, added.value_at: value}
        for column in table.columns:
            like = sheet.cell(copied + 1, column.position + 1)
            _put(sheet, row, column.position, changed.get(column.position, like.value), like)


def losses(content: bytes) -> list[str]:
    """What the copy cannot keep. Formulas would lose their results, so the results are kept."""
    parts = zipfile.ZipFile(io.BytesIO(content))
    sheets = (parts.read(name) for name in parts.namelist() if "worksheets/" in name)
    notes = []
    if any(b"<f>" in xml or b"<f " in xml for xml in sheets):
        notes.append("In the copy, each formula is replaced by its value.")
    if any(name.startswith(_DRAWINGS) for name in parts.namelist()):
        notes.append("Charts, pivot tables and macros may not survive in the copy.")
    return notes


def added_to(content: bytes, reading: TracedReading, added: NewColumns | NewRows) -> bytes:
    book, buffer = load_workbook(io.BytesIO(content), data_only=True), io.BytesIO()
    sheet = book[str(reading.own_table.sheet)]
    if isinstance(added, NewColumns):
        _add_columns(sheet, reading, added)
    else:
        _add_rows(sheet, reading, added)
    book.save(buffer)
    return buffer.getvalue()


def from_frame(frame: pd.DataFrame) -> bytes:
    _check_height(len(frame) + 1)
    book, buffer = Workbook(), io.BytesIO()
    for column, (name, cells) in enumerate(frame.items()):
        for row, value in enumerate([name, *cells.tolist()]):
            _put(book.active, row, column, value)
    book.save(buffer)
    return buffer.getvalue()
