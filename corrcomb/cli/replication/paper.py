"""Commands for the paper's tables."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Option

from corrcomb.cli.console import Plot, fingerprint, note, tag
from corrcomb.cli.parsing import Weights, factors, items, named_weights
from corrcomb.cli.publishing import Output
from corrcomb.cli.replication.survey_options import (
    ConfigName,
    Corrects,
    Data,
    File,
    Gamma,
    Growth,
    Guard,
    Horizon,
    LastSurvey,
    Stars,
    Test,
    Variables,
    settings,
    starring,
    variables,
)
from corrcomb.errors import InputError, check_choice

if TYPE_CHECKING:
    from corrcomb.replication.paper.config import Config
    from corrcomb.replication.paper.table3 import Table3


def bates1969(
    output: Output,
    gamma: Annotated[float, Option(metavar="G", help="The correction factor.")] = 0.5,
    plot: Plot = False,
) -> None:
    """Table 1: the Bates and Granger example. Needs no download.

    Example: corrcomb bates1969 --gamma 0.3 --plot
    """
    from corrcomb.output.replication.paper.table1 import bates_exhibit
    from corrcomb.replication.paper.table1 import bates

    output.publish(bates_exhibit(bates(gamma), tag([gamma != 0.5 and f"gamma{gamma}"])), plot=plot)


def _horizons(texts: list[str] | None) -> list[int]:
    if wrong := [text for text in items(texts) if text not in ("0", "1", "2", "3", "4")]:
        raise InputError(f"--horizon is a whole number from 0 to 4, not {wrong[0]!r}.")
    return list(map(int, items(texts)))


def _signals(texts: list[str] | None) -> list[str]:
    from corrcomb.replication.spf.archive import SurveySignal

    for text in items(texts):
        check_choice("signal", text, get_args(SurveySignal))
    return items(texts)


def _star_tags(config: "Config") -> list[object]:
    return [config.stars and "stars", config.stars and config.test != "robust" and config.test]


def _table3_tags(tables: "list[Table3]", conventions: "Config") -> list[object]:
    """Where the table is not what the config's variables and factors give for the paper."""
    used, names = tables[0].config, list(tables[0].spec.variables)
    signals: list[str] = [*used.signal]
    if len(used.horizon) == 1 and len(signals) <= 1:
        signals = [tables[0].signal] * (tables[0].signal != "previous-error")
    return [
        *(names if names != conventions.variables else []),
        used.horizon != [1] and f"h{'-'.join(map(str, used.horizon))}",
        *signals,
        used.consensus != "mean" and used.consensus,
        used.growth and "growth",
        used.guard and "guard",
        used.drop_rebased and "drop-rebased",
        *_star_tags(used),
        used.factors != conventions.factors and f"gamma-{fingerprint(used.factors)}",
    ]


def spf_table(
    data: Data,
    output: Output,
    var: Variables = None,
    gamma: Gamma = None,
    horizon: Annotated[
        list[str] | None, Option(metavar="H...", help="Quarters ahead: 1, or 0 for a nowcast.")
    ] = None,
    signal: Annotated[
        list[str] | None,
        Option(
            metavar="NAME...",
            help="previous-error (the paper's; lagged-error at horizon 0), or one known in time: "
            "lagged-error, nowcast-proxy, revision.",
        ),
    ] = None,
    consensus: Corrects = None,
    drop_rebased: Annotated[
        bool | None,
        Option("--drop-rebased/--keep-rebased", help="Drop errors that span a change of base."),
    ] = None,
    growth: Growth = None,
    guard: Guard = None,
    stars: Stars = None,
    test: Test = None,
    plot: Plot = False,
    config: ConfigName = "paper",
    last_survey: LastSurvey = None,
    file: File = None,
) -> None:
    """Table 3: the corrected mean forecast, by period and factor.

    Each horizon and signal gets a table, and one CSV holds them all. Flags overrule the config.

    Example: corrcomb spf-table --horizon 1 2 --signal revision --stars
    """
    from corrcomb.output.replication.paper.table3 import grid_exhibit
    from corrcomb.replication.paper.table3 import tables3, usual_variables
    from corrcomb.replication.spf.quarters import label

    (conventions, config_tags), source = settings(config, last_survey), data.source(file)
    used = conventions.overruled(
        factors=factors(gamma),
        horizon=_horizons(horizon),
        signal=_signals(signal),
        consensus=consensus,
        growth=growth,
        guard=guard,
        drop_rebased=drop_rebased,
        **starring(stars, test),
    )
    tables = tables3(source, used, variables(var, source, usual_variables(used, growth=growth)))
    note(*tables[0].warnings)
    ends = min(pane.series.data_end for pane in tables[0].panes.values())
    cut_short = tables[0].warnings and f"ends-{label(ends)}"
    suffix = tag([*data.tags(file), *_table3_tags(tables, conventions), *config_tags, cut_short])
    exhibit = grid_exhibit(tables, suffix, as_printed=not suffix)
    output.publish(data.labelled(exhibit, used), source.inputs, plot=plot)


def _ids(texts: list[str] | None) -> list[int]:
    from corrcomb.replication.paper.config import forecaster_id

    try:
        return sorted(set(map(forecaster_id, items(texts))))
    except ValueError as error:
        raise InputError(str(error)) from None


def opt_table(
    data: Data,
    output: Output,
    var: Annotated[str | None, Option(metavar="V", help="The survey variable.")] = None,
    method: Annotated[
        list[str] | None, Option(metavar="M...", help="Other methods, as for backtest.")
    ] = None,
    weights: Weights = None,
    forecasters: Annotated[
        list[str] | None, Option(metavar="ID...", help="These, and not all with enough rows.")
    ] = None,
    horizon: Horizon = None,
    real_time: Annotated[
        bool | None,
        Option("--real-time/--no-real-time", help="Use only errors known in time: lag h + 1."),
    ] = None,
    growth: Growth = None,
    stars: Stars = None,
    test: Test = None,
    detail: Annotated[bool, Option("--detail", help="Show weights and factors over time.")] = False,
    hindsight: Annotated[
        bool, Option("--hindsight", help="Show the factor that is best in hindsight.")
    ] = False,
    plot: Plot = False,
    config: ConfigName = "paper",
    file: File = None,
) -> None:
    """Table 4: optimal weights, corrected, and GLS.

    Flags overrule the config's section `optimal`. --growth takes RGDP unless --var says otherwise.

    Example: corrcomb opt-table --real-time --stars
    """
    from corrcomb.output.backtests.notes.backtest import run_notes
    from corrcomb.output.replication.paper import table4 as views
    from corrcomb.replication.paper.table4 import Table4Spec, table4
    from corrcomb.replication.spf.quarters import label

    if detail and hindsight:
        raise InputError("--detail and --hindsight are different tables. Choose one.")
    (conventions, config_tags), source = settings(config), data.source(file)
    optimal = conventions.optimal.overruled(
        methods=items(method),
        forecasters=_ids(forecasters),
        horizon=horizon,
        real_time=real_time,
        growth=growth,
    )
    used = conventions.overruled(optimal=optimal, **starring(stars, test))
    name, *others = variables([var] if var else None, source, [Table4Spec.of(used).variable])
    if others:
        raise InputError("opt-table takes one variable at a time.")
    spec = Table4Spec.of(used, name)
    spec = replace(spec, weights=named_weights(weights) or spec.weights)
    result = table4(source, used, spec)
    note(*result.warnings, *run_notes(result.backtest))
    differences = [
        *data.tags(file),
        name != optimal.variable and name,
        spec.horizon != 1 and f"h{spec.horizon}",
        spec.real_time and "real-time",
        spec.growth and "growth",
        *_star_tags(used),
        forecasters and f"ids-{fingerprint(spec.forecasters)}",
        (method or (weights and optimal.weights))
        and f"methods-{fingerprint([spec.methods, spec.weights])}",
        *config_tags,
        result.warnings and f"ends-{label(result.backtest.archive.targets.max())}",
    ]
    view = views.over_time_exhibit if detail else views.optimal_exhibit
    view = views.hindsight_exhibit if hindsight else view
    output.publish(data.labelled(view(result, tag(differences)), used), source.inputs, plot=plot)
