"""The command that rebuilds the whole paper."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from corrcomb.cli.console import note, say, show, tag
from corrcomb.cli.parsing import COMMAND_LINE, amend_command
from corrcomb.cli.publishing import (
    CHECK_FAILED,
    Output,
    compared,
    show_check,
    warnings_as_notes,
    write_into,
)
from corrcomb.cli.replication.survey_options import ConfigName, Data, settings
from corrcomb.errors import CorrcombError, DataUnavailableError

if TYPE_CHECKING:
    from corrcomb.replication.paper.config import Config
    from corrcomb.replication.run import Replication
    from corrcomb.replication.spf.source import SurveySource

NO_DATA = 3


def _why_unavailable(source: "SurveySource", config: "Config") -> str | None:
    """If a file that Table 3 or Table 4 needs is neither at hand nor in reach."""
    from corrcomb.replication.paper.table4 import Table4Spec

    try:
        source.surveys(config.consensus, config.variables[0])
        source.surveys("individual", Table4Spec.of(config).variable)
    except DataUnavailableError as error:
        return str(error).partition(" Get it from ")[0]
    except CorrcombError:
        pass  # a damaged file is the replication's to report
    return None


def _fall_back(data: Data, why: str, form: str) -> Data:
    from corrcomb.output.exhibit import SYNTHETIC
    from corrcomb.replication.spf.catalog import DOWNLOAD_PAGE

    amend_command({"demo": True})
    lines = (
        f"{SYNTHETIC}: the survey is synthetic, so these are not the paper's numbers.",
        f"Why: {why}",
        f"For the real survey, run this again with a network, or put the Fed's files from "
        f"{DOWNLOAD_PAGE} in the folder {data.data_dir}.",
    )
    say(*lines, "") if form == "table" else note(*lines)
    return replace(data, demo=True)


def _check(result: "Replication", folder: Path, form: str) -> None:
    """The tables, and the audit where it is kept with them. The verdict follows from the tables."""
    from corrcomb.output import earlier
    from corrcomb.output.replication.paper.report import exhibits_of
    from corrcomb.output.rerun import manifest_record

    exhibits = exhibits_of(result, COMMAND_LINE.get())
    found = [compared(folder / f"{exhibit.name}.csv", exhibit) for exhibit in exhibits]
    kept = [one for one in found if one.moves is not None or one.path.stem != "audit"]
    now: dict[str, object] = {
        "command": COMMAND_LINE.get(),
        "settings": [],
        "inputs": result.inputs,
        "data": "synthetic" if result.synthetic else None,
        "config": result.config.model_dump(mode="json"),
    }
    show_check(kept, manifest_record(earlier.stored_json(folder / "manifest.json")), now, form)


def _write(result: "Replication", folder: Path, *, xlsx: bool) -> list[str]:
    from corrcomb.output.replication.paper.report import replication_files, would_spoil

    notes = []
    with warnings_as_notes():
        files = replication_files(result, folder, COMMAND_LINE.get(), xlsx=xlsx)
    if would_spoil(result, folder, files):
        notes.append(f"{folder} holds a more complete set, which is left as it is.")
        folder /= "incomplete"
    write_into(folder, files)
    return [*notes, f"Wrote {len(files)} files. Open {folder / 'report.html'}"]


def replicate(
    data: Data,
    output: Output,
    config: ConfigName = "paper",
    or_demo: Annotated[
        bool, Option("--or-demo", help="Do as --demo does if the Fed's files cannot be had.")
    ] = False,
) -> None:
    """Rebuild every exhibit and check each printed number.

    Writes the tables, the figures, report.html, report.tex and manifest.json; with --name, in a
    folder of that name. Exits with 1 on a mismatch, and with 3 if an exhibit could not be built.

    Example: corrcomb replicate --or-demo
    """
    from corrcomb.output.replication.paper.verdict import verdict_exhibit
    from corrcomb.replication import run as replication
    from corrcomb.replication.paper.verdict import MISMATCH

    (conventions, config_tags), source = settings(config), data.source(logged=not or_demo)
    if or_demo and (why := _why_unavailable(source, conventions)):
        data = _fall_back(data, why, output.form)
        source = data.source()
    result = replication.replicate(source, conventions)
    note(*result.warnings, *(f"Not built: {name}. {why}" for name, why in result.unbuilt.items()))
    suffix = tag([*data.tags(), *config_tags])
    folder = output.out / (output.name or (f"replication{suffix}" if suffix else ""))
    if output.check:
        _check(result, folder, output.form)
    else:
        written = [] if output.no_write else _write(result, folder, xlsx=output.xlsx)
        verdict = replace(verdict_exhibit(result), command=COMMAND_LINE.get())
        show(data.labelled(verdict), output.form)
        note(*written)
        if result.count(MISMATCH):
            raise Exit(CHECK_FAILED)
    if result.unbuilt:
        raise Exit(NO_DATA)
