"""What a folder holds from earlier runs, and what new files would do to it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from corrcomb import __version__
from corrcomb.errors import listing
from corrcomb.output.exhibit import Exhibit, to_json
from corrcomb.output.moved_cells import moved_cells, rows_of

RECORD_VERSION = 1
_LARGEST_COMPARED = 1_000_000
_LAST_DIGITS = 1e-9


def stored(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def stored_json(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or is not ours."""
    try:
        found = json.loads(stored(path) or b"")
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def _same_but_for_rounding(old: bytes, new: bytes) -> bool:
    if old == new:
        return True
    before, after = rows_of(old), rows_of(new)
    moves = moved_cells(before, after, _LAST_DIGITS, keyed=False)
    return before[0] == after[0] and not any(moves)


def settled(folder: Path, files: Mapping[str, bytes], named: str | None = None) -> dict[str, bytes]:
    """The files, but a table that is kept in git stays as it is if only its last digits would move.

    Those depend on the processor. Such tables are the paper's, and one that the user `named`.
    """
    kept, stems = dict(files), [named, *(f"table{number}" for number in range(1, 5))]
    for name in files.keys() & {f"{stem}.csv" for stem in stems if stem}:
        old = stored(folder / name)
        if old and len(old) < _LARGEST_COMPARED and _same_but_for_rounding(old, files[name]):
            kept[name] = old
    return kept


def record_name(exhibit: Exhibit) -> str:
    return f"{exhibit.name}.run.json"


def record_fields(exhibit: Exhibit, inputs: Mapping[str, str]) -> dict[str, Any]:
    return {
        "version": RECORD_VERSION,
        "corrcomb": __version__,
        "command": exhibit.command,
        "settings": list(exhibit.settings),
        "inputs": dict(sorted(inputs.items())),
        "data": "synthetic" if exhibit.synthetic else None,
        "config": exhibit.config,
    }


def record(exhibit: Exhibit, inputs: Mapping[str, str]) -> bytes:
    """A CSV has no room to say what made it, so this stands beside it."""
    return to_json(record_fields(exhibit, inputs)).encode()


def replacement_notes(
    folder: Path, exhibit: Exhibit, table: bytes, inputs: Mapping[str, str]
) -> list[str]:
    """Say so if the result that is about to be replaced came from other data."""
    path = folder / f"{exhibit.name}.csv"
    if (old := stored(path)) is None:
        return []
    then = stored_json(folder / record_name(exhibit)).get("inputs")
    if not isinstance(then, dict):
        return [] if old == table else [f"Replaced {path}, whose input was not recorded."]
    if then == inputs:
        return []
    changed = [name for name in then if inputs.get(name) != then[name]] or list(inputs)
    return [f"Replaced {path}, which came from a different {listing(changed)}."]
