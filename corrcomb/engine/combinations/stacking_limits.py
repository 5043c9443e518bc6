"""Stacking needs cross-products of all forecasters, so past a size another method takes over."""

from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Bools, Floats, Ints

MOST_FORECASTERS = 150
MOST_PRODUCTS = 10**8
"""The limit on the distinct origins of all series, times the number of forecasters squared."""


def _fits(origins: Ints | int, forecasters: Ints | int) -> Bools:
    """Return whether so many origins and forecasters are within the limits of stacking."""
    few = np.less_equal(forecasters, MOST_FORECASTERS)
    return np.asarray(few & (origins * forecasters**2 <= MOST_PRODUCTS))


def within_limits(archive: Archive) -> bool:
    """Return True if the whole archive is small enough for stacking."""
    size = len(archive.names)
    return bool(
        _fits(int(np.ptp(archive.origins)) + 1, size)
        or _fits(len(np.unique(archive.origins)), size)
    )


@dataclass(frozen=True)
class EarlyPart:
    """An archive as it was before it passed a limit, so that earlier forecasts do not change."""

    where: Bools
    """(origin, cell) of the whole archive: the places before the limit was passed."""
    forecasters: Ints
    """The indices of the forecasters who had joined by then."""
    archive: Archive

    def spliced(
        self, early: tuple[Floats, Floats], late: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Join the `early` results up to the limit with the `late` results after it.

        Each argument and the result hold forecasts, (origin, cell, ...), and their weights,
        (origin, cell, forecaster). `early` has the shapes of this part, and `late` those of the
        whole archive.
        """
        rows, cells = np.nonzero(self.where)
        forecasts = late[0].copy()
        forecasts[rows, cells] = early[0][rows, cells]
        weights = np.where(self.where[..., None], 0, late[1])
        weights[rows[:, None], cells[:, None], self.forecasters] = early[1][rows, cells]
        return forecasts, weights


def early_part(archive: Archive) -> EarlyPart | None:
    """Return the part of the archive before it passes a limit, or None if it never does."""
    if within_limits(archive):
        return None
    never = np.iinfo(np.intp).max
    by_forecaster = np.moveaxis(archive.given, 2, 0)
    joined = np.array([archive.cell_origins.min(where=own, initial=never) for own in by_forecaster])
    forecasters_so_far = np.searchsorted(np.sort(joined), archive.origins, "right")
    origins_so_far = np.searchsorted(np.unique(archive.origins), archive.origins, "right")
    passed = archive.origins.min(where=~_fits(origins_so_far, forecasters_so_far), initial=never)
    where = archive.cell_origins < passed
    forecasters = np.flatnonzero(joined < passed)
    return EarlyPart(where, forecasters, archive.head(int(where.sum(axis=0).max()), forecasters))
