"""Table 3: the survey's consensus corrected by each factor, period by period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.errors import listing
from corrcomb.notes import Caution, Note, option
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.corrected import (
    CorrectedSurvey,
    Recipe,
    correct,
    ends_early,
    estimated_caveat,
    no_such_signal,
    rebased_caveat,
)
from corrcomb.replication.paper.grid import Grid
from corrcomb.replication.paper.grid_builder import PAPERS_SIGNAL
from corrcomb.replication.paper.idle_settings import idle_in_any_table
from corrcomb.replication.spf.archive import load_survey, signals_at
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES, outcome_caveats
from corrcomb.replication.spf.source import SurveySource


@dataclass(frozen=True, kw_only=True)
class Table3(Grid):
    """Table 3 of the survey, at one horizon and with one signal."""

    panes: Mapping[str, CorrectedSurvey]
    config: Config
    cut_short: list[str]
    """A warning for each variable whose data end before the config's last survey."""


def _whose(variables: Sequence[str]) -> str:
    if len(variables) == 1:
        return f"of {variables[0]}"
    return f"of {', '.join(variables[:-1])} and {variables[-1]}"


def _caveats(panes: Mapping[str, CorrectedSurvey], config: Config, signal: str) -> Iterator[str]:
    """Yield each caveat once, naming the variables that it concerns."""
    cold, rebased, estimated = [], [], []
    for variable, pane in panes.items():
        shown = np.logical_or.reduce([sample.scores(pane.targets) for sample in config.samples])
        if not (pane.scorable & (pane.targets <= (pane.warm_up_through or 0))).any():
            cold.append(variable)
        if pane.scores_rebased(shown):
            rebased.append(variable)
        if pane.scores_estimated(shown):
            estimated.append(variable)
    if signal == PAPERS_SIGNAL:
        yield Note(
            "Each variable's previous error is published after the forecast.",
            f"Try {option('signal', 'lagged-error')}.",
        )
    if cold:
        yield Note(
            f"The historical factor {_whose(cold)} has no warm-up, and starts from one error.",
            "Set historical.warm_up in a config.",
        )
    if rebased:
        yield rebased_caveat(_whose(rebased))
    if estimated:
        yield estimated_caveat(_whose(estimated))
    for variable in panes:
        yield from outcome_caveats(variable)


def table3(
    source: SurveySource,
    config: Config,
    variables: Sequence[str],
    recipe: Recipe = Recipe(),  # noqa: B008
    *,
    tests: bool = True,
) -> Table3:
    """Make Table 3 at the recipe's horizon and with its signal."""
    panes = {}
    cut_short = []
    for variable in dict.fromkeys(variables):
        wanted = config.last_survey_of(variable)
        series = load_survey(source, variable, wanted, kind=config.consensus, growth=config.growth)
        panes[variable] = correct(series, recipe, config)
        cut_short += ends_early(variable, series.data_end, wanted)
    return Table3(
        panes=panes,
        samples=config.samples,
        signal=recipe.signal,
        config=config.overruled(guard=recipe.guard, drop_rebased=recipe.drop_rebased),
        caveats=list(_caveats(panes, config, recipe.signal)),
        tested=tests,
        cut_short=cut_short,
    )


def usual_variables(config: Config, *, growth: bool | None = None) -> Sequence[str]:
    """Return the variables of Table 3 if the user names none.

    `growth` is the flag, which asks for both variables that have growth rates. The config's key
    of that name keeps those of the config's variables that have them.
    """
    if growth:
        return GROWTH_VARIABLES
    if config.growth and growth is None:
        return [name for name in config.variables if name in GROWTH_VARIABLES] or GROWTH_VARIABLES
    return config.variables


def recipes(config: Config) -> tuple[list[Recipe], list[str]]:
    """Pair each horizon with each signal, and return notes on the pairs that do not exist.

    Without a signal, each horizon takes the first that it has.
    """
    found = []
    lacking = []
    for horizon in dict.fromkeys(config.horizon):
        for signal in dict.fromkeys(config.signal or signals_at(horizon)[:1]):
            if signal in signals_at(horizon):
                found.append(Recipe(horizon, signal, config.guard, config.drop_rebased))
            else:
                lacking.append((signal, horizon))
    if not found:
        raise no_such_signal(*lacking[0])
    return found, [f"There is no {name} at horizon {h}, so it is left out." for name, h in lacking]


@dataclass(frozen=True)
class SurveyGrids:
    """Table 3 of the survey, for every horizon and signal of a config."""

    grids: list[Table3]
    warnings: list[str]
    """What the data lacked, and which settings had no effect."""

    @property
    def config(self) -> Config:
        return self.grids[0].config

    @property
    def variables(self) -> list[str]:
        return list(self.grids[0].panes)

    @property
    def caveats(self) -> list[str]:
        return list(dict.fromkeys(caveat for grid in self.grids for caveat in grid.caveats))


def survey_grids(
    source: SurveySource, config: Config, variables: Sequence[str] | None = None
) -> SurveyGrids:
    """Make Table 3 for each of the config's recipes, by default for the config's variables."""
    wanted, left_out = recipes(config)
    names = variables or usual_variables(config)
    grids = [table3(source, config, names, recipe) for recipe in wanted]
    grids[0].caveats.extend(left_out)
    warnings = [*grids[0].cut_short, *idle_in_any_table(config)]
    lacks_growth = [name for name in config.variables if name not in GROWTH_VARIABLES]
    if config.growth and lacks_growth and not variables:
        warnings.append(Caution(f"Left out, for want of growth rates: {listing(lacks_growth)}."))
    return SurveyGrids(grids, warnings)
