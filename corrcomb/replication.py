"""Every study behind the paper. One that cannot be run does not stop the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from corrcomb.errors import CorrcombError
from corrcomb.paper import verdict
from corrcomb.paper.config import Config
from corrcomb.paper.figure2 import Overview, overview
from corrcomb.paper.table1 import Bates, bates
from corrcomb.paper.table3 import Table3, Table3Spec, table3
from corrcomb.paper.table4 import Table4, Table4Spec, table4
from corrcomb.progress import stage
from corrcomb.real_time.audit import Audit, audit
from corrcomb.spf.source import Source

T = TypeVar("T")


@dataclass(frozen=True)
class Replication:
    bates: Bates
    grid: Table3 | None
    overviews: list[Overview] | None
    optimal: Table4 | None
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
            with stage(exhibits):
                return study()
        except CorrcombError as error:
            unbuilt[exhibits] = str(error)
            return None

    table1 = bates()
    spec = Table3Spec(config.variables, config.factors)
    means = attempt("Tables 2 and 3, Figures 2, 3 and 5", lambda: table3(source, config, spec))
    wanted = Table4Spec(config.optimal.variable, config.optimal.methods)
    weighted = attempt("Table 4 and Figure 4", lambda: table4(source, config, wanted))
    overviews = checks = None
    if means:
        series = [pane.series for pane in means.panes.values()]
        overviews = attempt("Figure 2", lambda: [overview(source, one) for one in series])
        checks = attempt("The audit", lambda: audit(source, config, config.variables))

    # Synthetic results are not held against the paper. Table 1 needs no survey, so it still is.
    values = {"bates": verdict.bates_values(table1)}
    if means and not source.synthetic:
        values["grid"] = verdict.grid_values(means)
    if weighted and not source.synthetic:
        values["optimal"] = verdict.optimal_values(weighted)
    warnings = [text for study in (means, weighted, checks) if study for text in study.warnings]
    warnings += [
        f"Figure 2 shows the mean forecast for {one.series.variable}: no individual file."
        for one in overviews or []
        if not one.individual
    ]
    return Replication(
        table1,
        means,
        overviews,
        weighted,
        checks,
        verdict.compare(values),
        unbuilt,
        list(dict.fromkeys(warnings)),
        source.synthetic,
    )
