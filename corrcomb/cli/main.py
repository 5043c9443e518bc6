"""The `corrcomb` program."""

import gc
import io
import os
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, Any

from typer import Abort, Exit, Option, Typer
from typer.core import TyperGroup

from corrcomb import __version__
from corrcomb.cli import backtests, combining
from corrcomb.cli.asking import typed
from corrcomb.cli.console import note
from corrcomb.cli.parsing import Command, command_with, with_groups
from corrcomb.cli.replication import data, grid, paper, real_time, replicate, robustness, simulation
from corrcomb.cli.status import status_line
from corrcomb.errors import (
    OUT_OF_MEMORY,
    ChoiceError,
    CorrcombError,
    DataUnavailableError,
    DraftError,
)
from corrcomb.files import NO_ROOM, cause_and_remedy, separate_run

BAD_INPUT = 2
UNEXPECTED = 4
INTERRUPTED = 130
PIPE_CLOSED = 141
_SIGNALLED = 128
"""A shell reports a program that a signal ended as this plus the signal's number."""

_SECTIONS: dict[str, list[Callable[..., None]]] = {
    "The paper": [
        replicate.replicate,
        data.fetch,
        data.tidy,
        paper.bates1969,
        paper.spf_table,
        paper.opt_table,
        robustness.robustness,
    ],
    "Build on it": [
        data.config,
        grid.grid,
        real_time.audit,
        real_time.spf_forecast,
        real_time.spf_rule,
        simulation.simulate,
    ],
    "Your own forecasts": [
        backtests.inspect,
        backtests.backtest,
        backtests.forecast,
        combining.combine,
        backtests.fit,
    ],
}
_COMMANDS = [command for commands in _SECTIONS.values() for command in commands]


def _name(command: Callable[..., None]) -> str:
    return command.__name__.replace("_", "-")


class _Program(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, commands in _SECTIONS.items():
            rows = [(_name(one), str(one.__doc__).partition("\n")[0]) for one in commands]
            with formatter.section(title):
                formatter.write_dl([(name.ljust(12), summary) for name, summary in rows])


def _version(wanted: bool) -> None:
    if wanted:
        print(f"corrcomb {__version__}")
        raise Exit


def _about(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Rebuild Liu and Vasnev's "Corrected Forecast Combinations", and find out whether combining
    your own forecasts and correcting them by their past errors helps.

    Example: corrcomb replicate --or-demo
    """


def program(named: str | None = None) -> Typer:
    """Build the program. If a command is named, leave out the others, which take time to set up."""
    app = Typer(
        cls=_Program,
        no_args_is_help=True,
        rich_markup_mode=None,  # Rich's makes --help take two thirds longer
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_about)
    chosen = [command for command in _COMMANDS if _name(command) == named]
    for command in chosen or _COMMANDS:
        app.command(cls=Command)(with_groups(command))
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with separate_run(), status_line():
            program(words[0] if words else None)(words, prog_name="corrcomb")
    except ChoiceError as error:
        note(f"Error: {error.cause} Run the command that fits:")
        for offer in error.offers:
            note(f"\nIf {offer.meaning}:")
            print(command_with(typed(offer)), file=sys.stderr)
            if offer.yields:
                note(f"That reads {offer.yields}.")
        return BAD_INPUT
    except DraftError as error:
        note(f"Error: {error.cause}", "")
        print(*error.column_lines(), sep="\n", file=sys.stderr)
        note("", f"{error.ADVICE} Then run:")
        by_default = " --actual actual" * (error.keywords.get("actual") == "actual")
        print(command_with(error.keywords) + by_default, file=sys.stderr)
        return BAD_INPUT
    except CorrcombError as error:
        note(f"Error: {error}")
        return replicate.NO_DATA if isinstance(error, DataUnavailableError) else BAD_INPUT
    except MemoryError:
        note(f"Error: {OUT_OF_MEMORY}")
        return BAD_INPUT
    except SystemExit as stop:
        return _status_of(stop)
    return 0


def _status_of(stop: SystemExit) -> int:
    """Return the exit status. Typer and rich also exit with 1, which here means a failed check."""
    cause = stop.__context__
    if isinstance(cause, BrokenPipeError):
        return PIPE_CLOSED
    if stop.code == INTERRUPTED or isinstance(cause, Abort):
        note("Interrupted. No file was left half written.")
        return INTERRUPTED
    return int(stop.code or 0)


def _treat_as_interrupts(*names: str) -> list[int]:
    """Make these signals clean up as Ctrl-C does. The list gains each signal that arrives."""
    received: list[int] = []
    own_process = os.getpid()

    def interrupt(number: int, _frame: object) -> None:
        if os.getpid() != own_process:  # a forked worker has nothing to clean up
            os._exit(_SIGNALLED + number)
        received.append(number)
        if len(received) == 1:  # a second signal must not cut the cleaning short
            raise KeyboardInterrupt

    for name in names:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP
            signal.signal(number, interrupt)
    return received


def _report(error: Exception) -> int:
    """Explain a failure that no command handled, and return the exit status."""
    if isinstance(error, BrokenPipeError):
        return PIPE_CLOSED
    with suppress(OSError):  # standard error may be full too
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            cause, remedy = cause_and_remedy(error)
            note(f"Error: Cannot write {error.filename or 'the output'}: {cause}. {remedy}")
        elif isinstance(error, OSError) and error.filename:
            note(f"Error: Cannot use {error.filename}: {error.strerror}. Check the path.")
        else:
            traceback.print_exception(error)
            note("Error: This is a fault in corrcomb. Please report it with the lines above.")
    is_known = isinstance(error, OSError) and (error.errno in NO_ROOM or error.filename)
    return BAD_INPUT if is_known else UNEXPECTED


def _drop_unwritten_output() -> None:
    """Discard what a full or closed stream still holds, or Python would fail on it at exit."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _prepare_streams() -> None:
    """Let any character be printed, and make sure that a write that falls short is an error."""
    if isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        # Under PYTHONUNBUFFERED, what does not fit on the disk would be dropped in silence.
        raw = io.FileIO(sys.stdout.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(
            io.BufferedWriter(raw), sys.stdout.encoding, line_buffering=True
        )
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def main() -> None:
    _prepare_streams()
    # Most objects here are modules that live to the end. Searching them for garbage again and
    # again, and once more on exit, would take a quarter of a short command's time.
    gc.set_threshold(200_000)
    signals = _treat_as_interrupts("SIGTERM", "SIGHUP")
    try:
        status = run()
        if sys.stdout:
            sys.stdout.flush()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        status = _report(error)
    _drop_unwritten_output()
    gc.freeze()
    sys.exit(_SIGNALLED + signals[0] if signals else status)
