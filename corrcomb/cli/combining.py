"""The command that gives a user's own file back."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.backtests import Forecasts, Levels, Methods, percents
from corrcomb.cli.console import note, tag
from corrcomb.cli.parsing import COMMAND_LINE, items
from corrcomb.cli.publishing import Check, Name, check_name, show_check
from corrcomb.cli.reading import ReadingFlags
from corrcomb.errors import InputError, plural

if TYPE_CHECKING:
    from corrcomb.api.combining import Combined
    from corrcomb.api.delivering import Delivery
    from corrcomb.hubs.submission import Submission

_USUAL_OUT = Path("results")
_STANDARD_OUTPUT = Path("-")


def _check_out(out: Path, name: str | None, *, check: bool) -> None:
    from corrcomb.api.delivering import check_destination

    check_name(name)
    if name and out == _STANDARD_OUTPUT:
        raise InputError("--out names the file already. Give it a folder, or leave out --name.")
    if check and out == _STANDARD_OUTPUT:
        raise InputError("--check compares with a saved file, so give --out a file or a folder.")
    check_destination(out, name)


def _deliver(ready: "Delivery", *, check: bool) -> None:
    """Write the files and say so. Under --check, only compare them with those that are saved."""
    if not check:
        ready.write()
        note(*ready.notes)
        return
    from corrcomb.output.rerun import file_comparison, saved_record

    comparisons = [file_comparison(path, content) for path, content in ready.contents.items()]
    then = saved_record(ready.recorded_file) if ready.recorded_file else {}
    show_check(comparisons, then, ready.run_record, "table")


def _submit(result: "Combined", found: "Submission", out: Path, *, check: bool) -> None:
    from corrcomb.api.delivering import Delivery, names_a_file, run_record
    from corrcomb.cli import submitting
    from corrcomb.hubs.config import TEAM

    if out == _STANDARD_OUTPUT:
        return submitting.print_newest_round(found)
    if names_a_file(out):
        contents, record = {out: submitting.newest_round(found, out.suffix.lower())}, out
    else:
        contents = submitting.round_files(found, out)
        record = out / f"{min(contents).parent.name}.csv"
    root = found.hub.folder if found.hub else result.reading.own_source.folder
    in_hub = root is not None and out.resolve().is_relative_to(root.resolve())
    if in_hub and not check:
        contents = submitting.into_the_hub(contents, asked=out != _USUAL_OUT)
    others = f", and {plural(len(contents) - 1, 'more file')}" * (len(contents) > 1)
    fields, wrote = run_record(result, COMMAND_LINE.get()), f"Wrote {max(contents)}{others}"
    ours = tuple(path for path in contents if in_hub and path.parent.name.startswith(f"{TEAM}-"))
    ready = Delivery(contents, None if in_hub else record, fields, [wrote], ours)
    return _deliver(ready, check=check)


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
    from corrcomb.api.combining import run_combine
    from corrcomb.api.delivering import delivery
    from corrcomb.combining.files import as_file
    from corrcomb.combining.issuing import Request
    from corrcomb.hubs.submission import Submission

    request = Request.of(items(method), percents(level), decimals)
    _check_out(out, name, check=check)
    result = run_combine(
        lambda methods: flags.read(file, issuing=methods),
        request,
        flags._options,
        same_shape=same_shape,
        name=name,
    )
    note(*result.reading.account.assumed, *result.notes)
    if isinstance(result.added, Submission):
        _submit(result, result.added, out, check=check)
    elif out == _STANDARD_OUTPUT:
        sys.stdout.buffer.write(as_file(result.reading, result.added, "csv")[0])
    else:
        usual_name = flags.stem("combine", file, method)
        usual_name += tag([level and "level", *items(level), same_shape and "same-shape"])
        usual_name += "" if decimals is None else f"-round{decimals}"
        ready = delivery(
            result,
            out,
            name=name,
            usual_name=usual_name,
            inputs=flags.inputs(file),
            command=COMMAND_LINE.get(),
        )
        _deliver(ready, check=check)
