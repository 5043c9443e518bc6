"""Pull each forecast to within reach of the others, so that one wild value cannot prevail."""

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.cautious import recent_scale
from corrcomb.engine.timing import as_known
from corrcomb.estimators.arrays import Floats, row_median

FEWEST = 3
"""Forecasts. Of two that disagree, nothing says which is wild."""
SPREADS = 10
_MAD_TO_SD = 1.4826
_BORNE_OUT = 0.5  # of the median's miss
_CREDIT = 2  # times the furthest that a forecaster has rightly gone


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
    limit = SPREADS * spread[..., None]
    if not (furthest > limit[..., 0]).any():
        return archive.forecasts
    misses = np.abs(archive.training[..., None] - archive.forecasts)
    rightly = misses < _BORNE_OUT * np.abs(archive.training - median)[..., None]
    earned = np.maximum.accumulate(np.where(rightly, away, 0), axis=0)
    limit = np.maximum(limit, _CREDIT * as_known(archive, earned, otherwise=0))
    return np.clip(archive.forecasts, median[..., None] - limit, median[..., None] + limit)
