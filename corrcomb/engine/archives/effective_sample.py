"""The effective sample size of a panel whose errors overlap in time and share shocks."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.estimators.arrays import Bools, Floats, divide

LEAST_CORRELATION = 0.02
"""This is added to the correlation between series, so that a round counts as at most fifty."""


class EffectiveSample:
    """Sums over the panel in units of independent rounds of one series.

    A round of one series has weight one, shared between its horizons, and divided by the lag where
    rounds overlap. Sums over N series are then divided by Kish's (1965) design effect
    1 + (N - 1) r, where r is the intraclass correlation of their errors.
    """

    panel: PanelSums
    weights: Floats
    """(origin, cell): each error's share of a round. It is zero where the error is not usable."""
    design_effect: Floats
    """(release,): how many series' errors are worth one independent error."""

    def __init__(
        self,
        archive: Archive,
        errors: Floats,
        usable: Bools,
        window: int | None = None,
        counted: Bools | None = None,
    ) -> None:
        """Weight the `usable` places, and estimate the design effect from the standardised errors.

        All arrays are (origin, cell). A round's weight is shared between the horizons that are
        `counted`, which by default are all that have a forecast. With a `window`, sums cover only
        that many of the newest targets.
        """
        counted = archive.has_forecast if counted is None else counted
        self.panel = PanelSums(archive, usable, window)
        horizons = np.add.reduceat(counted * 1.0, archive.first_cells, axis=1)
        self.weights = usable / (archive.lags * archive.by_cell(np.maximum(horizons, 1)))
        self.design_effect = _design_effect(archive, self.panel, errors * usable, usable)

    def sums(self, values: Floats) -> Floats:
        """Return the weighted sums of (origin, cell) values over the design effect: (release,)."""
        return self.panel.sums(values * self.weights) / self.design_effect

    def size(self) -> Floats:
        """Return the effective sample size, in independent rounds of one series: (release,)."""
        return self.panel.sums(self.weights) / self.design_effect


def _design_effect(archive: Archive, panel: PanelSums, errors: Floats, usable: Bools) -> Floats:
    """Return Kish's design effect 1 + (N - 1) r, from the errors known so far: (release,).

    A *cluster* holds all series' errors for one target at one horizon. N is the size of the average
    error's cluster, and r is the correlation between two errors of the same cluster.
    """
    if len(archive.series) == 1:
        return np.ones(panel.size)
    horizons, horizon_numbers = np.unique(archive.horizons, return_inverse=True)
    clusters = (panel.first_held * len(horizons) + horizon_numbers).ravel()
    # A target's outcomes may come in several releases, each of which adds to the same clusters.
    continuations = np.flatnonzero(np.diff(panel.targets) == 0) + 1

    def by_cluster(values: Floats | Bools) -> Floats:
        """Sum the values in the newest target's clusters so far: (release, horizon)."""
        sums = np.bincount(clusters, values.ravel(), panel.size * len(horizons)).astype(float)
        sums = sums.reshape(panel.size, len(horizons))
        for release in continuations:
            sums[release] += sums[release - 1]
        return sums

    def over_clusters(statistic: Floats) -> Floats:
        """Sum a statistic of (release, horizon) over all clusters so far: (release,)."""
        added = statistic.sum(axis=1)
        added[continuations] -= added[continuations - 1]
        return panel.accumulated(added)

    members = by_cluster(usable)
    total = by_cluster(errors)
    squares = by_cluster(errors**2)
    products_of_pairs = over_clusters(total**2 - squares)
    squares_of_pairs = over_clusters(squares * (members - 1))
    intraclass = divide(products_of_pairs, squares_of_pairs, 0)
    correlation = np.minimum(np.maximum(intraclass, 0) + LEAST_CORRELATION, 1)
    cluster_size = divide(over_clusters(members**2), over_clusters(members), 1)
    return 1 + (cluster_size - 1) * correlation
