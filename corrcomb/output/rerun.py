"""What `--check` says: the cells that moved since a table was saved, and what else changed."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from corrcomb import __version__
from corrcomb.errors import listing, plural
from corrcomb.output import earlier
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.moved_cells import ABSENT, EVERY_ROW, Move, Rows, moved_cells, rows_of
from corrcomb.output.table import DisplayTable, pane
from corrcomb.readers.values.text import text_of
from corrcomb.replication.paper.config_file import differing_keys

_MOST_LISTED = 25
Record = Mapping[str, Any]
"""The fields of a run record."""


@dataclass(frozen=True)
class Comparison:
    path: Path
    moves: list[Move] | None
    """None if nothing is saved there."""


def _cells(content: bytes, name: str) -> Rows:
    """Of a table in any of the formats that `combine` writes. Every sheet of a workbook counts."""
    import pandas as pd

    from corrcomb.combining.files import kind_of
    from corrcomb.readers.sources.books import Book

    if kind_of(content) == "parquet":
        return rows_of(pd.read_parquet(io.BytesIO(content)).to_csv().encode())
    book = Book(content, name)
    rows = [row for sheet in book.sheet_names for row in book.sheet(sheet).rows]
    letters = [f"column {k + 1}" for k in range(max(map(len, rows), default=0))]
    return [letters, *([text_of(cell) for cell in row] for row in rows)]


def file_comparison(path: Path, content: bytes) -> Comparison:
    """For a user's own table, whose rows go by their place."""
    if (saved := earlier.stored(path)) is None:
        return Comparison(path, None)
    if path.suffix.lower() == ".gz":
        with suppress(OSError, EOFError, zlib.error):
            saved = gzip.decompress(saved)
    if saved == content:
        return Comparison(path, [])
    old, new = _cells(saved, path.name), _cells(content, path.name)
    return Comparison(path, list(moved_cells(old, new, keyed=False)))


def saved_record(path: Path) -> Record:
    """What made a saved table: its own run record, or else the manifest that lists it."""
    if record := earlier.stored_json(path.with_name(f"{path.stem}.run.json")):
        return record
    manifest = earlier.stored_json(path.with_name("manifest.json"))
    digest = hashlib.sha256(earlier.stored(path) or b"").hexdigest()
    return manifest_record(manifest) if manifest.get("outputs", {}).get(path.name) == digest else {}


def manifest_record(manifest: Record) -> Record:
    if not manifest:
        return {}
    return {
        "corrcomb": manifest.get("versions", {}).get("corrcomb"),
        "inputs": manifest.get("inputs"),
        "config": manifest.get("config"),
        "data": "synthetic" if manifest.get("data") == "synthetic" else None,
    }


def _causes(then: Record, now: Record) -> Iterator[str]:
    if not isinstance(then.get("inputs"), dict):
        yield "No run record is saved, so whether the data, settings or version changed is unknown."
        return
    changed = [name for name, digest in now["inputs"].items() if then["inputs"].get(name) != digest]
    data = [name for name in changed if not name.lower().endswith((".yaml", ".yml"))]
    settings = [name for name in changed if name not in data]
    if then.get("data") != now["data"]:
        data.append("one run is synthetic")
    if isinstance(then.get("config"), dict) and now["config"]:
        settings += differing_keys(now["config"], then["config"])
    if not settings and then.get("command", now["command"]) != now["command"]:
        settings.append(f"the command was `{then['command']}`")
    if not (settings or data) and then.get("settings", now["settings"]) != now["settings"]:
        settings += [line.rstrip(".") for line in now["settings"] if line not in then["settings"]]
    version = [f"{then.get('corrcomb')} to {__version__}"] * (then.get("corrcomb") != __version__)
    causes = {"data": data, "settings": settings, "version": version}
    for name, details in causes.items():
        if details:
            yield f"The {name} changed: {listing(details, 8)}."
    if same := [name for name, details in causes.items() if not details]:
        yield f"As before: {', '.join(same)}."


def _only_adds_a_column(move: Move, then: Record) -> bool:
    """As a later version may, which is no change of any result."""
    newer = then.get("corrcomb") not in (None, __version__)
    return newer and (move.row, move.saved) == (EVERY_ROW, ABSENT)


def _short(text: str) -> str:
    try:
        return text if text.isdigit() else f"{float(text):.8g}"
    except ValueError:
        return text or "(empty)"


def _table(path: Path, moves: list[Move]) -> DisplayTable:
    rows = [[m.row, m.column, _short(m.saved), _short(m.computed)] for m in moves[:_MOST_LISTED]]
    rest = len(moves) - len(rows)
    return DisplayTable(
        f"{path}: {plural(len(moves), 'cell')} moved",
        ["Row", "Column", "Saved", "Computed"],
        [pane(rows)],
        [f"The other {rest:,} are listed by --format csv."] if rest else [],
        labels=2,
        wraps=True,
    )


def check_exhibit(
    comparisons: Sequence[Comparison], then: Record, now: Record
) -> tuple[Exhibit, bool]:
    """Also whether every table is as it was saved."""
    import pandas as pd

    rows, tables, lines, same = [], [], [], []
    for one in comparisons:
        if one.moves is None:
            lines.append(f"{one.path} does not exist. Run without --check first, or fix --name.")
        elif moves := [move for move in one.moves if not _only_adds_a_column(move, then)]:
            rows += [{"file": one.path.name, **asdict(move)} for move in moves]
            tables.append(_table(one.path, moves))
        else:
            same.append(one.path)
    passed = len(same) == len(comparisons)
    lines += [f"No number moved in {listing(same, 8)}."] if same else []
    lines += _causes(then, now) if tables else []
    frame = pd.DataFrame(rows, columns=["file", "row", "column", "saved", "computed"])
    return Exhibit("check", frame, tables, caveats=lines, command=now["command"]), passed
