"""A hierarchical ridge regression of errors on signals, with coefficients that are not negative.

This is the paper's general correction, made cautious. One fit is to the whole panel, and each
cell's own fit is shrunk towards it. Errors and regressors are standardised, and are (origin, cell).
The constants were chosen on the archives of docs/evidence.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.archives.timing import known_sums, training_rows
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.estimators.moments import window_products
from corrcomb.estimators.ridge import nonnegative_ridge
from corrcomb.progress import track

PANEL_PENALTY = 10
"""The ridge penalty that pulls the panel's coefficients towards zero."""
SOFT_THRESHOLD = 0.5
"""The standard errors taken off each x'e in the panel, as the lasso does (Tibshirani 1996)."""
PATTERN_THRESHOLD = 1.5
"""The higher threshold for patterns, which most forecasts do not have."""
_BLOCK = 8192
"""This many forecasts are fitted together, so that their sums stay in the processor's cache."""


@dataclass(frozen=True)
class HierarchicalRidge:
    """The errors that are to be explained, and the weight of each in the two levels of the fit."""

    archive: Archive
    setup: Setup
    errors: Floats
    own_weights: Floats
    """Each error's weight in its own cell's fit. It starts as 1 / lag, because errors overlap."""
    panel: PanelSums
    panel_weights: Floats
    """Each error's weight in the fit to all cells together."""
    design_effect: Floats
    """(release,): what the panel's sums are divided by."""

    def reweighted(self, weights: Floats) -> "HierarchicalRidge":
        """Return a copy in which both weights of each error are multiplied by `weights`."""
        return replace(
            self, own_weights=self.own_weights * weights, panel_weights=self.panel_weights * weights
        )

    def panel_coefficients(
        self, regressors: Sequence[Floats], thresholds: Sequence[float]
    ) -> Floats:
        """Fit the coefficients to all cells together: (regressor, release).

        `thresholds` holds each regressor's soft threshold, in standard errors.
        """
        size = len(regressors)
        moments = self.panel.cross_products([*regressors, self.errors], self.panel_weights)
        moments = np.moveaxis(moments, 0, 2)[:size] / self.design_effect
        xx = moments[:, :size]
        standard_errors = np.sqrt(np.diagonal(xx).T)  # of x'e, as the errors have variance one
        xy = moments[:, size] - np.array(thresholds)[:, None] * standard_errors
        return nonnegative_ridge(xx, xy, PANEL_PENALTY)

    def own_coefficients(
        self,
        regressors: Sequence[Floats],
        priors: Floats,
        penalty: float,
        offsets: Sequence[tuple[Floats, Floats]] = (),
    ) -> Floats:
        """Fit the coefficients to each cell's own past: (regressor, origin, cell).

        `penalty` shrinks them towards the `priors`, which are (regressor, release). Each of the
        `offsets` is a further regressor with a coefficient, (release,), that is taken as given.
        """
        offsets = [(values, coefficient) for values, coefficient in offsets if coefficient.any()]
        columns = [*regressors, self.errors, *(values for values, _ in offsets)]
        size = len(regressors)
        origins, cells = self.archive.shape
        starts, stops = training_rows(self.archive, self.setup)
        coefficients = priors.take(self.panel.known, axis=1)
        begin = int(self.own_weights.any(axis=1).argmax())  # nothing earlier can be learned from
        at_once = max(_BLOCK // (origins - begin), 1)
        for first in track(range(0, cells, at_once)):
            some_cells = slice(first, first + at_once)
            block = np.s_[begin:, some_cells]
            rows = np.stack([column[block] for column in columns], axis=1)
            weighted = rows[:, :size] * self.own_weights[block][:, None]
            own_starts = np.maximum(starts[block] - begin, 0)
            own_stops = np.maximum(stops[block] - begin, 0)
            moments = window_products(weighted, rows, own_starts, own_stops)
            xy = moments[:, size] + penalty * coefficients[:, begin:, some_cells]
            for k, (_, coefficient) in enumerate(offsets, size + 1):
                xy -= coefficient[self.panel.known[block]] * moments[:, k]
            coefficients[:, begin:, some_cells] = nonnegative_ridge(moments[:, :size], xy, penalty)
        return coefficients

    def shrinkage_factor(self, predictions: Floats, penalty: float) -> Floats:
        """Return the slope of each cell's errors on its earlier predictions of them.

        `penalty` shrinks the slope towards one, and it is kept in [0, 1], as in Copas (1983).
        """
        weighted = predictions * self.own_weights
        products = known_sums(self.archive, self.setup, weighted * self.errors)
        squares = known_sums(self.archive, self.setup, weighted * predictions)
        return np.clip((products + penalty) / (squares + penalty), 0, 1)


def by_square_root_rule(
    archive: Archive, setup: Setup, errors: Floats, usable: Bools
) -> HierarchicalRidge:
    """Set up the regression with a design effect of the square root of the number of cells.

    This is a rule of thumb for cells that share shocks.
    """
    panel = PanelSums(archive, usable, setup.window)
    weights = usable / archive.lags
    design_effect = np.sqrt(np.maximum(panel.cells(), 1))
    return HierarchicalRidge(archive, setup, errors, weights, panel, weights, design_effect)


def by_effective_sample(
    archive: Archive, setup: Setup, errors: Floats, sample: EffectiveSample
) -> HierarchicalRidge:
    """Set up the regression with the weights and the design effect that `sample` has estimated."""
    own_weights = (sample.weights > 0) / archive.lags
    return HierarchicalRidge(
        archive, setup, errors, own_weights, sample.panel, sample.weights, sample.design_effect
    )
