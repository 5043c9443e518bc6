"""Commands for a user's own forecasts."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

from typer import Argument, Option

from corrcomb.cli.console import Output, Plot, fingerprint, note, tag
from corrcomb.cli.parsing import Weights, items, named_weights

if TYPE_CHECKING:
    from corrcomb.engine.panel import Panel
    from corrcomb.engine.timing import Setup

METHODS_HELP = """A method is COMBINATION[+CORRECTION], such as mean+hist.

\b
Combinations: mean, median, trimmed, inverse-mse, weights, ols, nonneg,
  ols-shrink, ols-free, dynamic, error-correction, correct-then-combine,
  gls, gls-arma-P-Q, fgls-arma-P-Q
Corrections: +NUMBER, +hist, +guarded, +reg"""

Forecasts = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV or xlsx; wide or long.")]
Methods = Annotated[list[str] | None, Option(metavar="M...", help="Methods; see below.")]


@dataclass(frozen=True)
class Reading:
    """The flags of `corrcomb.Options`."""

    actual: Annotated[str, Option(metavar="COLUMN", help="The outcome's column.")] = "actual"
    period: Annotated[str | None, Option(metavar="COLUMN", help="The periods' column.")] = None
    lag: Annotated[
        int, Option(metavar="L", help="When t is forecast, the newest known outcome is t - L.")
    ] = 1
    min_train: Annotated[
        int | None,
        Option(metavar="N", help="Periods before the first scored: 24, or half a short sample."),
    ] = None
    window: Annotated[
        int | None, Option(metavar="W", help="Estimate on the newest W periods, not on all.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        Option(metavar="RANGE...", help="Neither train on nor score, as in 2020Q1..2021Q4."),
    ] = None
    impute: Annotated[
        Literal["mean", "previous", "none"],
        Option(help="What regressions see for a missing forecast."),
    ] = "mean"
    weights: Weights = None
    known: Annotated[
        list[str] | None, Option(metavar="COLUMN...", help="For +reg: columns known in time.")
    ] = None
    reg_lags: Annotated[int, Option(metavar="P", help="For +reg: past errors to use.")] = 1
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/2024.")] = (
        None
    )
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None

    def read(self, file: Path) -> "tuple[Panel, Setup]":
        from corrcomb.api import Options, prepare

        options = asdict(self) | {
            "exclude": items(self.exclude),
            "weights": named_weights(self.weights),
        }
        panel, setup, notes = prepare(file, cast(Options, options))
        note(*notes)
        return panel, setup

    def stem(self, command: str, file: Path, methods: object) -> str:
        """Runs with other settings get other names."""
        own = methods or self != Reading()
        return command + tag([file.stem, own and fingerprint([self, methods])])


def backtest(
    file: Forecasts,
    reading: Reading,
    output: Output,
    method: Methods = None,
    detail: Annotated[bool, Option("--detail", help="Show every forecast and error.")] = False,
    plot: Plot = False,
) -> None:
    """Score methods out of sample on your own forecasts.

    By default: mean, mean+0.5, mean+hist, and if there is enough data ols, ols+hist and gls.
    """
    from corrcomb.backtests.backtest import evaluate
    from corrcomb.output.backtests import backtest_exhibit

    panel, setup = reading.read(file)
    result = evaluate(panel, items(method), setup)
    note(*result.notes)
    stem = reading.stem("backtest", file, method)
    output.publish(backtest_exhibit(result, file.name, stem, detail=detail), plot=plot)


def forecast(file: Forecasts, reading: Reading, output: Output, method: Methods = None) -> None:
    """Combine and correct the rows that have no outcome yet.

    By default: mean+hist.
    """
    from corrcomb.backtests.forecast import project
    from corrcomb.output.backtests import forecast_exhibit

    panel, setup = reading.read(file)
    frame, notes = project(panel, items(method), setup)
    note(*notes)
    output.publish(forecast_exhibit(frame, file.name, reading.stem("forecast", file, method)))


def fit(
    file: Forecasts,
    reading: Reading,
    output: Output,
    method: Annotated[str, Option(metavar="M", help="The method; see below.")] = "gls",
) -> None:
    """Fit one method to the whole sample, and show its parameters."""
    from corrcomb.backtests.fit import fit_whole
    from corrcomb.output.backtests import fit_exhibit

    panel, setup = reading.read(file)
    result = fit_whole(panel, method, setup)
    note(*result.notes)
    stem = reading.stem("fit", file, None) + tag([result.method])
    output.publish(fit_exhibit(result, file.name, stem))
