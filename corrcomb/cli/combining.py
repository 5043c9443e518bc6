"""The command that gives a user's own file back."""

import gzip
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.backtests import Forecasts, Levels, Methods, percents, recorded
from corrcomb.cli.console import note, tag
from corrcomb.cli.parsing import COMMAND_LINE, items
from corrcomb.cli.publishing import Check, Name, check_name, show_check
from corrcomb.cli.reading import Reading
from corrcomb.errors import InputError, listing, plural
from corrcomb.files import write_files

if TYPE_CHECKING:
    from corrcomb.combining.files import Kind

_KINDS: "dict[str, Kind]" = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".gz": "csv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
}


def _refuse_inputs(path: Path, inputs: list[Path]) -> None:
    for given in inputs:
        if given.is_dir() and path.resolve().is_relative_to(given.resolve()):
            raise InputError(f"{path} would be read as part of {given}. Choose another --out.")
        if path.exists() and given.exists() and path.samefile(given):
            raise InputError(f"{path} is an input, and is never replaced. Choose another --out.")


def combine(
    file: Forecasts,
    flags: Reading,
    method: Methods = None,
    level: Levels = None,
    out: Annotated[
        Path,
        Option(
            metavar="PATH",
            help="A folder; a file ending in .csv, .xlsx or .parquet; or - for standard output.",
        ),
    ] = Path("results"),
    same_shape: Annotated[
        bool,
        Option("--same-shape", help="If the headings are horizons, add a column for each of them."),
    ] = False,
    name: Name = None,
    check: Check = False,
) -> None:
    """Copy your file, with the combined forecasts added.

    Each value is what could have been issued at that row's origin. By default: auto.

    Example: corrcomb combine data/example.csv --level 80
    """
    import pandas as pd

    from corrcomb.combining import files
    from corrcomb.combining.additions import NewColumns, NewRows
    from corrcomb.combining.combined import combined
    from corrcomb.combining.issuing import Request
    from corrcomb.output import earlier
    from corrcomb.output.backtests.notes.combined import combine_notes
    from corrcomb.output.exhibit import Exhibit

    request, kind = Request.of(items(method), percents(level)), _KINDS.get(out.suffix.lower())
    check_name(name)
    if name and (kind or str(out) == "-"):
        raise InputError("--out names the file already. Give it a folder, or leave out --name.")
    if check and str(out) == "-":
        raise InputError("--check compares with a saved file, so give --out a file or a folder.")
    if out.suffix.lower() in (".xls", ".json", ".ods"):
        raise InputError(f"combine writes CSV, xlsx or Parquet, and not {out.suffix}.")
    if kind == "parquet" and not find_spec("pyarrow"):
        raise InputError("Parquet needs the extra corrcomb[parquet], or pip install pyarrow.")
    reading, setup = flags.read(file)
    added, issued = combined(reading, request, setup, same_shape=same_shape)
    note(*reading.account.assumed, *combine_notes(issued, added))
    del issued  # its arrays take as much memory as the result
    if str(out) == "-":
        sys.stdout.buffer.write(files.as_file(reading, added, "csv")[0])
        return
    if kind is None:
        source = reading.own_source
        kind = "csv" if source.several else files.kind_of(source.content()[0])
        ending = tag([level and "level", *items(level), same_shape and "same-shape"])
        out /= f"{name or flags.stem('combine', file, method) + ending}.{kind}"
    _refuse_inputs(out, flags.inputs(file))
    content, lost = files.as_file(reading, added, kind)
    run = recorded(
        Exhibit(out.stem, pd.DataFrame(), [], command=COMMAND_LINE.get()), reading, setup
    )
    if check:
        from corrcomb.output.rerun import file_comparison, saved_record

        now = earlier.record_fields(run, reading.inputs)
        return show_check([file_comparison(out, content)], saved_record(out), now, "table")
    write_files(
        {
            out: gzip.compress(content, mtime=0) if out.suffix.lower() == ".gz" else content,
            out.with_name(earlier.record_name(run)): earlier.record(run, reading.inputs),
        }
    )
    names = listing(added.values if isinstance(added, NewColumns) else request.names, 12)
    what = (
        f"{plural(len(added.rows), 'new row')} for" if isinstance(added, NewRows) else "columns for"
    )
    note(*lost, f"Wrote {out}, with {what} {names}")
