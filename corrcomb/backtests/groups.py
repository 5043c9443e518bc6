"""Cells that are scored together: the whole archive, one horizon, one series or one cell.

A cell is one series at one horizon. A place is one cell at one origin.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from corrcomb.engine.losses import SQUARED
from corrcomb.engine.path import ForecastPath
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import (
    Bools,
    Floats,
    Ints,
    PerColumn,
    alike,
    any_in_column,
    divide,
    run_starts,
)
from corrcomb.estimators.comparison import FEWEST_PERIODS, without_rounding
from corrcomb.progress import track

if TYPE_CHECKING:
    from corrcomb.backtests.run import Backtest

FEWEST_EVENTS = 10
"""Where most outcomes are zero, a test needs at least this many that are not."""
_ROUNDING = 1e-12  # an error below this share of the largest outcome counts as none
_MOST_APART = 1024  # the most cells that one `Apart` scores at a time

By = Literal["horizon", "series", "cell"]


def geometric_ratio(losses: Floats, benchmark: Floats) -> float:
    """Return the geometric mean of the cells' loss ratios, in which no series' units matter.

    Both arrays are (cell,). A cell in which either loss is zero has no ratio, and is left out.
    """
    usable = (losses > 0) & (benchmark > 0)
    if len(losses) == 1 or not usable.any():
        return ratio(float(losses.sum()), float(benchmark.sum()))
    return float(np.exp(np.log(losses[usable] / benchmark[usable]).mean()))


class Group:
    """Some cells of a backtest, each of which has at least one scored forecast.

    Arrays are (origin, cell) unless stated, and zero where nothing is scored. They run from the
    first to the last row that the group scores. Each method's errors and losses are computed once.
    """

    def __init__(self, run: "Backtest", cells: Ints) -> None:
        self.run = run
        self.cells = cells
        self.single = len(cells) == 1
        self._columns = slice(None) if len(cells) == run.archive.shape[1] else cells
        rows = np.flatnonzero(run.scored[:, self._columns].any(axis=1))
        self.rows = slice(rows[0], rows[-1] + 1)
        self.scored = run.scored[self.rows, self._columns]
        self.counts = self.scored.sum(axis=0)
        self._errors: dict[str, Floats] = {}
        self._msfe: dict[str, Floats] = {}
        self._losses: dict[str, Floats] = {}
        self._scaled: dict[str, Floats] = {}

    def part(self, values: Floats) -> Floats:
        """Cut this group's rows and cells out of an array over the whole archive."""
        return values[self.rows, self._columns]

    def priced(self, values: Floats) -> Floats:
        """Cut out this group's outcomes or forecasts, and multiply them by any prices."""
        if self.run.archive.prices is None:
            return self.part(values)
        return self.part(values) * self.prices

    @property
    def prices(self) -> Floats | float:
        return 1.0 if self.run.archive.prices is None else self.part(self.run.archive.prices)

    @cached_property
    def outcomes(self) -> Floats:
        return np.where(self.scored, self.priced(self.run.archive.actual), 0)

    @cached_property
    def _rounding(self) -> Floats:
        """Return for each cell the size up to which an error is only floating-point rounding."""
        return _ROUNDING * np.abs(self.outcomes).max(axis=0)

    def by_series(self, values: Floats | Ints) -> Floats:
        """Sum values of shape (cell,) within each scored series, which gives (series,)."""
        series = self.run.archive.cell_series[self.cells]
        return np.add.reduceat(values * 1.0, run_starts(series))

    def errors(self, method: str) -> Floats:
        """Return the outcomes less the method's forecasts, multiplied by any prices."""
        if method not in self._errors:
            errors = self.outcomes - self.priced(self.run.paths[method].forecast)
            errors[~self.scored] = 0
            errors[:, np.abs(errors).max(axis=0) <= self._rounding] = 0
            self._errors[method] = errors
        return self._errors[method]

    def squares(self, method: str) -> Floats:
        """Return the method's squared errors, whatever the backtest's loss is."""
        return self.loss(method) if self.run.loss is SQUARED else self.errors(method) ** 2

    def msfe(self, method: str) -> Floats:
        """Return the method's mean squared forecast error in each cell, of shape (cell,)."""
        if method not in self._msfe:
            self._msfe[method] = self.squares(method).sum(axis=0) / self.counts
        return self._msfe[method]

    @cached_property
    def series(self) -> Ints:
        """Return the archive's index of each series that is scored."""
        return np.unique(self.run.archive.cell_series[self.cells])

    @cached_property
    def precision(self) -> Floats | float:
        """Return one over the scale of each place, and zero where a series has no scale yet.

        Errors are multiplied by this before series are added up. It is the number 1 if the group
        has only one series, or if prices already give all series one unit.
        """
        if self.run.scales is None or self.single or len(self.series) == 1:
            return 1.0
        inverses = divide(1, self.run.scales[self.rows], 0)
        return inverses.take(self.run.archive.cell_series[self.cells], axis=1)

    def with_path(self, name: str, path: ForecastPath) -> "Group":
        """Return the group with one more forecast, scored only where that forecast is given.

        If it is given everywhere, the new group starts from what this one has computed.
        """
        paths = {**self.run.paths, name: path}
        if (np.isnan(self.part(path.forecast)) & self.scored).any():
            scored = self.run.scored & np.isfinite(path.forecast)
            run = replace(self.run, paths=paths, scored=scored)
            return Group(run, self.cells[any_in_column(scored)[self.cells]])
        group = copy(self)
        group.run = replace(self.run, paths=paths)
        group._errors = dict(self._errors)
        group._msfe = dict(self._msfe)
        group._losses = dict(self._losses)
        group._scaled = dict(self._scaled)
        vars(group).pop("_short_horizons", None)  # that group lacks the new forecast
        return group

    def without(self, series: int) -> "Group":
        """Return the group without one series, which is given by its index in the archive."""
        return Group(self.run, self.cells[self.run.archive.cell_series[self.cells] != series])

    def without_period(self, target: int) -> "Group":
        """Return the group without its forecasts of one target period, in any series."""
        scored = self.run.scored & (self.run.archive.targets != target)
        return Group(
            replace(self.run, scored=scored), self.cells[any_in_column(scored)[self.cells]]
        )

    def loss(self, method: str) -> Floats:
        """Return each forecast's loss: its squared error, absolute error or quantile loss."""
        if method not in self._losses:
            self._losses[method] = self._loss(method)
        return self._losses[method]

    @cached_property
    def issued(self) -> Bools | None:
        """Mark the levels that were given, as (origin, cell, level), or return None if all were.

        Only those are scored, and not the levels that were filled in.
        """
        issued = self.run.archive.distributions.issued
        return None if issued is None else issued[self.rows, self._columns]

    def _loss(self, method: str) -> Floats:
        archive = self.run.archive
        loss = self.run.loss
        if loss.of_errors:
            return loss.of_errors(self.errors(method))
        quantiles = self.run.paths[method].quantiles
        assert loss.of_quantiles
        assert quantiles is not None
        levels = archive.distributions.levels
        actual = self.part(archive.actual)
        losses = loss.of_quantiles(actual, self.part(quantiles), levels, self.issued)
        return np.where(self.scored, losses * self.prices, 0)

    @property
    def power(self) -> int:
        """Return the power of the outcome's unit that the loss has: 2 for squared errors."""
        return self.run.loss.power

    def scaled_loss(self, method: str) -> Floats:
        """Return each forecast's loss, after dividing its error by its series' scale."""
        if method not in self._scaled:
            self._scaled[method] = self.loss(method) * self.precision**self.power
        return self._scaled[method]

    def series_losses(self, method: str) -> Floats:
        """Return each series' summed loss in its own units, of shape (series,)."""
        return self.by_series(self.loss(method).sum(axis=0))

    def error_ratio(self, method: str, rival: str) -> PerColumn:
        """Return the score that decides: the method's summed scaled loss over the rival's.

        Under squared loss the root is taken, so that this is a ratio of root mean squared errors.
        """
        own = self.total(self.scaled_loss(method))
        theirs = self.total(self.scaled_loss(rival))
        return ratio(own, theirs) ** (1 / self.power)

    def norm_ratio(self, method: str, rival: str, power: int) -> PerColumn:
        """Return the method's scaled error over the rival's, whatever the backtest's loss is.

        Power 1 compares mean absolute errors, and power 2 compares root mean squared errors.
        """
        if self.run.loss.of_errors and power == self.power:
            return self.error_ratio(method, rival)
        own = self.total((np.abs(self.errors(method)) * self.precision) ** power)
        theirs = self.total((np.abs(self.errors(rival)) * self.precision) ** power)
        return ratio(own, theirs) ** (1 / power)

    def total(self, values: Floats | Bools) -> PerColumn:
        """Sum values over all places of the group. `Apart` sums each cell separately."""
        return values.sum()

    def relative(self, method: str, benchmark: str) -> PerColumn:
        """Return the relative MSFE. Over several cells it is the geometric mean of theirs."""
        return geometric_ratio(self.msfe(method), self.msfe(benchmark))

    @cached_property
    def volume(self) -> PerColumn:
        """Return the summed absolute outcomes, of which WAPE and bias are shares.

        It is zero if the outcomes change sign, because such a share then means nothing.
        """
        changes_sign = (self.total(self.outcomes < 0) > 0) & (self.total(self.outcomes > 0) > 0)
        return np.where(changes_sign, 0.0, np.abs(self.total(self.outcomes)))

    @cached_property
    def naive_misses(self) -> Floats:
        """Return the absolute errors of `naive`, with NaN where it is absent or not scored."""
        return np.where(self.scored, np.abs(self.outcomes - self.priced(self.run.naive)), np.nan)

    @cached_property
    def _aligned(self) -> bool:
        """Return True if each row is the same origin in every cell, so that rows can be summed."""
        origins = self.run.archive.cell_origins[self.rows, self._columns]
        return bool((origins == origins[:, :1]).all())

    @cached_property
    def _timeline(self) -> tuple[Ints, Ints]:
        """Return the origins that are scored, and each place's position among them, flattened."""
        origins = self.run.archive.cell_origins[self.rows, self._columns]
        first = origins.min()
        used = np.bincount(origins[self.scored] - first, minlength=np.ptp(origins) + 1) > 0
        positions = np.maximum(np.cumsum(used) - 1, 0)
        return first + np.flatnonzero(used), positions[origins - first].ravel()

    @cached_property
    def origins(self) -> Ints:
        """Return the origins at which anything is scored, in order of time."""
        if self._aligned:
            series = self.run.archive.cell_series[self.cells[0]]
            return self.run.archive.origins[self.rows, series][self.scored.any(axis=1)]
        return self._timeline[0]

    @cached_property
    def lag(self) -> int:
        """Return how many consecutive values of `over_time` share a surprise.

        Forecasts for several periods ahead overlap, so even perfect ones have errors that are
        correlated over this many origins.
        """
        archive = self.run.archive
        if self.single:
            return int(archive.lags[self.cells[0]])
        return self._lag_at(archive.horizons[self.cells].max())

    def _lag_at(self, horizon: int) -> int:
        """Return the most origins that pass before an outcome at this horizon is known."""
        later = np.searchsorted(self.origins, self.origins + horizon + self.run.archive.delay)
        return int((later - np.arange(len(later))).max())

    @cached_property
    def _sizes(self) -> Ints:
        """Return the number of scored forecasts at each of `origins`."""
        if self._aligned:
            sizes = self.scored.sum(axis=1)
            return sizes[sizes > 0]
        return np.bincount(self._timeline[1], self.scored.ravel())

    def by_origin(self, values: Floats) -> Floats:
        """Average the values over the scored forecasts at each of `origins`."""
        if self._aligned:
            return values.sum(axis=1)[self.scored.any(axis=1)] / self._sizes
        return np.bincount(self._timeline[1], values.ravel()) / self._sizes

    def over_time(self, values: Floats) -> Floats:
        """Reduce values by place to one time series, for a test.

        Cells share shocks, so they are summed at each origin, and divided by the average number of
        forecasts per origin. A single cell keeps its rows, with NaN where nothing is scored.
        """
        if self.single:
            return np.where(self.scored, values, np.nan)[:, 0]
        return self.by_origin(values) * self._sizes / self._sizes.mean()

    def losses(self, method: str) -> Floats:
        """Return the method's scaled loss as one time series."""
        return self.over_time(self.scaled_loss(method))

    def differentials(self, method: str, benchmark: str) -> Floats:
        """Return the method's loss less the benchmark's, as one time series."""
        return without_rounding(self.losses(method), self.losses(benchmark))

    @cached_property
    def few_events(self) -> PerColumn:
        """Return True if most outcomes are zero, and the others are too few for a test."""
        events = self.total(self.outcomes != 0)
        return (events < FEWEST_EVENTS) & (2 * events < self.total(self.scored))

    @property
    def testable(self) -> "Group | None":
        """Return the part of the group whose horizons are short enough for a test over time.

        A long horizon makes many origins overlap. The result is None if no horizon is left.
        """
        count = len(self.origins)
        if count < FEWEST_PERIODS:
            return None
        return self if 2 * self.lag <= count else self._short_horizons

    @cached_property
    def _short_horizons(self) -> "Group | None":
        """Return the testable group of the horizons whose lag is at most a third of the origins."""
        count = len(self.origins)
        horizons = self.run.archive.horizons[self.cells]
        short = [h for h in np.unique(horizons).tolist() if 3 * self._lag_at(h) <= count]
        return Group(self.run, self.cells[horizons <= max(short)]).testable if short else None

    def independent_series(self, method: str) -> float:
        """Return the effective number of series: their number over their errors' design effect.

        Errors that share a shock add up across series, whereas unrelated errors cancel. The design
        effect is the square of the errors' sum over the sum of their squares. It is measured both
        origin by origin and over the whole record, and the larger counts.
        """
        series = self.run.archive.cell_series[self.cells]
        firsts = run_starts(series)
        errors = self.errors(method) * self.precision
        by_round = np.add.reduceat(errors, firsts, axis=1)
        origins = self.run.archive.origins[self.rows, series[firsts]]
        shared = np.bincount((origins - origins.min()).ravel(), by_round.ravel())
        overall = by_round.sum(axis=0)
        effects = (
            divide(shared @ shared, (by_round**2).sum(), 1),
            divide(overall.sum() ** 2, overall @ overall, 1),
        )
        return len(firsts) / max(1.0, *map(float, effects))


class Apart(Group):
    """Cells that are each scored alone, but in one pass. Every result is an array by cell.

    The cells must have the same lag and the same scored rows.
    """

    def __init__(self, run: "Backtest", cells: Ints) -> None:
        super().__init__(run, cells)
        self.single = True

    def total(self, values: Floats | Bools) -> PerColumn:
        return values.sum(axis=0)

    def relative(self, method: str, benchmark: str) -> PerColumn:
        return ratio(self.msfe(method), self.msfe(benchmark))

    def over_time(self, values: Floats) -> Floats:
        return np.where(self.scored, values, np.nan)


def groups(run: "Backtest", by: str, labels: Sequence[str] | None = None) -> Iterator[Group]:
    """Split the scored cells by horizon, by series or by cell, or by the series' `labels`.

    `labels` has one entry for each series of the archive. If every group would be a single cell,
    many cells come at a time as an `Apart`.
    """
    archive = run.archive
    cells = np.flatnonzero(run.scored.any(axis=0))
    keys = {"horizon": archive.horizons[cells], "series": archive.cell_series[cells], "cell": cells}
    if labels is not None:
        keys[by] = np.unique(labels, return_inverse=True)[1][archive.cell_series[cells]]
    if len(np.unique(keys[by])) < len(cells):
        kind = Group
        parts = alike(keys[by][:, None])
    else:
        kind = Apart
        lags_and_scored_rows = np.vstack([archive.lags, run.scored]).T[cells]
        parts = alike(lags_and_scored_rows, _MOST_APART)
    return (kind(run, cells[part]) for part in track(parts, f"Scoring by {by}"))
