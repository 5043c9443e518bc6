"""Make the forecasts for the targets that have no outcome yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.frames import bound_columns, quantile_columns, tidy
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import after_training
from corrcomb.engine.contract import Method
from corrcomb.engine.intervals.conformal import Interval, check_levels, intervals_of
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, any_in_column, zeroed


@dataclass(frozen=True)
class Projection:
    """The next forecasts of some methods, with the facts that their notes need."""

    frame: pd.DataFrame
    """A row for each open forecast and method. A forecast is open until its outcome is known."""
    archive: Archive
    setup: Setup
    methods: Sequence[Method]
    percents: Sequence[float]
    """The levels of the intervals."""
    kept: Mapping[str, Bools]
    """For each method that fails in some cells, a (cell,) array that marks the other cells."""
    issued: Bools
    """(origin, cell): the open forecasts that all methods give."""
    paths: Mapping[str, ForecastPath]
    intervals: Mapping[str, Mapping[float, Interval]]
    ended: list[str]
    """The names of the stale series, whose forecasts stopped before the others' did."""
    by_default: bool = False
    """Whether the paper's rule was used because the user named no method."""

    @property
    def newest(self) -> pd.DataFrame:
        """Return the frame without the forecasts that a later origin has replaced."""
        return self.frame[~self.frame["superseded"]].drop(columns="superseded")


def _issued(
    archive: Archive, methods: Sequence[Method], paths: Mapping[str, ForecastPath], setup: Setup
) -> tuple[Bools, dict[str, Bools]]:
    """Return `Projection.issued` and `Projection.kept`, or raise if no forecast is left."""
    wanted = archive.awaited
    kept = {}
    for method in methods:
        absent = wanted & np.isnan(paths[method.name].forecast)
        if not absent.any():
            continue
        kept[method.name] = ~any_in_column(absent)
        wanted = wanted & kept[method.name]
        if not wanted.any():
            places = archive.describe(absent)
            cause = why_no_forecast(archive, method, setup)
            raise InputError(f"{method.name} gives no forecast for {places}: {cause}")
    return wanted, kept


def _stale(archive: Archive) -> Bools:
    """Mark the series that have ended, as (series,).

    Such a series has no forecast in the newest round, and still awaits the outcome of a period
    for which other series have theirs.
    """
    never = np.iinfo(np.intp).max
    last_round_by_cell = np.where(archive.has_forecast, archive.cell_origins, -never).max(axis=0)
    last_round = np.maximum.reduceat(last_round_by_cell, archive.first_cells)
    first_awaited_by_cell = np.where(archive.awaited, archive.targets, never).min(axis=0)
    first_awaited = np.minimum.reduceat(first_awaited_by_cell, archive.first_cells)
    newest_outcome = archive.targets[archive.observed].max(initial=-never)
    return (last_round < last_round.max()) & (first_awaited <= newest_outcome)


def projection(
    archive: Archive, methods: Sequence[Method], setup: Setup, percents: Sequence[float]
) -> Projection:
    """Run the methods on the open forecasts, with an interval for each of the `percents`."""
    open_ = archive.awaited
    if not open_.any():
        last = archive.called(archive.targets[archive.observed].max())
        raise InputError(
            f"There is nothing to forecast: no row after {last}, "
            "the last with an outcome, has forecasts. Add one and leave its outcome empty."
        )
    needed = open_ | after_training(archive, setup) if percents else open_
    paths = run_methods(archive, methods, replace(setup, project=True), needed)
    wanted, kept = _issued(archive, methods, paths, setup)
    columns = {
        "combined": [path.combined for path in paths.values()],
        "correction": [zeroed(path.correction) for path in paths.values()],
        "forecast": [path.forecast for path in paths.values()],
    }
    widest = max(len(percents), 1)  # quantiles give many intervals; keep only the widest
    intervals = {
        name: dict(list(own.items())[:widest])
        for name, own in intervals_of(archive, setup, paths, percents).items()
    }
    after = {**bound_columns(intervals), **quantile_columns(archive, list(paths.values()))}
    frame = tidy(archive, wanted, list(paths), columns, after)
    ended = np.array(archive.series)[_stale(archive)].tolist()
    frame["stale"] = frame["series"].isin(ended)
    frame["superseded"] = frame.duplicated(["series", "period", "method"], keep="last")
    return Projection(
        frame, archive, setup, methods, percents, kept, wanted, paths, intervals, ended
    )


def project(
    archive: Archive, names: Sequence[str], setup: Setup, levels: Sequence[object] = ()
) -> Projection:
    """Forecast with the methods in `names`, or else with the default method.

    The default is `mean+hist` for point forecasts of one series at one horizon, and `auto` for
    anything else.
    """
    papers_rule = archive.single and not (names or archive.quantiles)
    methods = parse_methods(names or ["mean+hist" if papers_rule else "auto"])
    projected = projection(archive, methods, setup, check_levels(levels))
    return replace(projected, by_default=papers_rule)
