"""No forecast at all: repeat an outcome that was known in time."""

import numpy as np
import pandas as pd

from corrcomb.engine.archive import Archive, History
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, Ints


def _latest(archive: Archive, series: Ints, periods: Ints, cycle: int = 1) -> Floats:
    """The newest outcome up to each period that lies a whole number of cycles before it."""
    past = archive.history or History(
        np.broadcast_to(archive.cell_series, archive.shape).ravel(),
        archive.targets.ravel(),
        archive.released.ravel(),
    )
    first = min(past.targets.min(), periods.min())
    width = max(past.targets.max(), periods.max()) - first + 1

    def keys(series: Ints, periods: Ints) -> Ints:
        return (series * cycle + periods % cycle) * width + periods - first

    given = np.isfinite(past.values) & (past.series >= 0)
    known = pd.Series(past.values[given], keys(past.series[given], past.targets[given]))
    known = known[~known.index.duplicated()].sort_index()
    wanted = keys(series, periods)
    places = np.searchsorted(known.index, wanted, "right")
    found = np.append(-1, known.index)[places]
    return np.where(found // width == wanted // width, np.append(np.nan, known)[places], np.nan)


def last_outcomes(archive: Archive) -> Floats:
    series = np.arange(len(archive.series))
    latest = _latest(archive, series, archive.origins - archive.delay)[:, archive.cell_series]
    return np.where(archive.has_forecast, latest, np.nan)


def last_seasons(archive: Archive) -> Floats:
    if archive.season == 1:
        raise InputError("seasonal-naive needs dates with a season, and these periods have none.")
    back = -(-np.maximum(archive.horizons + archive.delay, 1) // archive.season) * archive.season
    latest = _latest(archive, archive.cell_series, archive.targets - back, archive.season)
    return np.where(archive.has_forecast, latest, np.nan)


def naive(archive: Archive, setup: Setup, wanted: Bools, *, seasonal: bool) -> ForecastPath:
    outcomes = last_seasons(archive) if seasonal else last_outcomes(archive)
    return uncorrected(outcomes, {"weights": np.broadcast_to(0.0, archive.forecasts.shape)})
