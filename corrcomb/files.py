"""The one place where files are written.

No input is replaced, and a run that fails or is interrupted leaves a whole set of files.
"""

import os
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from errno import EDQUOT, EFBIG, ENOSPC
from pathlib import Path

from corrcomb.errors import InputError

NO_ROOM = (ENOSPC, EDQUOT, EFBIG)
"""The error numbers of a full disk, a full quota and a limit on the size of files."""

_Identity = tuple[int, int, int, int]
"""A file's device, inode, size and time of change, which are the same under all of its names."""

_READ_IN_THIS_PROCESS: set[_Identity] = set()
_INPUTS: ContextVar[set[_Identity]] = ContextVar("inputs", default=_READ_IN_THIS_PROCESS)


def _identity(path: Path) -> _Identity | None:
    try:
        status = path.stat()
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    inode = status.st_ino or hash(path.resolve())  # some network drives have no inodes
    return status.st_dev, inode, status.st_size, status.st_mtime_ns


def mark_as_input(path: Path) -> None:
    """Record that a file has been read, so that `write_files` will refuse to replace it."""
    identity = _identity(path)
    if identity:
        _INPUTS.get().add(identity)


@contextmanager
def separate_run() -> Iterator[None]:
    """Start with no inputs, because one run may replace a file that an earlier run has read."""
    token = _INPUTS.set(set())
    try:
        yield
    finally:
        _INPUTS.reset(token)


def cause_and_remedy(error: OSError) -> tuple[str, str]:
    """Return why writing failed, and a sentence on what the user can do about it."""
    cause = error.strerror or str(error)
    if error.errno in NO_ROOM:
        return cause, "Free some space, or write to another disk."
    return cause, "Close the file if it is open, or choose another folder."


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


def _is_device_or_pipe(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def _prepare(target: Path, content: bytes) -> None:
    """Write the content under a temporary name, and keep the old file under another."""
    part = _beside(target, "part")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        old = target.stat()
    except FileNotFoundError:
        part.write_bytes(content)
        return
    part.touch(mode=0o600)  # the old file may be private
    part.write_bytes(content)
    # Only root may give a file away, and not every file system has owners or permissions.
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(part, owner, group)
    with suppress(OSError):
        part.chmod(stat.S_IMODE(old.st_mode))
    try:
        os.link(target, _beside(target, "old"))
    except OSError:  # not every file system has hard links
        shutil.copy2(target, _beside(target, "old"))


def _undo(moved: list[Path]) -> None:
    for target in moved:
        with suppress(OSError):
            if _beside(target, "old").exists():
                _beside(target, "old").replace(target)
            else:
                target.unlink()


def _targets(paths: Collection[Path], renewing: Collection[Path]) -> dict[Path, Path]:
    """Follow each path's symbolic links to the file that will be replaced. Refuse an input."""
    targets: dict[Path, Path] = {}
    for path in paths:
        target = Path(os.path.realpath(path))
        if path not in renewing and _identity(target) in _INPUTS.get():
            raise InputError(
                f"{path} is an input, and is never replaced. Choose another name or folder."
            )
        if target in targets:
            raise InputError(f"{targets[target]} and {path} are one file. Remove the link.")
        targets[target] = path
    return {path: target for target, path in targets.items()}


def write_files(files: Mapping[Path, bytes], *, renewing: Collection[Path] = ()) -> None:
    """Write every file under a temporary name, and only then move them all into place.

    If one cannot be replaced, as when a spreadsheet holds it open, the others are put back. A
    replaced file keeps its permissions, and a symbolic link is written through. A file that was
    read as an input is refused, unless the caller means to replace it and lists it in `renewing`.
    """
    streams = [path for path in files if os.access(path, os.F_OK) and _is_device_or_pipe(path)]
    targets = _targets([path for path in files if path not in streams], renewing)
    moved: list[Path] = []
    try:
        for path, target in targets.items():
            _prepare(target, files[path])
        for path in streams:
            path.write_bytes(files[path])
        try:
            for path in targets:
                _beside(targets[path], "part").replace(targets[path])
                moved.append(targets[path])
        except KeyboardInterrupt:  # so near the end, complete the new set
            for target in targets.values():
                if _beside(target, "part").exists():
                    _beside(target, "part").replace(target)
            raise
    except OSError as error:
        _undo(moved)
        cause, remedy = cause_and_remedy(error)
        raise InputError(f"Cannot write {path}: {cause}. No file was changed. {remedy}") from None
    finally:
        for target in targets.values():
            for ending in ("part", "old"):
                with suppress(OSError):
                    _beside(target, ending).unlink()
