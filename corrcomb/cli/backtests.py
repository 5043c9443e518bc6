"""Commands for a user's own forecasts."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from corrcomb.cli.console import Output, Plot, note, tag
from corrcomb.cli.parsing import items
from corrcomb.cli.reading import Reading
from corrcomb.errors import InputError

METHODS_HELP = """A method is COMBINATION[+CORRECTION], such as mean+hist.

\b
Combinations: mean, median, trimmed, inverse-mse, weights, ols, nonneg,
  ols-shrink, ols-free, dynamic, error-correction, correct-then-combine,
  gls, gls-NUMBER, gls-arma-P-Q, fgls-arma-P-Q
Corrections: +NUMBER, +hist, +guarded, +reg; or before combining, +each-hist
  and so on"""

Forecasts = Annotated[
    Path,
    Argument(metavar="FILE", help="CSV (gzipped or not), xlsx or Parquet; - for standard input."),
]
Methods = Annotated[list[str] | None, Option(metavar="M...", help="Methods; see below.")]


def backtest(
    file: Forecasts,
    flags: Reading,
    output: Output,
    method: Methods = None,
    by: Annotated[
        Literal["horizon", "series", "cell"] | None,
        Option(help="Score each of these apart. A cell is one series at one horizon."),
    ] = None,
    detail: Annotated[bool, Option("--detail", help="Show every forecast and error.")] = False,
    plot: Plot = False,
) -> None:
    """Score methods out of sample on your own forecasts.

    By default: mean, mean+0.5, mean+hist, and for one series with enough data ols, ols+hist and
    gls.
    """
    from corrcomb.backtests.backtest import evaluate
    from corrcomb.output.backtests import scores

    if detail and by:
        raise InputError("--detail and --by are different tables. Choose one.")
    reading, setup = flags.read(file)
    result = evaluate(reading.archive, items(method), setup)
    note(*result.notes)
    stem = flags.stem("backtest", file, method)
    if detail:
        exhibit = scores.detail_exhibit(result, reading, stem)
    elif by:
        exhibit = scores.groups_exhibit(result, reading, stem, by)
    else:
        exhibit = scores.scores_exhibit(result, reading, stem)
    output.publish(exhibit.as_synthetic() if reading.synthetic else exhibit, plot=plot)


def forecast(file: Forecasts, flags: Reading, output: Output, method: Methods = None) -> None:
    """Combine and correct the rows that have no outcome yet.

    By default: mean+hist.
    """
    from corrcomb.backtests.forecast import project
    from corrcomb.output.backtests.forecast import forecast_exhibit

    reading, setup = flags.read(file)
    frame, notes = project(reading.archive, items(method), setup)
    note(*notes)
    exhibit = forecast_exhibit(frame, reading, flags.stem("forecast", file, method))
    output.publish(exhibit.as_synthetic() if reading.synthetic else exhibit)


def fit(
    file: Forecasts,
    flags: Reading,
    output: Output,
    method: Annotated[str, Option(metavar="M", help="The method; see below.")] = "gls",
) -> None:
    """Show the parameters behind one method's next forecast."""
    from corrcomb.backtests.fit import fit_whole
    from corrcomb.output.backtests.fit import fit_exhibit

    reading, setup = flags.read(file)
    result = fit_whole(reading.archive, method, setup)
    note(*result.notes)
    exhibit = fit_exhibit(result, reading, flags.stem("fit", file, None) + tag([result.method]))
    output.publish(exhibit.as_synthetic() if reading.synthetic else exhibit)
