"""Forecasts for the targets that have no outcome yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.explanation import explain
from corrcomb.backtests.frames import bound_columns, quantile_columns, tidy
from corrcomb.backtests.notes import (
    bound_notes,
    interval_bounds,
    interval_notes,
    left_out,
    shaping_notes,
    why_no_forecast,
)
from corrcomb.engine.archive import Archive
from corrcomb.engine.intervals import Interval, check_levels, intervals_of
from corrcomb.engine.methods import CORRECTIONS, Method, parse_methods
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import after_training, beyond_reach, next_rows
from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools, any_in_column, zeroed

SHORT_RECORD = 20


@dataclass(frozen=True)
class Projection:
    frame: pd.DataFrame
    """A row per open target and method."""
    notes: list[str]
    explanations: list[str]
    cautions: list[str]
    """The last of the explanations, which a short view must keep."""
    issued: Bools
    paths: Mapping[str, ForecastPath]
    intervals: Mapping[str, Mapping[float, Interval]]

    @property
    def newest(self) -> pd.DataFrame:
        """Without the rows that a later origin has replaced."""
        return self.frame[~self.frame["superseded"]].drop(columns="superseded")


def _issued(
    archive: Archive, methods: Sequence[Method], paths: Mapping[str, ForecastPath], setup: Setup
) -> tuple[Bools, list[str]]:
    """The open targets, less the cells in which some method gives no forecast."""
    wanted, notes = archive.awaited, []
    for method in methods:
        absent = wanted & np.isnan(paths[method.name].forecast)
        if not absent.any():
            continue
        cause, kept = why_no_forecast(archive, method, setup), ~any_in_column(absent)
        if not (wanted := wanted & kept).any():
            places = archive.describe(absent)
            raise InputError(f"{method.name} gives no forecast for {places}: {cause}")
        notes += left_out(archive, kept, f"as {method.name} gives no forecast there")
        notes.append(f"For {method.name} the cause is {cause}")
    return wanted, notes


def _stale(archive: Archive) -> Bools:
    """The series that stopped before the others, who have outcomes for what it still awaits."""
    never, forecast = np.iinfo(np.intp).max, archive.has_forecast
    firsts = archive.first_cells
    last_round = np.maximum.reduceat(
        np.where(forecast, archive.cell_origins, -never).max(axis=0), firsts
    )
    awaited = np.minimum.reduceat(
        np.where(archive.awaited, archive.targets, never).min(axis=0), firsts
    )
    return (last_round < last_round.max()) & (awaited <= archive.targets[archive.observed].max())


def short_record(archive: Archive, methods: Sequence[Method]) -> list[str]:
    """`+earned` needs no such warning, as it holds back by itself."""
    record = int(archive.usable.sum(axis=0).max())
    eager = [m for m in methods if m.uncorrected and m.correction is not CORRECTIONS["earned"]]
    if record >= SHORT_RECORD or not eager:
        return []
    return [
        f"The record is short: {plural(record, 'round')} with an outcome. A correction that "
        "is learned from so few can do worse than the plain mean."
    ]


def too_far_ahead(archive: Archive, where: Bools, percents: Sequence[float]) -> list[str]:
    if not (far := where & beyond_reach(archive)).any():
        return []
    return [
        f"For {archive.describe(far)} the error that corrects the forecast is not known yet. "
        "A factor uses its predicted value, and auto does without it."
        + (" So far ahead, past errors give no interval." if percents else "")
    ]


def projection(
    archive: Archive, methods: Sequence[Method], setup: Setup, percents: Sequence[float]
) -> Projection:
    open_ = archive.awaited
    if not open_.any():
        raise InputError(
            f"There is nothing to forecast: no row after {archive.labels(archive.observed)[-1]}, "
            "the last with an outcome, has forecasts. Add one and leave its outcome empty."
        )
    needed = open_ | after_training(archive, setup) if percents else open_
    paths = run_methods(archive, methods, replace(setup, project=True), needed)
    wanted, notes = _issued(archive, methods, paths, setup)
    notes += shaping_notes(archive, methods, paths, setup, wanted)
    notes += bound_notes(archive, paths, paths, wanted)
    notes += too_far_ahead(archive, wanted, percents)
    columns = {
        "combined": [path.combined for path in paths.values()],
        "correction": [zeroed(path.correction) for path in paths.values()],
        "forecast": [path.forecast for path in paths.values()],
    }
    widest = max(len(percents), 1)  # of the many that quantiles may give
    found = {
        name: dict(list(own.items())[:widest])
        for name, own in intervals_of(archive, setup, paths, percents).items()
    }
    notes += interval_notes(archive, found, wanted & ~beyond_reach(archive))
    after = {**bound_columns(found), **quantile_columns(archive, list(paths.values()))}
    frame = tidy(archive, wanted, list(paths), columns, after)
    ended = np.array(archive.series)[_stale(archive)].tolist()
    frame["stale"] = frame["series"].isin(ended)
    frame["superseded"] = frame.duplicated(["series", "period", "method"], keep="last")
    if frame["stale"].any():
        notes.append(
            f"Marked as stale, as their forecasts ended before the others': {listing(ended, 12)}."
        )

    newest = wanted & (np.arange(archive.shape[0])[:, None] == next_rows(archive))
    when = f" for {archive.describe(newest)}" if archive.single else ""
    texts = {name: explain(archive, path, newest) for name, path in paths.items()}
    explanations = [f"{name}{when}. {text}" for name, text in texts.items() if text]
    cautions = interval_bounds(archive, found, wanted) + short_record(archive, methods)
    return Projection(frame, notes, explanations + cautions, cautions, wanted, paths, found)


def project(
    archive: Archive, names: Sequence[str], setup: Setup, levels: Sequence[object] = ()
) -> Projection:
    papers_rule = archive.single and not (names or archive.quantiles)
    methods = parse_methods(names or ["mean+hist" if papers_rule else "auto"])
    found = projection(archive, methods, setup, check_levels(levels))
    if papers_rule:
        found.explanations.append(
            "This is the paper's rule, where combine uses auto; try --method auto."
        )
    return found
