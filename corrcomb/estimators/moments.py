"""Sums and cross-products over many training windows at once.

A *cell* is one series at one horizon. When the windows expand, the work grows linearly with the
number of periods.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, Ints, complete, run_starts, running_sums
from corrcomb.progress import track

_BLOCK = 2**17  # numbers held at once, so memory does not grow with the number of windows


@dataclass(frozen=True)
class Windows:
    """Training windows. Window k holds the rows starts[k] to stops[k] - 1 of the cell cells[k].

    Within a cell, neither the starts nor the stops may decrease.
    """

    starts: Ints
    stops: Ints
    cells: Ints

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.starts.tolist(), self.stops.tolist(), strict=True)


def _sums(values: Floats, starts: Ints, stops: Ints, cells: Ints) -> Floats:
    """Sum `values`, of shape (period, cell, ...), over each window. The result is (window, ...).

    Each window is put together from runs whose lengths are powers of two. Differences of cumulative
    sums are avoided, because an outlier that has left a window would leave its rounding error in
    them.
    """
    position = starts
    lengths = stops - starts
    size = 1
    runs = values.copy()  # row t holds the sum of the `size` rows from t onwards
    total = np.zeros((len(starts), *values.shape[2:]))
    while size <= lengths.max():
        step = lengths & size
        takers = np.flatnonzero(step)
        total[takers] += runs[position[takers], cells[takers]]
        position = position + step
        runs[:-size] += runs[size:]
        size *= 2
    return total


def range_sums(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """Sum each column of `values` over the rows from each start to just before its stop.

    If `starts` and `stops` have shape (window,), all columns share those windows. Otherwise they
    have shape (period, cell), which are then the first two axes of `values` and of the result.
    """
    if starts.ndim == 1:
        return _sums(values[:, None], starts, stops, np.zeros_like(starts))
    cells = np.tile(np.arange(starts.shape[1]), len(starts))
    return _sums(values, starts.ravel(), stops.ravel(), cells).reshape(values.shape)


def window_products(left: Floats, right: Floats, starts: Ints, stops: Ints) -> Floats:
    """Sum the products of each column of `left` with each column of `right` over windows.

    `left` and `right` have shape (period, column, cell), and `starts` and `stops` have shape
    (period, cell). The result has shape (left column, right column, period, cell).
    """
    length, cells = stops.shape
    products = np.zeros((left.shape[1], right.shape[1], length + 1, cells))
    np.multiply(left.swapaxes(0, 1)[:, None], right.swapaxes(0, 1), out=products[:, :, 1:])
    by_row = np.moveaxis(products, (0, 1), (2, 3))
    if starts.any():
        return np.moveaxis(range_sums(by_row[1:], starts, stops), (2, 3), (0, 1))
    sums = np.moveaxis(running_sums(by_row), (2, 3), (0, 1))
    return sums.reshape(*sums.shape[:2], -1).take(stops * cells + np.arange(cells), axis=2)


def _groups_by_size(groups: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the groups of each size in turn, leaving out group 0.

    `groups` has the group of each row. Each item holds the numbers of some groups, and their rows
    with shape (group, member).
    """
    small = groups.astype(np.min_scalar_type(groups.max()))  # which NumPy sorts in linear time
    order = np.argsort(small, kind="stable")
    order = order[np.count_nonzero(groups == 0) :]  # without group 0
    starts = run_starts(groups[order])
    sizes = np.diff(starts, append=len(order))
    for size in np.flatnonzero(np.bincount(sizes)):
        firsts = starts[sizes == size]
        yield groups[order[firsts]], order[firsts[:, None] + np.arange(size)]


def group_products(
    columns: Sequence[Floats] | Floats, groups: Ints, count: int, weights: Floats | None = None
) -> Floats:
    """Return the weighted cross-products of the columns, with shape (group, column, column).

    Each column, `groups` and `weights` have the same shape. `groups` numbers the rows' groups from
    0 to count - 1, and group 0 is left empty. Rows are taken a block at a time, and one matrix
    product serves all the groups of one size.
    """
    flat = [column.ravel() for column in columns]
    groups = groups.ravel()
    weights = None if weights is None else weights.ravel()
    sums = np.zeros((count, len(flat), len(flat)))
    at_once = max(_BLOCK // len(flat), 1)
    for first in range(0, groups.size, at_once):
        block = slice(first, first + at_once)
        values = np.array([column[block] for column in flat])
        for same_size, members in _groups_by_size(groups[block]):
            rows = values.take(members, axis=1).swapaxes(0, 1)
            weighted = rows if weights is None else rows * weights.take(first + members)[:, None]
            sums[same_size] += weighted @ rows.swapaxes(1, 2)
    return sums


def _all_products(rows: Floats, windows: Windows) -> Floats:
    """Return the cross-products in each window, with shape (window, column, column).

    This holds the products of every row in memory at once, so it suits many short cells.
    """
    products = np.zeros((len(rows) + 1, *rows.shape[1:], rows.shape[2]))
    np.einsum("tci,tcj->tcij", rows, rows, out=products[1:])
    if windows.starts.any():
        return _sums(products[1:], windows.starts, windows.stops, windows.cells)
    return running_sums(products)[windows.stops, windows.cells]


def _running_products(rows: Floats, windows: Windows) -> Iterator[Floats]:
    """Yield the cross-products in each window of one cell, whose `rows` are (period, column).

    An expanding window adds its new rows to the last total. A window whose start has moved is
    summed afresh.
    """
    empty = np.zeros((rows.shape[1], rows.shape[1]))
    total = empty  # the cross-products of the rows from `began` to just before `done`
    began = 0
    done = 0
    for start, stop in windows:
        if start != began:
            total = empty
            began = start
            done = start
        total = total + rows[done:stop].T @ rows[done:stop]
        done = stop
        yield total


def solve_windows(
    rows: Floats, windows: Windows, solver: Callable[[Floats, Floats], Estimates]
) -> Estimates:
    """Fit an estimator to every window, by calling `solver(Z'Z, counts)` on stacks of windows.

    `rows` has shape (period, cell, column), and Z holds the complete rows of one window. The
    solver's results are joined, and the number of rows in each window is added under `n`.
    """
    usable = complete(rows)
    before = np.insert(np.cumsum(usable, axis=0, dtype=float), 0, 0, axis=0)
    counts = before[windows.stops, windows.cells] - before[windows.starts, windows.cells]
    rows = np.where(usable[..., None], rows, 0.0)
    size = max(1, _BLOCK // rows.shape[2] ** 2)
    firsts = range(0, len(counts), size)
    if rows.shape[1] == 1:
        running = _running_products(rows[:, 0], windows)
        stacks = (np.array(list(islice(running, size))) for _ in firsts)
    else:
        products = _all_products(rows, windows)
        stacks = (products[first : first + size] for first in firsts)
    blocks = [solver(next(stacks), counts[first : first + size]) for first in track(firsts)]
    estimates = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return estimates | {"n": counts}
