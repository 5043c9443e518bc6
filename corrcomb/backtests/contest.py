"""One forecast against another, on the same places, by the one test that every claim rests on."""

from dataclasses import dataclass

import numpy as np

from corrcomb.backtests.groups import Group
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Floats, PerColumn
from corrcomb.estimators.comparison import robust_p, short_panel_p
from corrcomb.estimators.long_run import cosine_count

LEVEL = 0.05
FEWEST_SERIES = 5
"""In effect. One wave that runs through many series is one observation."""
_ENOUGH_STRETCHES = 4  # of time, from which the series are not looked to for more


def _series_differentials(group: Group, method: str, rival: str) -> Floats:
    """(series,): the method's scaled loss less the rival's."""
    own, theirs = (group.scaled_loss(name).sum(axis=0) for name in (method, rival))
    return group.by_series(own - theirs)


def _freedom_over_time(group: Group) -> int:
    near = group.testable
    return cosine_count(len(near.origins), near.lag) if near else 0


def _across_series(group: Group, method: str, rival: str) -> tuple[float, float]:
    by_series = _series_differentials(group, method, rival)
    forecasts_per_origin = group.counts.sum() / len(group.origins)
    by_origin = group.differentials(method, rival) * forecasts_per_origin
    rival_loss = group.scaled_loss(rival).sum()
    return short_panel_p(by_origin, group.lag, by_series, rival_loss), by_series.sum()


def _tested(group: Group, method: str, rival: str) -> tuple[PerColumn, PerColumn]:
    """The p-value, and the sum of the loss differentials that were tested."""
    if group.single:
        differentials = group.differentials(method, rival)
        return robust_p(differentials, group.lag, skewed=True), np.nansum(differentials, axis=0)
    if not group.differentials(method, rival).any():
        return 1.0, 0.0
    short = _freedom_over_time(group) < _ENOUGH_STRETCHES
    if short and min(map(group.independent_series, (method, rival))) >= FEWEST_SERIES:
        return _across_series(group, method, rival)
    if near := group.testable:
        differentials = near.differentials(method, rival)
        return robust_p(differentials, near.lag, skewed=True), np.nansum(differentials)
    return np.nan, 0.0


def _unless_few_events(group: Group, p: PerColumn) -> PerColumn:
    return np.where(group.few_events & (p < 1), np.nan, p)[()]


def equal_accuracy(group: Group, method: str, rival: str) -> tuple[PerColumn, PerColumn]:
    """The two-sided p-value that the two are as good, and whether the test favours the method.

    The evidence is the stretches of time, and on a short record the unrelated series too.
    The p-value is NaN if both are too few, or if too few outcomes differ from zero.
    """
    p, total = _tested(group, method, rival)
    return _unless_few_events(group, p), total < 0


def tabled_p(group: Group, method: str, rival: str) -> PerColumn:
    """The column `robust_p`. One series at one horizon has the textbook test, with no allowance for
    skew, so that other software can confirm it."""
    if group.single:
        return _unless_few_events(group, robust_p(group.differentials(method, rival), group.lag))
    return equal_accuracy(group, method, rival)[0]


@dataclass(frozen=True)
class Contest:
    """Each ratio is of root mean squared errors, so below 1 the first forecast is the better."""

    ratio: float
    """With each series on its own scale."""
    in_units: float
    """With the errors as they are, so that large series count most."""
    better: int
    """In so many of the `series`."""
    series: int
    p: float
    """Two-sided."""
    ahead: bool
    """Whether the test favours the first. It may have had to leave out the longer horizons."""

    @property
    def gain_p(self) -> float:
        """One-sided."""
        return self.p / 2 if self.ahead else 1 - self.p / 2

    def gains(self, tried: int = 1) -> bool:
        """Whether a gain is proven, with Bonferroni's correction for so many that were tried."""
        return self.ratio < 1 and self.gain_p * tried < LEVEL

    def loses(self, tried: int = 1) -> bool:
        return self.ratio > 1 and (1 - self.gain_p) * tried < LEVEL


def contest(group: Group, method: str, rival: str) -> Contest:
    own, theirs = (group.series_losses(name) for name in (method, rival))
    totals = (float(group.loss(name).sum()) for name in (method, rival))
    p, ahead = equal_accuracy(group, method, rival)
    differ = bool(np.nansum(np.abs(group.differentials(method, rival))))
    return Contest(
        float(group.error_ratio(method, rival)) if differ else 1.0,
        float(ratio(*totals) ** (1 / group.power)),
        int((own < theirs).sum()) if differ else 0,
        len(own),
        float(p),
        bool(ahead),
    )


@dataclass(frozen=True)
class LeftOut:
    """A contest without one series."""

    series: str
    rest: Contest


def without_its_best_series(group: Group, method: str, rival: str) -> LeftOut | None:
    """Without the series that favours the method most. None if there is no other."""
    if len(group.series) == 1:
        return None
    best = int(group.series[_series_differentials(group, method, rival).argmin()])
    return LeftOut(group.run.archive.series[best], contest(group.without(best), method, rival))
