"""Write `combine`'s result as a hub's model output."""

import sys
from importlib.util import find_spec
from pathlib import Path

from corrcomb.cli.console import note
from corrcomb.errors import InputError, plural
from corrcomb.hubs.config import TEAM
from corrcomb.hubs.submission import Submission, as_csv, as_parquet
from corrcomb.hubs.tables import MODEL


def newest_round(found: Submission, ending: str) -> bytes:
    frame = found.frame
    if frame[MODEL].nunique() > 1 or ending not in (".csv", ".parquet"):
        raise InputError("A hub's file is CSV or Parquet, and holds one method. Name a folder.")
    rows = frame[frame[found.origin] == frame[found.origin].max()]
    return as_csv(rows) if ending == ".csv" else as_parquet(rows, found.hub)


def print_newest_round(found: Submission) -> None:
    sys.stdout.buffer.write(newest_round(found, ".csv"))


def round_files(found: Submission, folder: Path) -> dict[Path, bytes]:
    """A file for each model and round, as the hub names them."""
    ending = ".csv" if found.hub is None or "csv" in found.hub.formats else ".parquet"
    if ending == ".parquet" and not find_spec("pyarrow"):
        raise InputError("This hub takes Parquet, which needs the extra corrcomb[parquet].")
    return {
        folder / str(model) / f"{round_}-{model}{ending}": (
            as_csv(rows) if ending == ".csv" else as_parquet(rows, found.hub)
        )
        for (model, round_), rows in found.frame.groupby([MODEL, found.origin])
    }


def into_the_hub(files: dict[Path, bytes], *, asked: bool) -> dict[Path, bytes]:
    """What was submitted stays. Only our own newest round is renewed."""
    if not asked:
        raise InputError("results/ would lie inside the hub. Say where to write, with --out.")
    newest = {path.parent: path for path in sorted(files)}.values()
    for path in newest:
        if path.exists() and not path.parent.name.startswith(f"{TEAM}-"):
            raise InputError(f"{path} is in the hub, and is never replaced. Remove it first.")
    fresh = {path: files[path] for path in files if path in newest or not path.exists()}
    if kept := len(files) - len(fresh):
        note(f"Kept {plural(kept, 'earlier round')} that the hub has already.")
    return fresh
