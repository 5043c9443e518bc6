"""Many small positive definite systems at once.

NumPy's solver spends a microsecond on each matrix, however small. Here the entries come first and
the systems last, so that each step of the elimination is one operation on all of them.
"""

import numpy as np

from corrcomb.estimators.arrays import Floats

SMALL = 8
"""Unknowns, beyond which NumPy's solver is the quicker."""


def solved(table: Floats) -> Floats:
    """X such that AX = B, from the table [A B], which is overwritten."""
    size = len(table)
    if size > SMALL:
        stack = np.moveaxis(table, (0, 1), (-2, -1))
        found = np.asarray(np.linalg.solve(stack[..., :size], stack[..., size:]), dtype=float)
        return np.moveaxis(found, (-2, -1), (0, 1))
    for k in range(size):
        table[k, k + 1 :] /= table[k, k]
        table[k + 1 :, k + 1 :] -= table[k + 1 :, k, None] * table[k, k + 1 :]
    for k in range(size - 1, 0, -1):
        table[:k, size:] -= table[:k, k, None] * table[k, size:]
    return table[:, size:]
