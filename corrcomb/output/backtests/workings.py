"""What the report and the workbook show beyond the scores: series, forecasters, next forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from corrcomb.backtests import individuals
from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.by_series import series_records
from corrcomb.backtests.forecast import Projection, project
from corrcomb.backtests.run import Backtest
from corrcomb.errors import InputError

_USUAL_LEVEL = 80.0


@dataclass(frozen=True)
class Workings:
    method: str
    """The one whose forecasts are shown. Picking the winner would flatter it."""
    level: float
    series: pd.DataFrame
    forecasters: pd.DataFrame
    ahead: Projection | None
    notes: list[str]


def _next(run: Backtest, method: str, level: float) -> tuple[Projection | None, list[str]]:
    if not run.archive.awaited.any():
        return None, ["There is no next forecast, as every target in the data has its outcome."]
    try:
        found = project(run.archive, [method], run.setup, [level])
    except InputError as error:
        return None, [f"There is no next forecast: {error}"]
    return found, found.notes


def workings(result: Evaluation, levels: Sequence[float]) -> Workings:
    run, level = result.run, levels[0] if levels else _USUAL_LEVEL
    if "workings" not in run.memo:
        method = "auto" if "auto" in run.names else run.names[-1]
        forecasters = individuals.records(run).sort_values("relative_msfe")
        series = series_records(run, method)
        run.memo["workings"] = Workings(
            method, level, series, forecasters, *_next(run, method, level)
        )
    return run.memo["workings"]


def sheets(result: Evaluation, levels: Sequence[float]) -> dict[str, pd.DataFrame]:
    found = workings(result, levels)
    tables = {
        "series": found.series.assign(method=found.method),
        "forecasters": found.forecasters.rename_axis("forecaster").reset_index(),
    }
    return tables | ({"next forecasts": found.ahead.frame} if found.ahead else {})
