"""Newton's method from several starts at once, for a function that takes many points per call.

A call of the ARMA likelihood costs much the same for one point as for thirty. SciPy's optimisers
ask for one start's points at a time, and take three times as long here.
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
    eye, (i, j) = np.eye(size), np.triu_indices(size, 1)
    forward = np.vstack([eye, eye[i] + eye[j]])
    return _STEP * np.vstack([np.zeros(size), forward, -forward])


def derivatives(surface: Surface, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The height, gradient and Hessian at each point, by central differences."""
    count, size = points.shape
    heights = surface((points[:, None] + _stencil(size)).reshape(-1, size)).reshape(count, -1)
    forward, backward = np.hsplit(heights[:, 1:] - heights[:, :1], 2)
    bends = (forward + backward) / _STEP**2
    hessian = bends[:, :size, None] * np.eye(size)
    i, j = np.nonzero(np.arange(size)[:, None] < np.arange(size))
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, size:] - bends[:, i] - bends[:, j]) / 2
    return heights[:, 0], (forward - backward)[:, :size] / (2 * _STEP), hessian


def climb(surface: Surface, starts: Floats) -> tuple[Floats, bool]:
    """The highest point reached from any start, and whether its climb came to rest."""
    points, moves = starts.copy(), np.zeros(starts.shape)
    heights, gains = np.full(len(starts), -np.inf), np.zeros(len(starts))
    going = np.arange(len(starts))
    for _ in range(ITERATIONS):
        height, gradient, hessian = derivatives(surface, points[going] + moves[going])
        # Taking each curvature as if it were downward makes Newton's step lead uphill everywhere.
        curvatures, axes = np.linalg.eigh(hessian)
        along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), 1e-4)
        move = (axes @ np.clip(along, -_LONGEST_MOVE, _LONGEST_MOVE)[:, :, None])[:, :, 0]

        better = height >= heights[going]
        rose, fell = going[better], going[~better]
        points[rose] += moves[rose]
        heights[rose], moves[rose] = height[better], move[better]
        gains[rose] = np.vecdot(move, gradient)[better]
        moves[fell] /= 4
        gains[fell] /= 4
        # A climb ends at its peak, or once it is nearly there and plainly below another.
        hopeless = (gains < 1e-3) & (heights + 1000 * gains < heights.max())
        if not len(going := np.flatnonzero((gains > _NO_GAIN) & ~hopeless)):
            break
    best = heights.argmax()
    return points[best] + moves[best], bool(gains[best] <= _NO_GAIN)
