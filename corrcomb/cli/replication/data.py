"""Commands that get data and settings: fetch, tidy and config."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from corrcomb.cli.console import Format, note, progress, show, tag
from corrcomb.cli.parsing import COMMAND_LINE
from corrcomb.cli.publishing import Output
from corrcomb.cli.replication.survey_options import Data, File, Variables, variables
from corrcomb.errors import DataUnavailableError, InputError, suggest
from corrcomb.files import write_files
from corrcomb.notes import Caution


@dataclass(frozen=True)
class Destination(Data):
    offline: Annotated[bool, Option("--offline", hidden=True)] = False
    """Accepted only to be refused with a reason."""


def fetch(
    data: Destination,
    var: Variables = None,
    median: Annotated[bool, Option("--median", help="Also the median workbook.")] = False,
    growth: Annotated[
        bool, Option("--growth", "--vintages", help="Also the vintages that growth is scored on.")
    ] = False,
    form: Format = "table",
) -> None:
    """Download the Fed's survey files.

    Gets the mean workbook and each variable's individual file. A copy that is replaced is kept
    in the folder 'previous'. Other commands download what they lack by themselves.

    Example: corrcomb fetch --median --growth
    """
    from corrcomb.output.replication.data import fetch_exhibit
    from corrcomb.replication.spf.catalog import (
        DOWNLOAD_PAGE,
        GROWTH_VARIABLES,
        PAPER_VARIABLES,
        product,
    )
    from corrcomb.replication.spf.download import Downloader

    names = variables(var, data.source(), PAPER_VARIABLES)
    if data.demo:
        return note("Nothing to download: --demo makes its synthetic survey on each run.")
    if data.offline:
        raise InputError("fetch downloads, so it cannot go with --offline.")
    wanted = [product("mean", names[0]), *([product("median", names[0])] if median else [])]
    wanted += [product("individual", name) for name in names]
    if growth:
        wanted += [product("vintages", name) for name in GROWTH_VARIABLES]
    downloader, records, failures = Downloader(data.data_dir, progress), [], []
    stand_ins = []
    for one in wanted:
        try:
            records.append(downloader.fetch(one))
        except DataUnavailableError as error:
            if one.stand_in:
                stand_ins.append((one.stand_in, str(error)))
            else:
                failures.append(str(error))
    if stand_ins:
        stand_in = stand_ins[0][0]
        causes = [cause for _, cause in stand_ins]
        try:
            records.append(downloader.fetch(stand_in))
            note(*causes, f"{stand_in.name} holds the same answers, and was downloaded instead.")
        except DataUnavailableError:
            failures += causes
    if records:
        show(replace(fetch_exhibit(records), command=COMMAND_LINE.get()), form)
    if failures:
        remedy = (
            f"Earlier copies are untouched. Try again, or get the files from {DOWNLOAD_PAGE} and "
            f"put them in {data.data_dir}. Other commands run on synthetic data with --demo."
        )
        raise DataUnavailableError("\n".join([*failures, remedy]))


def tidy(
    data: Data,
    output: Output,
    var: Variables = None,
    kind: Annotated[
        Literal["mean", "median", "individual"] | None,
        Option(help="Only this kind of forecast, not the mean and individuals."),
    ] = None,
    file: File = None,
) -> None:
    """Write the survey as long data.

    The columns are variable, survey, target, horizon, forecaster and value. Horizon -1 is the
    quarter before the survey, as panelists knew it.

    Example: corrcomb tidy --var UNEMP --kind individual
    """
    from corrcomb.output.replication.data import tidy_exhibit
    from corrcomb.replication.spf.catalog import PAPER_VARIABLES, Kind, outcome_caveats
    from corrcomb.replication.spf.individuals import long_form
    from corrcomb.replication.spf.source import Files

    source, parts = data.source(file), []
    names = variables(var, source, PAPER_VARIABLES)
    for name in names:
        kinds: list[Kind] = [kind] if kind else ["mean", "individual"]
        if file and not kind and isinstance(source, Files):
            kinds = [source.kind_in_file(name)]
        lacking = {}
        for one in kinds:
            try:
                parts.append(long_form(source.surveys(one, name)))
            except DataUnavailableError as error:
                lacking[one] = error
        if len(lacking) == len(kinds):
            raise lacking[kinds[0]]
        note(*outcome_caveats(name))
        note(*(Caution(f"No {one} rows for {name}. {why}") for one, why in lacking.items()))
    suffix = tag([*data.tags(file), *(names if var else []), kind])
    output.publish(data.labelled(tidy_exhibit(parts, suffix)), source.inputs)


def config(
    name: Annotated[str, Argument(help="paper, latest or robustness.")] = "paper",
    path: Annotated[Path | None, Argument(help="The copy; my-NAME.yaml by default.")] = None,
) -> None:
    """Copy a built-in config, to edit and pass as --config.

    A file that starts with `extends: paper` needs only the keys that differ.

    Example: corrcomb config paper mine.yaml
    """
    from corrcomb.replication.paper.config_file import built_in

    if name not in built_in():
        raise InputError(f"There is no built-in config {name!r}. {suggest(name, built_in())}")
    if path is None or path.is_dir():
        path = (path or Path()) / f"my-{name}.yaml"
    if path.exists():
        raise InputError(f"{path} exists already. Give another path, or move it away.")
    write_files({path: built_in()[name].read_bytes()})
    note(f"Wrote {path}. Edit it, then add --config {path} to a command.")
