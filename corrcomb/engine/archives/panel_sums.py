"""What all series together know at each origin, and how much evidence that is."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, divide
from corrcomb.estimators.moments import range_sums

LEAST_CORRELATION = 0.02
"""Added to that between series. However many there are, one round counts as at most fifty."""


class Pool:
    """Sums over all cells of the usable values whose outcomes are known.

    Row k of a sum covers the first k moments at which any came out. With a window, it covers only
    the newest targets among them.
    """

    def __init__(self, archive: Archive, setup: Setup, usable: Bools) -> None:
        moments = archive.schedule.moments
        used = np.zeros(len(moments.targets), dtype=bool)
        used[moments.of_outcomes[usable]] = True
        before: Ints = np.append(0, np.cumsum(used))
        self.size = int(before[-1]) + 1
        self.by_series = before[moments.passed]
        """By row and series, the row of the sums that it may use."""
        self.known = self.by_series[:, archive.cell_series]
        """The same by row and cell."""
        self.places = np.where(usable, before[1:][moments.of_outcomes], 0)
        """By row and cell, the first row of the sums that holds it. Zero if it is not usable."""
        self.targets = np.append(0, np.unique(moments.targets[used], return_inverse=True)[1] + 1)
        """By row of the sums, how many targets have had an outcome."""
        self.starts = np.zeros(self.size, dtype=np.intp)
        """By row of the sums, the first moment that it covers."""
        if setup.window:
            self.starts = np.searchsorted(self.targets, self.targets - setup.window, "right")

    def cells(self) -> Ints:
        """By row of the sums, how many cells have had a part in it."""
        joined = np.where(self.places > 0, self.places, self.size).min(axis=0)
        return np.cumsum(np.bincount(joined, minlength=self.size))[: self.size]

    def recorded(self, given: Bools) -> Bools:
        """By forecaster and row of the sums, who has had a part in it."""
        places = np.where(self.places > 0, self.places, self.size)
        firsts = [places.min(where=own, initial=self.size) for own in np.moveaxis(given, 2, 0)]
        return np.array(firsts)[:, None] <= np.arange(self.size)

    def by_moment(self, values: Floats) -> Floats:
        """Of values that are zero where they are not usable."""
        return np.bincount(self.places.ravel(), values.ravel(), self.size).astype(float)

    def accumulated(self, by_moment: Floats) -> Floats:
        if not self.starts.any():
            return np.cumsum(by_moment, axis=0)
        return range_sums(by_moment, self.starts, np.arange(1, self.size + 1))

    def sums(self, values: Floats) -> Floats:
        return self.accumulated(self.by_moment(values))

    def decayed_sums(self, values: Floats, decay: float) -> Floats:
        """Each target counts `decay` times the next."""
        total, sums = 0.0, []
        kept = decay ** np.diff(self.targets, prepend=0)
        for share, value in zip(kept.tolist(), self.by_moment(values).tolist(), strict=True):
            sums.append(total := share * total + value)
        return np.array(sums)


class Evidence:
    """Pooled sums in which each error counts for what it is worth.

    One round of one series counts as one, shared between its horizons, and less where rounds
    overlap. N series whose errors have correlation r count as N / (1 + (N - 1) r).
    """

    def __init__(self, archive: Archive, setup: Setup, errors: Floats, usable: Bools) -> None:
        """`errors` are on one scale, and show how far the series share shocks."""
        self.pool = Pool(archive, setup, usable)
        horizons = np.add.reduceat(archive.has_forecast * 1.0, archive.first_cells, axis=1)
        self.weights = usable / (archive.lags * np.maximum(horizons, 1)[:, archive.cell_series])
        self.worth = self._worth(archive, errors * usable, usable)
        """By row of the sums, what one series counts for among the others."""

    def _worth(self, archive: Archive, errors: Floats, usable: Bools) -> Floats:
        """Series are compared where they forecast the same target at the same horizon."""
        if len(archive.series) == 1:
            return np.ones(self.pool.size)
        pool, (horizons, kinds) = self.pool, np.unique(archive.horizons, return_inverse=True)
        groups, shape = (pool.places * len(horizons) + kinds).ravel(), (pool.size, len(horizons))
        count, total, squares = (
            np.bincount(groups, values.ravel(), shape[0] * shape[1]).reshape(shape).astype(float)
            for values in (usable, errors, errors**2)
        )
        further = np.flatnonzero(np.diff(pool.targets) == 0) + 1  # releases for the same target
        for row in further:
            for table in (count, total, squares):
                table[row] += table[row - 1]

        def so_far(by_group: Floats) -> Floats:
            by_moment = by_group.sum(axis=1)
            by_moment[further] -= by_moment[further - 1]
            return pool.accumulated(by_moment)

        together = divide(so_far(total**2 - squares), so_far(squares * (count - 1)), 0)
        series = divide(so_far(count**2), so_far(count), 1)
        correlation = np.minimum(np.maximum(together, 0) + LEAST_CORRELATION, 1)
        return 1 / (1 + (series - 1) * correlation)

    def sums(self, values: Floats) -> Floats:
        return self.pool.sums(values * self.weights) * self.worth

    def rounds(self) -> Floats:
        """By row of the sums, how many independent rounds of one series it is worth."""
        return self.pool.sums(self.weights) * self.worth
