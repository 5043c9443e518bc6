"""Sums and cross-products over training windows, linear in length when the windows expand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, Ints, complete

_BLOCK = 2**17  # numbers held at once, so memory does not grow with the number of windows


@dataclass(frozen=True)
class Windows:
    """Window k holds rows starts[k] to stops[k] - 1. Neither array decreases."""

    starts: Ints
    stops: Ints

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.starts.tolist(), self.stops.tolist(), strict=True)


def _running(
    rows: Floats, windows: Windows, total_of: Callable[[Floats], Floats]
) -> Iterator[Floats]:
    # A window that has moved is summed afresh: subtracting an outlier that has left it would
    # leave the outlier's rounding error behind.
    empty = total = total_of(rows[:0])
    began = done = 0
    for start, stop in windows:
        if start != began:
            total, began, done = empty, start, start
        total = total + total_of(rows[done:stop])
        done = stop
        yield total


def window_sums(rows: Floats, windows: Windows) -> Floats:
    """Each column's sum in each window, skipping missing values."""
    sums = _running(np.nan_to_num(rows), windows, lambda part: part.sum(axis=0))
    return np.array(list(sums))


def solve_windows(
    rows: Floats, windows: Windows, solver: Callable[[Floats, Floats], Estimates]
) -> Estimates:
    """Call `solver(Z'Z, counts)` on stacks of windows, Z being a window's complete rows.

    The result also holds the counts, as `n`.
    """
    usable = complete(rows)
    before = np.concatenate([[0.0], np.cumsum(usable)])
    counts = before[windows.stops] - before[windows.starts]
    products = _running(np.where(usable[:, None], rows, 0.0), windows, lambda z: z.T @ z)
    size = max(1, _BLOCK // rows.shape[1] ** 2)
    blocks = [
        solver(np.array(list(islice(products, size))), counts[first : first + size])
        for first in range(0, len(counts), size)
    ]
    return {name: np.concatenate([b[name] for b in blocks]) for name in blocks[0]} | {"n": counts}
