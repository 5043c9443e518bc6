"""Writing a set of files so that a failed or interrupted run leaves a whole set."""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from corrcomb.errors import InputError


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


def _keep_a_copy(path: Path) -> None:
    try:
        os.link(path, _beside(path, "old"))
    except OSError:  # not every file system has links
        shutil.copy2(path, _beside(path, "old"))


def _undo(moved: list[Path]) -> None:
    for path in moved:
        with suppress(OSError):
            if _beside(path, "old").exists():
                _beside(path, "old").replace(path)
            else:
                path.unlink()


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write every file under a temporary name, and only then move them all into place.

    If one cannot be replaced, as when a spreadsheet holds it open, the others are put back.
    """
    moved: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _beside(path, "part").write_bytes(content)
            if path.exists():
                _keep_a_copy(path)
        try:
            for path in files:
                _beside(path, "part").replace(path)
                moved.append(path)
        except KeyboardInterrupt:  # so near the end, complete the new set
            for path in files:
                if _beside(path, "part").exists():
                    _beside(path, "part").replace(path)
            raise
    except OSError as error:
        _undo(moved)
        raise InputError(
            f"Cannot write {path}: {error.strerror}. No file was changed. Close the file, or "
            "choose another folder."
        ) from None
    finally:
        for path in files:
            for ending in ("part", "old"):
                with suppress(OSError):
                    _beside(path, ending).unlink()
