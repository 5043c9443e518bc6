"""Compare a backtest with a baseline: a forecaster or a method of the user's choice."""

from dataclasses import replace

import numpy as np

from corrcomb.backtests.individuals import label_of
from corrcomb.backtests.run import Backtest
from corrcomb.engine.methods import COMBINATIONS, parse_method
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.run import run_methods
from corrcomb.errors import InputError, suggest
from corrcomb.notes import option


def _named(run: Backtest, name: str) -> tuple[str, ForecastPath]:
    """Return the label and forecasts of the forecaster with this name, or else of the method.

    A forecaster's name may be given in any letter case.
    """
    forecasters = run.forecasters
    alike = [own for own in forecasters if own.casefold() == name.casefold()]
    if alike:
        own = name if name in forecasters else alike[0]
        return label_of(own, run), forecasters[own]
    try:
        method = parse_method(name)
    except InputError:
        hint = suggest(name, [*forecasters, "auto", *COMBINATIONS])
        raise InputError(
            f"{option('baseline', name)}: no forecaster or method is called {name!r}. {hint}"
        ) from None
    paths = run.paths
    if method.name not in paths:
        paths = run_methods(run.archive, [method], run.setup, run.scored)
    return method.name, paths[method.name]


def against_baseline(run: Backtest, name: object) -> Backtest:
    """Return the backtest with this baseline, scored only where the baseline has a forecast."""
    label, path = _named(run, str(name))
    absent = run.scored & np.isnan(path.forecast)
    if (absent == run.scored).all():
        raise InputError(f"The baseline {label!r} has none of the forecasts that are scored.")
    return replace(
        run,
        paths={**run.paths, label: path},
        scored=run.scored & ~absent,
        lacking={**run.lacking, label: absent} if absent.any() else run.lacking,
        baseline=label,
    )
