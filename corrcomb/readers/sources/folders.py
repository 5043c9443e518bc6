"""Several files as one table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from corrcomb.errors import InputError
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.dates import any_span

FOLDER, FILE = "(folder)", "(file)"
"""The columns that say where each row came from."""
FILE_DATE, EARLIER_FILE_DATE = "(date in file name)", "(earlier date in file name)"
PLACES = (FOLDER, FILE, FILE_DATE, EARLIER_FILE_DATE)

_DATE = re.compile(
    r"(?i)(?<!\d)(?:(?:19|20)\d\d(?:[-_.]?\d\d(?:[-_.]?\d\d)?|[-_ ]?[qw]\d\d?)?"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-_ ]?(?:19|20)\d\d)(?!\d)"
)

_ENDING = re.compile(r"(?i)\.(csv|tsv|xls[xm]?|parquet)(\.gz)?$")


def files_in(folder: Path) -> list[Path]:
    """List the tables in a folder and below it. In a forecast hub, list only the models' output."""
    root = folder / "model-output" if (folder / "model-output").is_dir() else folder
    found = [
        path
        for path in sorted(root.rglob("*"))
        if _ENDING.search(path.name) and path.is_file()
        if not any(part.startswith((".", "~$")) for part in path.relative_to(root).parts)
    ]
    if not found:
        raise InputError(f"The folder {folder} holds no CSV, xlsx or Parquet file.")
    return found


def _end_to_end(name: str, position: int, parts: Sequence[Column | int]) -> Column:
    """Join columns into one. A part that is a number stands for so many blank cells."""
    columns = [Column("", 0, np.full(p, np.nan)) if isinstance(p, int) else p for p in parts]
    if all(column.spellings is None for column in columns):
        return Column(name, position, np.concatenate([column.values for column in columns]))
    cells = pd.Series([cell for column in columns for cell in column.distinct], dtype=object)
    merged, distinct = pd.factorize(cells, use_na_sentinel=False)
    starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
    codes = [merged[start + column.codes] for start, column in zip(starts, columns, strict=False)]
    return Column(name, position, np.concatenate(codes), distinct.tolist())


def stacked(tables: Sequence[Table], source: str) -> Table:
    """Put the tables one below the other, matching their columns by heading."""
    names: dict[str, str] = {}
    for table in tables:
        for column in table.columns:
            table.require(column.label)  # refuses a heading that is used twice
            if tables[0].find(column.label) is None or table is tables[0]:
                names.setdefault(column.label, column.name)
    columns = [
        _end_to_end(name, position, [table.find(label) or len(table) for table in tables])
        for position, (label, name) in enumerate(names.items())
    ]
    starts = np.cumsum([0, *map(len, tables)])

    def locate(row: int, position: int) -> str:
        k = int(np.searchsorted(starts, row, "right")) - 1
        return tables[k].place(
            row - starts[k], tables[k].find([*names, ""][min(position, len(names))])
        )

    return replace(
        tables[0],
        source=source,
        columns=columns,
        row_numbers=np.arange(1, starts[-1] + 1),
        locate=locate,
        positions=np.concatenate([table.positions for table in tables]),
        parts=np.arange(len(tables)).repeat(np.diff(starts)),
        digests={name: digest for table in tables for name, digest in table.digests.items()},
        notes=tuple(note for table in tables for note in table.notes),
    )


def _dates_in(name: str) -> list[str]:
    """Return the dates in a file's name, the earliest first."""
    texts = (re.sub(r"[_. ]", "-", text) for text in _DATE.findall(name))
    spans = [(span.first, text) for text in texts if (span := any_span(text))]
    return [text for _, text in sorted(spans)]


def with_places(table: Table, paths: Sequence[Path], *, alike: bool) -> Table:
    """Add each row's folder, its file if all files are `alike` in their headings, and the dates
    in its file's name if all have them."""
    assert table.parts is not None
    places = {FOLDER: [path.resolve().parent.name for path in paths]}
    if alike:
        places[FILE] = [_ENDING.sub("", path.name) for path in paths]
    dates = [_dates_in(path.name) for path in paths]
    if len(paths) > 1 and all(dates):
        places[FILE_DATE] = [found[-1] for found in dates]
        if min(map(len, dates)) > 1:
            places[EARLIER_FILE_DATE] = [found[0] for found in dates]
    columns = list(table.columns)
    for name, cells in places.items():
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        columns.append(Column(name, len(columns), codes[table.parts], distinct.tolist()))
    return replace(table, columns=columns, parts=None)
