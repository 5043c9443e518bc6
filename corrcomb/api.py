"""`backtest`, `forecast` and `fit` on a DataFrame or a file."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

import pandas as pd

from corrcomb.backtests.backtest import BacktestResult, evaluate
from corrcomb.backtests.fit import FitResult, fit_whole
from corrcomb.backtests.forecast import project
from corrcomb.engine.panel import Imputation, Panel
from corrcomb.engine.timing import Setup
from corrcomb.errors import CorrcombWarning, suggest
from corrcomb.readers.dates import DateOrder
from corrcomb.readers.forecasts import Layout, read_panel
from corrcomb.readers.numbers import Decimal

Data = pd.DataFrame | str | PathLike[str]

USUAL_MIN_TRAIN = 24


class Options(TypedDict, total=False):
    """Keywords that `backtest`, `forecast` and `fit` share. Each is a flag of the commands too."""

    actual: str
    """The outcome's column: `actual` by default."""
    period: str | None
    """The periods' column: by default one with a usual name, else the index or first column."""
    lag: int
    """L: the newest outcome known when t is forecast is that of t - L. 1 by default."""
    min_train: int | None
    """Periods before the first scored one: by default 24, or half the sample if that is less."""
    window: int | None
    """Estimate on only this many of the newest known periods. By default, on all."""
    exclude: Sequence[object]
    """Periods, or ranges such as `2020Q1..2021Q4`, that are neither trained on nor scored."""
    impute: Imputation
    """What regressions see for a missing forecast: `mean` (the default), `previous` or `none`."""
    weights: Mapping[str, float] | None
    """For the combination `weights`: by forecaster, summing to one."""
    known: Sequence[str]
    """For `+reg`: columns whose value in row t is known when t is forecast."""
    reg_lags: int
    """For `+reg`: how many past errors it uses. 1 by default."""
    sheet: str | None
    date_order: DateOrder | None
    decimal: Decimal | None


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def prepare(data: Data, options: Options) -> tuple[Panel, Setup, list[str]]:
    """The panel, its setup, and notes on how the data were read."""
    settings: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"Unknown option {name!r}. {suggest(name, Options.__annotations__)}")
    for name in ("exclude", "known"):
        settings[name] = _as_list(settings.get(name))
    if "weights" in settings:
        settings["weights"] = {str(name): value for name, value in settings["weights"].items()}
    layout = Layout(**{f.name: settings.pop(f.name) for f in fields(Layout) if f.name in settings})
    panel, notes = read_panel(data if isinstance(data, pd.DataFrame) else Path(data), layout)
    settings.setdefault("min_train", min(USUAL_MIN_TRAIN, int(panel.observed.sum()) // 2))
    return panel, Setup(**settings), notes


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, CorrcombWarning, stacklevel=3)


def backtest(
    data: Data, methods: str | Sequence[str] = (), **options: Unpack[Options]
) -> BacktestResult:
    """MSFE = mean of (y(t) - f(t))^2, where f(t) uses outcomes up to t - `lag` only.

    `data` is wide (period, outcome, a column per forecaster) or long (period, forecaster,
    forecast, outcome). A method is `COMBINATION[+CORRECTION]`, such as `mean+hist` or `gls`. By
    default the mean and OLS are tried, with and without correction. See `Options` for keywords.
    """
    panel, setup, notes = prepare(data, options)
    result = evaluate(panel, _as_list(methods), setup)
    _warn([*notes, *result.notes])
    return result


def forecast(
    data: Data, methods: str | Sequence[str] = (), **options: Unpack[Options]
) -> pd.DataFrame:
    """f(t) + gamma e(t - L), for the periods after the last outcome. L is `lag`.

    The columns are period, method, combined, correction and forecast. The default method is
    `mean+hist`. See `Options` for keywords.
    """
    panel, setup, notes = prepare(data, options)
    frame, more = project(panel, _as_list(methods), setup)
    _warn([*notes, *more])
    return frame


def fit(data: Data, method: str = "gls", **options: Unpack[Options]) -> FitResult:
    """y(t) = w'f(t) + u(t): the weights w and the model of u, on the whole sample.

    See `Options` for keywords.
    """
    panel, setup, notes = prepare(data, options)
    result = fit_whole(panel, method, setup)
    _warn([*notes, *result.notes])
    return result
