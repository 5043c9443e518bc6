"""Writing files so that an interrupted run leaves what was there before."""

import os
from collections.abc import Mapping
from pathlib import Path

from corrcomb.errors import InputError


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write every file under a temporary name, and only then move them all into place."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name}.{os.getpid()}.part")
            staged[path].write_bytes(content)
        try:
            for path, temporary in staged.items():
                temporary.replace(path)
        except KeyboardInterrupt:  # too late to keep the old set, so complete the new one
            for path, temporary in staged.items():
                if temporary.exists():
                    temporary.replace(path)
            raise
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close the file, or choose another folder."
        ) from None
    finally:
        for temporary in staged.values():
            if temporary.exists():
                temporary.unlink()
