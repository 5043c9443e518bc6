"""Data as a fit keeps them: safe from later changes, and fit to be pickled."""

import io
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from corrcomb.readers.sources.files import Source

FILES = ("outcomes", "future", "layout")


@dataclass(frozen=True)
class _KeptFile:
    content: bytes
    name: str


def kept(data: Any) -> Any:
    """Return a copy of a frame or of a file's bytes. A folder, or several files, are not copied."""
    if isinstance(data, pd.DataFrame):
        return data.copy()
    source = Source(data)
    if source.is_file and not source.several:
        return _KeptFile(*source.content())
    return Path(data).resolve() if isinstance(data, str | PathLike) else data


def afresh(data: Any) -> Any:
    """Return what `kept` gave, in a form that can be read once more."""
    if not isinstance(data, _KeptFile):
        return data
    file = io.BytesIO(data.content)
    file.name = data.name
    return file
