"""Stacking needs cross-products of all forecasters, so past a size another method takes over."""

from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Bools, Floats, Ints

MOST_FORECASTERS = 150
MOST_PRODUCTS = 10**8
"""Distinct origins, in all series together, times forecasters squared."""


def _fits(origins: Ints | int, forecasters: Ints | int) -> Bools:
    few = np.less_equal(forecasters, MOST_FORECASTERS)
    return np.asarray(few & (origins * forecasters**2 <= MOST_PRODUCTS))


def within_limits(archive: Archive) -> bool:
    size = len(archive.names)
    return bool(
        _fits(int(np.ptp(archive.origins)) + 1, size)
        or _fits(len(np.unique(archive.origins)), size)
    )


@dataclass(frozen=True)
class EarlyPart:
    """An archive as it was before it passed a limit. What was issued then must stay."""

    where: Bools
    """(origin, cell), in the whole archive."""
    forecasters: Ints
    archive: Archive

    def spliced(
        self, early: tuple[Floats, Floats], late: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Each is forecasts, (origin, cell, ...), and their weights."""
        rows, cells = np.nonzero(self.where)
        forecasts = late[0].copy()
        forecasts[rows, cells] = early[0][rows, cells]
        weights = np.where(self.where[..., None], 0, late[1])
        weights[rows[:, None], cells[:, None], self.forecasters] = early[1][rows, cells]
        return forecasts, weights


def early_part(archive: Archive) -> EarlyPart | None:
    """None if it never passes a limit."""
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
