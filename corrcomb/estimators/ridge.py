"""Many small ridge regressions at once, with coefficients that may not be negative."""

from collections.abc import Sequence

import numpy as np

from corrcomb.estimators.arrays import Floats
from corrcomb.progress import track

_BLOCK = 4096  # problems solved together, so that their arrays stay in the cache


def _best_subset(matrix: Floats, vector: Floats) -> Floats:
    """Try each set of free coefficients, and keep the best whose solution has no negative one.

    A set is reached from a smaller one by one step of Gauss-Jordan elimination.
    """
    size = len(vector)
    best, best_gain = np.zeros(vector.shape), np.zeros(vector.shape[1:])

    def extend(table: Floats, chosen: list[int], gain: Floats) -> None:
        """`table` has the columns that are still to be tried, and then the right-hand side."""
        first = size + 1 - table.shape[1]
        for k in range(first, size):
            column, rest = table[:, k - first], table[:, k - first + 1 :]
            row = rest[k] / column[k]
            reduced = rest - column[:, None] * row
            reduced[k] = row
            now, total = [*chosen, k], gain + row[-1] * rest[k, -1]
            better = (total > best_gain) & (reduced[now, -1] >= 0).all(axis=0)
            solution = np.zeros(vector.shape)
            solution[now] = reduced[now, -1]
            np.copyto(best, solution, where=better)
            np.copyto(best_gain, total, where=better)
            extend(reduced, now, total)

    extend(np.concatenate([matrix, vector[:, None]], axis=1), [], best_gain.copy())
    return best


def nonnegative_ridge(
    xx: Sequence[Sequence[Floats]], xy: Sequence[Floats], penalty: float
) -> Floats:
    """Minimise |y - Xb|^2 + penalty |b|^2 over b >= 0, exactly, from X'X and X'y.

    Each entry of those is an array with one value per problem, and so is each coefficient.
    """
    ridge, found = penalty * np.eye(len(xy))[..., None], np.empty((len(xy), xy[0].size))
    flat = [[entry.ravel() for entry in row] for row in (*xx, xy)]
    for first in track(range(0, xy[0].size, _BLOCK)):
        block = np.array([[entry[first : first + _BLOCK] for entry in row] for row in flat])
        found[:, first : first + _BLOCK] = _best_subset(block[:-1] + ridge, block[-1])
    return found.reshape(len(xy), *xy[0].shape)
