"""Compute what a report or workbook adds to the scores: series, forecasters and next forecasts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests import individuals
from corrcomb.backtests.by_series import series_records
from corrcomb.backtests.contenders import Contender
from corrcomb.backtests.forecast import Projection, projection
from corrcomb.backtests.run import MEAN, Backtest
from corrcomb.engine.methods import parse_method, without_correction
from corrcomb.engine.run import run_methods
from corrcomb.errors import InputError

_USUAL_LEVEL = 80.0


@dataclass(frozen=True)
class Workings:
    """The record and the next forecasts of the method or forecaster that was chosen."""

    run: Backtest
    """The backtest, with the choice among its methods."""
    method: str
    """The name of the choice."""
    level: float
    """The percentage of the interval that is shown."""
    series: pd.DataFrame
    """The choice's measures in each series, from `series_records`."""
    forecasters: pd.DataFrame
    """Each forecaster's own measures, with the most accurate first."""
    ahead: Projection | None
    """The choice's next forecasts. None if no target is open, or if they could not be made."""
    failure: InputError | None
    """Why the next forecasts could not be made, although some target is open."""


def _with_choice(run: Backtest, choice: Contender) -> Backtest:
    """Add the choice to the backtest's methods, unless it is among them.

    A forecaster is added under their own name, as the method `weights` with all the weight.
    """
    if choice.name in run.names:
        return run
    method = parse_method(MEAN if choice.forecaster else choice.name)
    setup = run.setup
    if choice.forecaster:
        method = replace(parse_method("weights"), name=choice.name)
        setup = replace(setup, weights={choice.forecaster: 1})
    needed = [method, *filter(None, [without_correction(method)])]
    paths = {**run.paths, **run_methods(run.archive, needed, setup, run.scored)}
    scored = run.scored & np.isfinite(paths[choice.name].forecast)
    return replace(run, methods=[*run.methods, method], paths=paths, setup=setup, scored=scored)


def _level(run: Backtest) -> float:
    """Return the first level that was asked for, or the widest of the quantiles, or else 80."""
    levels = (level for by_level in run.intervals.values() for level in by_level)
    return next(levels, _USUAL_LEVEL)


def workings(backtest: Backtest, choice: Contender) -> Workings:
    """Score the choice in each series, score each forecaster, and make the next forecasts."""
    run = _with_choice(backtest, choice)
    level = _level(backtest)
    series = series_records(run, choice.name)
    forecasters = individuals.records(backtest).sort_values(run.score)
    ahead = failure = None
    if run.archive.awaited.any():
        method = run.methods[run.names.index(choice.name)]
        levels = [] if run.archive.quantiles else [level]
        setup = replace(run.setup, given=frozenset())  # the backtest has accounted for the options
        try:
            ahead = projection(run.archive, [method], setup, levels)
        except InputError as error:
            failure = error.with_traceback(None)
    return Workings(run, choice.name, level, series, forecasters, ahead, failure)
