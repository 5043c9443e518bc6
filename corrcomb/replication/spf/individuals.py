"""The survey's regular forecasters as an archive, and any survey as long data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.engine.archive import Archive, one_series
from corrcomb.errors import InputError
from corrcomb.replication.spf.quarters import label
from corrcomb.replication.spf.surveys import Surveys


def regulars(surveys: Surveys, first: int, last: int, min_rows: int, horizon: int) -> Archive:
    """Forecasters with `min_rows` rows, blank or not, in the surveys from `first` to `last`.

    The outcome of t is the median of the history that they report in the survey of t + 1.
    """
    window = surveys.select((surveys.quarters >= first) & (surveys.quarters <= last))
    assert window.ids is not None
    ids, counts = np.unique(window.ids, return_counts=True)
    if not (kept := ids[counts >= min_rows]).size:
        raise InputError(
            f"No {surveys.variable} forecaster has {min_rows} rows in the surveys {label(first)} "
            f"to {label(last)}; the most is {counts.max(initial=0)}, and the file ends with "
            f"{label(surveys.last)}. Use a newer file, or lower optimal.min_rows in a config."
        )
    answers = np.full((last - first + 1, len(kept), 6), np.nan)
    mine = np.isin(window.ids, kept)
    cells = window.quarters[mine] - first, np.searchsorted(kept, window.ids[mine])
    answers[cells] = window.values[mine]
    history = pd.DataFrame(answers[:, :, 0]).median(axis=1).to_numpy()
    targets = range(first + horizon, last)
    if np.isnan(history[horizon + 1 :]).all():
        raise InputError(f"{surveys.variable} cannot be scored: these surveys hold no outcomes.")
    names, forecasts = [f"id-{number}" for number in kept], answers[: len(targets), :, horizon + 1]
    archive = one_series(names, history[horizon + 1 :], forecasts, horizon, targets[0], label)
    return replace(archive, series=[surveys.variable], delay=1)


def long_form(surveys: Surveys) -> pd.DataFrame:
    """One row per value given. Horizon -1 is the history column."""
    row, column = np.nonzero(np.isfinite(surveys.values))
    survey, first = surveys.quarters[row], surveys.quarters[0] - 1
    labels = np.array([label(quarter) for quarter in range(first, surveys.quarters[-1] + 5)])
    return pd.DataFrame(
        {
            "variable": surveys.variable,
            "survey": labels[survey - first],
            "target": labels[survey + column - 1 - first],
            "horizon": column - 1,
            "forecaster": surveys.kind if surveys.ids is None else surveys.ids[row].astype(str),
            "value": surveys.values[row, column],
        }
    )
