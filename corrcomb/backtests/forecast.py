"""A user's forecasts for the periods that have no outcome yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.engine.backtest import shaping_notes, why_no_forecast
from corrcomb.engine.methods import parse_methods, run_methods
from corrcomb.engine.panel import Panel
from corrcomb.engine.timing import Setup
from corrcomb.errors import InputError, listing

DEFAULT_METHOD = "mean+hist"


def project(panel: Panel, names: Sequence[str], setup: Setup) -> tuple[pd.DataFrame, list[str]]:
    wanted = panel.pending & panel.has_forecast
    if not wanted.any():
        raise InputError(
            f"There is nothing to forecast: no row after {panel.labels(~panel.pending)[-1]}, the "
            "last with an outcome, has forecasts. Add one and leave its outcome empty."
        )
    methods = parse_methods(names or [DEFAULT_METHOD])
    paths = run_methods(panel, methods, replace(setup, project=True), wanted)
    for method in methods:
        if (absent := wanted & np.isnan(paths[method.name].forecast)).any():
            raise InputError(
                f"{method.name} gives no forecast for {listing(panel.labels(absent))}: "
                f"{why_no_forecast(panel, method, setup)}"
            )
    notes = shaping_notes(panel, methods, paths, setup, wanted)
    if (far := wanted & (np.cumsum(panel.pending) > setup.lag)).any():
        notes.append(
            f"For {listing(panel.labels(far))} the error at lag {setup.lag} is not known yet, so "
            "a correction uses its predicted value."
        )
    rows = [
        {
            "period": panel.periods[row],
            "method": name,
            "combined": path.combined[row],
            "correction": np.nan_to_num(path.correction[row]),
            "forecast": path.forecast[row],
        }
        for row in np.flatnonzero(wanted).tolist()
        for name, path in paths.items()
    ]
    return pd.DataFrame(rows), notes
