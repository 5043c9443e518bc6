"""The command that gives a user's own file back."""

import gzip
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.backtests import Forecasts, Levels, Methods, percents, recorded
from corrcomb.cli.console import note, tag
from corrcomb.cli.parsing import COMMAND_LINE, items
from corrcomb.cli.publishing import Check, Name, check_name, show_check
from corrcomb.cli.reading import ReadingFlags
from corrcomb.errors import InputError, listing, plural
from corrcomb.files import write_files

if TYPE_CHECKING:
    from corrcomb.combining.additions import Additions
    from corrcomb.combining.files import Kind
    from corrcomb.combining.issuing import Issue
    from corrcomb.engine.setup import Setup
    from corrcomb.readers.reading import TracedReading

_USUAL_OUT = Path("results")
_KINDS: "dict[str, Kind]" = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".gz": "csv",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".parquet": "parquet",
}


def _refuse_inputs(path: Path, inputs: list[Path]) -> None:
    for given in inputs:
        if given.is_dir() and path.resolve().is_relative_to(given.resolve()):
            raise InputError(f"{path} would be read as part of {given}. Choose another --out.")
        if path.exists() and given.exists() and path.samefile(given):
            raise InputError(f"{path} is an input, and is never replaced. Choose another --out.")


def _check_out(out: Path, name: str | None, *, check: bool) -> None:
    check_name(name)
    if name and (out.suffix.lower() in _KINDS or str(out) == "-"):
        raise InputError("--out names the file already. Give it a folder, or leave out --name.")
    if check and str(out) == "-":
        raise InputError("--check compares with a saved file, so give --out a file or a folder.")
    if out.suffix.lower() in (".xls", ".json", ".ods"):
        raise InputError(f"combine writes CSV, xlsx or Parquet, and not {out.suffix}.")
    if out.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
        raise InputError("Parquet needs the extra corrcomb[parquet], or pip install pyarrow.")


def _deliver(
    contents: dict[Path, bytes],
    record: Path | None,
    reading: "TracedReading",
    setup: "Setup",
    *,
    check: bool,
) -> None:
    """Write the files, and the run's record beside the path `record`. Or else only compare."""
    import pandas as pd

    from corrcomb.output import earlier
    from corrcomb.output.exhibit import Exhibit

    run = Exhibit(record.stem if record else "", pd.DataFrame(), [], command=COMMAND_LINE.get())
    run = recorded(run, reading, setup)
    if check:
        from corrcomb.output.rerun import file_comparison, saved_record

        comparisons = [file_comparison(path, content) for path, content in contents.items()]
        then = saved_record(record) if record else {}
        return show_check(comparisons, then, earlier.record_fields(run, reading.inputs), "table")
    packed = {
        path: gzip.compress(content, mtime=0) if path.suffix.lower() == ".gz" else content
        for path, content in contents.items()
    }
    if record:
        packed[record.with_name(earlier.record_name(run))] = earlier.record(run, reading.inputs)
    return write_files(packed)


def _submit(
    reading: "TracedReading", issued: "Issue", out: Path, name: str | None, *, check: bool
) -> None:
    from corrcomb.cli import submitting
    from corrcomb.hubs.submission import submission

    found = submission(reading, issued, name)
    if str(out) == "-":
        return submitting.print_newest_round(found)
    if out.suffix.lower() in _KINDS:
        contents, record = {out: submitting.newest_round(found, out.suffix.lower())}, out
    else:
        contents = submitting.round_files(found, out)
        record = out / f"{min(contents).parent.name}.csv"
    root = found.hub.folder if found.hub else reading.own_source.folder
    in_hub = root is not None and out.resolve().is_relative_to(root.resolve())
    if in_hub and not check:
        contents = submitting.into_the_hub(contents, asked=out != _USUAL_OUT)
    _deliver(contents, None if in_hub else record, reading, issued.setup, check=check)
    if not check:
        others = f", and {plural(len(contents) - 1, 'more file')}" * (len(contents) > 1)
        note(f"Wrote {max(contents)}{others}")
    return None


def _next_run(stem: str) -> str | None:
    """So that a result's name does not grow each month."""
    if not (match := re.fullmatch(r"(combine-.*?)(?:-run(\d+))?", stem)):
        return None
    return f"{match[1]}-run{int(match[2] or 1) + 1}"


def _named_rightly(out: Path, reading: "TracedReading", added: "Additions", *, ours: bool) -> Path:
    """A workbook with macros is an .xlsm. `ours`: the user did not choose the name."""
    from corrcomb.combining.additions import NewTable
    from corrcomb.combining.files import has_macros

    if _KINDS[out.suffix.lower()] != "xlsx":
        return out
    copied = not isinstance(added, NewTable) and has_macros(reading.own_source.content()[0])
    ending = ".xlsm" if copied else ".xlsx"
    if out.suffix.lower() != ending and not ours:
        has = "has" if copied else "has no"
        raise InputError(f"This workbook {has} macros, so Excel opens it only as {ending}.")
    return out.with_suffix(ending) if ours else out


def _with_what(added: "Additions", names: list[str]) -> str:
    """The end of a sentence on what is new. Empty if cells were only renewed."""
    from corrcomb.combining.additions import NewColumns, NewRows

    if isinstance(added, NewRows):
        count = len(added.rows)
        return f", with {plural(count, 'new row')} for {listing(names, 12)}" if count else ""
    headings = list(added.values) if isinstance(added, NewColumns) else names
    return f", with columns for {listing(headings, 12)}" if headings else ""


def combine(
    file: Forecasts,
    flags: ReadingFlags,
    method: Methods = None,
    level: Levels = None,
    out: Annotated[
        Path,
        Option(
            metavar="PATH",
            help="A folder; a file ending in .csv, .xlsx or .parquet; or - for standard output. "
            "For a hub, a file gets the newest round.",
        ),
    ] = _USUAL_OUT,
    same_shape: Annotated[
        bool,
        Option(
            "--same-shape",
            help="Keep your table's shape where a tidy one is usual: with horizons as headings, "
            "summed outcomes, or a hub's model-output.",
        ),
    ] = False,
    name: Name = None,
    check: Check = False,
    decimals: Annotated[
        int | None,
        Option("--round", metavar="N", help="Round what is added to N decimals, bounds outwards."),
    ] = None,
) -> None:
    """Copy your file, with the combined forecasts added.

    Each value is what could have been issued at that row's origin. By default: auto.

    Example: corrcomb combine data/example.csv --level 80
    """
    from corrcomb.combining import files
    from corrcomb.combining.combined import combined
    from corrcomb.combining.issuing import Request, issue
    from corrcomb.combining.placing import without_the_past
    from corrcomb.hubs.submission import is_wanted
    from corrcomb.output.backtests.notes.combined import combine_notes

    request = Request.of(items(method), percents(level), decimals)
    _check_out(out, name, check=check)
    reading, setup = flags.read(file, issuing=request.method_names)
    reading = without_the_past(reading)
    if is_wanted(reading, same_shape=same_shape, outcomes_named=flags.is_set("outcomes")):
        issued = issue(reading.archive, request, setup, only_open=False)
        note(*reading.account.assumed, *combine_notes(issued))
        return _submit(reading, issued, out, name, check=check)
    added, issued, placed = combined(reading, request, setup, same_shape=same_shape)
    note(*reading.account.assumed, *combine_notes(issued), *placed)
    del issued  # its arrays take as much memory as the result
    if str(out) == "-":
        sys.stdout.buffer.write(files.as_file(reading, added, "csv")[0])
        return None
    if is_folder := out.suffix.lower() not in _KINDS:
        source = reading.own_source
        kind = "csv" if source.several else files.kind_of(source.content()[0])
        ending = tag([level and "level", *items(level), same_shape and "same-shape"])
        ending += "" if decimals is None else f"-round{decimals}"
        usual = flags.stem("combine", file, method) + ending
        out /= f"{name or (reading.earlier and _next_run(file[0].stem)) or usual}.{kind}"
    out = _named_rightly(out, reading, added, ours=is_folder)
    _refuse_inputs(out, flags.inputs(file))
    content, lost = files.as_file(reading, added, _KINDS[out.suffix.lower()])
    _deliver({out: content}, out, reading, setup, check=check)
    if not check:
        note(*lost, f"Wrote {out}{_with_what(added, request.names)}")
    return None
