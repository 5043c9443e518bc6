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
HURDLE = 0.5
"""Standard errors that the pooled evidence for a regressor must clear before it counts."""
HIGH_HURDLE = 1.5
"""The same for patterns that most forecasts do not have."""
_MAE_TO_SD = 1.25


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

    def _products(self, regressors: Sequence[Floats]) -> dict[tuple[int, int], Floats]:
        """Each regressor times each, and times the errors, which come last."""
        columns = [*regressors, self._errors]
        weighted = [regressor * self._weights for regressor in regressors]
        pairs = list(combinations_with_replacement(range(len(columns)), 2))[:-1]
        return {(i, j): weighted[i] * columns[j] for i, j in track(pairs)}

    @staticmethod
    def _fit(
        sums: dict[tuple[int, int], Floats], pulls: Sequence[Floats], penalty: float
    ) -> Floats:
        each = range(len(pulls))
        matrix = [[sums[min(i, j), max(i, j)] for j in each] for i in each]
        return nonnegative_ridge(matrix, [sums[i, len(pulls)] + pulls[i] for i in each], penalty)

    def pooled(self, regressors: Sequence[Floats], hurdles: Sequence[float]) -> list[Floats]:
        """Each regressor's coefficient by row and cell, from all cells together.

        Cells share shocks, so the pool counts as the square root of their number.
        """
        pool = self._pool
        columns, pairs = (
            [*regressors, self._errors],
            combinations_with_replacement(range(len(regressors) + 1), 2),
        )
        sums = {
            (i, j): pool.sums(columns[i] * columns[j] * self._weights)
            / np.sqrt(np.maximum(pool.cells, 1))
            for i, j in list(pairs)[:-1]
        }
        pulls = [-hurdle * np.sqrt(sums[i, i]) for i, hurdle in enumerate(hurdles)]
        return [one[pool.known] for one in self._fit(sums, pulls, POOLED_PENALTY)]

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

        def summed(values: Floats) -> Floats:
            return known_sums(self._archive, self._setup, values)

        sums = {pair: summed(values) for pair, values in self._products(regressors).items()}
        pulls = [penalty * prior for prior in priors]
        for other, coefficient in given:
            if coefficient.any():
                pulls = [
                    pull - coefficient * summed(other * one * self._weights)
                    for pull, one in zip(pulls, regressors, strict=True)
                ]
        return self._fit(sums, pulls, penalty)

    def trust(self, prediction: Floats, penalty: float) -> Floats:
        """From 0 to 1: the share of such predictions that each cell's errors have borne out."""
        weighted = prediction * self._weights
        borne, made = (
            known_sums(self._archive, self._setup, weighted * one)
            for one in (self._errors, prediction)
        )
        return np.clip((borne + penalty) / (made + penalty), 0, 1)
