"""`backtest`, `forecast` and `fit` on a frame or a file."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from corrcomb.backtests.backtest import BacktestResult, evaluate
from corrcomb.backtests.fit import fit_whole
from corrcomb.backtests.fit_result import FitResult
from corrcomb.backtests.forecast import project
from corrcomb.errors import CorrcombWarning
from corrcomb.options import Options, as_list, prepare


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, CorrcombWarning, stacklevel=3)


def backtest(
    data: Any, methods: str | Sequence[str] = (), **options: Unpack[Options]
) -> BacktestResult:
    """MSFE = mean of (y(t) - f(t))^2, where f(t) uses only the outcomes known at its origin."""
    reading, setup = prepare(data, options)
    result = evaluate(reading.archive, as_list(methods), setup)
    warn([*reading.notes, *reading.warnings, *result.notes])
    return replace(result, reading="\n".join(reading.lines))


def forecast(
    data: Any, methods: str | Sequence[str] = (), **options: Unpack[Options]
) -> pd.DataFrame:
    """f(t) + gamma s(t), for the targets after the last outcome."""
    reading, setup = prepare(data, options)
    frame, notes = project(reading.archive, as_list(methods), setup)
    warn([*reading.notes, *reading.warnings, *notes])
    frame.attrs["reading"] = "\n".join(reading.lines)
    return frame


def fit(data: Any, method: str = "gls", **options: Unpack[Options]) -> FitResult:
    """y(t) = w'f(t) + u(t): the weights w and the model of u behind the next forecast."""
    reading, setup = prepare(data, options)
    result = fit_whole(reading.archive, method, setup)
    warn([*reading.notes, *reading.warnings, *result.notes])
    return replace(result, reading="\n".join(reading.lines))
