"""A line on the terminal that shows the work under way, once a command has run for a while."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from corrcomb.progress import WATCHED, Stage

PATIENCE = 1.0
"""Seconds before the line appears."""
_REFRESH = 0.2

_lock = threading.RLock()
_width = 0


def _draw(text: str) -> None:
    global _width
    if text or _width:
        sys.stderr.write(f"\r{' ' * _width}\r{text}")
        sys.stderr.flush()
    _width = len(text)


@contextmanager
def cleared() -> Iterator[None]:
    """Take the line away while something else is printed."""
    with _lock:
        _draw("")
        yield


def describe(stages: list[Stage], seconds: float) -> str:
    title = ", ".join(stage.title for stage in stages if stage.title) or "Working"
    counted = [stage for stage in stages if stage.total and stage.total > 1]
    share = f": {counted[0].done / (counted[0].total or 1):.0%}" if counted else "..."
    return f"{title}{share} ({seconds:.0f} s)"


@contextmanager
def status_line() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    stages: list[Stage] = []
    began, finished, token = time.monotonic(), threading.Event(), WATCHED.set(stages)

    def keep_drawing() -> None:
        wait = PATIENCE
        while not finished.wait(wait):
            text = describe(list(stages), time.monotonic() - began)
            with _lock:
                _draw(text[: shutil.get_terminal_size().columns - 1])
            wait = _REFRESH

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        _draw("")
        WATCHED.reset(token)
