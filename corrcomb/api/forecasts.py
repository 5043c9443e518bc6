"""`backtest`, `forecast`, `combine` and `fit` on a frame or a file."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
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
from corrcomb.errors import CorrcombWarning, InputError
from corrcomb.files import separate_run
from corrcomb.notes import Caution, Severity, severity
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.notes.fit import worded
from corrcomb.output.backtests.notes.forecast import explanations, forecast_notes


def warn(notes: Iterable[str]) -> None:
    """Raise a Python warning for each note that is out of the ordinary."""
    for note in notes:
        if severity(note) >= Severity.UNUSUAL:
            warnings.warn(note, CorrcombWarning, stacklevel=4)


def _shown(value: Any, name: str) -> str:
    """Write a value as it would stand in a call. A frame or an open file goes by `name`."""
    if isinstance(value, PathLike):
        return repr(str(value))
    return repr(value) if isinstance(value, str | Real | list | tuple | dict) else name


def _keywords(options: Mapping[str, object]) -> dict[str, str]:
    return {name: _shown(value, name) for name, value in options.items() if value is not None}


def _call(data: str, given: Mapping[str, str], function: str, more: Mapping[str, object]) -> str:
    """Spell out a call of `function` on the same data, with the keywords `given` and `more`."""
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
    shaping = backtest_notes(result)
    warn([*reading.notes, *reading.warnings, *shaping])
    notes = (*shaping, *(note for note in reading.notes if severity(note) < Severity.UNUSUAL))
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
        stale and superseded. `stale` marks a series whose forecasts stopped before the others',
        and `superseded` a row that a later origin has replaced.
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
    notes = forecast_notes(result)
    warn([*reading.notes, *reading.warnings, *notes])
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
    out: str | PathLike[str] | None = None,
    name: str | None = None,
    check: bool = False,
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
        Keep the input's layout, instead of returning a tidy table. A table with a column per
        horizon gains `auto Lag 1` and so on. If only the outcomes are aggregated, the table of
        forecasts gains the columns. A hub's `model-output` keeps the hub's form.
    round
        The decimals of what is added. Bounds are rounded outwards.
    out
        Also write the result, as the command does: to a file that ends in .csv, .tsv, .xlsx or
        .parquet, or into a folder. A copy of a workbook keeps its formulas and charts.
    name
        For a hub, the model's name as TEAM-MODEL. For any other table, the name of the file in
        the folder `out`, without its ending. By default that is "combine".
    check
        Write nothing, and compare the result with the file that `out` holds already. Return a
        frame of the cells that moved, with the columns file, row, column, saved and computed.

    Returns
    -------
    frame
        Of the same kind, with the same rows, order, index, names and types. A file gives a pandas
        frame. Rows with an outcome match `backtest`, and rows without one match
        `forecast`. A table with dates or
        horizons as headings has no place for the methods, and gives a new, tidy one. A hub's
        folder gives its model output. What an earlier call added is renewed. A pandas frame's
        `attrs` say how the data were read (`reading`) and what shaped or changed the result
        (`notes`), and hold the record of what was added (`corrcomb`).

    Raises
    ------
    InputError
        As for `backtest`, and if a column or forecaster of your own has a name that is added.
        `renew=True` replaces it.

    Examples
    --------
    >>> corrcomb.combine("data/example.csv").tail(2).round(2)
       quarter  actual  no_change   ar1   ar2  auto
    98  2009Q3     9.6        9.2  9.17  9.84  9.98
    99  2009Q4     NaN        9.6  9.57  9.73  9.67
    """
    from corrcomb.api import delivering
    from corrcomb.api.combining import run_combine
    from corrcomb.combining import frames
    from corrcomb.combining.issuing import Request
    from corrcomb.hubs.submission import Submission

    request = Request.of(as_list(methods), as_list(level), round)
    if out is not None:
        delivering.check_destination(Path(out))
    elif check:
        raise InputError("check=True compares with a saved file, so name that file by out=.")
    given = data if future is None else future
    own = frames.collected(given)
    if frames.is_empty(own) and out is None:  # as an engine that works on partitions may ask
        names = [] if options.get("model") else request.names
        return frames.as_lazy_as(given, frames.with_empty_columns(own, names))
    past = own if future is None else data
    settings = {**options, "future": None if future is None else own}
    read = partial(prepare, past, settings)
    with separate_run():
        path = None if out is None else Path(out)
        result = run_combine(
            read, request, settings.copy, same_shape=same_shape, name=name, out=path
        )
        warn([*result.reading.notes, *result.reading.warnings, *result.notes])
        if out is not None:
            own_keywords = {"future": future, "same_shape": same_shape or None, "round": round}
            asked = {"method": request.method_names, "level": level, **own_keywords}
            ready = delivering.delivery(
                result,
                Path(out),
                name=name,
                usual_name="combine",
                inputs=_paths(data, future, options.get("outcomes")),
                command=_call(_shown(data, "data"), _keywords(options), "combine", asked),
                check=check,
            )
            if check:
                return ready.moved_cells()
            ready.write()
            warn(ready.notes)
    if name and out is None and not isinstance(result.added, Submission):
        warn([Caution("name= has no effect without out=, unless the data are a hub.")])
    frame = result.as_frame(own)
    if isinstance(frame, pd.DataFrame):
        frame.attrs = {
            **frame.attrs,
            "reading": "\n".join(result.reading.lines),
            "notes": "\n".join(result.notes),
        }
    return frames.as_lazy_as(given, frame)


def _paths(*sources: Any) -> list[Path]:
    """Return the paths among the sources of data, each of which may be a list of paths."""
    listed = [source if isinstance(source, list | tuple) else [source] for source in sources]
    return [Path(one) for some in listed for one in some if isinstance(one, str | PathLike)]


def _combine_kept(data: Any, method: str, settings: Mapping[str, Any], **more: Any) -> Any:
    """Run `combine` on the data and settings that a fit has kept."""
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
    predict = partial(_combine_kept, data, result.method, settings)
    return replace(result, reading="\n".join(reading.lines), _combine=predict)
