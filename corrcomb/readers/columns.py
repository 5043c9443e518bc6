"""Named columns from a user's file or DataFrame, without titles, blank rows and footers."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing, suggest
from corrcomb.readers.cells import Sheet, open_book, text_of
from corrcomb.readers.dates import parse_span
from corrcomb.readers.numbers import is_missing, is_number

CALENDAR_NAMES = ("period", "date", "day", "week", "month", "quarter", "year")
FORECASTER_NAMES = ("forecaster", "model", "method", "source", "name", "id", "series", "variable")
VALUE_NAMES = ("forecast", "value", "prediction")

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?")


def key(name: object) -> str:
    return text_of(name).casefold()


@dataclass
class Columns:
    source: str
    names: list[str]
    cells: list[Any]
    """One sequence per column."""
    place: Callable[[int, int], str]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    def find(self, names: Collection[str], skip: Collection[int | None] = ()) -> int | None:
        """The column with the first of these names, in any letter case."""
        keys = [None if j in skip else key(name) for j, name in enumerate(self.names)]
        return next((keys.index(key(name)) for name in names if key(name) in keys), None)

    def require(self, name: str, option: str) -> int:
        if (found := self.find([name])) is None:
            raise _no_column(self.source, name, option, self.names)
        return found


def _no_column(source: str, name: str, option: str, names: list[str]) -> InputError:
    hint = suggest(name, [name[:30] for name in names if name])
    return InputError(f"{source} has no column {name!r}. Name the column with {option}. {hint}")


def _header(sheet: Sheet, actual: str) -> int | None:
    """The first row that names the outcome, or that names the columns of long data."""
    for index, row in enumerate(sheet.rows[:200]):
        keys = {key(cell) for cell in row} - {""}
        long = keys & {*FORECASTER_NAMES} and keys & {*VALUE_NAMES}
        if len(keys) > 1 and (key(actual) in keys or long) and not key(row[0]).startswith("# "):
            return index
    return None


def _choose_sheet(path: Path, actual: str, wanted: str | None) -> tuple[Sheet, int, list[str]]:
    book = open_book(path)
    names = [name for name in book.sheet_names if wanted is None or key(name) == key(wanted)]
    if not names:
        hint = suggest(wanted or "", book.sheet_names) if any(book.sheet_names) else "It is text."
        raise InputError(f"{book.name} has no sheet {wanted!r}. {hint}")
    sheets = {name: book.sheet(name) for name in names}
    found = {n: top for n, sheet in sheets.items() if (top := _header(sheet, actual)) is not None}
    if len(found) > 1:
        raise InputError(f"{book.name} has forecasts on {listing(found)}. Pick one with --sheet.")
    for name, top in found.items():
        return sheets[name], top, book.notes
    rows = [[text_of(cell) for cell in row] for s in sheets.values() for row in s.rows[:20]]
    widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
    if sum(map(bool, widest)) < 2:
        raise InputError(
            f"{book.name} holds no table. It needs a header row, and columns separated by commas, "
            "semicolons or tabs."
        )
    raise _no_column(book.name, actual, "--actual", widest)


def _is_period(cell: object) -> bool:
    try:
        parse_span(cell, "dmy")
    except ValueError:
        return bool(re.fullmatch(r"[-/.\d]+", text_of(cell)))
    return True


def _is_remark(row: list[object], first: str, named: bool) -> bool:
    """Whether a row is a comment, a total or mere words.

    `first` is its first text, which may be anything if rows are `named` by their forecaster.
    """
    if not named and (first.startswith("#") or _SUMMARY.fullmatch(first)):
        return True
    return not any(is_number(cell) or _is_period(cell) for cell in row)


def from_file(path: Path, actual: str, sheet_name: str | None = None) -> Columns:
    sheet, top, notes = _choose_sheet(path, actual, sheet_name)
    names = [text_of(cell) for cell in sheet.rows[top]]
    kept, skipped = [], []
    for index in range(top + 1, len(sheet.rows)):
        row = sheet.rows[index]
        first = next((key(cell) for cell in row if not is_missing(cell)), None)
        if first is None or (first in map(key, names[:2]) and list(map(text_of, row)) == names):
            continue
        if _is_remark(row, first, named=key(names[0]) in FORECASTER_NAMES):
            skipped.append(index)
        elif any(map(text_of, row[len(names) :])):
            raise InputError(
                f"{sheet.place(index)} has {len(row)} fields, but the header has {len(names)}. "
                "Put quotation marks around values that contain the separator."
            )
        else:
            kept.append(index)
    if skipped:
        notes = [*notes, f"Skipped as notes or totals: rows {listing(i + 1 for i in skipped)}."]
    if not kept:
        raise InputError(f"{sheet.source} has a header but no rows of data.")
    rows = [(sheet.rows[index] + [""] * len(names))[: len(names)] for index in kept]
    cells = list(zip(*rows, strict=True))
    return Columns(
        sheet.source, names, cells, lambda i, j: sheet.place(kept[i], j), sheet.delimiter, notes
    )


def from_frame(frame: pd.DataFrame) -> Columns:
    """The frame's columns, led by its index unless the periods are plainly in a column."""
    if frame.empty:
        raise InputError("The DataFrame is empty.")
    counter = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    named = any(key(name) in (*CALENDAR_NAMES, "time", "t") for name in frame.columns)
    textual = not any(map(is_number, frame.iloc[:50, 0])) and frame.iloc[:, 0].notna().any()
    if not (counter and (named or textual)):
        fallback = ["period" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=fallback, allow_duplicates=True)
    names = [text_of(name) for name in frame.columns]
    cells = [
        column.to_numpy()
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu"
        else column.tolist()
        for _, column in frame.items()
    ]
    return Columns("The DataFrame", names, cells, lambda i, j: f"Row {i}, column {names[j]!r}")
