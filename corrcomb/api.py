"""`backtest`, `forecast` and `fit` on a frame or a file."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from corrcomb.backtests.backtest import BacktestResult, Setting, evaluate
from corrcomb.backtests.fit import fit_whole
from corrcomb.backtests.fit_result import FitResult
from corrcomb.backtests.forecast import project
from corrcomb.errors import CorrcombWarning
from corrcomb.options import Options, as_list, longer_lag, prepare


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, CorrcombWarning, stacklevel=3)


def _forecast_call(data: Any, options: Options, method: str, more: Mapping[str, object]) -> str:
    def shown(value: Any, name: str) -> str:
        """A frame or an open file goes by its argument's name."""
        if isinstance(value, PathLike):
            return repr(str(value))
        return repr(value) if isinstance(value, str | Real | list | tuple | dict) else name

    keywords = {name: value for name, value in {**options, **more}.items() if value is not None}
    arguments = [f"{name}={shown(value, name)}" for name, value in keywords.items()]
    arguments = [shown(data, "data"), repr(method), *arguments, "level=80"]
    return f"corrcomb.forecast({', '.join(arguments)})"


def backtest(
    data: Any,
    methods: str | Sequence[str] = (),
    *,
    level: float | Sequence[float] = (),
    individuals: bool = False,
    **options: Unpack[Options],
) -> BacktestResult:
    """MSFE = mean of (y(t) - f(t))^2, where f(t) uses only the outcomes known at its origin.

    Parameters
    ----------
    data
        A path, an open file, or a frame of pandas, polars or Arrow, with outcomes and forecasts:
        one series, or an archive of many series and horizons.
    methods
        "auto", or `COMBINATION[+CORRECTION]` such as "mean+hist" or "gls". By default the mean,
        the paper's corrections of it, for one series its estimated weights, and "auto".
    level
        Percentages. For each, `scores` gains the share of outcomes inside that interval.
    individuals
        Add a row of `scores` for each forecaster, on the scored forecasts that they gave.
    **options
        The keywords of `Options`, such as `lag`, `outcomes` or `min_train`.

    Returns
    -------
    BacktestResult
        The `recommendation`, the `scores` by method, the `conclusion` on correcting, and the
        `detail` of every forecast.

    Raises
    ------
    InputError
        If the data can be read in two ways or in none, or a setting is wrong.

    Warns
    -----
    CorrcombWarning
        For whatever was set aside, imputed or left uncorrected.

    Examples
    --------
    >>> result = corrcomb.backtest("data/example.csv", ["mean+hist", "gls"])
    >>> result.scores["relative_msfe"].round(2).to_dict()
    {'mean+hist': 0.63, 'gls': 0.62}
    """
    reading, setup = prepare(data, options)
    result = evaluate(
        reading.archive, as_list(methods), setup, as_list(level), individuals=individuals
    )
    warn([*reading.notes, *reading.warnings, *result.notes])
    setting = Setting(partial(_forecast_call, data, options), longer_lag(reading))
    return replace(result, reading="\n".join(reading.lines), setting=setting)


def forecast(
    data: Any,
    methods: str | Sequence[str] = (),
    *,
    level: float | Sequence[float] = (),
    **options: Unpack[Options],
) -> pd.DataFrame:
    """f(t) + gamma s(t), for the targets after the last outcome. The signal s is a past error.

    Parameters
    ----------
    data
        As for `backtest`, with forecasts whose outcome is still empty.
    methods
        By default "mean+hist" for one series at one horizon, and "auto" for an archive.
    level
        Percentages. Each adds the bounds of an interval, such as `lo_80` and `hi_80`.
    **options
        The keywords of `Options`. Use those of the backtest.

    Returns
    -------
    DataFrame
        With columns period, method, combined, correction, forecast, series, origin and horizon.
        Its `attrs` say how the data were read (`reading`) and what `auto` did (`explanation`).

    Raises
    ------
    InputError
        As for `backtest`, and if there is nothing to forecast.

    Examples
    --------
    >>> frame = corrcomb.forecast("data/example.csv", "mean+hist")
    >>> frame[["period", "combined", "correction", "forecast"]].round(2)
       period  combined  correction  forecast
    0  2009Q4      9.63        0.12      9.75
    """
    reading, setup = prepare(data, options)
    result = project(reading.archive, as_list(methods), setup, as_list(level))
    warn([*reading.notes, *reading.warnings, *result.notes])
    result.frame.attrs = {
        "reading": "\n".join(reading.lines),
        "explanation": "\n".join(result.explanations),
    }
    return result.frame


def fit(data: Any, method: str | None = None, **options: Unpack[Options]) -> FitResult:
    """y(t) = w'f(t) + u(t): the weights w and the model of u that the next forecast uses.

    Parameters
    ----------
    data
        As for `backtest`.
    method
        By default "gls" for one series at one horizon, and "auto" for an archive.
    **options
        The keywords of `Options`.

    Returns
    -------
    FitResult
        The `weights`, the factor `gamma`, and all `terms` with their standard errors. For an
        archive these are averages, and `cells` has each series' and horizon's own.

    Raises
    ------
    InputError
        As for `backtest`, and if the sample is too short for the method.

    Examples
    --------
    >>> round(corrcomb.fit("data/example.csv", "mean+hist").gamma, 2)
    0.62
    """
    reading, setup = prepare(data, options)
    result = fit_whole(reading.archive, method, setup)
    warn([*reading.notes, *reading.warnings, *result.notes])
    return replace(result, reading="\n".join(reading.lines))
