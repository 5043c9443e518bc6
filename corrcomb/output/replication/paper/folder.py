"""Choose the folder for a replication, so that it neither spoils nor mixes with an earlier one."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from corrcomb.output import earlier
from corrcomb.replication.run import SOME_SPECIFICATIONS, Replication


@dataclass(frozen=True)
class Destination:
    folder: Path
    notes: list[str] = field(default_factory=list)
    """Why this is not the folder that was asked for, or what is removed from it."""
    outdated: list[Path] = field(default_factory=list)
    """Synthetic files that would otherwise be left among real ones."""


def _holds_real_results(folder: Path) -> bool:
    tables = (earlier.stored(folder / f"table{number}.csv") for number in (2, 3, 4))
    return any(table and b"synthetic" not in table for table in tables)


def _would_spoil(result: Replication, folder: Path, files: Mapping[str, bytes]) -> bool:
    """Return True if these files would replace ones that were made from more data."""
    manifest = earlier.stored_json(folder / "manifest.json")
    if "lacking" in manifest:
        lacked = set(manifest["lacking"])
        if "robustness.csv" not in manifest.get("outputs", {}):
            lacked.add(SOME_SPECIFICATIONS)
        return not set(result.lacking) <= lacked
    if manifest:
        return bool(result.cut_short) and not manifest.get("not_built")
    tables = [name for name in files if name.startswith("table")]
    changed = any(earlier.stored(folder / name) not in (None, files[name]) for name in tables)
    return changed and bool(result.cut_short)


def _left_over(folder: Path, outputs: Mapping[str, str], files: Mapping[str, bytes]) -> list[Path]:
    """Return the files of an earlier run that this one does not replace, and nobody has edited."""
    return [
        path
        for path in sorted(folder.iterdir())
        if path.name in outputs
        and path.name not in files
        and hashlib.sha256(earlier.stored(path) or b"").hexdigest() == outputs[path.name]
    ]


def destination(result: Replication, folder: Path, files: Mapping[str, bytes]) -> Destination:
    """Decide where these files go, if `folder` is where they were asked for."""
    if result.synthetic:
        if not _holds_real_results(folder):
            return Destination(folder)
        beside = folder.with_name(f"{folder.name}-demo")
        return Destination(beside, [f"{folder} holds real results, which are left as they are."])
    manifest = earlier.stored_json(folder / "manifest.json")
    if manifest.get("data") == "synthetic":
        outdated = _left_over(folder, manifest.get("outputs", {}), files)
        return Destination(folder, [f"The synthetic results in {folder} are replaced."], outdated)
    if _would_spoil(result, folder, files):
        note = f"{folder} holds a more complete set, which is left as it is."
        return Destination(folder / "incomplete", [note])
    return Destination(folder)
