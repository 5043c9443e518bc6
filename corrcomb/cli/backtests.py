"""Commands for a user's own forecasts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from corrcomb.cli.console import Format, Plot, note, show, tag
from corrcomb.cli.parsing import COMMAND_LINE, command_with, items, number
from corrcomb.cli.publishing import Output
from corrcomb.cli.reading import Reading
from corrcomb.errors import InputError
from corrcomb.files import write_files

if TYPE_CHECKING:
    from corrcomb.engine.setup import Setup
    from corrcomb.output.exhibit import Exhibit
    from corrcomb.readers.reading import Reading as TableRead

METHODS_HELP = """A method is auto, which learns how far to leave the mean and how much to correct,
or COMBINATION[+CORRECTION], such as mean+hist.

\b
Combinations: mean, median, trimmed, winsorized, inverse-mse, inverse-rank,
  best, pooled, greedy, mlpol, screened, blend, weights, ols, nonneg,
  ols-shrink, ols-free, eigen, dynamic, error-correction, correct-then-combine,
  gls, gls-NUMBER, gls-arma-P-Q, fgls-arma-P-Q. With no forecast at all: naive,
  seasonal-naive
Corrections: +earned, +signals, +safe, +NUMBER, +hist, +guarded, +reg. To
  correct each forecast before combining: +each-hist and so on"""


def _method_names(incomplete: str) -> list[str]:
    from corrcomb.engine.methods import COMBINATIONS, CORRECTIONS

    base, plus, _ = incomplete.partition("+")
    return [f"{base}+{name}" for name in CORRECTIONS] if plus else ["auto", *COMBINATIONS]


Forecasts = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="CSV (gzipped or not), xlsx or Parquet; - for standard input. Several files, or a "
        "folder, are read as one.",
    ),
]
Methods = Annotated[
    list[str] | None,
    Option(metavar="M...", help="Methods; see below.", autocompletion=_method_names),
]
Levels = Annotated[
    list[str] | None, Option(metavar="P...", help="Levels of intervals in percent, such as 80 95.")
]


def percents(texts: list[str] | None) -> list[float]:
    return [number(text.removesuffix("%"), "--level") for text in items(texts)]


def recorded(exhibit: "Exhibit", reading: "TableRead", setup: "Setup") -> "Exhibit":
    """With the settings that the command line leaves unsaid."""
    usual = f"min-train {setup.min_train}, impute {setup.impute}, signal {setup.signal}"
    settings = [*reading.summary, f"Settings: {usual}.", *reading.account.assumed]
    exhibit = replace(
        exhibit, settings=settings, caveats=[*exhibit.caveats, *reading.account.assumed]
    )
    return exhibit.as_synthetic() if reading.synthetic else exhibit


def _forecast_command(method: str, keywords: Mapping[str, object], *, folders: bool = True) -> str:
    shown = dict.fromkeys(
        ("by", "detail", "individuals", "report", "plot", "tests", "form", "xlsx")
    )
    return command_with(
        {**shown, "method": [method], "level": ["80"], **keywords}, "forecast", folders=folders
    )


def inspect(
    file: Forecasts,
    flags: Reading,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the layout as YAML, for --layout.")
    ] = None,
    form: Format = "table",
) -> None:
    """Show how your file is read, and why."""
    from corrcomb.output.backtests.inspection import inspection_exhibit, saved_layout

    reading, setup = flags.read(file)
    if save:
        inputs = [path.resolve() for path in (*file, flags.outcomes, flags.future) if path]
        if save.resolve() in inputs or save.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"A layout is YAML, so give --save a name such as {save.stem}.yaml.")
        write_files({save: saved_layout(reading).encode()})
    exhibit = replace(inspection_exhibit(reading), command=COMMAND_LINE.get())
    show(recorded(exhibit, reading, setup), form)
    note(*([f"Wrote {save}"] if save else []))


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
    level: Levels = None,
    individuals: Annotated[
        bool, Option("--individuals", help="Add a row for each forecaster.")
    ] = False,
    report: Annotated[
        bool, Option("--report", help="Also write one HTML page that can be handed on.")
    ] = False,
    plot: Plot = False,
    tests: Annotated[bool, Option("--tests", help="Show every p-value in the table.")] = False,
) -> None:
    """Say what to use for your own forecasts, and how sure.

    Methods are scored out of sample. By default: mean, mean+0.5, mean+hist, for one series with
    enough data ols, ols+hist and gls, and auto.
    """
    from corrcomb.backtests.backtest import Setting, evaluate
    from corrcomb.options import longer_lag
    from corrcomb.output.backtests import scores

    if detail and by:
        raise InputError("--detail and --by are different tables. Choose one.")
    traced, setup = flags.read(file)
    reading, setting = traced.untraced(), Setting(_forecast_command, longer_lag(traced))
    del traced  # the table takes as much memory as the archive
    result = evaluate(
        reading.archive, items(method), setup, percents(level), individuals=individuals
    )
    result = replace(result, setting=setting)
    note(*result.notes)
    stem = flags.stem("backtest", file, method)
    stem += tag([level and "level", *items(level), individuals and "individuals"])
    if detail:
        exhibit = scores.detail_exhibit(result, reading, stem)
    elif by:
        exhibit = scores.groups_exhibit(result, reading, stem, by, tests=tests)
    else:
        exhibit = scores.scores_exhibit(
            result, reading, stem, tests=tests, shown=output.form == "table"
        )
    if output.xlsx:
        from corrcomb.output.backtests.workings import sheets

        exhibit = replace(exhibit, sheets=partial(sheets, result, percents(level)))
    page = None
    if report:
        from corrcomb.output.backtests.report import report as write_page

        handed_on = replace(
            result, setting=replace(setting, command=partial(_forecast_command, folders=False))
        )
        page = partial(write_page, handed_on, reading, percents(level))
    output.publish(recorded(exhibit, reading, setup), reading.inputs, plot=plot, report=page)


def forecast(
    file: Forecasts, flags: Reading, output: Output, method: Methods = None, level: Levels = None
) -> None:
    """Combine and correct the rows that have no outcome yet.

    By default: mean+hist for one series at one horizon, and auto for an archive.
    """
    from corrcomb.backtests.forecast import project
    from corrcomb.output.backtests.forecast import forecast_exhibit

    reading, setup = flags.read(file)
    result = project(reading.archive, items(method), setup, percents(level))
    note(*result.notes)
    stem = flags.stem("forecast", file, method) + tag([level and "level", *items(level)])
    exhibit = forecast_exhibit(result, reading, stem)
    output.publish(recorded(exhibit, reading, setup), reading.inputs)


def fit(
    file: Forecasts,
    flags: Reading,
    output: Output,
    method: Annotated[
        str | None, Option(metavar="M", help="The method; see below.", autocompletion=_method_names)
    ] = None,
) -> None:
    """Show the parameters behind one method's next forecast.

    By default: gls for one series at one horizon, and auto for an archive.
    """
    from corrcomb.backtests.fit import fit_whole
    from corrcomb.output.backtests.fit import fit_exhibit

    reading, setup = flags.read(file)
    result = fit_whole(reading.archive, method, setup)
    note(*result.notes)
    exhibit = fit_exhibit(result, reading, flags.stem("fit", file, None) + tag([result.method]))
    output.publish(recorded(exhibit, reading, setup), reading.inputs)
