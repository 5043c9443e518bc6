"""Many small ridge regressions at once, with coefficients that may not be negative."""

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.estimators.elimination import solved

_BLOCK = 8192  # problems solved together, so that their arrays stay in the cache
_PATIENCE = 4
_MOST_ROUNDS = 50  # for each coefficient; only rounding could make it go on for longer
_ROUNDING = 1e-13


def _with_only(free: Bools, matrix: Floats, vector: Floats) -> tuple[Floats, Bools]:
    """The best coefficients if the others are zero, and those that are wrongly free or fixed."""
    table = np.concatenate([matrix, vector[:, None]], axis=1)
    table *= free[:, None]
    diagonal = np.arange(len(free))
    table[diagonal, diagonal] += ~free
    found = solved(table)[:, 0] * free
    gains = vector - np.einsum("ijp,jp->ip", matrix, found)
    worth_freeing = ~free & (gains > _ROUNDING * np.abs(vector).max(axis=0))
    return found, (found < 0) | worth_freeing


def _pivoted(matrix: Floats, vector: Floats, free: Bools) -> Floats:
    """Principal pivoting (Júdice and Pires 1994), from a guess of which coefficients are positive.

    Changing every wrong coefficient at once nearly always settles quickly. Where a few such rounds
    bring no progress, only the first is changed, which cannot go in circles.
    """
    open_ = np.arange(vector.shape[1])
    best, wrong = _with_only(free, matrix, vector)
    fewest, stuck = np.full(len(open_), len(vector) + 1), np.zeros(len(open_), dtype=int)
    for _ in range(_MOST_ROUNDS * len(vector)):
        if not len(unsettled := np.flatnonzero(wrong.any(axis=0))):
            break
        open_, wrong = open_[unsettled], wrong[:, unsettled]
        count = wrong.sum(axis=0)
        stuck = np.where(count < fewest[unsettled], 0, stuck[unsettled] + 1)
        fewest = np.minimum(count, fewest[unsettled])
        changed = wrong & ((stuck < _PATIENCE) | (wrong.cumsum(axis=0) == 1))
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
        vector = vectors[:, block]
        found[:, block] = _pivoted(matrices[..., block] + ridge, vector, vector > 0)
    return found.reshape(xy.shape)


def shrunk_weights(moments: Floats, priors: Floats, allowed: Bools) -> Floats:
    """Minimise w'Sw + |w - prior|^2 over w >= 0 that sum to one and are zero unless allowed.

    Problems come last in each array, and each prior sums to one. Then w - prior is linear in w, so
    the whole is w'Aw, which is least along the v >= 0 that minimises v'Av / 2 - 1'v.
    """
    size, found = len(priors), np.empty(priors.shape)
    width = max(_BLOCK * 25 // size**2, 1)
    for first in range(0, priors.shape[1], width):
        block = slice(first, first + width)
        prior, free = priors[:, block], allowed[:, block]
        # Adding a constant to A changes nothing, and this one keeps it from being singular.
        half = prior - (1 + (prior**2).sum(axis=0)) / 2
        matrix = moments[..., block] - half[:, None] - half
        if not free.all():
            matrix *= free[:, None] & free
        matrix[np.arange(size), np.arange(size)] += 1
        found[:, block] = _pivoted(matrix, np.where(free, 1.0, -1.0), prior > 0)
    return found / found.sum(axis=0)
