"""What `--check` says: the cells and files that changed since they were saved, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from corrcomb import __version__
from corrcomb.errors import listing, plural
from corrcomb.output.earlier import Record, manifest_record, saved_record
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.moved_cells import EVERY_ROW, WHOLE_ROW, Move
from corrcomb.output.saved_files import EDITED, MISSING, Comparison, file_comparison
from corrcomb.output.table import DisplayTable, pane
from corrcomb.replication.paper.config_file import differing_keys

__all__ = ["check_exhibit", "file_comparison", "manifest_record", "saved_record"]

_MOST_LISTED = 25


def _changed_settings(then: Record, now: Record, *, data_changed: bool) -> list[str]:
    """Name the config's keys that changed, or else the command, or else the settings in words."""
    if isinstance(then.get("config"), dict) and now["config"]:
        keys = list(differing_keys(now["config"], then["config"]))
        if keys:
            return keys
    if then.get("command", now["command"]) != now["command"]:
        return [f"the command was `{then['command']}`"]
    if data_changed or then.get("corrcomb") != __version__:
        return []
    old_lines = then.get("settings", now["settings"])
    return [line.rstrip(".") for line in now["settings"] if line not in old_lines]


def _causes(then: Record, now: Record) -> Iterator[str]:
    if not isinstance(then.get("inputs"), dict):
        yield "No run record is saved, so whether the data, settings or version changed is unknown."
        return
    changed = [name for name, digest in now["inputs"].items() if then["inputs"].get(name) != digest]
    configs = [name for name in changed if name.lower().endswith((".yaml", ".yml"))]
    data = [name for name in changed if name not in configs]
    if then.get("data") != now["data"]:
        data.append("one run is synthetic")
    settings = configs + _changed_settings(then, now, data_changed=bool(changed or data))
    version = []
    if then.get("corrcomb") != __version__:
        version.append(f"{then.get('corrcomb')} to {__version__}")
    causes = {"data": data, "settings": settings, "version": version}
    for name, details in causes.items():
        if details:
            yield f"The {name} changed: {listing(details, 8)}."
    unchanged = [name for name, details in causes.items() if not details]
    if unchanged:
        yield f"As before: {', '.join(unchanged)}."


def _short(text: str) -> str:
    """Shorten a number at full precision to eight digits."""
    try:
        return text if text.isdigit() or len(text) < 10 else f"{float(text):.8g}"
    except ValueError:
        return text


def _table(path: Path, moves: Sequence[Move]) -> DisplayTable:
    rows = [
        [move.row, move.column, _short(move.saved) or "(empty)", _short(move.computed) or "(empty)"]
        for move in moves[:_MOST_LISTED]
    ]
    rest = len(moves) - len(rows)
    return DisplayTable(
        f"{path}: {plural(len(moves), 'cell')} moved",
        ["Row", "Column", "Saved", "Computed"],
        [pane(rows)],
        [f"The other {rest:,} are listed by --format csv."] if rest else [],
        labels=2,
        wraps=True,
    )


def _failures(failed: Sequence[Comparison]) -> Iterator[str]:
    for one in failed:
        if one.fault:
            yield f"{one.path} {one.fault}."
    faults = {one.fault for one in failed}
    if MISSING in faults:
        yield "Run without --check to write what is missing, or correct --name or --out."
    elif any(faults):
        yield "Run without --check to write the files afresh."


def _remarks(passed: Sequence[Comparison]) -> Iterator[str]:
    same = [one.path for one in passed if not one.fault and not one.optional]
    missing = [one.path.name for one in passed if one.fault == MISSING]
    edited = [one.path.name for one in passed if one.fault == EDITED]
    partly = [one.path.name for one in passed if one.partly]
    if same:
        names = [same[0], *(path.name for path in same[1:])]
        yield f"No number moved in {listing(names, 16)}."
    if missing:
        yield f"These files are not saved, and need not be: {listing(missing)}."
    if edited:
        yield f"These files have changed since they were written, and may: {listing(edited)}."
    if partly:
        yield (
            f"Edits to the words of {listing(partly)} would go unseen, because another version "
            "wrote them and no hash is saved. Run without --check to renew them."
        )


def check_exhibit(
    comparisons: Sequence[Comparison], then: Record, now: Record
) -> tuple[Exhibit, bool]:
    """Return what the check found, and whether it passed."""
    import pandas as pd

    failed = [one for one in comparisons if one.fails]
    rows = []
    for one in failed:
        moves = one.moves or [Move(EVERY_ROW, WHOLE_ROW, one.fault, "")]
        rows += [{"file": one.path.name, **asdict(move)} for move in moves]
    lines = [*_remarks([one for one in comparisons if not one.fails]), *_failures(failed)]
    if any(one.fault not in (MISSING, EDITED) for one in failed):
        lines += _causes(then, now)
    frame = pd.DataFrame(rows, columns=["file", "row", "column", "saved", "computed"])
    tables = [_table(one.path, one.moves) for one in failed if one.moves]
    return Exhibit("check", frame, tables, caveats=lines, command=now["command"]), not failed
