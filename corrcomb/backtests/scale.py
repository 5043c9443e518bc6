"""Find the scale on which each series is scored, so that none counts for more by its units.

A scale uses only its own series, and only what was known at the origin. That keeps the score
proper: the true expectation scores best. A scale that grew with the errors being scored would
reward a forecast of zero for rare sales.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import training_errors
from corrcomb.engine.archives.timing import as_known
from corrcomb.estimators.arrays import Bools, Floats, divide, row_median, running_sums, zeroed

FEWEST_ERRORS = 3
"""A series needs this many errors that are not zero before they set its scale. The inverse of a
mean of fewer squares has no finite expectation."""
LEAST_DISAGREEMENT = 0.5
"""The scale is at least this share of the forecasters' median distance from their median."""


def series_scales(archive: Archive) -> Floats:
    """Return the root mean square of the median forecast's known errors, as (origin, series).

    The scale grows in proportion when the forecasts' level rises above its past level. It is at
    least half the forecasters' disagreement. Until a series has three errors, the forecasts' level
    stands in for their size.

    A scale of zero means that every value so far is zero. The series then has no unit yet, and its
    forecasts at that origin do not count.
    """

    def by_series(values: Floats | Bools) -> Floats:
        return np.add.reduceat(values * 1.0, archive.first_cells, axis=1)

    def known(values: Floats | Bools) -> Floats:
        return by_series(as_known(archive, running_sums(values), otherwise=0))

    def in_this_round(values: Floats) -> Floats:
        return divide(by_series(zeroed(values)), by_series(archive.has_forecast), 0)

    median = row_median(archive.forecasts)  # `archive.median` would hold three arrays for good
    errors = zeroed(training_errors(archive, median))
    count = known(archive.usable)
    error_size = np.sqrt(divide(known(errors**2), count, 0))

    level_now = np.sqrt(in_this_round(median**2))
    level_then = np.sqrt(divide(known(zeroed(median**2) * archive.usable), count, 0))
    grown = error_size * np.maximum(divide(level_now, level_then, 1), 1)

    scales = np.where(known(errors != 0) >= FEWEST_ERRORS, grown, np.maximum(level_now, error_size))
    scales = np.where(level_then > 0, scales, np.maximum(scales, level_now))
    distances = row_median(np.abs(archive.forecasts - median[..., None]))
    return np.maximum(scales, LEAST_DISAGREEMENT * in_this_round(distances))
