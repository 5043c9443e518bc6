"""`backtest`, `forecast`, `combine` and `fit` on a frame or a file."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from corrcomb.api.keeping import FILES, afresh, kept
from corrcomb.api.keywords import CombineOptions, Options
from corrcomb.api.options import as_list, prepare
from corrcomb.api.results import BacktestResult
from corrcomb.api.signatures import with_options
from corrcomb.backtests.backtest import evaluate
from corrcomb.backtests.fit import fit_whole
from corrcomb.backtests.fit_result import FitResult
from corrcomb.backtests.forecast import project
from corrcomb.errors import CorrcombWarning
from corrcomb.notes import Severity, severity
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.notes.fit import worded
from corrcomb.output.backtests.notes.forecast import explanations, forecast_notes


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        if severity(note) >= Severity.UNUSUAL:
            warnings.warn(note, CorrcombWarning, stacklevel=4)


def _shown(value: Any, name: str) -> str:
    """As in a call. A frame or an open file goes by its argument's name."""
    if isinstance(value, PathLike):
        return repr(str(value))
    return repr(value) if isinstance(value, str | Real | list | tuple | dict) else name


def _keywords(options: Mapping[str, object]) -> dict[str, str]:
    return {name: _shown(value, name) for name, value in options.items() if value is not None}


def _call(data: str, given: Mapping[str, str], function: str, more: Mapping[str, object]) -> str:
    """Another function on the same data."""
    keywords = {name: value for name, value in more.items() if name not in ("method", "level")}
    methods = [repr(name) for name in as_list(more.get("method"))]
    named = [f"{name}={text}" for name, text in {**given, **_keywords(keywords)}.items()]
    levels = [f"level={level}" for level in as_list(more.get("level"))]
    return f"corrcomb.{function}({', '.join([data, *methods, *named, *levels])})"


@with_options
def backtest(
    data: Any,
    methods: str | Sequence[str] = (),
    *,
    level: float | Sequence[float] = (),
    individuals: bool = False,
    baseline: str | None = None,
    **options: Unpack[Options],
) -> BacktestResult:
    """Score methods out of sample, and say which to use.

    Each past forecast f(t) is rebuilt from what was known at its origin. Its loss is
    (y(t) - f(t))^2, whose mean is the MSFE.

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
    baseline
        A forecaster or a method. Every ratio and test is then against it, on the forecasts that
        it has too, in place of the plain mean.

    Returns
    -------
    BacktestResult
        The `choice` and whether it is `proven`, the same in words as the `recommendation`, the
        `scores` by method, the `conclusion` on correcting, and the `detail` of every forecast.

    Raises
    ------
    InputError
        If the data can be read in two ways or in none, or a setting is wrong.

    Warns
    -----
    CorrcombWarning
        For what is out of the ordinary. Routine notes are only in the result's `notes`.

    Examples
    --------
    >>> result = corrcomb.backtest("data/example.csv", ["mean+hist", "gls"])
    >>> result.scores["relative_msfe"].round(2).to_dict()
    {'mean+hist': 0.63, 'gls': 0.62}
    """
    reading, setup = prepare(data, options)
    asked = as_list(methods), setup, as_list(level)
    result = evaluate(
        reading.archive,
        *asked,
        individuals=individuals,
        baseline=baseline,
        assumed=reading.assumption,
    )
    warn([*reading.notes, *reading.warnings, *backtest_notes(result)])
    notes = (
        *backtest_notes(result),
        *(note for note in reading.notes if severity(note) < Severity.UNUSUAL),
    )
    call = partial(_call, _shown(data, "data"), _keywords(options))
    facts = result.scores, result.skipped, result.run, result.asked, reading.assumption
    return BacktestResult(*facts, notes, reading.untraced(), call)


@with_options
def forecast(
    data: Any,
    methods: str | Sequence[str] = (),
    *,
    level: float | Sequence[float] = (),
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Combine and correct the forecasts whose outcome is still to come.

    A correction gives f(t) + gamma s(t), where f(t) is the combination and the signal s(t) a
    past error (Liu and Vasnev 2026).

    Parameters
    ----------
    data
        As for `backtest`, with forecasts whose outcome is still empty.
    methods
        By default "mean+hist" for one series at one horizon, and "auto" for an archive.
    level
        Percentages. Each adds the bounds of an interval, such as `lo_80` and `hi_80`.

    Returns
    -------
    DataFrame
        With columns period, method, combined, correction, forecast, series, origin, horizon,
        stale and superseded, which marks the rows that a later origin has replaced.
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
    reading, setup = prepare(data, options, as_list(methods) or ["auto"])
    result = project(reading.archive, as_list(methods), setup, as_list(level))
    warn([*reading.notes, *reading.warnings, *(notes := forecast_notes(result))])
    result.frame.attrs = {
        "reading": "\n".join(reading.lines),
        "explanation": "\n".join(explanations(result)),
        "notes": "\n".join(notes),
    }
    return result.frame


@with_options
def combine(
    data: Any,
    methods: str | Sequence[str] = "auto",
    future: Any = None,
    level: float | Sequence[float] = (),
    *,
    same_shape: bool = False,
    round: int | None = None,
    **options: Unpack[CombineOptions],
) -> Any:
    """Give your own table back, with what each method could have issued at each row's origin.

    Parameters
    ----------
    data
        As for `backtest`.
    methods
        One or more. Each adds a column under its own name, or rows if the table is long.
    future
        A table of forecasts with no origin, made at each series' last outcome. It is returned in
        place of `data`, which is only learned from.
    level
        Percentages. Each adds the bounds of an interval, such as `auto-lo-80` and `auto-hi-80`.
    same_shape
        Make no tidy table. With a column per horizon, add `auto Lag 1` and so on. Where only the
        outcomes are aggregated, add to the forecasts. For a hub's `model-output`, give its form.
    round
        The decimals of what is added. Bounds are rounded outwards.

    Returns
    -------
    frame
        Of the same kind, with the same rows, order, index, names and types. A file gives a pandas
        frame. Past rows equal the backtest's, and open rows the forecast's. A table with dates or
        horizons as headings has no place for the methods, and gives a new, tidy one. A hub's
        folder gives its model output. What an earlier call added is renewed.

    Raises
    ------
    InputError
        As for `backtest`, and if a column or forecaster of your own has a name that is added.

    Examples
    --------
    >>> corrcomb.combine("data/example.csv").tail(2).round(2)
       quarter  actual  no_change   ar1   ar2  auto
    98  2009Q3     9.6        9.2  9.17  9.84  9.98
    99  2009Q4     NaN        9.6  9.57  9.73  9.67
    """
    from corrcomb.combining import files, frames
    from corrcomb.combining.combined import combined
    from corrcomb.combining.issuing import Request, issue
    from corrcomb.combining.placing import without_the_past
    from corrcomb.hubs.submission import is_wanted, submission
    from corrcomb.output.backtests.notes.combined import combine_notes

    request, given = (
        Request.of(as_list(methods), as_list(level), round),
        data if future is None else future,
    )
    own = frames.collected(given)
    if frames.is_empty(own):  # as an engine that works on partitions may ask
        names = [] if options.get("model") else request.names
        return frames.as_lazy_as(given, frames.with_empty_columns(own, names))
    tables = (own, None) if future is None else (data, own)
    reading, setup = prepare(tables[0], {**options, "future": tables[1]}, request.method_names)
    reading = without_the_past(reading)
    outcomes_named = options.get("outcomes") is not None
    if is_wanted(reading, same_shape=same_shape, outcomes_named=outcomes_named):
        issued = issue(reading.archive, request, setup, only_open=False)
        warn([*reading.notes, *reading.warnings, *combine_notes(issued)])
        return submission(reading, issued).frame
    added, issued, placed = combined(reading, request, setup, same_shape=same_shape)
    warn([*reading.notes, *reading.warnings, *combine_notes(issued), *placed])
    del issued  # its arrays take as much memory as the result
    from_files = reading.own_source.is_file or reading.own_source.several
    result = files.as_frame(reading, added) if from_files else frames.added_to(own, added)
    if isinstance(result, pd.DataFrame):
        result.attrs = {**result.attrs, "reading": "\n".join(reading.lines)}
    return frames.as_lazy_as(given, result)


def _combine_kept(data: Any, method: str, settings: Mapping[str, Any], **more: Any) -> Any:
    options: Any = {name: afresh(value) for name, value in settings.items()}
    return combine(afresh(data), method, **more, **options)


@with_options
def fit(data: Any, method: str | None = None, **options: Unpack[Options]) -> FitResult:
    """Estimate the parameters behind one method's next forecast.

    These are the weights w in y(t) = w'f(t) + u(t), and the model of the error u(t).

    Parameters
    ----------
    data
        As for `backtest`.
    method
        By default "gls" for one series at one horizon, and "auto" for an archive.

    Returns
    -------
    FitResult
        The `weights`, the factor `gamma`, and all `terms` with their standard errors. For an
        archive these are averages, and `cells` has each series' and horizon's own. It keeps a
        copy of the data for `predict`, and can be pickled.

    Raises
    ------
    InputError
        As for `backtest`, and if the sample is too short for the method.

    Examples
    --------
    >>> round(corrcomb.fit("data/example.csv", "mean+hist").gamma, 2)
    0.62
    """
    data = kept(data)
    settings = {name: kept(v) if name in FILES else v for name, v in options.items()}
    reading, setup = prepare(afresh(data), {name: afresh(v) for name, v in settings.items()})
    result = worded(fit_whole(reading.archive, method, setup))
    warn([*reading.notes, *reading.warnings, *result.notes])
    settings.pop("future", None)
    predict = partial(_combine_kept, data, method or "auto", settings)
    return replace(result, reading="\n".join(reading.lines), _combine=predict)
