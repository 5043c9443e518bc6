"""Compare one forecast with another on the same places, by the test that every claim rests on."""

from dataclasses import dataclass

import numpy as np

from corrcomb.backtests.groups import Group
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Floats, PerColumn
from corrcomb.estimators.comparison import FEWEST_PERIODS, robust_p, short_panel_p
from corrcomb.estimators.long_run import cosine_count

LEVEL = 0.05
"""A gain is significant if its one-sided p-value is below this."""
WORTH_IT = 0.995
"""The ratio of errors below which a gain is worth a change."""
FEWEST_SERIES = 5
"""A test across series needs this effective number of them. One wave that runs through many series
counts as one."""
_ENOUGH_STRETCHES = 4  # with this many independent stretches of time, the test is over time alone


def _series_differentials(group: Group, method: str, rival: str) -> Floats:
    """Return the method's summed scaled loss less the rival's, as (series,)."""
    own = group.scaled_loss(method).sum(axis=0)
    theirs = group.scaled_loss(rival).sum(axis=0)
    return group.by_series(own - theirs)


def _freedom_over_time(group: Group) -> int:
    """Return the degrees of freedom of a test over time, or 0 if none is possible."""
    near = group.testable
    return cosine_count(len(near.origins), near.lag) if near else 0


def _across_series(group: Group, method: str, rival: str) -> tuple[float, float]:
    """Return the p-value of the test that draws on the series, and the summed differential."""
    by_series = _series_differentials(group, method, rival)
    forecasts_per_origin = group.counts.sum() / len(group.origins)
    by_origin = group.differentials(method, rival) * forecasts_per_origin
    rival_loss = group.scaled_loss(rival).sum()
    return short_panel_p(by_origin, group.lag, by_series, rival_loss), by_series.sum()


def _tested(group: Group, method: str, rival: str) -> tuple[PerColumn, PerColumn]:
    """Return the two-sided p-value, and the sum of the loss differentials that were tested."""
    if group.single:
        differentials = group.differentials(method, rival)
        return robust_p(differentials, group.lag, skewed=True), np.nansum(differentials, axis=0)
    if not group.differentials(method, rival).any():
        return 1.0, 0.0
    short = _freedom_over_time(group) < _ENOUGH_STRETCHES
    if short and min(map(group.independent_series, (method, rival))) >= FEWEST_SERIES:
        return _across_series(group, method, rival)
    near = group.testable
    if near:
        differentials = near.differentials(method, rival)
        return robust_p(differentials, near.lag, skewed=True), np.nansum(differentials)
    return np.nan, 0.0


def _unless_few_events(group: Group, p: PerColumn) -> PerColumn:
    """Return the p-value, or NaN where too few outcomes differ from zero to trust it."""
    return np.where(group.few_events & (p < 1), np.nan, p)[()]


def equal_accuracy(group: Group, method: str, rival: str) -> tuple[PerColumn, PerColumn]:
    """Return the two-sided p-value of equal accuracy, and whether the test favours the method.

    The evidence is the independent stretches of time, and on a short record also the unrelated
    series. The p-value is NaN if both are too few, or if too few outcomes differ from zero.
    """
    p, total = _tested(group, method, rival)
    return _unless_few_events(group, p), total < 0


def tabled_p(group: Group, method: str, rival: str) -> PerColumn:
    """Return the value of the column `robust_p`.

    One series at one horizon gets the textbook test, with no allowance for skew, so that other
    software can confirm it.
    """
    if group.single:
        return _unless_few_events(group, robust_p(group.differentials(method, rival), group.lag))
    return equal_accuracy(group, method, rival)[0]


@dataclass(frozen=True)
class Contest:
    """How one forecast did against a rival.

    Each ratio is the first forecast's error over the rival's, so the first is the better below 1.
    The error is the root mean squared error, the mean absolute error or the mean quantile loss.
    """

    ratio: float
    """The ratio with each series on its own scale. This is the score that decides."""
    in_units: float
    """The ratio of the totals in the user's own units, in which large series count most."""
    better: int
    """The number of series in which the first forecast is the better, out of `series`."""
    series: int
    p: float
    """The two-sided p-value of equal accuracy, or NaN if there is too little to test."""
    ahead: bool
    """Whether the test favours the first. It may have had to leave out the longer horizons."""

    @property
    def gain_p(self) -> float:
        """Return the one-sided p-value that the first forecast is no better than the rival."""
        return self.p / 2 if self.ahead else 1 - self.p / 2

    @property
    def worth_it(self) -> bool:
        """Return True if the gain is at least half a percent, or smaller but significant."""
        return self.ratio < WORTH_IT or self.gains()

    def gains(self, tried: int = 1) -> bool:
        """Return True if the gain is significant after allowing for `tried` tests (Bonferroni)."""
        return self.ratio < 1 and self.gain_p * tried < LEVEL

    def loses(self, tried: int = 1) -> bool:
        """Return True if the loss is significant, with the same correction."""
        return self.ratio > 1 and (1 - self.gain_p) * tried < LEVEL


def contest(group: Group, method: str, rival: str) -> Contest:
    """Compare a method with a rival on the group's scored forecasts."""
    own = group.series_losses(method)
    theirs = group.series_losses(rival)
    in_units = ratio(float(own.sum()), float(theirs.sum())) ** (1 / group.power)
    p, ahead = equal_accuracy(group, method, rival)
    differ = bool(np.nansum(np.abs(group.differentials(method, rival))))
    return Contest(
        float(group.error_ratio(method, rival)) if differ else 1.0,
        float(in_units),
        int((own < theirs).sum()) if differ else 0,
        len(own),
        float(p),
        bool(ahead),
    )


@dataclass(frozen=True)
class LeftOut:
    """A contest that was repeated without one series or one period."""

    name: str
    """The series' name, or the period's label."""
    rest: Contest


def without_its_best_series(group: Group, method: str, rival: str) -> LeftOut | None:
    """Repeat the contest without the series that favours the method most, if there are others."""
    if len(group.series) == 1:
        return None
    best = int(group.series[_series_differentials(group, method, rival).argmin()])
    return LeftOut(group.run.archive.series[best], contest(group.without(best), method, rival))


def without_its_best_period(group: Group, method: str, rival: str) -> LeftOut | None:
    """Repeat the contest without the target period that favours the method most.

    Return None if fewer than five periods are scored. The evidence is then in the series, and
    `short_panel_p` already allows for the luck of a window.
    """
    archive = group.run.archive
    targets = archive.targets[group.rows].take(group.cells, axis=1)[group.scored]
    first = targets.min()
    is_scored = np.bincount(targets - first) > 0
    if is_scored.sum() < FEWEST_PERIODS:
        return None
    differentials = (group.scaled_loss(method) - group.scaled_loss(rival))[group.scored]
    by_period = np.bincount(targets - first, differentials)
    best = int(first + np.where(is_scored, by_period, np.inf).argmin())
    return LeftOut(archive.called(best), contest(group.without_period(best), method, rival))
