"""Write `combine`'s result as a hub's model output."""

import sys
from pathlib import Path

from corrcomb.cli.console import note
from corrcomb.errors import InputError
from corrcomb.hubs import delivery
from corrcomb.hubs.formats import as_bytes
from corrcomb.hubs.submission import Submission


def newest_round(found: Submission, ending: str) -> bytes:
    content, cautions = delivery.newest_round(found, ending)
    note(*found.notes, *cautions)
    return content


def print_newest_round(found: Submission) -> None:
    sys.stdout.buffer.write(newest_round(found, ".csv"))


def round_files(found: Submission, folder: Path) -> dict[Path, bytes]:
    note(*found.notes)
    return {
        delivery._path(folder, one): as_bytes(one, found.hub, one.formats[0])
        for one in found.rounds
    }


def into_the_hub(files: dict[Path, bytes], *, asked: bool) -> dict[Path, bytes]:
    if not asked:
        raise InputError("results/ would lie inside the hub. Say where to write, with --out.")
    inside = delivery._into_the_hub(files)
    note(*inside.notes)
    return inside.contents
