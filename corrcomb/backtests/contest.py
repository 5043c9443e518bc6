"""One forecast against another, on the same places."""

from dataclasses import dataclass

import numpy as np

from corrcomb.backtests.groups import Group
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Floats, divide
from corrcomb.estimators.comparison import robust_p


@dataclass(frozen=True)
class Contest:
    """Each ratio is of squared errors, so below 1 the first forecast is the better."""

    ratio: float
    """The geometric mean over cells."""
    total: float
    by_series: Floats
    p: float
    """Two-sided."""
    ahead: bool
    """Whether the test's statistic favours the first."""

    @property
    def gain_p(self) -> float:
        """One-sided."""
        return self.p / 2 if self.ahead else 1 - self.p / 2

    @property
    def loss_p(self) -> float:
        return 1.0 if self.ahead else self.p

    @property
    def median(self) -> float:
        return float(np.median(self.by_series))

    @property
    def agreed(self) -> bool:
        """Whether the total or the median series points the same way as the test."""
        return self.ahead in (self.total < 1, self.median < 1)


def contest(group: Group, method: str, rival: str) -> Contest:
    gaps = group.gaps(method, rival)
    own, theirs = (group.by_series(group.msfe(name) * group.counts) for name in (method, rival))
    by_series = np.where(own == theirs, 1, divide(own, theirs, np.inf))
    differ = bool(np.nansum(np.abs(gaps)))
    return Contest(
        group.relative(method, rival) if differ else 1.0,
        ratio(float(own.sum()), float(theirs.sum())),
        by_series,
        robust_p(gaps, group.lag),
        bool(np.nansum(gaps) < 0),
    )


def p_text(p: float) -> str:
    return "below 0.001" if p < 0.001 else f"{p:.3f}"
