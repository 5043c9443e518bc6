"""Decide whether each saved file is what the command would write now.

A CSV is compared by its numbers. LaTeX and reports are compared by what they print, and the hash
that was recorded for a file tells whether it has been edited.
"""

import gzip
import io
import re
import zlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from corrcomb import __version__
from corrcomb.output import earlier
from corrcomb.output.earlier import Record
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.latex_text import breakable
from corrcomb.output.moved_cells import ABSENT, EVERY_ROW, Move, Rows, moved_cells, rows_of
from corrcomb.output.printed_cells import moved_printed_cells
from corrcomb.output.resaved import respelled, saved_rows
from corrcomb.readers.values.text import text_of

MISSING = "does not exist"
EDITED = "was edited after corrcomb wrote it"
STALE = "is stale: this command would print something else"
DIFFERENT = "is not what this command prints: it was edited, or is stale"

_MADE_BY = re.compile(r"(?:Made with|Rebuilt by) corrcomb (\d[\w.+]*\w)")
_NEVER_COMPARED = re.compile(r"^%.*\n|base64,[\w+/=]*|\b[0-9a-f]{64}\b", re.MULTILINE)
"""Comments, pictures, and the hashes of inputs, which grow while the paper's numbers stay."""
_DECIMAL = re.compile(r"(\d+\.\d+)")
_SHAPE_THE_NOTES = ("stars", "test", "caption")
"""The config's keys that can change a table's words and leave its cells alone."""


@dataclass(frozen=True)
class Comparison:
    """How one saved file compares with the result that was just computed."""

    path: Path
    moves: Sequence[Move] | None = ()
    """None if the file does not exist."""
    fault: str = ""
    """What else is wrong with the file, as the end of a sentence."""
    optional: bool = False
    """Whether a fault gets only a note, as it does for a figure."""
    partly: bool = False
    """Whether only its cells could be compared, and not its words."""

    @property
    def fails(self) -> bool:
        return bool(self.moves or self.fault) and not self.optional


def _sheet_cells(content: bytes, name: str) -> Rows:
    """Read a table in any of the formats that `combine` writes, with every sheet of a workbook."""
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
    """Compare a saved copy of the user's own table. Its rows are matched by their place."""
    saved = earlier.stored(path)
    if saved is None:
        return Comparison(path, None, MISSING)
    if path.suffix.lower() == ".gz":
        with suppress(OSError, EOFError, zlib.error):
            saved = gzip.decompress(saved)
    if saved == content:
        return Comparison(path)
    new = _sheet_cells(content, path.name)
    old = respelled(_sheet_cells(saved, path.name), new)
    return Comparison(path, list(moved_cells(old, new, keyed=False)))


def _version_in(text: str) -> str | None:
    found = _MADE_BY.search(text)
    return found[1] if found else None


def csv_comparison(path: Path, exhibit: Exhibit, then: Record) -> Comparison:
    """Compare a saved CSV. A column that another version of corrcomb adds is no change."""
    saved = earlier.stored(path)
    if saved is None:
        return Comparison(path, None, MISSING)
    computed = rows_of(exhibit.csv.encode())
    moves = list(moved_cells(saved_rows(saved, computed), computed, exhibit.precision))
    beside = earlier.stored_text(path.with_suffix(".tex")) or ""
    if (then.get("corrcomb") or _version_in(beside)) not in (None, __version__):
        moves = [move for move in moves if (move.row, move.saved) != (EVERY_ROW, ABSENT)]
    return Comparison(path, moves)


def _rounds_either_way(saved: str, computed: str, precision: float) -> bool:
    """Return True if two decimals could be one number, computed on two processors."""
    decimals = len(computed.partition(".")[2])
    if len(saved.partition(".")[2]) != decimals:
        return False
    return abs(float(saved) - float(computed)) <= 1.01 / 10**decimals + precision * float(computed)


def _prints_the_same(saved: str, computed: str, precision: float | None) -> bool:
    """Compare two documents. With a precision, the last digit of a number may round either way."""
    old = _DECIMAL.split(_NEVER_COMPARED.sub("", saved).strip())
    new = _DECIMAL.split(_NEVER_COMPARED.sub("", computed).strip())
    if precision is None or old[::2] != new[::2]:
        return old == new
    pairs = zip(old[1::2], new[1::2], strict=True)
    return all(_rounds_either_way(before, now, precision) for before, now in pairs)


def _config_changed(then: Record, now: Record, keys: Collection[str] | None = None) -> bool:
    """Compare two runs' configs. A key that is new counts only if it is set."""
    old = then.get("config")
    new = now.get("config")
    if not (isinstance(old, dict) and new):
        return False
    return any(_setting_changed(old.get(key), new.get(key)) for key in keys or old | new)


def _setting_changed(old: object, new: object) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        reordered = [key for key in old if key in new] != [key for key in new if key in old]
        return reordered or any(_setting_changed(old.get(key), new.get(key)) for key in old | new)
    return old != new and not (old is None and new is False)


def _across_versions(
    path: Path, saved: str, exhibit: Exhibit, then: Record, now: Record
) -> Comparison:
    """Compare LaTeX that another version wrote, whose layout and wording may differ."""
    moves = moved_printed_cells(saved, exhibit.latex)
    was_bare = r"\caption" not in saved
    lacks_caption = not was_bare and breakable(exhibit.caption or "") not in saved
    if was_bare != exhibit.tabular or lacks_caption or _config_changed(then, now, _SHAPE_THE_NOTES):
        return Comparison(path, moves, STALE)
    return Comparison(path, moves, DIFFERENT if moves else "", partly=not earlier.digests_of(path))


def document_comparison(
    path: Path, computed: str, then: Record, now: Record, exhibit: Exhibit | None = None
) -> Comparison:
    """Compare a saved report, or the saved LaTeX of an exhibit, with the text that is computed.

    `then` and `now` are the run records of the saved file and of this run.
    """
    saved = earlier.stored_text(path)
    if saved is None:
        return Comparison(path, None, MISSING)
    if saved.strip() == computed.strip():
        return Comparison(path)
    digests = earlier.digests_of(path)
    edited = bool(digests) and earlier.digest(path.name, saved.encode()) not in digests
    if not edited and _version_in(saved) not in (None, __version__):
        same_run = then.get("command") == now["command"] and not _config_changed(then, now)
        if exhibit is None or (digests and same_run):
            return Comparison(path, partly=not digests)
        return _across_versions(path, saved, exhibit, then, now)
    precision = (exhibit.precision if exhibit else 0.0) if digests else None
    if not edited and _prints_the_same(saved, computed, precision):
        return Comparison(path)
    moves = moved_printed_cells(saved, computed) if exhibit else []
    return Comparison(path, moves, EDITED if edited else STALE if digests else DIFFERENT)


def exhibit_comparisons(
    folder: Path, exhibit: Exhibit, then: Record, now: Record
) -> list[Comparison]:
    """Compare an exhibit's CSV and, unless that has failed already, its LaTeX."""
    table = csv_comparison(folder / f"{exhibit.name}.csv", exhibit, then)
    if table.fails:
        return [table]
    path = folder / f"{exhibit.name}.tex"
    return [table, document_comparison(path, exhibit.latex, then, now, exhibit)]


def recorded_comparison(path: Path) -> Comparison:
    """Compare a file with its recorded hash alone. Only a web page has to match."""
    saved = earlier.stored(path)
    optional = path.suffix != ".html"
    if saved is None:
        return Comparison(path, None, MISSING, optional=optional)
    digests = earlier.digests_of(path)
    edited = bool(digests) and earlier.digest(path.name, saved) not in digests
    return Comparison(path, fault=EDITED if edited else "", optional=optional, partly=not digests)


def other_recorded_files(folder: Path, then: Record, done: Collection[str]) -> list[Comparison]:
    """Compare the further files that a record lists, such as figures and workbooks."""
    names = [name for name in earlier.outputs_of(then) if name not in done]
    return [recorded_comparison(folder / name) for name in names]


def run_comparisons(
    folder: Path, exhibit: Exhibit, then: Record, now: Record, *, report: bool
) -> list[Comparison]:
    """Compare all the files of one command. With `report`, its web page must be among them."""
    found = exhibit_comparisons(folder, exhibit, then, now)
    page = f"{exhibit.name}.html"
    if report or (page in earlier.outputs_of(then) and (folder / page).exists()):
        found.append(recorded_comparison(folder / page))
    done = [page, f"{exhibit.name}.csv", f"{exhibit.name}.tex"]
    return found + other_recorded_files(folder, then, done)


def replication_comparisons(
    folder: Path,
    exhibits: Sequence[Exhibit],
    verdict: Exhibit,
    reports: Mapping[str, bytes],
    now: Record,
) -> list[Comparison]:
    """Compare all the files of a replication.

    The paper's tables must be there. People often keep those alone, so any other file is needed
    only if the manifest is kept and lists it.
    """
    then = earlier.manifest_record(earlier.stored_json(folder / earlier.MANIFEST))
    listed = set(earlier.outputs_of(then))
    if then.get("corrcomb") != __version__:  # earlier releases let these two be left out
        listed -= {"audit.csv", "verdict.csv"}
    found = [one for item in exhibits for one in exhibit_comparisons(folder, item, then, now)]
    numbers_moved = any(one.moves for one in found if one.path.suffix == ".csv")
    if not numbers_moved:  # or else the verdict and the reports would only repeat it
        found.append(csv_comparison(folder / "verdict.csv", verdict, then))
        for name, content in reports.items():
            found.append(document_comparison(folder / name, content.decode(), then, now))
    for k, one in enumerate(found):
        needed = one.path.name in listed or re.fullmatch(r"table\d\.(csv|tex)", one.path.name)
        if one.fault == MISSING and not needed:
            found[k] = replace(one, optional=True)
    documents = [name for name in earlier.outputs_of(then) if name.endswith((".csv", ".tex"))]
    return found + other_recorded_files(folder, then, [*documents, *reports])
