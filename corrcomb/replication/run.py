"""Every study behind the paper. One that cannot be run does not stop the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import pandas as pd

from corrcomb.errors import CorrcombError
from corrcomb.progress import stage
from corrcomb.replication.paper import verdict
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.config_file import differing_keys, load_config
from corrcomb.replication.paper.figure2 import Overview, overviews_of
from corrcomb.replication.paper.table1 import Bates, bates
from corrcomb.replication.paper.table3 import Table3, table3, tables3, usual_variables
from corrcomb.replication.paper.table4 import Table4, Table4Spec, table4
from corrcomb.replication.real_time.audit import Audit, audit
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES
from corrcomb.replication.spf.source import SurveySource

T = TypeVar("T")

END_OF_COVID = "exclusions.covid.end"


@dataclass(frozen=True)
class Replication:
    config: Config
    bates: Bates
    grids: list[Table3]
    """One for each horizon and signal of the config, or none if they could not be built."""
    overviews: list[Overview] | None
    optimal: Table4 | None
    audit: Audit | None
    verdict: pd.DataFrame
    unbuilt: dict[str, str]
    """The exhibits that could not be built, and why."""
    inputs: dict[str, str]
    synthetic: bool
    misses_as_stated: pd.DataFrame | None = None
    """The printed values that miss if COVID ends when the paper says that it does."""

    @property
    def grid(self) -> Table3 | None:
        """The one that is held against the paper."""
        return self.grids[0] if self.grids else None

    @cached_property
    def own_settings(self) -> list[str]:
        """The keys in which the config differs from the paper's."""
        own, papers = (one.model_dump(mode="json") for one in (self.config, load_config("paper")))
        return differing_keys(own, papers)

    def count(self, status: str) -> int:
        return int((self.verdict["status"] == status).sum())

    @cached_property
    def as_printed(self) -> bool:
        """Whether the tables should be the paper's own."""
        return not (self.synthetic or self._early or self.own_settings)

    @property
    def _early(self) -> list[str]:
        tables = {"Table 3": self.grid, "Table 4": self.optimal}
        return [f"the last surveys of {name}" for name, t in tables.items() if t and t.warnings]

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
        ]

    @property
    def shortfalls(self) -> list[str]:
        return [f"The data lacked {', '.join(self.lacking)}."] if self.lacking else []

    @property
    def warnings(self) -> list[str]:
        studies = self.grid, self.optimal, self.audit
        found = [text for study in studies if study for text in study.warnings]
        found += [
            f"Figure 2 shows the mean forecast for {one.series.variable}: no individual file."
            for one in self.overviews or []
            if not one.individual
        ]
        return list(dict.fromkeys(found))


def _misses_as_stated(
    source: SurveySource, grid: Table3, values: dict[str, verdict.Values]
) -> pd.DataFrame:
    config = grid.config
    covid = config.exclusions["covid"].model_copy(update={"end": verdict.STATED_END_OF_COVID})
    stated = config.model_copy(update={"exclusions": config.exclusions | {"covid": covid}})
    cells = verdict.compare(
        values | {"grid": verdict.grid_values(table3(source, stated, grid.spec, tests=False))}
    )
    return cells[cells["status"] == verdict.MISMATCH]


def replicate(source: SurveySource, config: Config) -> Replication:
    unbuilt: dict[str, str] = {}

    def attempt(exhibits: str, study: Callable[[], T]) -> T | None:
        try:
            with stage(exhibits):
                return study()
        except CorrcombError as error:
            unbuilt[exhibits] = str(error)
            return None

    example = bates()
    names = usual_variables(config)
    grids = attempt("Tables 2 and 3, Figures 2, 3 and 5", lambda: tables3(source, config, names))
    grid, wanted = grids[0] if grids else None, Table4Spec.of(config)
    optimal = attempt("Table 4 and Figure 4", lambda: table4(source, config, wanted))
    overviews = checks = None
    if grid:
        overviews = attempt("Figure 2", lambda: overviews_of(source, config))
        checks = attempt("The audit", lambda: audit(source, config, config.variables, grid.horizon))

    # Synthetic results are not held against the paper. Table 1 needs no survey, so it still is.
    values = {"bates": verdict.bates_values(example)}
    if grid and not source.synthetic:
        values["grid"] = verdict.grid_values(grid)
    if optimal and not source.synthetic:
        values["optimal"] = verdict.optimal_values(optimal)
    result = Replication(
        config,
        example,
        grids or [],
        overviews,
        optimal,
        checks,
        verdict.compare(values),
        unbuilt,
        source.inputs,
        source.synthetic,
    )
    if grid and "grid" in values and set(result.own_settings) <= {END_OF_COVID}:
        return replace(result, misses_as_stated=_misses_as_stated(source, grid, values))
    return result
