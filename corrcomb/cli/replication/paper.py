"""Commands for the paper's exhibits."""

from dataclasses import replace
from typing import Annotated, Literal

from typer import Exit, Option

from corrcomb.cli.console import Plot, fingerprint, note, show, tag
from corrcomb.cli.parsing import COMMAND_LINE, Weights, items, named_weights, number
from corrcomb.cli.publishing import Output, warnings_as_notes, write_into
from corrcomb.cli.replication.survey_options import (
    ConfigName,
    Data,
    File,
    Growth,
    Horizon,
    LastSurvey,
    Variables,
    settings,
    variables,
)
from corrcomb.errors import InputError

CHECK_FAILED, NO_DATA = 1, 3


def bates1969(
    output: Output,
    gamma: Annotated[float, Option(metavar="G", help="The correction factor.")] = 0.5,
    plot: Plot = False,
) -> None:
    """Table 1: the Bates and Granger example. Needs no download."""
    from corrcomb.output.replication.paper.table1 import bates_exhibit
    from corrcomb.replication.paper.table1 import bates

    output.publish(bates_exhibit(bates(gamma), tag([gamma != 0.5 and f"gamma{gamma}"])), plot=plot)


def _factors(texts: list[str]) -> list[float]:
    from corrcomb.engine.methods import check_factor

    factors = []
    for text in texts:
        match [number(part, "--gamma") for part in text.split(":")]:
            case [one]:
                factors.append(one)
            case [first, last, step] if step > 0 and 0 <= (last - first) / step <= 200:
                factors += [first + k * step for k in range(int((last - first) / step + 1e-9) + 1)]
            case _:
                raise InputError(f"--gamma {text}: a range is FIRST:LAST:STEP, of up to 200 steps.")
    return sorted({round(check_factor(factor), 12) for factor in factors})


def spf_table(
    data: Data,
    output: Output,
    var: Variables = None,
    gamma: Annotated[
        list[str] | None, Option(metavar="G...", help="Fixed factors, or FIRST:LAST:STEP.")
    ] = None,
    horizon: Horizon = 1,
    signal: Annotated[
        Literal["previous-error", "lagged-error", "nowcast-proxy", "revision"] | None,
        Option(
            metavar="NAME",
            help="previous-error (the paper's; lagged-error at horizon 0), or one known in time: "
            "lagged-error, nowcast-proxy, revision.",
        ),
    ] = None,
    consensus: Annotated[Literal["mean", "median"], Option(help="What is corrected.")] = "mean",
    drop_rebased: Annotated[
        bool, Option("--drop-rebased", help="Drop errors that span a change of base year.")
    ] = False,
    growth: Growth = False,
    guard: Annotated[
        bool, Option("--guard", help="Clip outliers instead of excluding COVID from training.")
    ] = False,
    stars: Annotated[bool, Option("--stars", help="Mark Diebold-Mariano significance.")] = False,
    plot: Plot = False,
    config: ConfigName = "paper",
    last_survey: LastSurvey = None,
    file: File = None,
) -> None:
    """Table 3: the corrected mean forecast, by period and factor."""
    from corrcomb.output.replication.paper.table3 import grid_exhibit
    from corrcomb.replication.paper.corrected import Recipe
    from corrcomb.replication.paper.table3 import Table3Spec, table3
    from corrcomb.replication.spf.catalog import GROWTH_VARIABLES
    from corrcomb.replication.spf.quarters import label

    (conventions, config_tags), source = settings(config, last_survey), data.source(file)
    names = variables(var, source, GROWTH_VARIABLES if growth else conventions.variables)
    factors = _factors(items(gamma)) or conventions.factors
    recipe = Recipe.of(horizon, signal, guard, drop_rebased)
    result = table3(source, conventions, Table3Spec(names, factors, recipe, consensus, growth))
    note(*result.warnings)
    ends = min(pane.series.data_end for pane in result.panes.values())
    flags = {"growth": growth, "guard": guard, "drop-rebased": drop_rebased, "stars": stars}
    differences = [
        *data.tags(file),
        *(names if names != conventions.variables else []),
        horizon != 1 and f"h{horizon}",
        recipe.signal != "previous-error" and recipe.signal,
        consensus != "mean" and consensus,
        *(flag for flag in flags if flags[flag]),
        factors != conventions.factors and f"gamma-{fingerprint(factors)}",
        *config_tags,
        result.warnings and f"ends-{label(ends)}",
    ]
    suffix = tag(differences)
    exhibit = grid_exhibit(result, suffix, starred=stars, as_printed=not suffix)
    output.publish(data.labelled(exhibit), source.inputs, plot=plot)


def opt_table(
    data: Data,
    output: Output,
    var: Annotated[str | None, Option(metavar="V", help="The survey variable.")] = None,
    method: Annotated[
        list[str] | None, Option(metavar="M...", help="Other methods, as for backtest.")
    ] = None,
    weights: Weights = None,
    horizon: Horizon = 1,
    real_time: Annotated[
        bool, Option("--real-time", help="Use only errors known in time: lag h + 1.")
    ] = False,
    detail: Annotated[bool, Option("--detail", help="Show weights and factors over time.")] = False,
    hindsight: Annotated[
        bool, Option("--hindsight", help="Show the factor that is best in hindsight.")
    ] = False,
    plot: Plot = False,
    config: ConfigName = "paper",
    file: File = None,
) -> None:
    """Table 4: optimal weights, corrected, and GLS."""
    from corrcomb.output.backtests.notes.backtest import run_notes
    from corrcomb.output.replication.paper import table4 as views
    from corrcomb.replication.paper.table4 import Table4Spec, table4
    from corrcomb.replication.spf.quarters import label

    if detail and hindsight:
        raise InputError("--detail and --hindsight are different tables. Choose one.")
    (conventions, config_tags), source = settings(config), data.source(file)
    usual = conventions.optimal
    name, *others = variables([var] if var else None, source, [usual.variable])
    if others:
        raise InputError("opt-table takes one variable at a time.")
    spec = Table4Spec(
        name, items(method) or usual.methods, horizon, real_time, named_weights(weights)
    )
    result = table4(source, conventions, spec)
    note(*result.warnings, *run_notes(result.backtest))
    differences = [
        *data.tags(file),
        name != usual.variable and name,
        horizon != 1 and f"h{horizon}",
        real_time and "real-time",
        method and f"methods-{fingerprint([spec.methods, spec.weights])}",
        *config_tags,
        result.warnings and f"ends-{label(result.backtest.archive.targets.max())}",
    ]
    view = views.over_time_exhibit if detail else views.optimal_exhibit
    view = views.hindsight_exhibit if hindsight else view
    output.publish(data.labelled(view(result, tag(differences))), source.inputs, plot=plot)


def replicate(data: Data, output: Output, config: ConfigName = "paper") -> None:
    """Rebuild every exhibit and check each printed number.

    Writes the tables, the figures, report.html, report.tex and manifest.json. Exits with 1 on a
    mismatch, and with 3 if an exhibit could not be built.
    """
    from corrcomb.output.replication.paper.report import replication_files, would_spoil
    from corrcomb.output.replication.paper.verdict import verdict_exhibit
    from corrcomb.replication import run as replication
    from corrcomb.replication.paper.verdict import MISMATCH

    (conventions, config_tags), command = settings(config), COMMAND_LINE.get()
    result = replication.replicate(data.source(), conventions)
    note(*result.warnings, *(f"Not built: {name}. {why}" for name, why in result.unbuilt.items()))
    suffix, written = tag([*data.tags(), *config_tags]), []
    folder = output.out / f"replication{suffix}" if suffix else output.out
    if not output.no_write:
        with warnings_as_notes():
            files = replication_files(result, folder, command, xlsx=output.xlsx)
        if would_spoil(result, folder, files):
            written.append(f"{folder} holds a more complete set, which is left as it is.")
            folder /= "incomplete"
        write_into(folder, files)
        written.append(f"Wrote {len(files)} files. Open {folder / 'report.html'}")
    show(data.labelled(replace(verdict_exhibit(result), command=command)), output.form)
    note(*written)
    if result.count(MISMATCH):
        raise Exit(CHECK_FAILED)
    if result.unbuilt:
        raise Exit(NO_DATA)
