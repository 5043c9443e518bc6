"""Commands on what could be had in real time."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.console import UsualPlot, note, tag
from corrcomb.cli.publishing import Output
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
from corrcomb.output.unused import Need, unused

if TYPE_CHECKING:
    from corrcomb.replication.paper.config import Config

_LOOK = ("stars", "test", "caption", "digits", "tabular")
_OWN_LOOK: "Need[Config]" = Need(_LOOK, lambda _: False, "only Tables 3 and 4 can be restyled")
_AUDIT_NEEDS: "list[Need[Config]]" = [
    Need(
        ("signal", "guard", "growth"),
        lambda _: False,
        "the audit shows every signal, with and without the guard, in levels and in growth",
    ),
    Need(
        ("horizon",),
        lambda config: len(set(config.horizon)) == 1,
        "the audit shows one horizon at a time",
        "Choose another with {horizon}.",
        left="counts only with its first value",
    ),
    _OWN_LOOK,
]
_FORECAST_NEEDS: "list[Need[Config]]" = [
    Need(("signal", "guard", "drop_rebased"), lambda _: False, "the real-time rule is fixed"),
    Need(("horizon",), lambda _: False, "every horizon is shown"),
    _OWN_LOOK,
]


def _unused_keys(config: "Config", needs: "list[Need[Config]]") -> list[str]:
    """Warn of the config's keys that differ from their defaults, and that cannot take effect."""
    keys = [key for need in needs for key in need.settings]
    fields = type(config).model_fields
    given = [key for key in keys if getattr(config, key) != fields[key].default]
    return unused(given, needs, config, config_keys=True)


def audit(
    data: Data,
    output: Output,
    var: Variables = None,
    horizon: Horizon = None,
    plot: UsualPlot = True,
    config: ConfigName = "paper",
    last_survey: LastSurvey = None,
    file: File = None,
) -> None:
    """The paper's gain beside those to be had in real time.

    Example: corrcomb audit --var UNEMP --horizon 2
    """
    from corrcomb.output.replication.real_time import audit_exhibit
    from corrcomb.replication.real_time import audit as study

    conventions, config_tags = settings(config, last_survey)
    used = conventions.overruled(horizon=None if horizon is None else [horizon])
    source = data.source(file)
    names = variables(var, source, conventions.variables)
    horizon = used.horizon[0]
    result = study.audit(source, conventions, names, horizon)
    note(*result.warnings, *_unused_keys(used, _AUDIT_NEEDS))
    suffix = tag(
        [*data.tags(file), *(names if var else []), horizon != 1 and f"h{horizon}", *config_tags]
    )
    output.publish(
        data.labelled(audit_exhibit(result, suffix), conventions), source.inputs, plot=plot
    )


def spf_forecast(
    data: Data,
    output: Output,
    var: Variables = None,
    growth: Growth = None,
    config: ConfigName = "latest",
    last_survey: LastSurvey = None,
    file: File = None,
) -> None:
    """The newest survey's forecasts, corrected in real time.

    Example: corrcomb spf-forecast --var UNEMP CPI
    """
    from corrcomb.output.replication.real_time import outlook_exhibit
    from corrcomb.replication.paper.corrected import ends_early
    from corrcomb.replication.paper.table3 import usual_variables
    from corrcomb.replication.real_time.forecast import outlook
    from corrcomb.replication.spf.archive import load_survey
    from corrcomb.replication.spf.quarters import label

    conventions, _ = settings(config, last_survey)
    source = data.source(file)
    consensus = conventions.consensus
    note(*_unused_keys(conventions, _FORECAST_NEEDS))
    names = variables(var, source, usual_variables(conventions, growth=growth))
    growth = conventions.growth if growth is None else growth
    results = []
    for name in names:
        wanted = conventions.last_survey_of(name)
        series = load_survey(source, name, wanted, kind=consensus, growth=growth)
        note(*ends_early(name, series.last_survey, wanted))
        results.append(outlook(series))
    surveys = dict.fromkeys(label(result.series.last_survey) for result in results)
    choices = [growth and "growth", consensus != "mean" and consensus]
    suffix = tag([*data.tags(file), *names, *choices, *surveys])
    exhibit = outlook_exhibit(results, suffix, consensus)
    output.publish(data.labelled(exhibit, conventions), source.inputs)


def spf_rule(
    data: Data,
    output: Output,
    candidates: Annotated[
        bool, Option("--candidates", help="Show every candidate rule, on targets to 2004Q4.")
    ] = False,
    last_survey: LastSurvey = None,
) -> None:
    """The default real-time rule's record since 2005.

    Example: corrcomb spf-rule --last-survey 2019Q4
    """
    from corrcomb.output.replication.real_time import candidates_exhibit, holdout_exhibit
    from corrcomb.replication.real_time.rules import holdout, rank_candidates
    from corrcomb.replication.spf.quarters import quarter

    source = data.source()
    if candidates:
        exhibit = candidates_exhibit(rank_candidates(source), tag(data.tags()))
    else:
        record = holdout(source, quarter(last_survey) if last_survey else None)
        exhibit = holdout_exhibit(*record, tag([*data.tags(), last_survey and f"to-{last_survey}"]))
    output.publish(data.labelled(exhibit), source.inputs)
