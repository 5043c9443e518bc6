"""No forecast at all: repeat an outcome that was known in time."""

import numpy as np

from corrcomb.engine.archives.archive import Archive, History
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, Ints


def _once_each(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Return the distinct keys in order, each with its value. Equal keys have equal values."""
    if not len(keys) or keys.max() > 4 * len(keys):
        distinct, first = np.unique(keys, return_index=True)
        return distinct, values[first]
    table = np.full(keys.max() + 1, np.nan)
    table[keys] = values
    distinct = np.flatnonzero(np.isfinite(table))
    return distinct, table[distinct]


def _latest(archive: Archive, series: Ints, periods: Ints, cycle: int = 1) -> Floats:
    """Return the newest outcome of each series up to each period, or NaN if there is none.

    Only outcomes that lie a whole number of cycles before the period count. `series` is broadcast
    against `periods`, and the result has the shape of `periods`.
    """
    past = archive.history or History(
        np.broadcast_to(archive.cell_series, archive.shape).ravel(),
        archive.targets.ravel(),
        archive.released.ravel(),
    )
    first = min(past.targets.min(), periods.min())
    width = max(past.targets.max(), periods.max()) - first + 1

    def keys(series: Ints, periods: Ints) -> Ints:
        """Pack the series, the point in the cycle and the period into one sortable number."""
        group = series * cycle + periods % cycle if cycle > 1 else series
        return group * width + periods - first

    given = np.isfinite(past.values) & (past.series >= 0)
    known, values = _once_each(keys(past.series, past.targets)[given], past.values[given])
    wanted = keys(series, periods)
    places = np.searchsorted(known, wanted, "right")
    same_series = np.append(-1, known)[places] // width == wanted // width
    return np.where(same_series, np.append(np.nan, values)[places], np.nan)


def last_outcomes(archive: Archive) -> Floats:
    """Return the newest outcome known at each forecast's origin: (origin, cell)."""
    series = np.arange(len(archive.series))
    latest = archive.by_cell(_latest(archive, series, archive.origins - archive.delay))
    return np.where(archive.has_forecast, latest, np.nan)


def last_seasons(archive: Archive) -> Floats:
    """Return the newest known outcome at the target's point of the season: (origin, cell)."""
    if archive.season == 1:
        raise InputError("seasonal-naive needs dates with a season, and these periods have none.")
    seasons_back = -(-archive.schedule.reach // archive.season)  # rounded up
    back = seasons_back * archive.season
    latest = _latest(archive, archive.cell_series, archive.targets - back, archive.season)
    return np.where(archive.has_forecast, latest, np.nan)


def naive(archive: Archive, setup: Setup, wanted: Bools, *, seasonal: bool) -> ForecastPath:
    """Repeat the newest known outcome, or if `seasonal` that of the same point of the season."""
    outcomes = last_seasons(archive) if seasonal else last_outcomes(archive)
    return uncorrected(outcomes, np.broadcast_to(0.0, archive.forecasts.shape))
