"""What a folder holds from earlier runs, the records of those runs, and what replaces them."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from corrcomb import __version__
from corrcomb.errors import listing
from corrcomb.output.exhibit import Exhibit, to_json
from corrcomb.output.moved_cells import moved_cells, rows_of

RECORD_VERSION = 1
MANIFEST = "manifest.json"
_LARGEST_COMPARED = 1_000_000
_LAST_DIGITS = 1e-9
_TEXTS = (".tex", ".html", ".csv")

Record = Mapping[str, Any]
"""The fields of a run record, which says what made a saved result."""


def stored(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _as_written(content: bytes) -> bytes:
    """Undo what git and editors do to a text: other line endings, and a byte order mark."""
    return content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def stored_text(path: Path) -> str | None:
    content = stored(path)
    return None if content is None else _as_written(content).decode(errors="replace")


def digest(name: str, content: bytes) -> str:
    """Return the SHA-256 of an output. That of a text does not depend on its line endings."""
    return hashlib.sha256(_as_written(content) if name.endswith(_TEXTS) else content).hexdigest()


def stored_json(path: Path) -> dict[str, Any]:
    """Read a JSON object. The result is empty if the file is missing or holds something else."""
    try:
        found = json.loads(stored(path) or b"")
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def _same_but_for_rounding(old: bytes, new: bytes) -> bool:
    if old == new:
        return True
    before = rows_of(old)
    after = rows_of(new)
    moves = moved_cells(before, after, _LAST_DIGITS, keyed=False)
    return before[0] == after[0] and not any(moves)


def settled(folder: Path, files: Mapping[str, bytes], named: str | None = None) -> dict[str, bytes]:
    """Return the files to write, but leave a saved table alone if only its last digits would move.

    The last digits depend on the processor, and would clutter a table's history in git. This
    applies to the paper's tables, and to the one that the user has `named`.
    """
    kept = dict(files)
    stems = [named, *(f"table{number}" for number in range(1, 5))]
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


def record(
    exhibit: Exhibit, inputs: Mapping[str, str], outputs: Mapping[str, bytes] | None = None
) -> bytes:
    """Return the run record that stands beside a CSV, which has no room to say what made it."""
    fields = record_fields(exhibit, inputs)
    if outputs:
        fields["outputs"] = {name: digest(name, outputs[name]) for name in sorted(outputs)}
    return to_json(fields).encode()


def outputs_of(run: Record) -> dict[str, str]:
    """Return the hash of each file that a run wrote, by its name. Older records have none."""
    outputs = run.get("outputs")
    return outputs if isinstance(outputs, dict) else {}


def digests_of(path: Path) -> list[str]:
    """Return the hashes that are recorded for a file, by its own run and by a replication."""
    records = [path.with_name(f"{path.stem}.run.json"), path.with_name(MANIFEST)]
    listed = [outputs_of(stored_json(one)) for one in records]
    return [outputs[path.name] for outputs in listed if path.name in outputs]


def manifest_record(manifest: Record) -> Record:
    """Return a replication's manifest in the form of a run record."""
    if not manifest:
        return {}
    fields = {
        "corrcomb": manifest.get("versions", {}).get("corrcomb"),
        "inputs": manifest.get("inputs"),
        "config": manifest.get("config"),
        "data": "synthetic" if manifest.get("data") == "synthetic" else None,
        "outputs": outputs_of(manifest),
    }
    return fields | {key: manifest[key] for key in ["command"] if key in manifest}


def saved_record(path: Path) -> Record:
    """Return what made a saved table: its own run record, or else the manifest that lists it."""
    own = stored_json(path.with_name(f"{path.stem}.run.json"))
    if own:
        return own
    manifest = manifest_record(stored_json(path.with_name(MANIFEST)))
    if outputs_of(manifest).get(path.name) != digest(path.name, stored(path) or b""):
        return {}
    return {key: value for key, value in manifest.items() if key not in ("outputs", "command")}


def _subcommand(command: object) -> str:
    """Return the second word of a command line, such as spf-table."""
    return "".join(str(command).split()[1:2]).rstrip(",")


def replacement_notes(
    folder: Path, exhibit: Exhibit, table: bytes, inputs: Mapping[str, str]
) -> list[str]:
    """Say so if the table that is about to be replaced came from another command or other data."""
    path = folder / f"{exhibit.name}.csv"
    old = stored(path)
    if old is None:
        return []
    then = stored_json(folder / record_name(exhibit))
    old_inputs = then.get("inputs")
    if not isinstance(old_inputs, dict):
        return [] if old == table else [f"Replaced {path}, whose input was not recorded."]
    old_command = _subcommand(then.get("command", exhibit.command))
    if old_command != _subcommand(exhibit.command):
        return [f"Replaced {path}, which was the table of another command, {old_command}."]
    changed = [
        name for name in old_inputs if inputs.get(name, old_inputs[name]) != old_inputs[name]
    ]
    if changed:
        return [f"Replaced {path}, which came from a different {listing(changed)}."]
    unread = [name for name in old_inputs if name not in inputs]
    if unread:
        return [f"Replaced {path}, which came from {listing(unread)}."]
    if old_inputs != inputs or (then.get("data") == "synthetic") != exhibit.synthetic:
        return [f"Replaced {path}, which was made by `{then.get('command')}`."]
    return []
