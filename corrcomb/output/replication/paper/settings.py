"""Sentences for a table's notes, which state each setting that differs from the paper's."""

from collections.abc import Callable, Hashable, Iterable, Iterator

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.errors import listing, plural
from corrcomb.replication.paper.config_file import papers_config
from corrcomb.replication.paper.grid import Grid
from corrcomb.replication.paper.grid_builder import PAPERS_SIGNAL
from corrcomb.replication.paper.table3 import Table3
from corrcomb.replication.spf.quarters import label

IN_GROWTH = "Forecasts are annualised growth rates, scored on the first release."
GUARDED = "Outlying errors are clipped before they correct a forecast or train hist."
_MOST_NAMED = 8


def ranges(spells: Iterable[tuple[int, int]], label_of: Callable[[int], Hashable] = label) -> str:
    return ", ".join(f"{label_of(first)} to {label_of(last)}" for first, last in spells)


def _by_value(values: dict[str, str]) -> str:
    """Join phrases that hold for different series, naming the series unless all share one."""
    series: dict[str, list[str]] = {}
    for name, phrase in values.items():
        series.setdefault(phrase, []).append(name)
    if len(series) == 1:
        return next(iter(series))
    return "; ".join(f"{text} for {listing(names, _MOST_NAMED)}" for text, names in series.items())


def _warm_ups(grid: Grid) -> Iterator[str]:
    phrases = {}
    for name, pane in grid.panes.items():
        factor, through = grid.config.warm_up_of(name)
        fixed = "" if through is None else f"fixed at {factor:g} up to {pane.label(through)}"
        phrases[name] = fixed or "estimated from the start"
    yield f"The historical factor is {_by_value(phrases)}."


def _training(grid: Grid) -> str:
    if not grid.untrained:
        return "The historical factor learns from all earlier errors, with none left out."
    label_of = next(iter(grid.panes.values())).label
    spells = ranges(grid.untrained.values(), label_of)
    return f"The historical factor does not learn from {spells}."


def _last_surveys(grid: Table3) -> str:
    phrases = {name: label(pane.series.data_end) for name, pane in grid.panes.items()}
    return f"The last survey read is {_by_value(phrases)}."


def survey_grid_settings(grid: Table3) -> Iterator[str]:
    """State the settings of Table 3 that its title, rows and columns do not already show."""
    config = grid.config
    papers = papers_config()
    if config.growth:
        yield IN_GROWTH
    if config.drop_rebased:
        yield "Errors that span a change of base year are neither scored nor trained on."
    if config.guard:
        yield GUARDED
    elif [*grid.untrained.values()] != [*papers.spells(papers.historical.exclude).values()]:
        yield _training(grid)
    if any(config.warm_up_of(name) != papers.warm_up_of(name) for name in grid.panes):
        yield from _warm_ups(grid)
    if any(
        pane.series.data_end != papers.last_survey_of(name) for name, pane in grid.panes.items()
    ):
        yield _last_surveys(grid)


def own_grid_settings(grid: Grid, archive: Archive, setup: Setup) -> Iterator[str]:
    """State the settings of a user's own grid that differ from correcting every forecast."""
    if archive.exclusions:
        spells = ranges(archive.exclusions, archive.label)
        yield f"Targets {spells} are neither trained on nor scored."
    if archive.delay and grid.signal != PAPERS_SIGNAL:
        yield f"Each outcome becomes known {plural(archive.delay, 'period')} after its own."
    if setup.min_train:
        yield f"The first {plural(setup.min_train, 'forecast')} of each series are not scored."
    if setup.window:
        yield f"The historical factor learns from the last {setup.window} periods only."
    if grid.config.guard:
        yield GUARDED
    elif grid.untrained:
        yield _training(grid)
    if any(pane.warm_up_through is not None for pane in grid.panes.values()):
        yield from _warm_ups(grid)
    if grid.loss == "absolute":
        yield "The historical factor is still estimated by least squares, as in the paper."
