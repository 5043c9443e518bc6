"""Where the record of what was added is kept, for each kind of file and frame."""

import base64
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from corrcomb.combining.record import AddedRecord
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.table import Table

RUN_RECORD_KEY = "added"
KEY = "corrcomb"
"""Names the record among a frame's attrs, and starts the names of a workbook's properties."""
PROPERTIES_PART = "docProps/custom.xml"
_ATTRS = b"PANDAS_ATTRS"
"""Where pandas keeps a frame's attrs in Arrow's metadata. The record there survives both."""
_LONGEST_PROPERTY = 255
"""Excel keeps no more characters of a property."""
_MOST_NEIGHBOURS = 100
_MOST_BYTES = 50_000_000
_UNREADABLE = (OSError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error)


def as_text(record: AddedRecord) -> str:
    return json.dumps(record.as_json(), separators=(",", ":"))


def as_properties(record: AddedRecord) -> dict[str, str]:
    """Compress the record, and cut it into a workbook's custom properties."""
    text = base64.b64encode(zlib.compress(as_text(record).encode())).decode()
    starts = range(0, len(text), _LONGEST_PROPERTY)
    return {
        f"{KEY}.{number}": text[start : start + _LONGEST_PROPERTY]
        for number, start in enumerate(starts, 1)
    }


def is_our_property(name: str) -> bool:
    return re.fullmatch(rf"{KEY}\.\d+", name) is not None


def _is_arrow(frame: Any) -> bool:
    return hasattr(frame, "replace_schema_metadata")


def with_record(frame: Any, record: AddedRecord | None) -> Any:
    """Return a frame of pandas or Arrow with the record. A frame of polars has no place for one."""
    if record and isinstance(frame, pd.DataFrame):
        frame = frame.copy(deep=False)
        frame.attrs = {**frame.attrs, KEY: as_text(record)}
    elif record and _is_arrow(frame):
        metadata = frame.schema.metadata or {}
        attrs = json.loads(metadata.get(_ATTRS, "{}")) | {KEY: as_text(record)}
        frame = frame.replace_schema_metadata(metadata | {_ATTRS: json.dumps(attrs)})
    return frame


def _in_schema(schema: Any) -> Any:
    return json.loads(json.loads((schema.metadata or {})[_ATTRS])[KEY])


def _in_workbook(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        root = ElementTree.fromstring(parts.read(PROPERTIES_PART))
    texts = {one.get("name"): "".join(one.itertext()).strip() for one in root}
    pieces = [texts.get(f"{KEY}.{number}", "") for number in range(1, len(texts) + 1)]
    packed = base64.b64decode("".join(pieces))
    return json.loads(zlib.decompressobj().decompress(packed, _MOST_BYTES))


def _stored_json(source: Source, table: Table) -> Any:
    data = source.data
    if isinstance(data, pd.DataFrame):
        return json.loads(data.attrs[KEY])
    if _is_arrow(data):
        return _in_schema(data.schema)
    if source.several or not source.is_file:
        return None
    if table.sheet is not None:
        return _in_workbook(source.content()[0])
    is_path = isinstance(data, str | PathLike) and Path(data).is_file()
    if table.delimiter:
        beside = Path(data).with_suffix(".run.json") if is_path else None
        return json.loads(beside.read_bytes())[RUN_RECORD_KEY] if beside else None
    from pyarrow import parquet

    return _in_schema(parquet.read_schema(data if is_path else io.BytesIO(source.content()[0])))


def stored_record(source: Source, table: Table) -> AddedRecord | None:
    """Return the record that came with a table, or None if there is none that can be read."""
    try:
        return AddedRecord.from_json(_stored_json(source, table))
    except (*_UNREADABLE, ElementTree.ParseError):
        return None


def records_nearby(source: Source, table: Table) -> Iterator[tuple[str, AddedRecord]]:
    """Yield the newest records in the folder of a text file, each with the name of its file."""
    data = source.data
    if not (table.delimiter and isinstance(data, str | PathLike) and Path(data).is_file()):
        return
    paths = [path for path in Path(data).parent.glob("*.run.json") if path.is_file()]
    paths.sort(key=lambda path: (-path.stat().st_mtime, path.name))
    for path in paths[:_MOST_NEIGHBOURS]:
        try:
            record = AddedRecord.from_json(json.loads(path.read_bytes())[RUN_RECORD_KEY])
        except _UNREADABLE:
            continue
        if record:
            yield path.name, record
