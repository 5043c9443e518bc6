"""The survey's regular forecasters as an archive, and any survey as long data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.engine.archives.archive import Archive, one_series
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Ints
from corrcomb.replication.spf.quarters import label
from corrcomb.replication.spf.surveys import Surveys
from corrcomb.replication.spf.vintages import FirstReleases, annualised_growth


def _window(surveys: Surveys, first: int, last: int) -> tuple[Surveys, Ints]:
    """Return the answers in these surveys, and the ID of each answer's forecaster."""
    window = surveys.select((surveys.quarters >= first) & (surveys.quarters <= last))
    assert window.ids is not None
    return window, window.ids


def regulars(surveys: Surveys, first: int, last: int, min_rows: int) -> list[int]:
    """Return the IDs that have `min_rows` rows, blank or not, in the surveys `first` to `last`."""
    ids, counts = np.unique(_window(surveys, first, last)[1], return_counts=True)
    kept = ids[counts >= min_rows]
    if not kept.size:
        raise InputError(
            f"No {surveys.variable} forecaster has {min_rows} rows in the surveys {label(first)} "
            f"to {label(last)}; the most is {counts.max(initial=0)}, and the file ends with "
            f"{label(surveys.last)}. Use a newer file, or lower optimal.min_rows in a config."
        )
    return kept.tolist()


def panel_archive(
    surveys: Surveys,
    first: int,
    last: int,
    ids: Sequence[int],
    horizon: int,
    releases: FirstReleases | None = None,
) -> Archive:
    """Make an archive of these forecasters' answers in the surveys from `first` to `last`.

    The outcome of t is the median of the history that they report in the survey of t + 1. With
    `releases`, forecasts are growth rates, and are scored on the first release.
    """
    window, authors = _window(surveys, first, last)
    kept = np.unique(ids)
    absent = set(ids) - set(authors.tolist())
    if absent:
        raise InputError(
            f"Forecaster {min(absent)} has no row for {surveys.variable} in the surveys "
            f"{label(first)} to {label(last)}. Leave them out, or change optimal.surveys."
        )
    answers = np.full((last - first + 1, len(kept), 6), np.nan)  # (survey, forecaster, column)
    theirs = np.isin(authors, kept)
    places = window.quarters[theirs] - first, np.searchsorted(kept, authors[theirs])
    answers[places] = window.values[theirs]
    targets = range(first + horizon, last)
    forecasts = answers[: len(targets), :, horizon + 1]
    if releases:
        forecasts = annualised_growth(forecasts, answers[: len(targets), :, horizon])
        outcomes = np.array([releases.growth.get(target, np.nan) for target in targets])
    else:
        outcomes = pd.DataFrame(answers[horizon + 1 :, :, 0]).median(axis=1).to_numpy()
    if np.isnan(outcomes).all():
        raise InputError(f"{surveys.variable} cannot be scored: these surveys hold no outcomes.")
    names = [f"id-{number}" for number in kept]
    archive = one_series(names, outcomes, forecasts, horizon, targets[0], label)
    return replace(archive, series=[surveys.variable], delay=1)


def long_form(surveys: Surveys) -> pd.DataFrame:
    """Return a row for each value given. Horizon -1 is the quarter before the survey."""
    row, column = np.nonzero(np.isfinite(surveys.values))
    survey = surveys.quarters[row]
    first = surveys.quarters[0] - 1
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
