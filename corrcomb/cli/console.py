"""Standard output carries the result. Notes and progress go to standard error."""

import hashlib
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Literal, TextIO

from typer import Option

from corrcomb.cli.status import cleared
from corrcomb.notes import printed
from corrcomb.progress import stage

if TYPE_CHECKING:
    from corrcomb.output.exhibit import Exhibit

Format = Annotated[
    Literal["table", "csv", "json", "latex"], Option("--format", help="What to print.")
]
Plot = Annotated[bool, Option("--plot", help="Also write figures, as PDF and PNG.")]
UsualPlot = Annotated[bool, Option("--plot/--no-plot", help="Write the figure, as PDF and PNG.")]


def _print(lines: Iterable[str], stream: TextIO) -> None:
    from corrcomb.output.terminal import wrap

    with cleared():
        for line in lines:
            print(wrap(printed(line), shutil.get_terminal_size().columns), file=stream, flush=True)


def note(*lines: str) -> None:
    """Print lines about the result, on standard error."""
    _print(lines, sys.stderr)


def say(*lines: str) -> None:
    """Print lines that are part of the result, on standard output."""
    _print(lines, sys.stdout)


@contextmanager
def progress(title: str, *, logged: bool = True) -> Iterator[Callable[[int, int | None], None]]:
    """Yield a function that reports progress: on the status line, or in a log by quarters."""
    if sys.stderr.isatty() or not logged:
        with stage(title) as current:

            def update(done: int, total: int | None) -> None:
                current.done = done
                current.total = total

            yield update
        return
    reported = {0}

    def log(done: int, total: int | None) -> None:
        quarter = min(4 * done // total, 4) if total else 0
        if quarter not in reported:
            reported.add(quarter)
            note(f"{title}: {25 * quarter}%")

    note(f"{title}...")
    yield log


def fingerprint(settings: object) -> str:
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:6]


def tag(parts: Iterable[object]) -> str:
    """Join the settings that are not defaults into the end of a file name. Skip empty parts."""
    text = "".join(f"-{part}" for part in parts if part).lower()
    safe = re.sub(r"[^a-z0-9.+_]+", "-", text)
    if text == safe and len(text) <= 60:
        return text
    return f"{safe[:52].rstrip('-')}-{fingerprint(text)}"


@cleared()
def show(exhibit: "Exhibit", form: str) -> None:
    if form == "table":
        from rich.console import Console

        from corrcomb.output.terminal import render

        console = Console(soft_wrap=True)
        if exhibit.screen:
            console.print(exhibit.screen(console.width), end="\n\n" if exhibit.tables else "\n")
        for k, table in enumerate(exhibit.tables):
            if k:
                console.line()
            console.print(render(table, console.width), end="")
        return
    sys.stdout.buffer.write(getattr(exhibit, form).encode())
    sys.stdout.flush()
    note(*exhibit.caveats)
