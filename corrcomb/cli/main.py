"""The `corrcomb` program."""

import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

from typer import Exit, Option, Typer

from corrcomb import __version__
from corrcomb.cli import backtests, combining
from corrcomb.cli.console import note
from corrcomb.cli.parsing import Command, command_with, with_groups
from corrcomb.cli.replication import data, paper, real_time, simulation
from corrcomb.cli.status import status_line
from corrcomb.errors import ChoiceError, CorrcombError, DataUnavailableError

BAD_INPUT, INTERRUPTED = 2, 130

_COMMANDS = (
    paper.replicate,
    paper.bates1969,
    paper.spf_table,
    paper.opt_table,
    backtests.inspect,
    backtests.backtest,
    backtests.forecast,
    combining.combine,
    backtests.fit,
    real_time.audit,
    real_time.spf_forecast,
    real_time.spf_rule,
    simulation.simulate,
    data.fetch,
    data.tidy,
    data.config,
)
_WITH_METHODS = (backtests.backtest, backtests.forecast, combining.combine, backtests.fit)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"corrcomb {__version__}")
        raise Exit


def _about(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Combine forecasts and correct them by their past errors, find out whether that helps, and
    rebuild Liu and Vasnev's "Corrected Forecast Combinations" paper."""


def program(named: str | None = None) -> Typer:
    """With only the command that is named, if it is one, as the others take time to set up."""
    app = Typer(
        no_args_is_help=True,
        rich_markup_mode=None,  # Rich's makes --help take two thirds longer
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_about)
    chosen = [command for command in _COMMANDS if command.__name__.replace("_", "-") == named]
    for command in chosen or _COMMANDS:
        epilog = backtests.METHODS_HELP if command in _WITH_METHODS else None
        app.command(cls=Command, epilog=epilog)(with_groups(command))
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with status_line():
            program(words[0] if words else None)(words, prog_name="corrcomb")
    except ChoiceError as error:
        note(f"Error: {error.cause} Run the command that fits:")
        for offer in error.offers:
            note(f"\nIf {offer.meaning}:")
            print(command_with(offer.keywords), file=sys.stderr)
        return BAD_INPUT
    except CorrcombError as error:
        note(f"Error: {error}")
        return paper.NO_DATA if isinstance(error, DataUnavailableError) else BAD_INPUT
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
