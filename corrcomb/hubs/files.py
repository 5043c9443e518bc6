"""One file of a hub, as columns of labels and one column of numbers.

A hub's files keep to a specification, so nothing is sniffed. PyArrow reads them if it is installed.
Otherwise pandas reads the CSV files, several times more slowly and with the same result.
"""

import hashlib
import io
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.hubs.columns import KIND, LEVEL
from corrcomb.readers.sources.books import read_bytes
from corrcomb.readers.sources.files import MOST_TABLE_BYTES, is_parquet
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.text import without_midnight

FORMATS = ("csv", "parquet", "arrow")
_BLOCK_BYTES = 2**24  # most files are then one block, whose labels need no merging
_MISSING_NUMBERS = ["", "NA", "NaN", "nan"]


@dataclass(frozen=True)
class Coded:
    """A column of labels, as a code for each row. A label may be unused, or listed twice."""

    codes: NDArray[np.integer[Any]]
    labels: Sequence[str]

    @classmethod
    def constant(cls, label: str, length: int) -> Self:
        return cls(np.broadcast_to(np.int8(0), length), [label])

    def where(self, test: Callable[[str], bool]) -> Bools:
        """Return for each row whether its label passes the test."""
        passing = np.array([test(label) for label in self.labels], dtype=bool)
        return passing.take(self.codes)

    def take(self, rows: Ints) -> "Coded":
        """Keep some rows, with codes that take as little memory as they can."""
        smallest = np.min_scalar_type(-len(self.labels) - 1)
        return Coded(self.codes.take(rows).astype(smallest), self.labels)

    def used(self) -> list[str]:
        counts = np.bincount(self.codes, minlength=len(self.labels))
        return [self.labels[code] for code in np.flatnonzero(counts).tolist()]


@dataclass(frozen=True)
class HubFile:
    name: str
    digest: str
    """The SHA-256 of its bytes."""
    headings: list[str]
    """All that the file has, including those of the columns that were not read."""
    columns: Mapping[str, Coded]
    values: Floats
    rows: NDArray[np.int32]
    """The index that each row has in the file."""

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, keep: Bools) -> "HubFile":
        rows = np.flatnonzero(keep)
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, values=self.values[rows], rows=self.rows[rows])

    def require(self, headings: Collection[str]) -> None:
        absent = [heading for heading in headings if heading not in self.headings]
        if absent:
            present = listing(repr(heading[:40]) for heading in self.headings)
            raise InputError(
                f"{self.name} lacks {listing(absent)}, which the hub requires. Its headings, read "
                f"between commas, are {present}."
            )


def is_table(path: Path) -> bool:
    """Return whether a file is in one of the formats that a hub may allow."""
    return path.suffix.lower()[1:] in FORMATS and not path.name.startswith(".")


@lru_cache(maxsize=2**16, typed=True)  # every file repeats the same few places and levels
def label_of(heading: str, cell: object) -> str:
    """Spell a cell in one way, whatever its file's format: 0.50 as 0.5, and a null as nothing."""
    if cell is None or cell is pd.NaT or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    text = without_midnight(cell)
    if heading in (LEVEL, "horizon") and text.replace(".", "", 1).lstrip("-").isdecimal():
        return f"{float(text):g}"
    return text


_Content = tuple[list[str], dict[str, Coded], Floats]
"""A file's headings, its columns of labels, and its numbers."""


def _numbers(cells: "pd.Series[str]") -> Floats:
    """Convert text exactly, as PyArrow does. The parser of pandas 2 can miss the last digit."""
    texts = cells.to_numpy(object)
    try:
        return texts.astype(float)
    except ValueError:
        row = (cells.notna() & pd.to_numeric(cells, errors="coerce").isna()).to_numpy().argmax()
        raise ValueError(f"in row {row + 2}, {texts[row]!r} is not a number") from None


def _by_pandas(content: bytes, labelled: Collection[str], value: str) -> _Content:
    """Read a CSV file. The type "category" would not do, as pandas 3.1 reads 01 as 1 under it."""
    frame = pd.read_csv(
        io.BytesIO(content),
        dtype=str,
        keep_default_na=False,
        na_values={value: _MISSING_NUMBERS},
    )
    if not isinstance(frame.index, pd.RangeIndex):  # pandas has moved every column along
        raise ValueError("its first row has more cells than there are headings")
    columns = {}
    for heading in frame.columns.intersection(list(labelled)):
        codes, cells = pd.factorize(frame[heading], use_na_sentinel=False)
        columns[heading] = Coded(codes, [label_of(heading, cell) for cell in cells])
    if value not in frame:
        return list(frame.columns), columns, np.full(len(frame), np.nan)
    return list(frame.columns), columns, _numbers(frame[value])


def _coded(heading: str, cells: Any, wanted: Bools | None = None) -> Coded:
    """Convert one of PyArrow's columns. Nulls are left blank, and so are rows not `wanted`."""
    encoded = cells.dictionary_encode().combine_chunks()
    distinct = encoded.dictionary
    indices = encoded.indices
    if indices.null_count:
        indices = indices.cast("int64").fill_null(len(distinct))
    codes = indices.to_numpy()
    if wanted is not None and not wanted.all():
        used = np.flatnonzero(np.bincount(codes[wanted], minlength=len(distinct))[: len(distinct)])
        renumbered = np.full(len(distinct) + 1, len(used))
        renumbered[used] = np.arange(len(used))
        codes = np.where(wanted, renumbered[codes], len(used))
        distinct = distinct.take(used)
    return Coded(codes, [*(label_of(heading, cell) for cell in distinct.to_pylist()), ""])


def _by_pyarrow(content: bytes, labelled: Collection[str], value: str) -> _Content:
    import pyarrow as pa

    if is_parquet(content):
        from pyarrow import parquet

        table = parquet.ParquetFile(pa.BufferReader(content)).read()
    elif content.startswith(b"ARROW1"):
        table = pa.ipc.open_file(pa.BufferReader(content)).read_all()
    else:
        from pyarrow import csv

        types = dict.fromkeys(labelled, pa.dictionary(pa.int32(), pa.string()))
        types[value] = pa.float64()
        options = csv.ConvertOptions(column_types=types, null_values=_MISSING_NUMBERS)
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES),
            convert_options=options,
        )

    headings = table.column_names
    cells = {name: table.column(headings.index(name)) for name in labelled if name in headings}
    columns = {name: _coded(name, own) for name, own in cells.items() if name != LEVEL}
    if LEVEL in cells and KIND in cells:  # samples have thousands of ids, which are never needed
        is_quantile = columns[KIND].where(lambda kind: kind.casefold() == "quantile")
        columns[LEVEL] = _coded(LEVEL, cells[LEVEL], is_quantile)
    if value not in headings:
        return headings, columns, np.full(len(table), np.nan)
    values = table.column(headings.index(value)).cast(pa.float64(), safe=False)
    return headings, columns, values.to_numpy()


@lru_cache(maxsize=1)
def has_pyarrow() -> bool:
    return find_spec("pyarrow") is not None


def _parsed(content: bytes, labelled: Collection[str], value: str, name: str) -> _Content:
    is_csv = not (is_parquet(content) or content.startswith(b"ARROW1"))
    if has_pyarrow():
        try:
            return _by_pyarrow(content, labelled, value)
        except (ValueError, NotImplementedError):
            if not is_csv:
                raise
            # pandas forgives more, such as a short row, and explains the rest more plainly.
    elif not is_csv:
        raise InputError(f"{name} needs the extra corrcomb[parquet], or pip install pyarrow.")
    return _by_pandas(content, labelled, value)


def read_file(path: Path, name: str, labelled: Collection[str], value: str) -> HubFile:
    """Read those of the `labelled` columns that a file has, and its column of numbers, `value`."""
    content = read_bytes(path, MOST_TABLE_BYTES)
    try:
        headings, columns, values = _parsed(content, labelled, value, name)
    except InputError:
        raise
    except (ValueError, NotImplementedError, OSError) as error:
        raise InputError(f"Cannot read {name}: {str(error).strip().rstrip('.')}.") from None
    digest = hashlib.sha256(content).hexdigest()
    return HubFile(name, digest, headings, columns, values, np.arange(len(values), dtype=np.int32))


def _joined(
    parts: Sequence[Coded], respell: Callable[[str], str]
) -> tuple[NDArray[np.int32], list[str]]:
    """Put columns end to end. The labels are then those in use, in order of first appearance."""
    numbers: dict[str, int] = {}
    # A season has ten million rows, so codes of 64 bits would take 350 MB more.
    codes = np.empty(sum(len(part.codes) for part in parts), dtype=np.int32)
    start = 0
    for part in parts:
        own = np.zeros(len(part.labels), dtype=np.int32)
        for code in pd.unique(part.codes).tolist():
            own[code] = numbers.setdefault(respell(part.labels[code]), len(numbers))
        codes[start : start + len(part.codes)] = own.take(part.codes)
        start += len(part.codes)
    return codes, list(numbers)


def as_table(
    files: Sequence[HubFile],
    source: str,
    headings: Sequence[str],
    value: str,
    respell: Callable[[str, str], str],
) -> Table:
    """Put files one below the other, as a table with these `headings`, of which one is `value`.

    A file that lacks a column has blanks in it. `respell` turns a heading and a label into the
    label that the table is to have.
    """
    columns = []
    for position, heading in enumerate(headings):
        if heading == value:
            values = np.concatenate([file.values for file in files])
            columns.append(Column(heading, position, values))
            continue
        parts = [file.columns.get(heading) or Coded.constant("", len(file)) for file in files]
        codes, labels = _joined(parts, partial(respell, heading))
        columns.append(Column(heading, position, codes, labels))

    names = [file.name for file in files]
    ends = np.cumsum([len(file) for file in files])
    positions = np.concatenate([file.rows for file in files], dtype=np.intp)

    def locate(row: int, _: int) -> str:
        return f"{names[np.searchsorted(ends, row, 'right')]}, row {positions[row] + 2}"

    digests = {file.name: file.digest for file in files}
    row_numbers = np.arange(1, ends[-1] + 1)
    return Table(source, columns, row_numbers, locate, positions, digests=digests)
