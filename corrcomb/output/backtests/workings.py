"""What the report and the workbook show beyond the scores: series, forecasters, next forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests import individuals
from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.by_series import series_records
from corrcomb.backtests.contenders import Contender
from corrcomb.backtests.forecast import Projection, projection
from corrcomb.backtests.run import MEAN, Backtest
from corrcomb.engine.methods import parse_method, without_correction
from corrcomb.engine.run import run_methods
from corrcomb.errors import InputError
from corrcomb.output.backtests.answer import Command, answer
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.notes.forecast import forecast_notes
from corrcomb.output.backtests.ranking import label, scope, shown
from corrcomb.output.backtests.screen import warnings_and_notes
from corrcomb.output.exhibit import SYNTHETIC
from corrcomb.readers.reading import Reading

_USUAL_LEVEL = 80.0


@dataclass(frozen=True)
class Workings:
    run: Backtest
    """The backtest, with the choice among its methods."""
    method: str
    """The choice, whose forecasts are shown."""
    level: float
    series: pd.DataFrame
    forecasters: pd.DataFrame
    ahead: Projection | None
    notes: list[str]


def _with_choice(run: Backtest, choice: Contender) -> Backtest:
    """A forecaster alone is the method `weights`, under their own name."""
    if choice.name in run.names:
        return run
    method, setup = parse_method(MEAN if choice.forecaster else choice.name), run.setup
    if choice.forecaster:
        method = replace(parse_method("weights"), name=choice.name)
        setup = replace(setup, weights={choice.forecaster: 1})
    needed = [method, *filter(None, [without_correction(method)])]
    paths = {**run.paths, **run_methods(run.archive, needed, setup, run.scored)}
    scored = run.scored & np.isfinite(paths[choice.name].forecast)
    return replace(run, methods=[*run.methods, method], paths=paths, setup=setup, scored=scored)


def _next(run: Backtest, name: str, level: float) -> tuple[Projection | None, list[str]]:
    if not run.archive.awaited.any():
        return None, ["There is no next forecast, as every target in the data has its outcome."]
    try:
        levels = [] if run.archive.quantiles else [level]
        found = projection(run.archive, [run.methods[run.names.index(name)]], run.setup, levels)
    except InputError as error:
        return None, [f"There is no next forecast: {error}"]
    return found, forecast_notes(found)


def workings(result: Evaluation, levels: Sequence[float]) -> Workings:
    memo, level = result.run.memo, levels[0] if levels else _USUAL_LEVEL
    if result.run.archive.quantiles:
        level = next(iter(result.run.archive.quantiles.pairs), level)
    if "workings" not in memo:
        run, name = _with_choice(result.run, result.decision.choice), result.choice
        forecasters = individuals.records(result.run).sort_values(run.score)
        series = series_records(run, name)
        memo["workings"] = Workings(run, name, level, series, forecasters, *_next(run, name, level))
    return memo["workings"]


def sheets(result: Evaluation, levels: Sequence[float]) -> dict[str, pd.DataFrame]:
    found = workings(result, levels)
    series = found.series.assign(method=found.method)
    series[found.run.score] = series.pop(found.run.score)
    forecasters = found.forecasters.rename_axis("forecaster").reset_index()
    tables = {"series": series, "forecasters": forecasters}
    return tables | ({"next forecasts": found.ahead.newest} if found.ahead else {})


def answer_sheet(result: Evaluation, reading: Reading, command: Command) -> list[list[object]]:
    words, (warnings, _) = (
        answer(result, command),
        warnings_and_notes(reading, backtest_notes(result)),
    )
    title = f"{SYNTHETIC}. " * reading.synthetic + scope(result.run, reading.source)
    rows: list[list[object]] = [[line] for line in (words.headline, *words.below, *warnings)]
    rows += [[], [title], ["Forecast", result.run.heading, "Miss, % of actual", "Bias"]]
    for one in shown(result):
        chosen = one is result.decision.choice and not result.decision.doubts_the_lag
        rows.append([label(one) + " (use this)" * chosen, one.ratio - 1, one.wape, one.bias])
    below = words.conclusion, *words.assumed(reading), f"Next: {words.command}"
    rows.append([])
    return rows + [[line] for line in below]
