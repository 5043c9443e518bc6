"""The regression behind `auto`: the paper's general correction, made cautious.

Errors and regressors are measured in each cell's recent error scale and clipped, so that units
and outliers do not matter. One fit is pooled over all cells, and each cell's own fit is shrunk
towards it. The constants were chosen on the archives of docs/evidence.md.
"""

from collections.abc import Sequence

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import Pool, as_known, known_sums, training_rows
from corrcomb.estimators.arrays import Bools, Floats, zeroed
from corrcomb.estimators.moments import window_products
from corrcomb.estimators.online import error_scale
from corrcomb.estimators.ridge import nonnegative_ridge
from corrcomb.progress import track

SCALE_DECAY = 0.97
CLIP = 3
POOLED_PENALTY = 10
HURDLE = 0.5
"""Standard errors that the pooled evidence for a regressor must clear before it counts."""
HIGH_HURDLE = 1.5
"""The same for patterns that most forecasts do not have."""
_MAE_TO_SD = 1.25
_BLOCK = 8192  # forecasts fitted together, so that their sums stay in the cache


def recent_scale(archive: Archive, forecast: Floats) -> Floats:
    """The size of this forecast's errors as known at each origin; NaN while there are none."""
    return _MAE_TO_SD * as_known(archive, error_scale(archive.training - forecast, SCALE_DECAY))


def standardised(values: Floats, scale: Floats) -> Floats:
    return zeroed(np.clip(values / scale, -CLIP, CLIP))


class Regression:
    """Of standardised errors. They overlap, so each counts 1 / lag."""

    def __init__(self, archive: Archive, setup: Setup, errors: Floats, usable: Bools) -> None:
        self._archive, self._setup, self._errors = archive, setup, errors
        self._pool, self._weights = Pool(archive, setup, usable), usable / archive.lags

    def pooled(self, regressors: Sequence[Floats], hurdles: Sequence[float]) -> list[Floats]:
        """Each regressor's coefficient by row and cell, from all cells together.

        Cells share shocks, so the pool counts as the square root of their number.
        """
        pool, size, columns = self._pool, len(regressors), [*regressors, self._errors]
        sums = np.zeros((size + 1, size + 1, len(pool.cells)))
        for i in range(size):
            weighted = regressors[i] * self._weights
            for j in range(i, size + 1):
                sums[i, j] = sums[j, i] = pool.sums(weighted * columns[j])
        sums /= np.sqrt(np.maximum(pool.cells, 1))
        pulls = np.array([hurdle * np.sqrt(sums[i, i]) for i, hurdle in enumerate(hurdles)])
        found = nonnegative_ridge(sums[:size, :size], sums[:size, size] - pulls, POOLED_PENALTY)
        return [one[pool.known] for one in found]

    def own(
        self,
        regressors: Sequence[Floats],
        priors: Sequence[Floats],
        penalty: float,
        given: Sequence[tuple[Floats, Floats]] = (),
    ) -> Floats:
        """The same from each cell's own past, shrunk towards the priors.

        `given` has further regressors, each with a coefficient that is not estimated here.
        """
        given = [(other, coefficient) for other, coefficient in given if coefficient.any()]
        columns = [*regressors, self._errors, *(other for other, _ in given)]
        size, (length, cells) = len(regressors), self._archive.shape
        starts, stops = training_rows(self._archive, self._setup)
        found, width = np.empty((size, length, cells)), max(_BLOCK // length, 1)
        for first in track(range(0, cells, width)):
            block = np.s_[:, first : first + width]
            rows = np.stack([column[block] for column in columns], axis=1)
            weighted = rows[:, :size] * self._weights[block][:, None]
            sums = window_products(weighted, rows, starts[block], stops[block])
            pulls = penalty * np.array([prior[block] for prior in priors])
            for k, (_, coefficient) in enumerate(given, size + 1):
                pulls -= coefficient[block] * sums[:, k]
            found[:, *block] = nonnegative_ridge(sums[:, :size], sums[:, size] + pulls, penalty)
        return found

    def trust(self, prediction: Floats, penalty: float) -> Floats:
        """From 0 to 1: the share of such predictions that each cell's errors have borne out."""
        weighted = prediction * self._weights
        borne, made = (
            known_sums(self._archive, self._setup, weighted * one)
            for one in (self._errors, prediction)
        )
        return np.clip((borne + penalty) / (made + penalty), 0, 1)
