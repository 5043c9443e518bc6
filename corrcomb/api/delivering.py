"""The files that hold a result of `combine`: their names, their bytes and their run record."""

import gzip
import io
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from corrcomb.api.combining import Combined
from corrcomb.combining import evidence, files
from corrcomb.combining.additions import Additions, NewColumns, NewRows, NewTable
from corrcomb.combining.stored import RUN_RECORD_KEY, stored_record
from corrcomb.errors import InputError, listing, plural
from corrcomb.files import write_files
from corrcomb.hubs.delivery import hub_files
from corrcomb.hubs.submission import Submission
from corrcomb.notes import Caution, Routine, option
from corrcomb.output import earlier
from corrcomb.output.backtests.recorded import recorded
from corrcomb.output.exhibit import Exhibit, to_json
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.sheets import Hints

KINDS: dict[str, files.Kind] = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".gz": "csv",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".parquet": "parquet",
}
"""The format that each ending asks for. A path with any other ending is a folder."""


def names_a_file(out: Path) -> bool:
    return out.suffix.lower() in KINDS


def check_destination(out: Path) -> None:
    """Refuse a destination that cannot be written, before any time is spent on the data."""
    if out.suffix.lower() in (".xls", ".json", ".ods"):
        raise InputError(f"combine writes CSV, xlsx or Parquet, and not {out.suffix}.")
    if out.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
        raise InputError("Parquet needs the extra corrcomb[parquet], or pip install pyarrow.")


@dataclass(frozen=True)
class Delivery:
    """Files that are ready to be written, or to be compared with those that are saved."""

    contents: dict[Path, bytes]
    """The bytes of each file, before any is gzipped."""
    recorded_file: Path | None
    """The file beside which the run record stands. A hub's own folder gets no record."""
    run_record: dict[str, Any]
    notes: list[str]
    """What to say once the files are written."""
    renewing: tuple[Path, ...] = ()
    """Our own earlier rounds in a hub, which may be replaced although they were read."""

    def write(self) -> None:
        packed = {
            path: gzip.compress(content, mtime=0) if path.suffix.lower() == ".gz" else content
            for path, content in self.contents.items()
        }
        if self.recorded_file:
            packed[self.recorded_file.with_suffix(".run.json")] = to_json(self.run_record).encode()
        write_files(packed, renewing=self.renewing)

    def moved_cells(self) -> pd.DataFrame:
        """Compare with the saved files, and return a row for each cell that differs."""
        from corrcomb.output.rerun import file_comparison

        rows = []
        for path, content in self.contents.items():
            moves = file_comparison(path, content).moves
            if moves is None:
                raise InputError(f"{path} does not exist. Run without {option('check')} first.")
            rows += [(path.name, one.row, one.column, one.saved, one.computed) for one in moves]
        return pd.DataFrame(rows, columns=["file", "row", "column", "saved", "computed"])


def run_record(result: Combined, command: str) -> dict[str, Any]:
    run = recorded(Exhibit("", pd.DataFrame(), [], command=command), result.reading, result.setup)
    fields = earlier.record_fields(run, result.reading.inputs)
    return fields | {RUN_RECORD_KEY: result.record.as_json()} if result.record else fields


def _refuse_input_folders(path: Path, inputs: list[Path]) -> None:
    """Keep a result out of a folder that is read whole. `write_files` guards the files."""
    for given in inputs:
        if given.is_dir() and path.resolve().is_relative_to(given.resolve()):
            raise InputError(
                f"{path} would be read as part of {given}. Choose another {option('out')}."
            )


def _next_run(reading: TracedReading, inputs: list[Path]) -> str | None:
    """Number the result of a result, as in combine-plan-run2, so that its name does not grow."""
    if not (reading.earlier and inputs):
        return None
    match = re.fullmatch(r"(combine-.*?)(?:-run(\d+))?", inputs[0].stem)
    return f"{match[1]}-run{int(match[2] or 1) + 1}" if match else None


def _workbook_ending(reading: TracedReading, added: Additions) -> str:
    """Return .xlsm for the copy of a workbook with macros, and .xlsx for any other workbook."""
    is_copy = reading.own_source.is_file and not isinstance(added, NewTable)
    return ".xlsm" if is_copy and files.has_macros(reading.own_source.content()[0]) else ".xlsx"


def _usual_ending(reading: TracedReading, added: Additions) -> str:
    """Return the ending of the input's own format. Several files, or a frame, give a CSV."""
    source = reading.own_source
    kind = files.kind_of(source.content()[0]) if source.is_file and not source.several else "csv"
    return _workbook_ending(reading, added) if kind == "xlsx" else f".{kind}"


def _check_macros(path: Path, reading: TracedReading, added: Additions) -> None:
    if KINDS[path.suffix.lower()] != "xlsx":
        return
    ending = _workbook_ending(reading, added)
    if path.suffix.lower() != ending:
        has = "has" if ending == ".xlsm" else "has no"
        raise InputError(f"This workbook {has} macros, so Excel opens it only as {ending}.")


def _with_what(added: Additions, names: list[str]) -> str:
    """End the sentence "Wrote FILE" with what is new, unless cells were only renewed."""
    if isinstance(added, NewRows):
        count = len(added.rows)
        return f", with {plural(count, 'new row')} for {listing(names, 12)}" if count else ""
    headings = list(added.values) if isinstance(added, NewColumns) else names
    return f", with columns for {listing(headings, 12)}" if headings else ""


def _is_a_result(path: Path) -> bool:
    """Return True if a saved file names a method, and has a record in it or a run record beside."""
    try:
        source = Source(io.BytesIO(path.read_bytes()))  # read by its path, it would be an input
        table = source.table(Hints())
    except (InputError, OSError):
        return False
    if not any(evidence.method_named(one.name) for one in evidence.candidates_in(table, None)):
        return False
    return path.with_suffix(".run.json").is_file() or stored_record(source, table) is not None


def _replacing(path: Path) -> list[str]:
    """Warn that a file of the user's has made way for the result."""
    if not path.is_file() or not path.stat().st_size or _is_a_result(path):
        return []
    return [Caution(f"Replaced {path}, which was not known to be a result of combine.")]


def _hub_delivery(
    result: Combined, found: Submission, out: Path, command: str, *, out_named: bool, check: bool
) -> Delivery:
    laid_out = hub_files(found, out, out_named=out_named, check=check)
    *others, newest = laid_out.contents
    wrote = f"Wrote {newest}" + (f", and {plural(len(others), 'more file')}" if others else "")
    notes = [*laid_out.notes, Routine(wrote)]
    if laid_out.record:
        record = laid_out.record.with_suffix(".run.json")
        remedy = "" if newest == out else f"Copy only from {newest.parent}/ into the hub."
        notes.append(Routine(f"{record} records this run, and is not to be submitted.", remedy))
    return Delivery(
        laid_out.contents,
        laid_out.record,
        run_record(result, command),
        notes,
        tuple(laid_out.renewing),
    )


def delivery(
    result: Combined,
    out: Path,
    *,
    name: str | None,
    usual_name: str,
    inputs: list[Path],
    command: str,
    check: bool,
    out_named: bool = True,
) -> Delivery:
    """Prepare the result for `out`, which is a file or a folder.

    In a folder, the file is called `name`, or else it is numbered as a further run, or else it is
    called `usual_name`. `command` goes into the run record. `check` says that the files will only
    be compared, and `out_named` that the user chose `out`.
    """
    reading, added = result.reading, result.added
    if isinstance(added, Submission):
        return _hub_delivery(result, added, out, command, out_named=out_named, check=check)
    if names_a_file(out):
        path = out
        _check_macros(path, reading, added)
    else:
        stem = name or _next_run(reading, inputs) or usual_name
        path = out / (stem + _usual_ending(reading, added))
    _refuse_input_folders(path, inputs)
    tabs = ".tsv" in [suffix.lower() for suffix in path.suffixes[-2:]]
    content, lost = files.as_file(
        reading, added, KINDS[path.suffix.lower()], result.record, tabs=tabs
    )
    wrote = Routine(f"Wrote {path}{_with_what(added, result.request.names)}")
    notes = [*lost, *_replacing(path), wrote]
    return Delivery({path: content}, path, run_record(result, command), notes)
