"""Sums and cross-products over training windows, linear in length when the windows expand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, Ints, complete
from corrcomb.progress import track

_BLOCK = 2**17  # numbers held at once, so memory does not grow with the number of windows


@dataclass(frozen=True)
class Windows:
    """Window k holds rows starts[k] to stops[k] - 1. Neither array decreases."""

    starts: Ints
    stops: Ints

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.starts.tolist(), self.stops.tolist(), strict=True)


def range_sums(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """For each row and column, the sum of that column from its start to just before its stop.

    A range is made of runs whose lengths are powers of two. Nothing is subtracted, as an outlier
    that has left a window would leave its rounding error behind.
    """
    shape = starts.shape + (1,) * (values.ndim - starts.ndim)
    position, lengths = starts.reshape(shape), (stops - starts).reshape(shape)
    total, runs, size = np.zeros(values.shape), values.copy(), 1
    while size <= lengths.max():
        step = lengths & size
        run = np.take_along_axis(runs, np.minimum(position, len(runs) - 1), axis=0)
        total += np.where(step, run, 0)
        position = position + step
        runs[:-size] += runs[size:]
        size *= 2
    return total


def _running_products(rows: Floats, windows: Windows) -> Iterator[Floats]:
    # A window that has moved is summed afresh, for the same reason.
    empty = total = np.zeros((rows.shape[1], rows.shape[1]))
    began = done = 0
    for start, stop in windows:
        if start != began:
            total, began, done = empty, start, start
        total = total + rows[done:stop].T @ rows[done:stop]
        done = stop
        yield total


def solve_windows(
    rows: Floats, windows: Windows, solver: Callable[[Floats, Floats], Estimates]
) -> Estimates:
    """Call `solver(Z'Z, counts)` on stacks of windows, Z being a window's complete rows.

    The result also holds the counts, as `n`.
    """
    usable = complete(rows)
    before = np.concatenate([[0.0], np.cumsum(usable)])
    counts = before[windows.stops] - before[windows.starts]
    products = _running_products(np.where(usable[:, None], rows, 0.0), windows)
    size = max(1, _BLOCK // rows.shape[1] ** 2)
    blocks = [
        solver(np.array(list(islice(products, size))), counts[first : first + size])
        for first in track(range(0, len(counts), size))
    ]
    return {name: np.concatenate([b[name] for b in blocks]) for name in blocks[0]} | {"n": counts}
