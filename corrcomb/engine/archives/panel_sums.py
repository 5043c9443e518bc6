"""Sums over the *panel*, which is all series and horizons together, as known at each origin.

A *release* is a moment at which outcomes become known. The sums have an axis `release`, whose entry
k covers the first k releases that brought a usable outcome. Entry 0 is thus empty. Indexing a sum
by `PanelSums.known` gives its value at each (origin, cell).
"""

from functools import cached_property

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.memory import check_memory
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.estimators.moments import group_products, range_sums


class PanelSums:
    """Adds up values, (origin, cell), over the usable places whose outcomes have come out.

    With a `window`, a sum covers only so many of the newest targets.
    """

    size: int
    """The length of the axis `release`."""
    known_by_series: Ints
    """(origin, series): the entry that a forecast made there may use."""
    known: Ints
    """(origin, cell): the entry that a forecast made there may use."""
    first_held: Ints
    """(origin, cell): the first entry that holds this place's value. Zero if it is not usable."""
    targets: Ints
    """(release,): how many targets have had an outcome."""
    starts: Ints
    """(release,): the first release that the window still covers."""

    def __init__(self, archive: Archive, usable: Bools, window: int | None = None) -> None:
        """Number the releases that bring an outcome for a `usable` place, (origin, cell)."""
        releases = archive.schedule.releases
        brings_any = np.zeros(len(releases.targets), dtype=bool)
        brings_any[releases.of_outcomes[usable]] = True
        entry_after = np.append(0, np.cumsum(brings_any))
        self.size = int(entry_after[-1]) + 1
        self.known_by_series = entry_after[releases.passed]
        self.known = archive.by_cell(self.known_by_series)
        self.first_held = np.where(usable, entry_after[1:][releases.of_outcomes], 0)
        _, target_numbers = np.unique(releases.targets[brings_any], return_inverse=True)
        self.targets = np.append(0, target_numbers + 1)
        self.starts = np.zeros(self.size, dtype=np.intp)
        if window:
            self.starts = np.searchsorted(self.targets, self.targets - window, "right")

    @cached_property
    def used(self) -> Ints:
        """The entries that some origin uses. An estimate need not be solved at any other."""
        return np.flatnonzero(np.bincount(self.known_by_series.ravel(), minlength=self.size))

    def _first_held_or_never(self) -> Ints:
        """Return `first_held`, with an entry past the last for places that are not usable."""
        return np.where(self.first_held > 0, self.first_held, self.size)

    def cells(self) -> Ints:
        """Count the cells that have contributed to the sums so far: (release,)."""
        joined = self._first_held_or_never().min(axis=0)
        return np.cumsum(np.bincount(joined, minlength=self.size))[: self.size]

    def has_record(self, given: Bools) -> Bools:
        """Return whether each forecaster has had a usable error so far: (forecaster, release).

        `given` is (origin, cell, forecaster).
        """
        entries = self._first_held_or_never()
        firsts = [entries.min(where=own, initial=self.size) for own in np.moveaxis(given, 2, 0)]
        return np.array(firsts)[:, None] <= np.arange(self.size)

    def by_release(self, values: Floats) -> Floats:
        """Return what each release adds to the sum: (release,).

        `values` is (origin, cell), and must be zero where it is not usable.
        """
        return np.bincount(self.first_held.ravel(), values.ravel(), self.size).astype(float)

    def accumulated(self, by_release: Floats) -> Floats:
        """Turn what each release adds into the sums within the window. Both are (release, ...)."""
        if not self.starts.any():
            return np.cumsum(by_release, axis=0)
        return range_sums(by_release, self.starts, np.arange(1, self.size + 1))

    def sums(self, values: Floats) -> Floats:
        """Return the known sums, (release,), of values that are zero where they are not usable."""
        return self.accumulated(self.by_release(values))

    def cross_products(
        self, columns: list[Floats] | Floats, weights: Floats | None = None
    ) -> Floats:
        """Return X'WX, (release, column, column). Columns and weights are (origin, cell)."""
        numbers = 2 * len(columns) ** 2
        check_memory("Pooling over the periods of all series", self.size, numbers)
        return self.accumulated(group_products(columns, self.first_held, self.size, weights))

    def decayed_sums(self, values: Floats, decay: float) -> Floats:
        """Return the sums in which each target counts `decay` times the next: (release,)."""
        kept_shares = decay ** np.diff(self.targets, prepend=0)
        total = 0.0
        sums = []
        for kept, added in zip(kept_shares.tolist(), self.by_release(values).tolist(), strict=True):
            total = kept * total + added
            sums.append(total)
        return np.array(sums)
