"""Maximise a function by Newton's method, from several starts at once.

The function is a `Surface`: it takes points with shape (point, dimension), and returns their
heights. A call of the ARMA likelihood costs much the same for one point as for thirty. SciPy's
optimisers ask for the points of one start at a time, and take three times as long here.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from corrcomb.estimators.arrays import Floats

Surface = Callable[[Floats], Floats]

ITERATIONS = 200
_STEP = 2e-5
_LONGEST_MOVE = 0.4
_NO_GAIN = 1e-11


@cache
def _stencil(size: int) -> Floats:
    """Return the offsets at which `derivatives` evaluates a surface with `size` dimensions.

    They are zero, a step forward along each axis and each pair of axes, and the same steps
    backward.
    """
    eye = np.eye(size)
    i, j = np.triu_indices(size, 1)
    forward = np.vstack([eye, eye[i] + eye[j]])
    return _STEP * np.vstack([np.zeros(size), forward, -forward])


def derivatives(surface: Surface, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the height, the gradient and the Hessian at each point, by central differences.

    Their shapes are (point,), (point, dimension) and (point, dimension, dimension).
    """
    count, size = points.shape
    neighbours = points[:, None] + _stencil(size)
    heights = surface(neighbours.reshape(-1, size)).reshape(count, -1)
    forward, backward = np.hsplit(heights[:, 1:] - heights[:, :1], 2)
    bends = (forward + backward) / _STEP**2
    hessian = bends[:, :size, None] * np.eye(size)
    i, j = np.nonzero(np.arange(size)[:, None] < np.arange(size))
    mixed = (bends[:, size:] - bends[:, i] - bends[:, j]) / 2
    hessian[:, i, j] = mixed
    hessian[:, j, i] = mixed
    gradient = (forward - backward)[:, :size] / (2 * _STEP)
    return heights[:, 0], gradient, hessian


def climb(surface: Surface, starts: Floats) -> tuple[Floats, bool]:
    """Return the highest point reached from any start, and whether its climb came to rest."""
    points = starts.copy()
    heights = np.full(len(starts), -np.inf)
    moves = np.zeros(starts.shape)  # the step that each climb tries next
    gains = np.zeros(len(starts))  # what that step is expected to gain
    going = np.arange(len(starts))  # the climbs that have not ended
    for _ in range(ITERATIONS):
        height, gradient, hessian = derivatives(surface, points[going] + moves[going])
        # Taking each curvature as if it were downward makes Newton's step lead uphill everywhere.
        curvatures, axes = np.linalg.eigh(hessian)
        along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), 1e-4)
        move = (axes @ np.clip(along, -_LONGEST_MOVE, _LONGEST_MOVE)[:, :, None])[:, :, 0]

        better = height >= heights[going]
        rose = going[better]
        fell = going[~better]
        points[rose] += moves[rose]
        heights[rose] = height[better]
        moves[rose] = move[better]
        gains[rose] = np.vecdot(move, gradient)[better]
        moves[fell] /= 4
        gains[fell] /= 4
        # A climb ends at its peak, or once it is nearly there and plainly below another.
        hopeless = (gains < 1e-3) & (heights + 1000 * gains < heights.max())
        going = np.flatnonzero((gains > _NO_GAIN) & ~hopeless)
        if not len(going):
            break
    best = heights.argmax()
    return points[best] + moves[best], bool(gains[best] <= _NO_GAIN)
