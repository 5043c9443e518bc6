"""Forecasts for the targets that have no outcome yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.backtests.frames import tidy
from corrcomb.backtests.notes import left_out, shaping_notes, why_no_forecast
from corrcomb.engine.archive import Archive
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import beyond_reach
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import any_in_column, zeroed

DEFAULT_METHOD = "mean+hist"


def project(archive: Archive, names: Sequence[str], setup: Setup) -> tuple[pd.DataFrame, list[str]]:
    """A row per open target and method, and notes on what shaped them."""
    open_ = archive.pending & archive.has_forecast
    if not open_.any():
        raise InputError(
            f"There is nothing to forecast: no row after {archive.labels(archive.observed)[-1]}, "
            "the last with an outcome, has forecasts. Add one and leave its outcome empty."
        )
    methods = parse_methods(names or [DEFAULT_METHOD])
    paths = run_methods(archive, methods, replace(setup, project=True), open_)
    wanted, notes = open_, []
    for method in methods:
        absent = wanted & np.isnan(paths[method.name].forecast)
        if not absent.any():
            continue
        cause, kept = why_no_forecast(archive, method, setup), ~any_in_column(absent)
        if not (wanted := wanted & kept).any():
            places = archive.describe(absent)
            raise InputError(f"{method.name} gives no forecast for {places}: {cause}")
        notes += left_out(archive, kept, f"as {method.name} gives no forecast there")
        notes.append(f"{method.name} has {cause}")
    notes += shaping_notes(archive, methods, paths, setup, wanted)
    if (far := wanted & beyond_reach(archive)).any() and setup.signal == "lagged-error":
        notes.append(
            f"For {archive.describe(far)} the error that corrects the forecast is not known yet, "
            "so a correction uses its predicted value."
        )
    columns = {
        "combined": [path.combined for path in paths.values()],
        "correction": [zeroed(path.correction) for path in paths.values()],
        "forecast": [path.forecast for path in paths.values()],
    }
    return tidy(archive, wanted, list(paths), columns), notes
