"""Which files a submission makes, and where they go. Nothing here writes or prints."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from corrcomb.errors import InputError, plural
from corrcomb.hubs.config import TEAM
from corrcomb.hubs.files import FORMATS
from corrcomb.hubs.formats import as_bytes
from corrcomb.hubs.paths import already_there, is_one_file, lies_in, path_in
from corrcomb.hubs.submission import Submission
from corrcomb.hubs.validation import format_caution
from corrcomb.notes import Routine, option


@dataclass(frozen=True)
class HubFiles:
    contents: dict[Path, bytes]
    """In order of time within each model, so that the last is of the newest round."""
    record: Path | None
    """The path beside which the run's record goes. A hub's own folder gets no record."""
    renewing: list[Path] = field(default_factory=list)
    """The files that were read and are meant to be replaced: corrcomb's own newest rounds."""
    notes: list[str] = field(default_factory=list)


def newest_round(found: Submission, ending: str) -> tuple[bytes, list[str]]:
    """Return the newest round as one file, and a caution if the hub does not take its format."""
    if len({output.model for output in found.rounds}) > 1 or ending[1:] not in FORMATS:
        raise InputError(
            "A hub's file is CSV, Parquet or Arrow, and holds one method. Name a folder."
        )
    newest = found.rounds[-1]
    return as_bytes(newest, found.hub, ending[1:]), list(format_caution(newest, ending[1:]))


def _into_the_hub(contents: dict[Path, bytes]) -> HubFiles:
    """Keep what was submitted. Only the newest round of a model named corrcomb- is renewed."""
    newest = {path.parent: path for path in contents}.values()
    for path in newest:
        for old in already_there(path):
            if old != path or not path.parent.name.startswith(f"{TEAM}-"):
                raise InputError(f"{old} is in the hub, and is never replaced. Remove it first.")
    fresh = {
        path: content
        for path, content in contents.items()
        if path in newest or not already_there(path)
    }
    kept = len(contents) - len(fresh)
    note = Routine(f"Kept {plural(kept, 'earlier round')} that the hub has already.")
    renewing = [path for path in newest if path.exists()]
    return HubFiles(fresh, None, renewing, [note] if kept else [])


def hub_files(found: Submission, out: Path, *, out_named: bool, check: bool) -> HubFiles:
    """Lay out a submission in `out`: a file for the newest round, or a folder for all rounds.

    `out_named` says that the user chose `out`. With `check`, files are only to be compared.
    """
    if is_one_file(out):
        content, notes = newest_round(found, out.suffix.lower())
        files = HubFiles({out: content}, out, notes=notes)
    else:
        contents = {
            path_in(out, output): as_bytes(output, found.hub, output.formats[0])
            for output in found.rounds
        }
        files = HubFiles(contents, out / f"{min(contents).parent.name}.csv")

    if not lies_in(out, found.root):
        return files
    if check:
        return replace(files, record=None)
    if not out_named:
        raise InputError(
            f"{out}/ would lie inside the hub. Say where to write, with {option('out')}."
        )
    inside = _into_the_hub(files.contents)
    return replace(inside, notes=[*files.notes, *inside.notes])
