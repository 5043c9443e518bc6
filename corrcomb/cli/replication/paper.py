"""Commands for the paper's tables."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.choices import Imputation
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
    Look,
    Variables,
    settings,
    star_tags,
    typesetting_tags,
)
from corrcomb.errors import InputError
from corrcomb.notes import Caution

if TYPE_CHECKING:
    from corrcomb.replication.paper.config import Config
    from corrcomb.replication.paper.requests import Table4Request
    from corrcomb.replication.paper.table3 import SurveyGrids
    from corrcomb.replication.paper.table4 import Table4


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


def _table3_tags(result: "SurveyGrids", conventions: "Config") -> list[object]:
    """Return the parts of a file name, for each way in which the table is not the paper's."""
    used = result.config
    signals: list[str] = [*used.signal]
    if len(used.horizon) == 1 and len(signals) <= 1:
        signal = result.grids[0].signal
        signals = [] if signal == "previous-error" else [signal]
    return [
        *(result.variables if result.variables != conventions.variables else []),
        used.horizon != [1] and f"h{'-'.join(map(str, used.horizon))}",
        *signals,
        used.consensus != "mean" and used.consensus,
        used.growth and "growth",
        used.guard and "guard",
        used.drop_rebased and "drop-rebased",
        *star_tags(used),
        used.factors != conventions.factors and f"gamma-{fingerprint(used.factors)}",
        *typesetting_tags(used),
    ]


def spf_table(
    look: Look,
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
    from corrcomb.replication.paper.requests import Table3Request
    from corrcomb.replication.spf.quarters import label

    conventions, config_tags = settings(config, last_survey)
    source = data.source(file)
    request = Table3Request(
        variables=items(var),
        factors=factors(gamma),
        horizon=_horizons(horizon),
        signal=items(signal),
        consensus=consensus,
        growth=growth,
        guard=guard,
        drop_rebased=drop_rebased,
    )
    result = request.run(source, look.applied_to(conventions))
    note(*result.warnings)
    first = result.grids[0]
    data_end = min(pane.series.data_end for pane in first.panes.values())
    cut_short = first.cut_short and f"ends-{label(data_end)}"
    suffix = tag([*data.tags(file), *_table3_tags(result, conventions), *config_tags, cut_short])
    exhibit = grid_exhibit(result.grids, suffix, as_printed=not suffix)
    output.publish(data.labelled(exhibit, result.config), source.inputs, plot=plot)


def _table4_tags(result: "Table4", request: "Table4Request") -> list[object]:
    """Return the parts of a file name, for each way in which the table is not the paper's."""
    spec = result.spec
    optimal = result.config.optimal
    own_methods = request.methods or (request.weights and optimal.weights)
    return [
        spec.variable != optimal.variable and spec.variable,
        spec.horizon != 1 and f"h{spec.horizon}",
        optimal.real_time and "real-time",
        spec.growth and "growth",
        *star_tags(result.config),
        request.forecasters and f"ids-{fingerprint(spec.forecasters)}",
        own_methods and f"methods-{fingerprint([spec.methods, spec.weights])}",
        request.impute and f"impute-{request.impute}",
        request.baseline and f"against-{optimal.baseline}",
        *typesetting_tags(result.config),
    ]


def opt_table(
    look: Look,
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
    impute: Annotated[
        Imputation | None,
        Option(help="What estimated weights see for a missing forecast; the paper has previous."),
    ] = None,
    baseline: Annotated[
        str | None,
        Option(metavar="METHOD", help="Set every row against this method or ID, not the mean."),
    ] = None,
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
    from corrcomb.replication.paper.requests import Table4Request
    from corrcomb.replication.spf.quarters import label

    if detail and hindsight:
        raise InputError("--detail and --hindsight are different tables. Choose one.")
    variables = items([var] if var else None)
    if len(variables) > 1:
        raise InputError("opt-table takes one variable at a time.")
    conventions, config_tags = settings(config)
    source = data.source(file)
    request = Table4Request(
        variable=variables[0] if variables else None,
        methods=items(method),
        weights=named_weights(weights),
        forecasters=items(forecasters),
        horizon=horizon,
        real_time=real_time,
        growth=growth,
        impute=impute,
        baseline=baseline,
    )
    result = request.run(source, look.applied_to(conventions))
    note(*result.warnings, *run_notes(result.backtest))
    if result.config.stars and (detail or hindsight):
        note(Caution("This view has no tests, so it shows no stars."))
    cut_short = result.cut_short and f"ends-{label(result.backtest.archive.targets.max())}"
    suffix = tag([*data.tags(file), *_table4_tags(result, request), *config_tags, cut_short])
    view = views.optimal_exhibit
    if detail:
        view = views.over_time_exhibit
    elif hindsight:
        view = views.hindsight_exhibit
    output.publish(data.labelled(view(result, suffix), result.config), source.inputs, plot=plot)
