"""The scale on which each series is scored, so that none counts for more by its units.

It comes from before the first scored forecast. A scale that grew with the errors being scored
would reward a forecast of zero for rare sales, even where the mean is the true expectation.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Bools, Floats, divide, row_median, zeroed

LENT_ERRORS = 2
"""The usual error of all series, for one of this level, counts as so many of its own."""


def series_scales(archive: Archive, scored: Bools) -> Floats:
    """The root mean square of the median forecast's earlier errors, or else its level."""
    if len(archive.series) == 1 or archive.prices is not None:  # money is one scale already
        return np.ones(len(archive.series))

    def by_series(values: Floats | Bools) -> Floats:
        return np.add.reduceat(values.sum(axis=0, dtype=float), archive.first_cells)

    never = np.iinfo(np.intp).max
    firsts = np.minimum.reduceat(
        archive.targets.min(axis=0, where=scored, initial=never), archive.first_cells
    )
    ahead = archive.targets - firsts[archive.cell_series]
    early = np.s_[: int(np.flatnonzero((ahead <= 0).any(axis=1))[-1]) + 1]
    median, ahead = row_median(archive.forecasts[early]), ahead[early]
    errors = np.where(ahead < 0, archive.actual[early] - median, np.nan)
    count, squares = by_series(np.isfinite(errors)), by_series(zeroed(errors) ** 2)
    given = np.isfinite(median) & (ahead <= 0)
    levels = divide(by_series(np.abs(zeroed(median)) * given), by_series(given), 0)

    shares = divide(np.sqrt(divide(squares, count, 0)), levels, 0) * (firsts < never)
    lent = levels * (np.median(shares[shares > 0]) if shares.any() else 1)
    scales = np.sqrt((squares + LENT_ERRORS * lent**2) / (count + LENT_ERRORS))
    usual = np.median(scales[scales > 0]) if scales.any() else 1.0
    return np.where(scales > 0, scales, usual)
