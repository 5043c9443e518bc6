"""What the weights and the correction share: the record, two scales and the design effect."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from math import ceil

import numpy as np
from scipy.optimize import nnls


@dataclass(eq=False)
class Row:
    """One series' forecasts of one target from one origin."""

    series: str
    origin: int
    target: int
    lag: int
    outcome: float
    forecasts: np.ndarray
    excluded: bool

    @property
    def horizon(self):
        return self.target - self.origin

    @property
    def cell(self):
        return self.series, self.horizon

    @cached_property
    def mean(self):
        return np.nanmean(self.forecasts)

    @cached_property
    def median(self):
        return np.nanmedian(self.forecasts)


@dataclass
class Record:
    """A table in Nixtla's form, with origins `step` apart, and what may be learned from it."""

    frame: object
    names: list
    step: int = 1
    delay: int = 0
    window: int | None = None
    excluded: list = field(default_factory=list)

    def __post_init__(self):
        self.rows = [
            Row(
                one["unique_id"],
                one["cutoff"],
                one["ds"],
                self.lag(one["ds"] - one["cutoff"]),
                one["y"],
                np.array([one[name] for name in self.names]),
                one["ds"] in self.excluded,
            )
            for one in self.frame.to_dict("records")
        ]
        self.in_time_order = sorted(self.rows, key=lambda row: row.origin)
        self.horizons = len({row.horizon for row in self.rows})
        self._at = {(row.series, row.origin, row.horizon): row for row in self.rows}

    def lag(self, horizon):
        """In origins."""
        return ceil((horizon + self.delay) / self.step)

    def at(self, series, origin, horizon):
        return self._at.get((series, origin, horizon))

    def known(self, now):
        """The rows of all series that may be trained on when `now` is forecast, oldest first."""
        due = now.origin - self.delay
        return [row for row in self.in_time_order if row.target <= due and not row.excluded]

    def age(self, row, now):
        """The origins since the row's outcome became known."""
        return (now.origin - row.origin) // self.step - row.lag

    def newest(self, values):
        return values[-self.window :] if self.window else values

    def in_window(self, rows):
        """For the panel, a window holds so many targets."""
        targets = self.newest(sorted({row.target for row in rows}))
        return [row for row in rows if row.target in targets]

    def weight(self, row):
        """A round counts as one, shared between its horizons, and less where rounds overlap."""
        return 1 / (self.horizons * row.lag)


def decayed_mean(values, decay):
    if not len(values):
        return np.nan
    return np.average(values, weights=decay ** np.arange(len(values))[::-1])


def robust_scale(errors):
    """1.25 times the decayed mean size of the errors that are not zero.

    Each counts as at most ten times the mean before it.
    """
    sizes = []
    for error in filter(None, errors):
        sizes.append(np.fmin(abs(error), 10 * decayed_mean(sizes, 0.97)))
    return 1.25 * decayed_mean(sizes, 0.97)


def absolute_weight(residual):
    """The weight with which least squares takes a step towards the least absolute error."""
    return 0.5 / max(abs(residual), 0.2)


def design_effect(errors):
    """1 + (N - 1) r, from triples of a target, a horizon and a standardised error."""
    clusters = defaultdict(list)
    for target, horizon, error in errors:
        clusters[target, horizon].append(error)
    pairs = [pair for cluster in clusters.values() for pair in permutations(cluster, 2)]
    if not pairs:
        return 1.0
    first, second = np.array(pairs).T
    correlation = min(max(first @ second / (first @ first), 0) + 0.02, 1)
    size = np.mean([len(cluster) for cluster in clusters.values() for _ in cluster])
    return 1 + (size - 1) * correlation


def ridge(xx, xy, penalty):
    """The b >= 0 that minimises |y - Xb|^2 + penalty |b|^2, by SciPy."""
    root = np.linalg.cholesky(xx + penalty * np.eye(len(xy)))
    return nnls(root.T, np.linalg.solve(root, xy))[0]
