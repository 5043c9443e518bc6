"""Tell the rows of data from the notes, totals and stray cells around them."""

import re
from collections.abc import Iterator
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
_INFINITE = [sign + word for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")]
_LABELS = {*headings.FORECASTER, *headings.SERIES, *headings.SERIES_OR_FORECASTER}
_TIMES = (*headings.PERIOD, *headings.TARGET)


def _is_remark(cell: object) -> bool:
    return isinstance(cell, str) and bool(_REMARK.fullmatch(cell.strip())) and not is_missing(cell)


def _holds_data(table: Table) -> Bools:
    """Mark the rows that hold a number or a period."""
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
    """Mark the rows that open with `#` or with a word such as Total.

    Beside a period, such a word names a series or a forecaster, and the row is not marked.
    """
    first, *rest = [column for column in table.columns if column.filled.any()]
    if first.spellings is None:
        return np.zeros(len(table), dtype=bool)
    remarks = first.where(_is_remark)
    if first.key in _LABELS:
        timed = [column.filled for column in rest if column.has_dates or column.key in _TIMES]
        return remarks & ~np.any(timed, axis=0) & bool(timed)
    for column in rest:
        if remarks.any() and column.has_dates and not first.has_dates:
            remarks &= ~column.where(is_date)
    return remarks


def _spreadsheet_errors(table: Table) -> Iterator[str]:
    for column in table.columns:
        cells = [cell for cell in column.spellings or () if str(cell).startswith("#")]
        errors = [cell for cell in cells if text_of(cell).casefold() in SPREADSHEET_ERRORS]
        if errors:
            count = plural(column.where(errors.__contains__).sum(), "cell")
            yield f"Read {listing(errors)} as missing in {count} of {column.title}."


def _without_infinities(table: Table) -> Table:
    """Read infinities, which a failed model may write, as missing, with a note."""
    columns = []
    for column in table.columns:
        numeric = column.spellings is None
        infinite = np.isinf(column.values) if numeric else column.among(*_INFINITE)
        if infinite.any() and (numeric or column.has_numbers):
            place, count = table.place(infinite.argmax(), column), plural(infinite.sum(), "cell")
            table = table.noting(f"Read infinity as missing in {count} of {column.title}: {place}.")
            cells = np.array(column.distinct, dtype=object)[column.codes]
            blank = np.nan if numeric else ""
            column = Column.of(column.name, column.position, pd.Series(cells).mask(infinite, blank))
        columns.append(column)
    return replace(table, columns=columns)


def without_remarks(table: Table) -> Table:
    """Drop blank rows, repeated headers, notes, totals and stray cells."""
    few = 1 + len(table) // 20
    strays = [c for c in table.columns if not c.key and c.filled.sum() <= few < len(table)]
    for column in strays:
        if column.filled.any():
            place = table.place(column.filled.argmax(), column)
            table = table.noting(f"Skipped as a stray cell under no heading: {place}.")
    table = replace(table, columns=[column for column in table.columns if column not in strays])
    filled = np.zeros(len(table), dtype=np.int32)
    for column in table.columns:
        filled += column.filled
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
            repeated &= column.by_row([text == column.name for text in column.texts])
    skipped = np.flatnonzero(~data & (filled > 0) & ~repeated)
    if len(skipped):
        first = next(column for column in table.columns if column.filled[skipped[0]])
        more = f", and {plural(len(skipped) - 1, 'more row')}" if len(skipped) > 1 else ""
        table = table.noting(f"Skipped as notes or totals: {table.place(skipped[0], first)}{more}.")
    data &= ~repeated
    if not data.any():
        raise InputError(f"{table.source} has a header but no rows of data.")
    table = _without_infinities(table.select(data))
    return table.noting(*_spreadsheet_errors(table))
