"""Add to a sheet of a workbook, in the look of the cells beside."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from corrcomb.combining.additions import NewColumns, NewRows, Renewal
from corrcomb.combining.package import Package, SheetXml
from corrcomb.combining.sortable import Sortable, sortables
from corrcomb.errors import InputError
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.table import Table

MOST_ROWS = 2**20


def _check_height(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"A sheet holds {MOST_ROWS:,} rows, not {rows:,}. Write CSV or Parquet.")


def _like(sheet: SheetXml, reading: TracedReading, row: int) -> tuple[int, int]:
    """Return the cell whose style a new one takes: a forecast in its row, or in the first row."""
    table = reading.own_table
    found = (table.find(value.column) for value in reading.account.layout.forecasts[::-1])
    columns = [column.position for column in filter(None, found)] or [table.columns[-1].position]
    rows = [row] if row == table.header else [row, int(table.positions[0])]
    cells = [(one, column) for one in rows for column in columns]
    return next((cell for cell in cells if sheet.styled(*cell)), cells[0])


def _free_columns(sheet: SheetXml, table: Table, added: NewColumns) -> dict[int, str]:
    """Return the first empty columns to the table's right, each with the heading that it gets."""
    first = table.columns[-1].position + 1
    top, bottom = table.header, table.positions.max()
    taken = {column for row, column in sheet.used() if top <= row <= bottom}
    for merge in sheet.merges():
        if merge.min_row - 1 <= bottom and merge.max_row - 1 >= top:
            taken.update(range(merge.min_col - 1, merge.max_col))
    while taken.intersection(range(first, first + len(added.values))):
        first += 1
    return dict(enumerate(added.values, first))


def _no_room_for_columns(
    sheet: SheetXml, table: Table, added: NewColumns, around: list[Sortable]
) -> str:
    columns = _free_columns(sheet, table, added)
    for one in around if columns else ():
        cells = one.cells
        is_table = one.element.find("{*}tableColumns") is not None
        adjoins = min(columns) == cells.max_col if is_table else min(columns) <= cells.max_col
        if one.is_fed or not adjoins or (is_table and cells.min_row != table.header + 1):
            return "its Excel table or filter cannot take them in"
        twins = one.headings_like(columns.values())
        if twins:
            return f"its Excel table has {twins[0]!r}, and Excel ignores the case of headings"
    return ""


def _add_columns(
    sheet: SheetXml, reading: TracedReading, added: NewColumns, around: list[Sortable]
) -> None:
    table = reading.own_table
    columns = _free_columns(sheet, table, added)
    rows = [table.header, *added.rows.tolist()]
    looks = [_like(sheet, reading, row) for row in rows]
    for column, name in columns.items():
        for row, like, value in zip(rows, looks, [name, *added.values[name].tolist()], strict=True):
            sheet.put(row, column, value, like)
        sheet.show_column(column)
    for one in around if columns else ():
        one.take_in_columns(columns)


def _no_room_for_rows(package: Package, sheet: SheetXml, reading: TracedReading) -> str:
    """Return why new rows cannot follow the table, or an empty text if they can.

    What stands below the table is moved down, but only if nothing can refer to it.
    """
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


def _add_rows(sheet: SheetXml, table: Table, added: NewRows, around: list[Sortable]) -> None:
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
        sheet.show_row(row)
    for one in around:
        one.take_in_rows(first + len(added.rows) - 1)


def _renew(sheet: SheetXml, reading: TracedReading, renewals: Sequence[Renewal]) -> None:
    for one in renewals:
        for row, value in zip(one.rows.tolist(), one.values.tolist(), strict=True):
            like = None if sheet.styled(row, one.position) else _like(sheet, reading, row)
            sheet.put(row, one.position, value, like)


def _on_a_new_sheet(package: Package, own: str, frame: pd.DataFrame) -> str:
    name, sheet = package.new_sheet(own)
    _check_height(len(frame) + 1)
    for row, values in enumerate([list(frame.columns), *frame.to_numpy(object).tolist()]):
        for column, value in enumerate(values):
            sheet.put(row, column, value)
    sheet.finish()
    return name


def add_to(
    package: Package,
    reading: TracedReading,
    added: NewColumns | NewRows,
    whole: Callable[[], pd.DataFrame],
) -> list[str]:
    """Edit the workbook in place. Return a note if the `whole` table had to go to a new sheet."""
    table, own = reading.own_table, str(reading.own_table.sheet)
    sheet = package.sheet(own)
    around = sortables(package, sheet, table)
    if isinstance(added, NewColumns):
        cause = _no_room_for_columns(sheet, table, added, around)
    elif any(one.is_fed for one in around):
        cause = "its Excel table cannot take them in"
    else:
        cause = _no_room_for_rows(package, sheet, reading) if len(added.rows) else ""
    if cause:
        what = "columns" if isinstance(added, NewColumns) else "rows"
        name = _on_a_new_sheet(package, own, whole())
        return [f"The table with its new {what} is on the new sheet {name!r}, as {cause}."]
    if added.renewals or isinstance(added, NewRows):
        rows, columns = range(table.positions.max() + 1), range(table.columns[-1].position + 1)
        sheet.forget_results(rows, columns)
        package.forget_results(own)
    _renew(sheet, reading, added.renewals)
    if isinstance(added, NewColumns):
        for one in around:
            one.stop_calculating([renewal.position for renewal in added.renewals])
        _add_columns(sheet, reading, added, around)
    elif len(added.rows):
        _add_rows(sheet, table, added, around)
    if sheet.lost_formulas:
        package.drop_calculation_chain()
    sheet.finish()
    package.recalculate_on_opening()
    return []


def _put(sheet: Any, row: int, column: int, value: Any) -> None:
    """Write a cell. Text stays text, even if it starts like a formula."""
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
