"""A line on the terminal that shows the work under way, once a command has run for a while."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from corrcomb.progress import WATCHED, Stage

if TYPE_CHECKING:
    from rich.live import Live

PATIENCE = 1.0
"""Seconds before the line appears."""

_LINE: "ContextVar[Live | None]" = ContextVar("status line", default=None)
_printing = threading.RLock()
"""Held while something else is printed, so that the line cannot appear in the middle of it."""


@contextmanager
def cleared() -> Iterator[None]:
    """Take the line away while something else is printed or asked."""
    with _printing:
        line = _LINE.get()
        if line is None or not line.is_started:
            yield
            return
        line.stop()
        yield
        line.start()


def describe(stages: list[Stage], seconds: float) -> str:
    """Name the stages under way, with the share that is done of the outermost one that counts."""
    title = ", ".join(stage.title for stage in stages if stage.title) or "Working"
    shares = [stage.done / stage.total for stage in stages if stage.total and stage.total > 1]
    share = f": {shares[0]:.0%}" if shares else "..."
    return f"{title}{share} ({seconds:.0f} s)"


@contextmanager
def status_line() -> Iterator[None]:
    """Show the stages of the work done inside, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    stages: list[Stage] = []
    began = time.monotonic()

    def text() -> Text:
        words = describe(list(stages), time.monotonic() - began)
        return Text(words, no_wrap=True, overflow="crop")

    line = Live(
        console=Console(stderr=True),
        get_renderable=text,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )

    def appear() -> None:
        with _printing:
            line.start()

    timer = threading.Timer(PATIENCE, appear)
    watching = WATCHED.set(stages)
    showing = _LINE.set(line)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        line.stop()
        _LINE.reset(showing)
        WATCHED.reset(watching)
