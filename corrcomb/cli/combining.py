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
from corrcomb.errors import InputError
from corrcomb.notes import Severity, severity

if TYPE_CHECKING:
    from corrcomb.api.combining import Combined
    from corrcomb.api.delivering import Delivery

_USUAL_OUT = Path("results")
_STANDARD_OUTPUT = Path("-")


def _check_out(out: Path, name: str | None, *, check: bool) -> None:
    from corrcomb.api.delivering import check_destination

    check_name(name)
    if check and out == _STANDARD_OUTPUT:
        raise InputError("--check compares with a saved file, so give --out a file or a folder.")
    check_destination(out)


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


def _show_notes(result: "Combined", *, with_reading: bool) -> None:
    """Say what shaped the result, and how the data were read. What a hub would reject is first."""
    from corrcomb.hubs.submission import Submission

    reading = result.reading
    of_hub = result.added.notes if isinstance(result.added, Submission) else []
    first = [one for one in of_hub if severity(one) is Severity.WARNING]
    note(*first)
    if with_reading:
        note(*reading.summary, *reading.notes, *reading.warnings)
    note(*reading.account.assumed, *(one for one in result.notes if one not in first))


def _print(result: "Combined") -> None:
    """Write the result to standard output as CSV. For a hub, that is the newest round."""
    from corrcomb.combining.files import as_file
    from corrcomb.hubs.delivery import newest_round
    from corrcomb.hubs.submission import Submission

    if isinstance(result.added, Submission):
        content, notes = newest_round(result.added, ".csv")
    else:
        content, notes = as_file(result.reading, result.added, "csv")
    note(*notes)
    sys.stdout.buffer.write(content)


def combine(
    file: Forecasts,
    flags: ReadingFlags,
    method: Methods = None,
    level: Levels = None,
    out: Annotated[
        Path,
        Option(
            metavar="PATH",
            help="A folder; a file ending in .csv, .tsv, .xlsx or .parquet; or - for standard "
            "output. For a hub, a file gets the newest round.",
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
    from corrcomb.combining.issuing import Request
    from corrcomb.hubs.config import is_hub

    request = Request.of(items(method), percents(level), decimals)
    _check_out(out, name, check=check)
    reads_a_hub = len(file) == 1 and is_hub(file[0])
    result = run_combine(
        lambda methods: flags.read(file, quietly=reads_a_hub, issuing=methods),
        request,
        flags.options,
        same_shape=same_shape,
        name=name,
        out=out,
    )
    _show_notes(result, with_reading=reads_a_hub)
    if out == _STANDARD_OUTPUT:
        _print(result)
        return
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
        check=check,
        out_named=out != _USUAL_OUT,
    )
    _deliver(ready, check=check)
