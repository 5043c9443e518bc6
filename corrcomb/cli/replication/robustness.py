"""The command that shows how far the paper's claims hold."""

from typing import Annotated

from typer import Option

from corrcomb.cli.console import Plot, note, tag
from corrcomb.cli.publishing import Output
from corrcomb.cli.replication.survey_options import Data, Typesetting, settings, typesetting_tags
from corrcomb.errors import InputError
from corrcomb.notes import Caution, option


def robustness(
    typesetting: Typesetting,
    data: Data,
    output: Output,
    config: Annotated[
        str, Option("--config", metavar="NAME", help="robustness, or the path of a config.")
    ] = "robustness",
    detail: Annotated[
        bool, Option("--detail", help="Show the estimate of every specification.")
    ] = False,
    gain: Annotated[
        bool, Option("--gain", help="Show in which quarters the factor 0.5 gains.")
    ] = False,
    plot: Plot = False,
) -> None:
    """How far the paper's claims hold under other choices.

    Runs Tables 3 and 4 for every combination of the alternatives under the config's key `vary`,
    and judges each of its `claims`. `corrcomb config robustness` writes a config to edit.

    Example: corrcomb robustness --plot
    """
    from corrcomb.output.replication.robustness.claims import robustness_exhibit
    from corrcomb.output.replication.robustness.detail import detail_exhibit
    from corrcomb.output.replication.robustness.gain import gain_exhibit
    from corrcomb.replication.robustness import study

    if detail and gain:
        raise InputError("--detail and --gain are different tables. Choose one.")
    conventions, config_tags = settings(config, usual="robustness")
    used = typesetting.applied_to(conventions)
    source = data.source()
    result = study.robustness(source, used)
    note(*result.warnings)
    if used.stars and not detail:
        note(Caution("The config's stars have no effect here.", f"{option('detail')} shows them."))
    if used.stars and detail and used.test != "robust":
        note(Caution(f"The config's test {used.test} has no effect: claims use the robust test."))
    if gain:  # Its table lacks a variable whose data cannot be had, and has no note on that.
        note(*result.caveats)
    if gain and not result.gains:
        raise InputError("The config's own specification cannot be run, so it has no gain to show.")
    # A study that lacks a file must not replace one that had it.
    partial = result.lacks_a_file and "incomplete"
    suffix = tag([*data.tags(), *typesetting_tags(used), *config_tags, partial])
    view = robustness_exhibit
    if detail:
        view = detail_exhibit
    elif gain:
        view = gain_exhibit
    output.publish(data.labelled(view(result, suffix), used), source.inputs, plot=plot)
    if not (detail or gain) and output.form == "table":
        note("More: --gain, --detail, --plot")
