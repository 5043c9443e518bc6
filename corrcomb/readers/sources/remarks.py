"""Bring a table into one shape: only rows of data, with periods running down."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools
from corrcomb.readers import headings
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.dates import is_date
from corrcomb.readers.values.numbers import SPREADSHEET_ERRORS, is_missing, is_number
from corrcomb.readers.values.text import text_of

_REMARK = re.compile(r"#.*|(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_LABELS = {*headings.FORECASTER, *headings.SERIES, *headings.SERIES_OR_FORECASTER}
_FEWEST_ACROSS = 4
_DAYS_APART = {7, 28, 29, 30, 31, 89, 90, 91, 92}  # of Excel's day numbers


def _is_remark(cell: object) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and bool(_REMARK.fullmatch(cell.strip()))


def _holds_data(table: Table) -> Bools:
    """The rows with a number or a period."""
    found = np.zeros(len(table), dtype=bool)
    for column in sorted(table.columns, key=lambda column: len(column.spellings or ())):
        if column.spellings is None:
            found |= column.filled
        else:
            found |= column.where(lambda cell: is_number(cell) or is_date(cell))
        if found.all():
            break
    return found


def _comments_and_totals(table: Table) -> Bools:
    """Rows that open with such a word. Beside a period, `Total` names a series or a forecaster."""
    first, *rest = [column for column in table.columns if column.filled.any()]
    if first.spellings is None:
        return np.zeros(len(table), dtype=bool)
    remarks = first.where(_is_remark)
    if first.key in _LABELS:
        timed = [
            c.filled for c in rest if c.has_dates or c.key in (*headings.PERIOD, *headings.TARGET)
        ]
        return remarks & ~np.any(timed, axis=0) & bool(timed)
    for column in rest:
        if remarks.any() and column.has_dates and not first.has_dates:
            remarks &= ~column.where(is_date)
    return remarks


def _note_spreadsheet_errors(table: Table) -> None:
    for column in table.columns:
        cells = [cell for cell in column.spellings or () if str(cell).startswith("#")]
        errors = [cell for cell in cells if text_of(cell).casefold() in SPREADSHEET_ERRORS]
        if errors:
            count = plural(column.where(errors.__contains__).sum(), "cell")
            table.notes.append(f"Read {listing(errors)} as missing in {count} of {column.title}.")


def without_remarks(table: Table) -> Table:
    """Drop blank rows, repeated headers, notes, totals and stray cells."""
    for column in table.columns:
        count = column.filled.sum()
        if not column.key and count <= 1 + len(table) // 20 < len(table):
            table.claim(column)
            if count:
                place = table.place(column.filled.argmax(), column)
                table.notes.append(f"Skipped as a stray cell under no heading: {place}.")
    table = replace(table, columns=table.free, claimed=set())
    filled = np.sum([column.filled for column in table.columns], axis=0, dtype=np.int32)
    if not np.any(filled):
        raise InputError(f"{table.source} has a header but no rows of data.")
    data = _holds_data(table) & ~_comments_and_totals(table)
    dated = [column.filled for column in table.columns if column.has_dates]
    if dated:
        data &= (filled > 1) | np.any(dated, axis=0)
    repeated = np.ones(len(table), dtype=bool)
    for column in table.columns[:2]:
        if column.spellings is None:
            repeated &= column.key == ""
        else:
            repeated &= column.where(lambda cell, c=column: text_of(cell) == c.name)  # type: ignore[misc]
    skipped = np.flatnonzero(~data & (filled > 0) & ~repeated)
    if len(skipped):
        first = next(column for column in table.columns if column.filled[skipped[0]])
        more = f", and {plural(len(skipped) - 1, 'more row')}" if len(skipped) > 1 else ""
        table.notes.append(f"Skipped as notes or totals: {table.place(skipped[0], first)}{more}.")
    if not (data := data & ~repeated).any():
        raise InputError(f"{table.source} has a header but no rows of data.")
    table = table.select(data)
    _note_spreadsheet_errors(table)
    return table


def period_headings(row: Sequence[object]) -> list[int]:
    """The positions of the periods, if this row is mostly periods or whole numbers in step."""
    filled = [j for j, cell in enumerate(row) if headings.key(cell)]
    dates = [j for j in filled if not is_number(row[j]) and is_date(row[j])]
    whole = [j for j in filled if text_of(row[j]).isdecimal()]
    steps = np.abs(np.diff([float(text_of(row[j])) for j in whole]))
    serial = len(steps) > 0 and float(text_of(row[whole[0]])) > 9999 and set(steps) <= _DAYS_APART
    found = dates or (whole if serial or (len(steps) and np.median(steps) == 1) else [])
    return found if len(found) >= _FEWEST_ACROSS and 2 * len(found) > len(filled) else []


def periods_down(table: Table) -> Table:
    """A table whose headings are periods becomes long: its labels, then `period` and `value`."""
    across = [table.columns[j] for j in period_headings([c.name for c in table.columns])]
    if not across:
        return table
    labels = [column for column in table.columns if column not in across]
    texts = [column for column in labels if column.filled.any() and not column.has_numbers]
    if all(column.has_dates for column in texts):
        return table
    if any(column.key in headings.OUTCOME and column.has_numbers for column in labels):
        return table  # forecasters who go by numbers
    count, rows = len(table), np.tile(np.arange(len(table)), len(across))
    end = table.columns[-1].position + 1
    cells = [np.array(column.distinct, dtype=object)[column.codes] for column in across]
    periods = np.arange(len(across)).repeat(count)
    columns = [column.take(rows) for column in labels]
    for column in columns:
        if column.key in (
            *headings.PERIOD,
            *headings.VALUE,
        ):  # a corner cell that names the headings
            columns[columns.index(column)] = replace(column, name="")
    columns.append(Column("period", end, periods, [column.name for column in across]))
    columns.append(Column.of("value", end + 1, pd.Series(np.concatenate(cells))))

    def locate(row: int, position: int) -> str:
        return table.locate(
            row % count, across[row // count].position if position >= end else position
        )

    table.notes.append("The periods are read from the headings.")
    return replace(table, columns=columns, row_numbers=periods, locate=locate)
