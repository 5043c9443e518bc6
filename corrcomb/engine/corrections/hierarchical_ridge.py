"""The regression behind `auto`: the paper's general correction, made cautious.

Errors and regressors are measured in each cell's recent error scale and clipped, so that units
and outliers do not matter. One fit is pooled over all cells, and each cell's own fit is shrunk
towards it. The constants were chosen on the archives of docs/evidence.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Evidence, Pool
from corrcomb.engine.archives.timing import as_known, known_sums, training_rows
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, zeroed
from corrcomb.estimators.moments import group_products, window_products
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
_ROUNDING = 1e-14
_BLOCK = 8192  # forecasts fitted together, so that their sums stay in the cache


def real_errors(archive: Archive, forecast: Floats) -> Floats:
    """The errors to train on. One that is only rounding, as in the order of a sum, is zero."""
    errors = archive.training - forecast
    errors[np.abs(errors) <= _ROUNDING * np.abs(forecast)] = 0
    return errors


def scale_of(archive: Archive, errors: Floats) -> Floats:
    """Their size as known at each origin; NaN while there are none."""
    return _MAE_TO_SD * as_known(archive, error_scale(errors, SCALE_DECAY))


def recent_scale(archive: Archive, forecast: Floats) -> Floats:
    return scale_of(archive, archive.training - forecast)


def standardised(values: Floats, scale: Floats) -> Floats:
    return zeroed(np.clip(values / scale, -CLIP, CLIP))


@dataclass(frozen=True)
class Regression:
    """Of standardised errors. They overlap, so in a cell's own past each counts 1 / lag."""

    archive: Archive
    setup: Setup
    errors: Floats
    weights: Floats
    pool: Pool
    pooled_weights: Floats
    worth: Floats
    """By row of the pool's sums, what they are multiplied by."""

    def pooled(self, regressors: Sequence[Floats], hurdles: Sequence[float]) -> list[Floats]:
        """Each regressor's coefficient by row and cell, from all cells together."""
        pool, size, columns = self.pool, len(regressors), [*regressors, self.errors]
        sums = group_products(columns, pool.places, pool.size, self.pooled_weights)
        sums = np.moveaxis(pool.accumulated(sums), 0, 2)[:size] * self.worth
        pulls = np.array([hurdle * np.sqrt(sums[i, i]) for i, hurdle in enumerate(hurdles)])
        found = nonnegative_ridge(sums[:, :size], sums[:, size] - pulls, POOLED_PENALTY)
        nothing = np.broadcast_to(0.0, pool.known.shape)
        return [one[pool.known] if one.any() else nothing for one in found]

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
        columns = [*regressors, self.errors, *(other for other, _ in given)]
        size, (length, cells) = len(regressors), self.archive.shape
        starts, stops = training_rows(self.archive, self.setup)
        found, width = np.empty((size, length, cells)), max(_BLOCK // length, 1)
        for first in track(range(0, cells, width)):
            block = np.s_[:, first : first + width]
            rows = np.stack([column[block] for column in columns], axis=1)
            weighted = rows[:, :size] * self.weights[block][:, None]
            sums = window_products(weighted, rows, starts[block], stops[block])
            pulls = penalty * np.array([prior[block] for prior in priors])
            for k, (_, coefficient) in enumerate(given, size + 1):
                pulls -= coefficient[block] * sums[:, k]
            found[:, *block] = nonnegative_ridge(sums[:, :size], sums[:, size] + pulls, penalty)
        return found

    def trust(self, prediction: Floats, penalty: float) -> Floats:
        """From 0 to 1: the share of such predictions that each cell's errors have borne out."""
        weighted = prediction * self.weights
        borne, made = (
            known_sums(self.archive, self.setup, weighted * one)
            for one in (self.errors, prediction)
        )
        return np.clip((borne + penalty) / (made + penalty), 0, 1)


def by_cells(archive: Archive, setup: Setup, errors: Floats, usable: Bools) -> Regression:
    """Cells share shocks, so the pool counts as the square root of their number."""
    pool, weights = Pool(archive, setup, usable), usable / archive.lags
    worth = 1 / np.sqrt(np.maximum(pool.cells(), 1))
    return Regression(archive, setup, errors, weights, pool, weights, worth)


def by_evidence(archive: Archive, setup: Setup, errors: Floats, evidence: Evidence) -> Regression:
    """The pool counts for as much as its series' errors are unrelated."""
    weights = (evidence.weights > 0) / archive.lags
    return Regression(
        archive, setup, errors, weights, evidence.pool, evidence.weights, evidence.worth
    )
