"""Many small ridge regressions at once, with coefficients that may not be negative."""

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.estimators.elimination import solved

_BLOCK = 8192  # problems solved together, so that their arrays stay in the cache
_QUICK_ROUNDS = 4
_ROUNDING = 1e-13


def _with_only(free: Bools, matrix: Floats, vector: Floats) -> tuple[Floats, Bools]:
    """The best coefficients if the others are zero, and those that are wrongly free or fixed."""
    table = np.concatenate([matrix, vector[:, None]], axis=1)
    table *= free[:, None]
    diagonal = np.arange(len(free))
    table[diagonal, diagonal] += ~free
    found = solved(table)[:, 0]
    gains = vector - np.einsum("ijp,jp->ip", matrix, found)
    worth_freeing = ~free & (gains > _ROUNDING * np.abs(vector).max(axis=0))
    return found, (found < 0) | worth_freeing


def _pivoted(matrix: Floats, vector: Floats) -> Floats:
    """Principal pivoting (Júdice and Pires 1994). Changing every wrong coefficient at once nearly
    always settles quickly. After that only the first is changed, which cannot go in circles."""
    free, open_ = vector > 0, np.arange(vector.shape[1])
    best, wrong = _with_only(free, matrix, vector)
    for round_ in range(_QUICK_ROUNDS + 2 ** len(vector)):
        if not len(unsettled := np.flatnonzero(wrong.any(axis=0))):
            break
        open_, wrong = open_[unsettled], wrong[:, unsettled]
        changed = wrong if round_ < _QUICK_ROUNDS else wrong & (wrong.cumsum(axis=0) == 1)
        free = free[:, unsettled] ^ changed
        best[:, open_], wrong = _with_only(free, matrix.take(open_, -1), vector.take(open_, -1))
    return np.maximum(best, 0)


def nonnegative_ridge(xx: Floats, xy: Floats, penalty: float) -> Floats:
    """Minimise |y - Xb|^2 + penalty |b|^2 over b >= 0, exactly, from X'X and X'y.

    Each entry of those is an array with one value per problem, and so is each coefficient.
    """
    size = len(xy)
    matrices, vectors = xx.reshape(size, size, -1), xy.reshape(size, -1)
    ridge, found = penalty * np.eye(size)[..., None], np.empty(vectors.shape)
    for first in range(0, vectors.shape[1], _BLOCK):
        block = slice(first, first + _BLOCK)
        found[:, block] = _pivoted(matrices[..., block] + ridge, vectors[:, block])
    return found.reshape(xy.shape)
