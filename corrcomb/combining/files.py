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
    """Excel opens such a workbook only if its name ends in .xlsm, and no other if it does."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(content)) as parts:
        return b"sheet.macroEnabled.main" in parts.read("[Content_Types].xml")
    return False


def _cells(column: Column) -> Any:
    """Text becomes a number only if that is spelled the same, so that the id 007 stays whole."""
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
    """The rows of data, without the titles, notes and totals around them."""
    assert not isinstance(added, NewTable)
    table, layout = reading.own_table, reading.account.layout
    numeric = [c for name, role in layout.roles() if role in _NUMBERS if (c := table.find(name))]
    numeric += [column for column in table.columns if column.name in reading.earlier]
    read = table.numbers(numeric, reading.built.entries.decimal).values
    numbers = dict(zip(numeric, read, strict=True))
    frame = pd.DataFrame(
        {c.position: numbers[c] if c in numbers else _cells(c) for c in table.columns}
    )
    positions = [column.position for column in table.columns]
    renewals = (replace(r, rows=np.searchsorted(table.positions, r.rows)) for r in added.renewals)
    added = added.moved(np.searchsorted(table.positions, added.rows), positions)
    added = replace(added, renewals=tuple(renewals))
    return frames.added_to(frame.set_axis([c.label for c in table.columns], axis=1), added)


def as_frame(reading: TracedReading, added: Additions) -> pd.DataFrame:
    if isinstance(added, NewTable):
        return added.frame
    if reading.own_table.delimiter or reading.own_table.sheet is not None:
        return _from_table(reading, added)
    return frames.added_to(pd.read_parquet(io.BytesIO(reading.own_source.content()[0])), added)


def _as_parquet(reading: TracedReading, added: Additions, content: bytes | None) -> bytes:
    """Arrow keeps every type of a Parquet file. Only pandas knows what to do with its index."""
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
    parquet.write_table(table, buffer, use_dictionary=repeating)
    return buffer.getvalue().to_pybytes()


def as_file(reading: TracedReading, added: Additions, kind: Kind) -> tuple[bytes, list[str]]:
    """Its bytes, and notes on what could not be kept."""
    content = b"" if isinstance(added, NewTable) else reading.own_source.content()[0]
    same = bool(content) and kind == kind_of(content)
    if kind == "parquet":
        return _as_parquet(reading, added, content if same else None), []
    notes = []
    if same and not isinstance(added, NewTable):
        if kind == "csv":
            return text.added_to(content, reading, added), []
        from corrcomb.combining import workbooks
        from corrcomb.combining.package import Package

        if content.startswith(b"PK") and (package := Package(content)).is_xlsx:
            return workbooks.added_to(package, reading, added, lambda: as_frame(reading, added))
        notes.append("Only xlsx can be extended, so the copy holds this table's values alone.")
    frame = frames.with_periods_as_text(as_frame(reading, added))
    frame = frame.reset_index() if has_own_index(frame) else frame
    if kind == "xlsx":
        from corrcomb.combining import workbooks

        return workbooks.from_frame(frame), notes
    delimiter = reading.own_table.delimiter or ","
    mark = reading.built.entries.decimal or "."
    return frame.to_csv(index=False, sep=delimiter, decimal=mark, lineterminator="\n").encode(), []
