"""The regression behind `auto`: the paper's general correction, made cautious.

Errors and regressors are measured in each cell's recent error scale and clipped, so that units
and outliers do not matter. One fit is pooled over all cells, and each cell's own fit is shrunk
towards it. The constants were chosen on the archives of docs/evidence.md.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import Pool, as_known, known_sums
from corrcomb.estimators.arrays import Bools, Floats, zeroed
from corrcomb.estimators.online import error_scale
from corrcomb.estimators.ridge import nonnegative_ridge
from corrcomb.progress import track

SCALE_DECAY = 0.97
CLIP = 3
POOLED_PENALTY = 10
OWN_PENALTY = 100
HURDLE = 0.5
"""Standard errors that the pooled evidence for a regressor must clear before it counts."""
_MAE_TO_SD = 1.25


def recent_scale(archive: Archive, forecast: Floats) -> Floats:
    """The size of this forecast's errors as known at each origin; NaN while there are none."""
    return _MAE_TO_SD * as_known(archive, error_scale(archive.training - forecast, SCALE_DECAY))


def standardised(values: Floats, scale: Floats) -> Floats:
    return zeroed(np.clip(values / scale, -CLIP, CLIP))


def coefficients(
    archive: Archive, setup: Setup, errors: Floats, regressors: Sequence[Floats], usable: Bools
) -> Floats:
    """By regressor, row and cell, from standardised errors and regressors.

    Errors overlap, so each counts 1 / lag. Cells share shocks, so the pool counts as the square
    root of their number.
    """
    size, pool, weights = len(regressors), Pool(archive, setup, usable), usable / archive.lags
    columns, own, pooled = [*regressors, errors], {}, {}
    for i, j in track(list(combinations_with_replacement(range(size + 1), 2))[:-1]):
        products = columns[i] * columns[j] * weights
        own[i, j] = own[j, i] = known_sums(archive, setup, products)
        pooled[i, j] = pooled[j, i] = pool.sums(products) / np.sqrt(np.maximum(pool.cells, 1))

    def fit(sums: dict[tuple[int, int], Floats], pulls: Sequence[Floats], penalty: float) -> Floats:
        matrix = [[sums[i, j] for j in range(size)] for i in range(size)]
        return nonnegative_ridge(matrix, [sums[i, size] + pulls[i] for i in range(size)], penalty)

    shared = fit(pooled, [-HURDLE * np.sqrt(pooled[i, i]) for i in range(size)], POOLED_PENALTY)
    return fit(own, [OWN_PENALTY * one[pool.known] for one in shared], OWN_PENALTY)
