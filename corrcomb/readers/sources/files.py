"""A table from paths, standard input, an open file, or a frame of pandas, polars or Arrow."""

import gzip
import hashlib
import io
import sys
import zlib
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, plural
from corrcomb.notes import option
from corrcomb.progress import track
from corrcomb.readers.sources.books import read_bytes, too_large
from corrcomb.readers.sources.folders import files_in, stacked, with_places
from corrcomb.readers.sources.remarks import without_remarks
from corrcomb.readers.sources.sheets import Hints, from_content
from corrcomb.readers.sources.table import Column, Table

MOST_TABLE_BYTES = 1_000_000_000
MOST_ROWS = 20_000_000
STANDARD_INPUT = "-"


def _check_rows(name: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name} has {rows:,} rows, and the limit is {MOST_ROWS:,}. Split it.")


def has_own_index(frame: pd.DataFrame) -> bool:
    """Whether its index does more than number the rows."""
    return frame.index.names != [None] or frame.index.dtype.kind not in "iu"


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn a frame's index into its first columns, unless the index only numbers the rows."""
    if not has_own_index(frame):
        return frame
    labels = ["period" if level is None else level for level in frame.index.names]
    return frame.reset_index(names=labels, allow_duplicates=True)


def _from_frame(frame: pd.DataFrame, name: str | None = None) -> Table:
    source = name or "The DataFrame"
    if frame.empty:
        raise InputError(f"{source} is empty.")
    _check_rows(source, len(frame))
    frame = flattened(frame)
    numbers = frame.index.to_numpy(dtype=np.intp)
    columns = [Column.of(label, j, cells) for j, (label, cells) in enumerate(frame.items())]

    def locate(row: int, position: int) -> str:
        return f"{source}, row {row}, column {columns[position].name!r}"

    return Table(source, columns, numbers, locate, np.arange(len(frame)), from_frame=name is None)


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def _from_parquet(content: bytes, name: str) -> Table:
    try:
        from pyarrow import ArrowException, BufferReader, parquet
    except ImportError:
        raise InputError(
            f"{name} is Parquet, which needs the extra corrcomb[parquet]. In your clone run "
            'pip install ".[parquet]", or pip install pyarrow.'
        ) from None
    try:
        file = parquet.ParquetFile(BufferReader(content))
        _check_rows(name, file.metadata.num_rows)
        return _from_frame(file.read().to_pandas(date_as_object=False), name)
    except (ArrowException, OSError):
        raise InputError(f"{name} is cut off or damaged. Save it again.") from None


def _content(data: Any) -> tuple[bytes, str]:
    """Return the bytes of a path or an open file, unpacked if they are gzipped, and its name."""
    if hasattr(data, "read"):
        name = Path(str(getattr(data, "name", "The open file"))).name
        try:
            content = data.read(MOST_TABLE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {name}: {error}. Open it in binary mode.") from None
        content = content.encode() if isinstance(content, str) else content
    elif str(data) == STANDARD_INPUT:
        name, content = "standard input", sys.stdin.buffer.read(MOST_TABLE_BYTES + 1)
    else:
        name, content = Path(data).name, read_bytes(Path(data), MOST_TABLE_BYTES)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_TABLE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{name} is cut off or damaged. Compress it again.") from None
    if len(content) > MOST_TABLE_BYTES:
        raise too_large(name, MOST_TABLE_BYTES)
    return content, name


def _as_pandas(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    import narwhals as nw

    frame = nw.from_native(data, pass_through=True)
    frame = frame.collect() if hasattr(frame, "collect") else frame
    if not hasattr(frame, "to_pandas"):
        raise InputError(
            "The data must be a path, an open file, or a frame of pandas, polars or Arrow, not "
            f"{type(data).__name__}."
        )
    try:
        return frame.to_pandas()
    except ImportError:  # polars converts through pyarrow
        return pd.DataFrame(frame.to_dict(as_series=False))


def _is_path(data: object) -> bool:
    return isinstance(data, str | PathLike)


def _refuse_outcomes_sheet(what: str, hints: Hints) -> None:
    if hints.keyword == "outcomes_sheet" and hints.sheet is not None:
        raise InputError(f"{what} has no sheets. Leave out {option('outcomes_sheet')}.")


def _from_bytes(content: bytes, name: str, hints: Hints) -> Table:
    if is_parquet(content):
        _refuse_outcomes_sheet(name, hints)
    table = (
        _from_parquet(content, name) if is_parquet(content) else from_content(content, name, hints)
    )
    _check_rows(name, len(table))
    return without_remarks(replace(table, digests={name: hashlib.sha256(content).hexdigest()}))


def _from_several(given: list[Path], hints: Hints) -> Table:
    found = (file for path in given for file in (files_in(path) if path.is_dir() else [path]))
    paths, tables = list({path.resolve(): path for path in found}.values()), []
    clash = len({path.name for path in paths}) < len(paths)
    for path in track(paths):
        content, name = _content(path)
        tables.append(_from_bytes(content, f"{path.parent.name}/{name}" if clash else name, hints))
    source = given[0].resolve().name
    if len(given) > 1:
        source += f" and {plural(len(given) - 1, 'more file')}"
    _check_rows(source, sum(map(len, tables)))
    alike = len({frozenset(column.key for column in table.columns) for table in tables}) == 1
    return with_places(stacked(tables, source), paths, alike=alike)


class Source:
    """Data that may be read more than once, although a stream gives its bytes only once."""

    def __init__(self, data: Any) -> None:
        several = isinstance(data, list | tuple) and len(data) > 0 and all(map(_is_path, data))
        self._paths = [Path(one) for one in data] if several else []
        if len(self._paths) == 1:
            data, self._paths = self._paths[0], []
        if _is_path(data) and Path(data).is_dir():
            self._paths = [Path(data)]
        self._data = data
        self._stream: tuple[bytes, str] | None = None
        self._tables: dict[Hints, Table] = {}

    @property
    def data(self) -> Any:
        """The path, open file or frame, as it was given."""
        return self._data

    @property
    def several(self) -> bool:
        return bool(self._paths)

    @property
    def pair(self) -> list[Path]:
        """The two files, if the data are exactly two, and otherwise none."""
        is_pair = len(self._paths) == 2 and all(path.is_file() for path in self._paths)
        return self._paths if is_pair else []

    @property
    def folder(self) -> Path | None:
        """The folder, if the data are exactly one."""
        return self._paths[0] if len(self._paths) == 1 else None

    @property
    def is_file(self) -> bool:
        return hasattr(self._data, "read") or _is_path(self._data)

    def content(self) -> tuple[bytes, str]:
        """Return the bytes of the source's one file, and the file's name."""
        if hasattr(self._data, "read") or str(self._data) == STANDARD_INPUT:
            self._stream = self._stream or _content(self._data)
        return self._stream or _content(self._data)

    def _load(self, hints: Hints) -> Table:
        if self.several:
            return _from_several(self._paths, hints)
        if self.is_file:
            return _from_bytes(*self.content(), hints)
        _refuse_outcomes_sheet("A frame", hints)
        return without_remarks(_from_frame(_as_pandas(self._data)))

    def table(self, hints: Hints) -> Table:
        """Return the table, without its blank rows, notes and totals."""
        if hints not in self._tables:
            # One table is kept of the forecasts, and one of any outcomes on another sheet.
            others = {h: table for h, table in self._tables.items() if h.keyword != hints.keyword}
            self._tables = others | {hints: self._load(hints)}
        return self._tables[hints]
