"""The names and places of a submission's files."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from corrcomb.hubs.columns import DATE
from corrcomb.hubs.config import Hub
from corrcomb.hubs.files import FORMATS
from corrcomb.hubs.formats import RoundOutput

STANDARD_OUTPUT = Path("-")
_OTHER_ENDINGS = (".tsv", ".txt", ".gz", ".xlsx", ".xlsm")


def is_one_file(out: Path) -> bool:
    """Return whether `out` takes the newest round alone, and is no folder for all rounds."""
    ending = out.suffix.lower()
    return ending[1:] in FORMATS or ending in _OTHER_ENDINGS or out == STANDARD_OUTPUT


def path_in(folder: Path, output: RoundOutput) -> Path:
    return folder / output.model / f"{output.stem}.{output.formats[0]}"


def already_there(path: Path) -> list[Path]:
    """Return the files of this model and round, in any format. A hub accepts only one."""
    names = (f"{path.stem}.{one}" for one in FORMATS)
    compressed = path.parent.glob(f"{glob.escape(path.stem)}.*.parquet")
    return [*filter(Path.exists, map(path.with_name, names)), *compressed]


def lies_in(out: Path, root: Path | None) -> bool:
    return root is not None and out.resolve().is_relative_to(root.resolve())


def model_named_by(out: Path | None, hub: Hub | None) -> str | None:
    """Return the model in a file's name, if that has the hub's form: ROUND-TEAM-MODEL.csv."""
    if out is None or not is_one_file(out):
        return None
    ids = [re.escape(one) for spec in (hub.specs if hub else ()) for one in spec.ids]
    match = re.fullmatch(rf"(?:{'|'.join([DATE.pattern, *ids])})-([^-.]+-[^.]+)\..+", out.name)
    return match[1] if match else None


def to_be_written(
    rounds: Sequence[RoundOutput], out: Path, root: Path | None
) -> dict[Path, RoundOutput]:
    """Return the rounds that `out` gets, by path. The hub in `root` keeps its earlier rounds."""
    if is_one_file(out):
        return {out: rounds[-1]}
    newest = {output.model: output for output in rounds}
    in_the_hub = lies_in(out, root)
    return {
        path_in(out, output): output
        for output in rounds
        if output is newest[output.model]
        or not (in_the_hub and already_there(path_in(out, output)))
    }
