"""Forecasts for the targets that have no outcome yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.explanation import explain
from corrcomb.backtests.frames import tidy
from corrcomb.backtests.notes import left_out, shaping_notes, too_short_for, why_no_forecast
from corrcomb.engine.archive import Archive
from corrcomb.engine.intervals import check_levels, half_widths
from corrcomb.engine.methods import Method, parse_methods
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import after_training, beyond_reach, next_rows
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, any_in_column, zeroed


@dataclass(frozen=True)
class Projection:
    frame: pd.DataFrame
    """A row per open target and method."""
    notes: list[str]
    explanations: list[str]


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


def _bounds(
    archive: Archive, paths: Mapping[str, ForecastPath], levels: Sequence[float], wanted: Bools
) -> tuple[dict[str, list[Floats]], list[str]]:
    columns: dict[str, list[Floats]] = {}
    notes = []
    for name, path in paths.items():
        for level, width in zip(levels, half_widths(archive, path.forecast, levels), strict=True):
            columns.setdefault(f"lo_{level:g}", []).append(path.forecast - width)
            columns.setdefault(f"hi_{level:g}", []).append(path.forecast + width)
            notes += too_short_for(archive, wanted & ~beyond_reach(archive), width, name, level)
    return columns, notes


def project(
    archive: Archive, names: Sequence[str], setup: Setup, levels: Sequence[object] = ()
) -> Projection:
    percents, open_ = check_levels(levels), archive.awaited
    if not open_.any():
        raise InputError(
            f"There is nothing to forecast: no row after {archive.labels(archive.observed)[-1]}, "
            "the last with an outcome, has forecasts. Add one and leave its outcome empty."
        )
    methods = parse_methods(names or ["mean+hist" if archive.single else "auto"])
    needed = open_ | after_training(archive, setup) if percents else open_
    paths = run_methods(archive, methods, replace(setup, project=True), needed)
    wanted, notes = _issued(archive, methods, paths, setup)
    notes += shaping_notes(archive, methods, paths, setup, wanted)
    if (far := wanted & beyond_reach(archive)).any():
        notes.append(
            f"For {archive.describe(far)} the error that corrects the forecast is not known yet. "
            "A factor uses its predicted value, and +safe does without it."
            + (" So far ahead, past errors give no interval." if percents else "")
        )
    columns = {
        "combined": [path.combined for path in paths.values()],
        "correction": [zeroed(path.correction) for path in paths.values()],
        "forecast": [path.forecast for path in paths.values()],
    }
    bounds, more = _bounds(archive, paths, percents, wanted) if percents else ({}, [])
    frame = tidy(archive, wanted, list(paths), columns, after=bounds)

    newest = wanted & (np.arange(archive.shape[0])[:, None] == next_rows(archive))
    when = f" for {archive.describe(newest)}" if archive.single else ""
    texts = {name: explain(archive, path, newest) for name, path in paths.items()}
    explanations = [f"{name}{when}. {text}" for name, text in texts.items() if text]
    if archive.single and not names:
        explanations.append("--method auto corrects only as far as the past bears out.")
    return Projection(frame, notes + more, explanations)
