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
    check_replication,
    warnings_as_notes,
    write_into,
)
from corrcomb.cli.replication.survey_options import ConfigName, Data, settings

if TYPE_CHECKING:
    from corrcomb.replication.run import Replication

NO_DATA = 3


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
    """Compare the saved tables, their LaTeX, the verdict and the reports with this result."""
    from corrcomb.output.replication.paper.report import exhibits_of, reports_without_pictures
    from corrcomb.output.replication.paper.verdict import verdict_exhibit

    command = COMMAND_LINE.get()
    verdict = verdict_exhibit(result)
    if result.synthetic:
        verdict = verdict.as_synthetic()
    now: dict[str, object] = {
        "command": COMMAND_LINE.get(),
        "settings": [],
        "inputs": result.inputs,
        "data": "synthetic" if result.synthetic else None,
        "config": result.config.model_dump(mode="json"),
    }
    reports = reports_without_pictures(result, command)
    check_replication(folder, exhibits_of(result, command), verdict, reports, now, form)


def _write(result: "Replication", folder: Path, *, xlsx: bool) -> list[str]:
    from corrcomb.output.replication.paper.folder import destination
    from corrcomb.output.replication.paper.report import replication_files

    with warnings_as_notes():
        files = replication_files(result, folder, COMMAND_LINE.get(), xlsx=xlsx)
    chosen = destination(result, folder, files)
    write_into(chosen.folder, files)
    for path in chosen.outdated:
        path.unlink()
    return [*chosen.notes, f"Wrote {len(files)} files. Open {chosen.folder / 'report.html'}"]


def replicate(
    data: Data,
    output: Output,
    config: ConfigName = "paper",
    or_demo: Annotated[
        bool,
        Option("--or-demo", help="Build what the Fed's files allow, or else a demo."),
    ] = False,
) -> None:
    """Rebuild every exhibit and check each printed number.

    Writes the tables, the figures, report.html, report.tex and manifest.json; with --name, in a
    folder of that name. Exits with 1 on a mismatch, and with 3 if an exhibit could not be built.
    With --or-demo, a file that cannot be had is no failure.

    Example: corrcomb replicate --or-demo
    """
    from corrcomb.output.replication.paper.verdict import verdict_exhibit
    from corrcomb.replication import run as replication
    from corrcomb.replication.paper.verdict import MISMATCH

    conventions, config_tags = settings(config)
    result = replication.replicate(data.source(logged=not or_demo), conventions)
    only_files_lack = len(result.missing_files) == len(result.unbuilt)
    if or_demo and only_files_lack and not (result.table3 or result.optimal):
        data = _fall_back(data, result.missing_files[0].cause, output.form)
        result = replication.replicate(data.source(), conventions)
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
    if result.unbuilt and not (or_demo and only_files_lack):
        raise Exit(NO_DATA)
