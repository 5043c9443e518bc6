"""Every study behind the paper. One that cannot be run does not stop the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from corrcomb.errors import CorrcombError
from corrcomb.spf.source import Source
from corrcomb.studies import verdict
from corrcomb.studies.audit import Audit, audit
from corrcomb.studies.bates import Bates, bates
from corrcomb.studies.config import Config
from corrcomb.studies.grid import Grid, GridSpec, grid
from corrcomb.studies.optimal import Optimal, OptimalSpec, optimal
from corrcomb.studies.overview import Overview, overview

T = TypeVar("T")


@dataclass(frozen=True)
class Replication:
    bates: Bates
    grid: Grid | None
    overviews: list[Overview] | None
    optimal: Optimal | None
    audit: Audit | None
    verdict: pd.DataFrame
    unbuilt: dict[str, str]
    """The exhibits that could not be built, and why."""
    warnings: list[str]
    synthetic: bool

    def count(self, status: str) -> int:
        return int((self.verdict["status"] == status).sum())


def replicate(source: Source, config: Config) -> Replication:
    unbuilt: dict[str, str] = {}

    def attempt(exhibits: str, study: Callable[[], T]) -> T | None:
        try:
            return study()
        except CorrcombError as error:
            unbuilt[exhibits] = str(error)
            return None

    table1 = bates()
    spec = GridSpec(config.variables, config.factors)
    table3 = attempt("Tables 2 and 3, Figures 2, 3 and 5", lambda: grid(source, config, spec))
    wanted = OptimalSpec(config.optimal.variable, config.optimal.methods)
    table4 = attempt("Table 4 and Figure 4", lambda: optimal(source, config, wanted))
    overviews = checks = None
    if table3:
        series = [pane.series for pane in table3.panes.values()]
        overviews = attempt("Figure 2", lambda: [overview(source, one) for one in series])
        checks = attempt("The audit", lambda: audit(source, config, config.variables))

    # Synthetic results are not held against the paper. Table 1 needs no survey, so it still is.
    values = {"bates": verdict.bates_values(table1)}
    if table3 and not source.synthetic:
        values["grid"] = verdict.grid_values(table3)
    if table4 and not source.synthetic:
        values["optimal"] = verdict.optimal_values(table4)
    warnings = [text for study in (table3, table4, checks) if study for text in study.warnings]
    warnings += [
        f"Figure 2 shows the mean forecast for {one.series.variable}: no individual file."
        for one in overviews or []
        if not one.individual
    ]
    return Replication(
        table1,
        table3,
        overviews,
        table4,
        checks,
        verdict.compare(values),
        unbuilt,
        list(dict.fromkeys(warnings)),
        source.synthetic,
    )
