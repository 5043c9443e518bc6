"""Solve many small ridge regressions at once, with coefficients that may not be negative.

In every array, the last axes count the problems.
"""

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.estimators.elimination import solved

_BLOCK = 8192  # problems solved together, so that their arrays stay in the cache
_PATIENCE = 4  # rounds without progress, before only one coefficient is changed at a time
_MOST_ROUNDS = 50  # for each coefficient; only rounding could make it go on for longer
_ROUNDING = 1e-13


def _with_only(free: Bools, matrix: Floats, vector: Floats) -> tuple[Floats, Bools]:
    """Solve for the `free` coefficients, with the others held at zero.

    Also mark the coefficients that break the Karush-Kuhn-Tucker conditions: the free ones that are
    negative, and the held ones that would lower the objective if they were freed.
    """
    table = np.concatenate([matrix, vector[:, None]], axis=1)
    table *= free[:, None]
    diagonal = np.arange(len(free))
    table[diagonal, diagonal] += ~free
    coefficients = solved(table)[:, 0] * free
    descent = vector - np.einsum("ijp,jp->ip", matrix, coefficients)
    worth_freeing = ~free & (descent > _ROUNDING * np.abs(vector).max(axis=0))
    return coefficients, (coefficients < 0) | worth_freeing


def nonnegative_quadratic(matrix: Floats, vector: Floats, free: Bools) -> tuple[Floats, Bools]:
    """Minimise b'Ab / 2 - c'b over b >= 0. Return b, and which problems converged.

    `matrix` is A, with shape (coefficient, coefficient, problem). `vector` is c, and `free` is a
    guess of which coefficients are positive. Both have shape (coefficient, problem).

    The method is block principal pivoting (Júdice and Pires 1994). Each round frees or holds every
    wrong coefficient at once, which nearly always settles quickly. Where a few such rounds bring no
    progress, only the first wrong coefficient is changed, which cannot go in circles.
    """
    size, count = vector.shape
    best, wrong = _with_only(free, matrix, vector)
    problems = np.arange(count)
    fewest_wrong = np.full(count, size + 1)
    rounds_stuck = np.zeros(count, dtype=int)
    for _ in range(_MOST_ROUNDS * size):
        unsettled = np.flatnonzero(wrong.any(axis=0))
        if not len(unsettled):
            break
        problems = problems[unsettled]
        wrong = wrong[:, unsettled]
        now_wrong = wrong.sum(axis=0)
        progress = now_wrong < fewest_wrong[unsettled]
        rounds_stuck = np.where(progress, 0, rounds_stuck[unsettled] + 1)
        fewest_wrong = np.minimum(now_wrong, fewest_wrong[unsettled])
        changed = wrong & ((rounds_stuck < _PATIENCE) | (wrong.cumsum(axis=0) == 1))
        free = free[:, unsettled] ^ changed
        own_matrix = matrix.take(problems, -1)
        own_vector = vector.take(problems, -1)
        best[:, problems], wrong = _with_only(free, own_matrix, own_vector)
    converged = np.ones(count, dtype=bool)
    converged[problems[wrong.any(axis=0)]] = False
    return np.maximum(best, 0), converged


def nonnegative_ridge(xx: Floats, xy: Floats, penalty: float) -> Floats:
    """Minimise |y - Xb|^2 + penalty |b|^2 over b >= 0, exactly.

    `xx` is X'X, with shape (coefficient, coefficient, ...). `xy` is X'y, with shape (coefficient,
    ...), which is also the shape of the result.
    """
    size = len(xy)
    matrices = xx.reshape(size, size, -1)
    vectors = xy.reshape(size, -1)
    ridge = penalty * np.eye(size)[..., None]
    coefficients = np.empty(vectors.shape)
    for first in range(0, vectors.shape[1], _BLOCK):
        block = slice(first, first + _BLOCK)
        vector = vectors[:, block]
        matrix = matrices[..., block] + ridge
        coefficients[:, block], _ = nonnegative_quadratic(matrix, vector, vector > 0)
    return coefficients.reshape(xy.shape)


def simplex_ridge(moments: Floats, priors: Floats, allowed: Bools) -> Floats:
    """Minimise w'Sw + |w - prior|^2 over weights w >= 0 that sum to one.

    `moments` is S, with shape (weight, weight, problem). `priors`, `allowed` and the result have
    shape (weight, problem). Each prior sums to one, and a weight that is not allowed is zero.

    As the weights sum to one, w - prior is linear in w, and the objective is a quadratic form w'Aw.
    Its minimum is proportional to the v >= 0 that minimises v'Av / 2 - 1'v.
    """
    size = len(priors)
    weights = np.empty(priors.shape)
    width = max(_BLOCK * 25 // size**2, 1)
    for first in range(0, priors.shape[1], width):
        block = slice(first, first + width)
        prior = priors[:, block]
        free = allowed[:, block]
        # Adding a constant to A changes nothing, and this one keeps it from being singular.
        half = prior - (1 + (prior**2).sum(axis=0)) / 2
        matrix = moments[..., block] - half[:, None] - half
        if not free.all():
            matrix *= free[:, None] & free
        matrix[np.arange(size), np.arange(size)] += 1
        weights[:, block], _ = nonnegative_quadratic(matrix, np.where(free, 1.0, -1.0), prior > 0)
    return weights / weights.sum(axis=0)
