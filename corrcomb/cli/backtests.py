"""Commands for a user's own forecasts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from corrcomb.cli.console import Format, Plot, note, show, tag
from corrcomb.cli.parsing import COMMAND_LINE, command_with, items, number
from corrcomb.cli.publishing import Output
from corrcomb.cli.reading import ReadingFlags
from corrcomb.errors import ChoiceError, DraftError, InputError
from corrcomb.files import write_files
from corrcomb.notes import Severity, severity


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
    Option(
        metavar="M...",
        help="auto, or others such as median or mean+hist.",
        autocompletion=_method_names,
    ),
]
Levels = Annotated[
    list[str] | None, Option(metavar="P...", help="Intervals in percent, such as 80 95.")
]
Explain = Annotated[bool, Option("--explain", help="Also show the reading, details and all notes.")]


def percents(texts: list[str] | None) -> list[float]:
    return [number(text.removesuffix("%"), "--level") for text in items(texts)]


def _command(name: str, keywords: Mapping[str, object], *, folders: bool = True) -> str:
    """Spell out another command on the same data, with these keywords changed."""
    dropped = ["by", "detail", "individuals", "report", "plot", "tests", "explain", "form"]
    dropped += ["xlsx", "no_write", "name", "check", "baseline"]
    changed = {**dict.fromkeys(dropped), **keywords}
    weights = changed.get("weights")
    if isinstance(weights, Mapping):
        changed["weights"] = ",".join(f"{who}={weight}" for who, weight in weights.items())
    return command_with(changed, name, folders=folders)


def inspect(
    file: Forecasts,
    flags: ReadingFlags,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the layout as YAML, for --layout.")
    ] = None,
    form: Format = "table",
) -> None:
    """Show how your file is read, and why.

    Example: corrcomb inspect data/example.csv --save layout.yaml
    """
    from corrcomb.output.backtests.inspection import inspection_exhibit, saved_layout
    from corrcomb.output.backtests.recorded import recorded

    if save:
        inputs = [path.resolve() for path in flags.inputs(file)]
        if save.resolve() in inputs or save.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"A layout is YAML, so give --save a name such as {save.stem}.yaml.")
    try:
        reading, setup = flags.read(file)
    except (ChoiceError, DraftError) as draft:
        if save and draft.layout and save.exists():
            note(f"{save} exists, so no draft was written over it.")
        elif save and draft.layout:
            write_files({save: draft.layout.encode()})
            note(f"Wrote {save}, a draft to edit and then give to --layout.")
        raise
    layout = reading.account.layout
    is_hub = layout.outcome_table and not (flags.is_set("outcomes") or layout.outcomes_sheet)
    if save and is_hub:
        raise InputError("A hub describes itself, so it needs no layout. Leave out --save.")
    if save:
        text = saved_layout(reading, setup)
        write_files({save: text.encode()}, renewing=[flags.values["layout"]])
    exhibit = replace(inspection_exhibit(reading), command=COMMAND_LINE.get())
    show(recorded(exhibit, reading, setup), form)
    note(*([f"Wrote {save}"] if save else []))


def backtest(
    file: Forecasts,
    flags: ReadingFlags,
    output: Output,
    method: Methods = None,
    by: Annotated[
        str | None,
        Option(
            metavar="WHAT",
            help="Score apart each horizon, series, cell (a series at one horizon), or value of a "
            "column such as a family.",
        ),
    ] = None,
    detail: Annotated[bool, Option("--detail", help="Show every forecast and error.")] = False,
    level: Levels = None,
    individuals: Annotated[
        bool, Option("--individuals", help="Add a row for each forecaster.")
    ] = False,
    report: Annotated[bool, Option("--report", help="Also write an HTML page to hand on.")] = False,
    plot: Plot = False,
    tests: Annotated[
        bool, Option("--tests", help="Show every p-value, as --explain does.")
    ] = False,
    explain: Explain = False,
    baseline: Annotated[
        str | None,
        Option(metavar="NAME", help="Set the table against this forecaster or method."),
    ] = None,
) -> None:
    """Say what to use for your own forecasts, and how sure.

    Methods are scored out of sample. By default: mean, mean+0.5, mean+hist, for one series with
    enough data ols, ols+hist and gls, and auto.

    Example: corrcomb backtest data/synthetic-sales.csv --report
    """
    from corrcomb.backtests.backtest import evaluate
    from corrcomb.output.backtests import scores
    from corrcomb.output.backtests.notes.backtest import backtest_notes
    from corrcomb.output.backtests.recorded import recorded

    if detail and by:
        raise InputError("--detail and --by are different tables. Choose one.")
    answers = output.form == "table" and not (detail or by)
    brief = answers and not (explain or tests)
    traced, setup = flags.read(file, quietly=brief, asks_the_lag=answers and not output.check)
    reading = traced.untraced()
    del traced  # the table takes as much memory as the archive
    levels = percents(level)
    result = evaluate(
        reading.archive,
        items(method),
        setup,
        levels,
        individuals=individuals,
        baseline=baseline,
        assumed=reading.assumption,
    )
    note(*(() if brief else backtest_notes(result)))
    stem = flags.stem("backtest", file, method)
    stem += tag([level and "level", *items(level), individuals and "individuals"])
    stem += tag([baseline and "against", baseline])
    if detail:
        exhibit = scores.detail_exhibit(result, reading, stem)
    elif by:
        exhibit = scores.groups_exhibit(result, reading, stem, by, tests=tests or explain)
    else:
        exhibit = scores.scores_exhibit(result, reading, stem, tests=tests)
    if answers:
        from corrcomb.output.backtests.answer import answer
        from corrcomb.output.backtests.screen import screen

        more = ("--explain" if report else "--explain, --report") if brief else ""
        words = answer(result, _command, reading)
        exhibit = replace(
            exhibit,
            screen=partial(screen, result, reading, words, more=more),
            tables=[] if brief else scores.explanation(result, reading),
        )
    handed_on = partial(_command, folders=False)
    page = None
    if output.xlsx:
        from corrcomb.output.backtests.workings import answer_sheet, sheets

        first = partial(answer_sheet, result, reading, handed_on)
        exhibit = replace(exhibit, sheets=partial(sheets, result), answer=first)
    if report:
        from corrcomb.output.backtests.report import report as write_page

        page = partial(write_page, result, reading, handed_on)
    output.publish(recorded(exhibit, reading, setup), reading.inputs, plot=plot, report=page)


def forecast(
    file: Forecasts,
    flags: ReadingFlags,
    output: Output,
    method: Methods = None,
    level: Levels = None,
    explain: Explain = False,
) -> None:
    """Combine and correct the rows that have no outcome yet.

    By default: mean+hist for one series at one horizon, and auto for an archive.

    Example: corrcomb forecast data/synthetic-sales.csv --level 80
    """
    from corrcomb.backtests.forecast import project
    from corrcomb.output.backtests.forecast import forecast_exhibit
    from corrcomb.output.backtests.notes.forecast import explanations, forecast_notes
    from corrcomb.output.backtests.recorded import recorded

    brief = output.form == "table" and not explain
    reading, setup = flags.read(file, quietly=brief, issuing=items(method) or ["auto"])
    result = project(reading.archive, items(method), setup, percents(level))
    stem = flags.stem("forecast", file, method) + tag([level and "level", *items(level)])
    whole = "--format csv" if output.no_write else str(output.out / f"{output.name or stem}.csv")
    exhibit = forecast_exhibit(result, reading, stem, whole)
    if not brief:
        note(*forecast_notes(result), *(explanations(result) if exhibit.screen and explain else ()))
    elif not exhibit.screen:
        notes = [*reading.notes, *forecast_notes(result)]
        note(*(one for one in notes if severity(one) > Severity.ROUTINE))
    output.publish(recorded(exhibit, reading, setup), reading.inputs)


def fit(
    file: Forecasts,
    flags: ReadingFlags,
    output: Output,
    method: Annotated[
        str | None,
        Option(metavar="M", help="auto, or another such as gls.", autocompletion=_method_names),
    ] = None,
) -> None:
    """Show the parameters behind one method's next forecast.

    By default: gls for one series at one horizon, and auto for an archive.

    Example: corrcomb fit data/example.csv --method mean+hist
    """
    from corrcomb.backtests.fit import fit_whole
    from corrcomb.output.backtests.fit import fit_exhibit
    from corrcomb.output.backtests.notes.fit import worded
    from corrcomb.output.backtests.recorded import recorded

    reading, setup = flags.read(file)
    result = worded(fit_whole(reading.archive, method, setup))
    note(*result.notes)
    stem = flags.stem("fit", file, None) + tag([result.method])
    exhibit = fit_exhibit(result, reading, setup, stem)
    output.publish(recorded(exhibit, reading, setup), reading.inputs)
