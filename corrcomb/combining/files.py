"""A user's file with its additions: in its own format, or as a frame."""

import io
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from corrcomb.combining import frames, text
from corrcomb.combining.additions import Additions, NewTable
from corrcomb.combining.cells import numbers_in
from corrcomb.combining.record import AddedRecord
from corrcomb.combining.stored import as_properties, is_our_property, with_record
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.books import is_workbook
from corrcomb.readers.sources.files import has_own_index, is_parquet
from corrcomb.readers.sources.table import Column
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.text import text_of

Kind = Literal["csv", "xlsx", "parquet"]
_NUMBERS = ("outcome", "forecast", "known")


def kind_of(content: bytes) -> Kind:
    return "parquet" if is_parquet(content) else "xlsx" if is_workbook(content) else "csv"


def has_macros(content: bytes) -> bool:
    """Return True for a workbook with macros, which Excel opens only under the ending .xlsm."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(content)) as parts:
        return b"sheet.macroEnabled.main" in parts.read("[Content_Types].xml")
    return False


def _cells(column: Column) -> Any:
    """Return a column's cells. Text becomes a number only if it is spelled like one: 007 is not."""
    if column.spellings is None:
        return column.values
    cells = pd.Series([None if cell == "" else cell for cell in column.spellings], dtype=object)
    numbers = pd.to_numeric(cells, errors="coerce")
    pairs = zip(cells, numbers, strict=True)
    if all(is_missing(c) or text_of(c) in (str(n), str(n).removesuffix(".0")) for c, n in pairs):
        cells = numbers if numbers.notna().any() else cells
    elif not all(isinstance(cell, type(cells[0]) | None) for cell in cells):
        cells = cells.map(text_of, na_action="ignore")
    return cells.infer_objects().array.take(column.codes)


def _from_table(reading: TracedReading, added: Additions) -> pd.DataFrame:
    """Return the rows of data with their additions, without the titles and totals around them."""
    assert not isinstance(added, NewTable)
    table, layout = reading.own_table, reading.account.layout
    decimal = reading.built.entries.decimal
    found = (table.find(name) for name, role in layout.roles() if role in _NUMBERS)
    numeric = list(filter(None, found))
    numbers = dict(zip(numeric, table.numbers(numeric, decimal).values, strict=True))
    for column in table.columns:
        if column.name in reading.earlier:
            numbers[column] = numbers_in(table, column, decimal)
    frame = pd.DataFrame(
        {c.position: numbers[c] if c in numbers else _cells(c) for c in table.columns}
    )
    positions = [column.position for column in table.columns]
    renewals = (replace(r, rows=np.searchsorted(table.positions, r.rows)) for r in added.renewals)
    added = added.moved(np.searchsorted(table.positions, added.rows), positions)
    added = replace(added, renewals=tuple(renewals))
    return frames.added_to(frame.set_axis([c.label for c in table.columns], axis=1), added)


def as_frame(reading: TracedReading, added: Additions) -> pd.DataFrame:
    """Return the result as a pandas frame."""
    if isinstance(added, NewTable):
        return added.frame
    if not reading.own_source.is_file:
        return frames.as_pandas(frames.added_to(reading.own_source.data, added))
    if reading.own_table.delimiter or reading.own_table.sheet is not None:
        return _from_table(reading, added)
    return frames.added_to(pd.read_parquet(io.BytesIO(reading.own_source.content()[0])), added)


def _flat_frame(reading: TracedReading, added: Additions) -> pd.DataFrame:
    """Return the result for a format that has no index, and no type for a month or a quarter."""
    frame = frames.with_periods_as_text(as_frame(reading, added))
    return frame.reset_index() if has_own_index(frame) else frame


def _as_parquet(
    reading: TracedReading, added: Additions, content: bytes, record: AddedRecord | None
) -> bytes:
    """Return a Parquet file. `content` is the user's own Parquet file, or else empty.

    Arrow extends that file, as it keeps every type. A file with a pandas index goes through
    pandas, which alone knows how to extend the index.
    """
    import pyarrow as pa
    from pyarrow import parquet

    table = parquet.read_table(pa.BufferReader(content)) if content else None
    indices = (table.schema.pandas_metadata or {}).get("index_columns", []) if table else []
    if table is None or any(isinstance(index, str) or index["name"] for index in indices):
        table = pa.Table.from_pandas(as_frame(reading, added))
    else:
        table = frames.added_to(table, added)
    buffer = pa.BufferOutputStream()
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    parquet.write_table(with_record(table, record), buffer, use_dictionary=repeating)
    return buffer.getvalue().to_pybytes()


def _as_text(reading: TracedReading, added: Additions, content: bytes, *, tabs: bool) -> bytes:
    """Return delimited text. `content` is the user's own text file, or empty if there is none."""
    delimiter = reading.own_table.delimiter or ","
    if content and not isinstance(added, NewTable):
        return text.added_to(content, reading, added, tabs=tabs)
    return (
        _flat_frame(reading, added)
        .to_csv(
            index=False,
            sep="\t" if tabs else delimiter,
            decimal=reading.built.entries.decimal or ".",
            lineterminator="\n",
        )
        .encode()
    )


def _as_workbook(
    reading: TracedReading, added: Additions, content: bytes, record: AddedRecord | None
) -> tuple[bytes, list[str]]:
    """Return an xlsx file and notes. `content` is the user's own workbook, or else empty."""
    from corrcomb.combining import workbooks
    from corrcomb.combining.package import Package

    package = Package(content) if content.startswith(b"PK") else None
    if package and package.is_xlsx and not isinstance(added, NewTable):
        notes = workbooks.add_to(package, reading, added, lambda: as_frame(reading, added))
    else:
        package = Package(workbooks.from_frame(_flat_frame(reading, added)))
        lost = "Only xlsx can be extended, so the copy holds this table's values alone."
        notes = [lost] if content else []
    if record:
        package.set_properties(as_properties(record), replacing=is_our_property)
    return package.saved(), notes


def formula_cells(reading: TracedReading) -> dict[int, list[int]]:
    """Return the rows that hold a formula, by the position of each column of the table's sheet."""
    sheet = reading.own_table.sheet
    content = b"" if sheet is None else reading.own_source.content()[0]
    if not content.startswith(b"PK"):
        return {}
    from corrcomb.combining.package import Package

    package = Package(content)
    found: dict[int, list[int]] = {}
    for row, column in package.formulas(str(sheet)) if package.is_xlsx else ():
        found.setdefault(column, []).append(row)
    return found


def as_file(
    reading: TracedReading,
    added: Additions,
    kind: Kind,
    record: AddedRecord | None = None,
    *,
    tabs: bool = False,
) -> tuple[bytes, list[str]]:
    """Return the bytes of the result in this format, and notes on what could not be kept.

    An input in the same format is extended, and keeps all that it holds. `tabs` asks for text
    that is separated by tabs, whatever separates the input. A workbook or a Parquet file
    carries the `record` itself.
    """
    is_copy = reading.own_source.is_file and not isinstance(added, NewTable)
    content = reading.own_source.content()[0] if is_copy else b""
    if kind != kind_of(content):
        content = b""
    if kind == "parquet":
        return _as_parquet(reading, added, content, record), []
    if kind == "xlsx":
        return _as_workbook(reading, added, content, record)
    return _as_text(reading, added, content, tabs=tabs), []
