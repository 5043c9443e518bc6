"""Table 3: the survey's consensus corrected by each factor, period by period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.replication.paper.config import Config, Consensus
from corrcomb.replication.paper.corrected import (
    LATE_SIGNAL,
    CorrectedSurvey,
    Recipe,
    correct,
    ends_early,
    no_such_signal,
)
from corrcomb.replication.paper.grid import Grid
from corrcomb.replication.spf.archive import load_survey, signals_at
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES
from corrcomb.replication.spf.source import SurveySource

NO_WARM_UP = "The hist factor here has no warm-up, and starts from one pair; try --config."


@dataclass(frozen=True)
class Table3Spec:
    variables: Sequence[str]
    factors: Sequence[float]
    recipe: Recipe = Recipe()  # noqa: RUF009
    consensus: Consensus = "mean"
    growth: bool = False


@dataclass(frozen=True)
class Table3(Grid):
    panes: Mapping[str, CorrectedSurvey]
    spec: Table3Spec
    config: Config


def _naming(caveat: str, variables: list[str]) -> str:
    *others, last = variables
    return caveat.replace(
        " here", f" of {', '.join(others)} and {last}" if others else f" of {last}"
    )


def table3(source: SurveySource, config: Config, spec: Table3Spec, *, tests: bool = True) -> Table3:
    panes, warnings = {}, []
    concerned: dict[str, list[str]] = {}
    for variable in dict.fromkeys(spec.variables):
        wanted = config.last_survey_of(variable)
        series = load_survey(source, variable, wanted, kind=spec.consensus, growth=spec.growth)
        panes[variable] = pane = correct(series, spec.recipe, config)
        warnings += ends_early(variable, series.data_end, wanted)
        shown = [sample.scores(pane.targets) for sample in config.samples]
        own = pane.caveats(np.logical_or.reduce(shown))
        if not (pane.scorable & (pane.targets <= config.warm_up_of(variable).through)).any():
            own.insert(0, NO_WARM_UP)
        for text in own:
            concerned.setdefault(text, []).append(variable)
    late = [LATE_SIGNAL] if spec.recipe.signal == "previous-error" else []
    return Table3(
        panes=panes,
        samples=config.samples,
        factors=spec.factors,
        signal=spec.recipe.signal,
        consensus=spec.consensus,
        untrained=config.spells(config.historical.exclude),
        guarded=spec.recipe.guard,
        caveats=late + [_naming(text, names) for text, names in concerned.items()],
        warnings=warnings,
        tested=tests,
        spec=spec,
        config=config,
    )


def usual_variables(config: Config, *, growth: bool | None = None) -> Sequence[str]:
    """Asked for by a flag, growth is of both variables that have it."""
    if growth:
        return GROWTH_VARIABLES
    if config.growth and growth is None:
        return [name for name in config.variables if name in GROWTH_VARIABLES] or GROWTH_VARIABLES
    return config.variables


def recipes(config: Config) -> tuple[list[Recipe], list[str]]:
    """Each horizon with each signal, by default its first, and notes on pairs that do not exist."""
    found, lacking = [], []
    for horizon in dict.fromkeys(config.horizon):
        for signal in dict.fromkeys(config.signal or signals_at(horizon)[:1]):
            if signal in signals_at(horizon):
                found.append(Recipe(horizon, signal, config.guard, config.drop_rebased))
            else:
                lacking.append((signal, horizon))
    if not found:
        raise no_such_signal(*lacking[0])
    return found, [f"Left out, as there is none: {name} at horizon {h}." for name, h in lacking]


def tables3(source: SurveySource, config: Config, variables: Sequence[str]) -> list[Table3]:
    """One for each of the config's `recipes`. The first has the notes on those left out."""
    wanted, notes = recipes(config)
    specs = (
        Table3Spec(variables, config.factors, r, config.consensus, config.growth) for r in wanted
    )
    tables = [table3(source, config, spec) for spec in specs]
    tables[0].caveats.extend(notes)
    return tables
