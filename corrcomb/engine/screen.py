"""Pull each forecast to within reach of the others, so that one wild value cannot prevail."""

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.cautious import recent_scale
from corrcomb.estimators.arrays import Floats, Ints, row_median

FEWEST = 3
"""Forecasts. Of two that disagree, nothing says which is wild."""
SPREADS = 10
_MAD_TO_SD = 1.4826
_BORNE_OUT = 0.5  # of the median's miss
_CREDIT = 2  # times the furthest that a forecaster has rightly gone


def _rightly_away(archive: Archive, cells: Ints, median: Floats) -> Floats:
    """As known at each origin, the furthest that each forecaster has rightly left the median."""
    forecasts, outcomes = archive.forecasts[:, cells], archive.training[:, cells, None]
    rightly = np.abs(outcomes - forecasts) < _BORNE_OUT * np.abs(outcomes - median[..., None])
    away = np.where(rightly, np.abs(forecasts - median[..., None]), 0)
    rows = archive.known_rows[:, cells, None]
    known = np.take_along_axis(np.maximum.accumulate(away), np.maximum(rows, 0), axis=0)
    return np.where(rows < 0, 0, known)


def screened(archive: Archive) -> Floats:
    """The forecasts, each at most ten spreads from their median.

    The spread is the larger of their own and that of the median's recent errors. A forecaster who
    has rightly been further out may go twice as far as that again.
    """
    if len(archive.names) < FEWEST:
        return archive.forecasts
    median = row_median(archive.forecasts)
    away = np.abs(archive.forecasts - median[..., None])
    spread, furthest = recent_scale(archive, median), np.fmax.reduce(away, axis=2)
    doubtful = ~(furthest <= SPREADS * spread)  # elsewhere their own spread can change nothing
    spread[doubtful] = np.fmax(_MAD_TO_SD * row_median(away[doubtful]), spread[doubtful])
    spread = np.where((spread > 0) & (archive.count >= FEWEST), spread, np.inf)
    cells = np.flatnonzero((furthest > SPREADS * spread).any(axis=0))
    if not len(cells):
        return archive.forecasts
    middle, credit = median[:, cells, None], _rightly_away(archive, cells, median[:, cells])
    limit = np.maximum(SPREADS * spread[:, cells, None], _CREDIT * credit)
    pulled = archive.forecasts.copy(order="K")
    pulled[:, cells] = np.clip(archive.forecasts[:, cells], middle - limit, middle + limit)
    return pulled
