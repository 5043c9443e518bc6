"""Run every study behind the paper. A study that cannot be run does not stop the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import pandas as pd

from corrcomb.errors import CorrcombError
from corrcomb.progress import stage
from corrcomb.replication.paper import verdict
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.config_file import differing_keys, papers_config
from corrcomb.replication.paper.figure2 import Overview, overviews_of
from corrcomb.replication.paper.table1 import Bates, bates
from corrcomb.replication.paper.table3 import SurveyGrids, Table3, recipes, survey_grids, table3
from corrcomb.replication.paper.table4 import Table4, table4
from corrcomb.replication.real_time.audit import Audit, audit
from corrcomb.replication.robustness.study import Robustness, robustness
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES
from corrcomb.replication.spf.quarters import label
from corrcomb.replication.spf.source import MissingFileError, SurveySource

T = TypeVar("T")

SOME_SPECIFICATIONS = "a file for some specifications of the robustness study"
END_OF_COVID = "exclusions.covid.end"


@dataclass(frozen=True)
class Replication:
    """Every study of the paper. A study that could not be run is None."""

    config: Config
    bates: Bates
    table3: SurveyGrids | None
    overviews: list[Overview] | None
    optimal: Table4 | None
    audit: Audit | None
    robustness: Robustness | None
    verdict: pd.DataFrame
    unbuilt: dict[str, CorrcombError]
    """The exhibits that could not be built, and why."""
    inputs: dict[str, str]
    synthetic: bool
    misses_as_stated: pd.DataFrame | None = None
    """The printed values that miss if COVID ends when the paper says that it does."""

    @property
    def grid(self) -> Table3 | None:
        """The first horizon and signal of Table 3, which are held against the paper."""
        return self.table3.grids[0] if self.table3 else None

    @cached_property
    def own_settings(self) -> list[str]:
        """The keys in which the config differs from the paper's."""
        own = self.config.model_dump(mode="json")
        return differing_keys(own, papers_config().model_dump(mode="json"))

    def count(self, status: str) -> int:
        """Return how many printed values, inputs included, have this status."""
        return int((self.verdict["status"] == status).sum())

    @property
    def missing_files(self) -> list[MissingFileError]:
        """The errors of those exhibits that lacked nothing but a file."""
        return [error for error in self.unbuilt.values() if isinstance(error, MissingFileError)]

    @cached_property
    def as_printed(self) -> bool:
        """Whether the tables should be the paper's own."""
        return not (self.synthetic or self._early or self.own_settings)

    @property
    def _early(self) -> list[str]:
        tables = {"Table 3": self.grid, "Table 4": self.optimal}
        early = [name for name, table in tables.items() if table and table.cut_short]
        return [f"the last surveys of {name}" for name in early]

    @property
    def cut_short(self) -> list[str]:
        """What keeps the paper's tables from being whole."""
        return [*self.unbuilt, *self._early]

    @property
    def lacking(self) -> list[str]:
        """Everything that more data would add."""
        shown = {one.series.variable for one in self.overviews or [] if one.individual}
        frame = self.audit.frame if self.audit else pd.DataFrame(columns=["variable", "scale"])
        grown = set(frame["variable"][frame["scale"] == "growth"])
        names = self.config.variables
        return [
            *self.cut_short,
            *(f"individual forecasts of {name}" for name in names if name not in shown),
            *(f"growth of {name}" for name in names if name in {*GROWTH_VARIABLES} - grown),
            *([SOME_SPECIFICATIONS] if self.robustness and self.robustness.lacks_a_file else []),
        ]

    @property
    def shortfalls(self) -> list[str]:
        data = [text for text in self.lacking if text not in self.unbuilt]
        unbuilt = [f"Not built: {name}." for name in self.unbuilt]
        return [*unbuilt, *([f"The data lacked {', '.join(data)}."] if data else [])]

    @property
    def warnings(self) -> list[str]:
        studies = self.table3, self.optimal, self.audit, self.robustness
        found = [text for study in studies if study for text in study.warnings]
        found += [
            f"Figure 2 shows the mean forecast for {one.series.variable}: no individual file."
            for one in self.overviews or []
            if not one.individual
        ]
        if self.robustness and not self.unbuilt:
            found += self.robustness.caveats
        return list(dict.fromkeys(found))


def _misses_as_stated(
    source: SurveySource, grid: Table3, values: dict[str, verdict.Values]
) -> pd.DataFrame:
    """Make Table 3 again with the end of COVID that the paper prints, and list what misses."""
    config = grid.config
    covid = config.exclusions["covid"].overruled(end=label(verdict.STATED_END_OF_COVID))
    stated = config.overruled(exclusions=config.exclusions | {"covid": covid})
    again = table3(source, stated, list(grid.panes), recipes(config)[0][0], tests=False)
    cells = verdict.compare(values | {"grid": verdict.grid_values(again)})
    return cells[cells["status"] == verdict.MISMATCH]


def replicate(source: SurveySource, config: Config) -> Replication:
    """Build every exhibit that the source's data allow, and compare them with the paper."""
    unbuilt: dict[str, CorrcombError] = {}

    def attempt(exhibits: str, study: Callable[[], T]) -> T | None:
        try:
            with stage(exhibits):
                return study()
        except CorrcombError as error:
            unbuilt[exhibits] = error
            return None

    example = bates()
    grids = attempt("Tables 2 and 3, Figures 2, 3 and 5", lambda: survey_grids(source, config))
    grid = grids.grids[0] if grids else None
    optimal = attempt("Table 4 and Figure 4", lambda: table4(source, config))
    overviews = None
    checks = None
    if grid:
        overviews = attempt("Figure 2", lambda: overviews_of(source, config))
        checks = attempt("The audit", lambda: audit(source, config, config.variables, grid.horizon))
    curves = None
    if grid or optimal:
        curves = attempt("The robustness study", lambda: robustness(source, config))

    # Synthetic results are not held against the paper. Table 1 needs no survey, so it still is.
    values = {"bates": verdict.bates_values(example)}
    if grid and not source.synthetic:
        values["grid"] = verdict.grid_values(grid)
    if optimal and not source.synthetic:
        values["optimal"] = verdict.optimal_values(optimal)
    result = Replication(
        config=config,
        bates=example,
        table3=grids,
        overviews=overviews,
        optimal=optimal,
        audit=checks,
        robustness=curves,
        verdict=verdict.compare(values),
        unbuilt=unbuilt,
        inputs=source.inputs,
        synthetic=source.synthetic,
    )
    if grid and "grid" in values and set(result.own_settings) <= {END_OF_COVID}:
        return replace(result, misses_as_stated=_misses_as_stated(source, grid, values))
    return result
