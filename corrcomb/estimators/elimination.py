"""Solve many small positive definite systems at once, by Gaussian elimination.

NumPy's solver spends a microsecond on each matrix, however small. Here the entries are on the first
two axes and the systems on the last, so that each step is one operation on all the systems.
"""

import numpy as np

from corrcomb.estimators.arrays import Floats

SMALL = 8
"""With more unknowns than this, NumPy's solver is quicker."""


def solved(table: Floats) -> Floats:
    """Return the X that solves AX = B, given the table [A B], which is overwritten.

    With n unknowns and m right-hand sides, `table` has shape (n, n + m, ...), and X has shape (n,
    m, ...). The trailing axes count the systems.
    """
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
