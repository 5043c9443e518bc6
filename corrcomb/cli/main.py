"""The `corrcomb` program."""

import gc
import io
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

from corrcomb import __version__
from corrcomb.cli import backtests, combining
from corrcomb.cli.console import note
from corrcomb.cli.parsing import Command, command_with, with_groups
from corrcomb.cli.replication import data, grid, paper, real_time, replicate, simulation
from corrcomb.cli.status import status_line
from corrcomb.errors import (
    OUT_OF_MEMORY,
    ChoiceError,
    CorrcombError,
    DataUnavailableError,
    DraftError,
)
from corrcomb.files import separate_run

BAD_INPUT, INTERRUPTED = 2, 130

_SECTIONS: dict[str, list[Callable[..., None]]] = {
    "The paper": [
        replicate.replicate,
        data.fetch,
        data.tidy,
        paper.bates1969,
        paper.spf_table,
        paper.opt_table,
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
    """With only the command that is named, if it is one, as the others take time to set up."""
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
            print(command_with(offer.keywords), file=sys.stderr)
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
        if stop.code == INTERRUPTED:
            note("Interrupted. No file was left half written.")
        return int(stop.code or 0)
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Most objects here are modules that live to the end. Searching them for garbage again and
    # again, and once more on exit, would take a quarter of a short command's time.
    gc.set_threshold(200_000)
    status = run()
    gc.freeze()
    sys.exit(status)
