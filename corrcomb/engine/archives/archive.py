"""The archive: forecasts by origin, cell and forecaster, with their outcomes.

An *origin* is the period in which a forecast was made, and a *cell* is one series at one horizon.
Arrays have a row per origin and a column per cell, written (origin, cell), so one call serves every
cell. A *place* is one row of one cell. Each series has its own origins: row t of two series need
not be the same date. An origin that the data skip is a row of NaN.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from corrcomb.choices import Imputation
from corrcomb.engine.archives.schedule import LAST_DAY, Days, Schedule
from corrcomb.errors import as_text, listing, plural
from corrcomb.estimators.arrays import (
    Bools,
    Element,
    Floats,
    Ints,
    row_mean,
    row_middles,
    run_starts,
    zeroed,
)

Places = tuple[Ints, Ints]
"""Some places, as two arrays of equal length: their rows and their cells."""


def places_of(where: Bools) -> Places:
    """Return the places at which `where`, (origin, cell), is True."""
    rows, cells = np.nonzero(where)
    return rows, cells


@dataclass(frozen=True)
class History:
    """A flat list of the outcomes that methods learn from, each with its series and period.

    The three arrays have equal length. An outcome that belongs to no forecast series has series -1.
    """

    series: Ints
    targets: Ints
    values: Floats


@dataclass(frozen=True)
class Distributions:
    """Forecasts that are given as quantiles."""

    levels: Floats
    """(level,): the probabilities of the quantiles, ascending and between 0 and 1."""
    values: Floats
    """(origin, cell, forecaster, level). A forecast has all levels, in order, or none."""
    first_origins: Ints | None = None
    """(level,): the origin at which each level was first given. Earlier values were filled in."""
    issued: Bools | None = None
    """(origin, cell, level): whether any forecaster gave this level, so that it is scored.

    The other levels were filled in. None means that every level of every forecast is scored.
    """

    @property
    def two_sided(self) -> bool:
        """Whether the levels enclose a centre, and do not lie in one tail."""
        return bool(self.levels[0] <= 0.5 <= self.levels[-1])

    @property
    def pairs(self) -> dict[float, tuple[int, int]]:
        """The indices of the two levels that bound each central interval, by its percent.

        The widest interval comes first.
        """
        at = {round(level, 6): k for k, level in enumerate(self.levels.tolist())}
        lows = [low for low in at if low < 0.5 and round(1 - low, 6) in at]
        return {round(100 - 200 * low, 4): (at[low], at[round(1 - low, 6)]) for low in lows}


@dataclass(frozen=True)
class Archive:
    """All forecasts of one or more series, and their outcomes.

    Periods are whole numbers that count along a calendar, and `label` gives each its name.
    """

    names: Sequence[str]
    """The forecasters' names."""
    series: Sequence[str]
    """The series' names."""
    cell_series: Ints
    """(cell,): the index of each cell's series. Cells are in order of series, then of horizon."""
    horizons: Ints
    """(cell,): the periods from an origin to its target."""
    origins: Ints
    """(origin, series): the period in which the forecasts were made."""
    forecasts: Floats
    """(origin, cell, forecaster), and NaN where none was given."""
    actual: Floats
    """(origin, cell): the newest vintage of the outcomes, on which forecasts are scored."""
    released: Floats
    """(origin, cell): the outcomes that methods learn from: first releases that came in time."""
    delay: int
    """At an origin, the newest known outcome is that of `delay` periods earlier."""
    label: Callable[[int], Hashable] = int
    exclusions: Sequence[tuple[int, int]] = ()
    """The first and last target of each spell that is neither trained on nor scored.

    The errors of these spells still serve as signals.
    """
    known: Mapping[str, Floats] = field(default_factory=dict)
    """Other columns by name, each (origin, cell), that are known when the forecast is made."""
    season: int = 1
    """The periods after which the calendar repeats, such as 12 months. 1 if it does not."""
    history: History | None = None
    """All outcomes, if there may be more than those beside the forecasts."""
    days: Days | None = None
    """The days of forecasts and releases, where the order within a period matters."""
    prices: Floats | None = None
    """(origin, cell): what errors and outcomes are multiplied by in scores. No method uses them."""
    traits: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each column that is constant within series, such as a family, each series' label."""
    quantiles: Distributions | None = None
    """The forecasts' quantiles, if they are used. The `forecasts` are then their centres."""
    origin_step: int | None = None
    """The usual number of periods between two origins, if a layout states it."""
    rivals: "Archive | None" = None
    """Forecasters who are scored and never combined, such as a hub's own ensembles."""

    @property
    def distributions(self) -> Distributions:
        """The `quantiles`, for code that only runs where there are some."""
        assert self.quantiles is not None
        return self.quantiles

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of origins and of cells."""
        return self.actual.shape[0], self.actual.shape[1]

    @property
    def single(self) -> bool:
        """Whether this is one series at one horizon."""
        return len(self.horizons) == 1

    @property
    def several_horizons(self) -> bool:
        return bool(np.ptp(self.horizons))

    def by_cell(self, values: NDArray[Element]) -> NDArray[Element]:
        """Repeat each series' values for each of its cells: from (..., series) to (..., cell).

        This uses `take`, because indexing would lay the result out by column, which makes all later
        arithmetic slower.
        """
        return values.take(self.cell_series, axis=-1)

    @cached_property
    def cell_origins(self) -> Ints:
        """(origin, cell): the period in which each forecast was made."""
        return self.by_cell(self.origins)

    @cached_property
    def first_cells(self) -> Ints:
        """(series,): the index of each series' first cell, which has its shortest horizon."""
        return run_starts(self.cell_series)

    @property
    def horizon_ranks(self) -> Ints:
        """(cell,): 0 for each series' shortest horizon, 1 for its next, and so on."""
        return np.arange(self.shape[1]) - self.first_cells[self.cell_series]

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(
            self.origins, self.cell_series, self.horizons, self.delay, self.days, self.origin_step
        )

    @property
    def targets(self) -> Ints:
        """(origin, cell): the period that each forecast is for."""
        return self.schedule.targets

    @property
    def steps(self) -> Ints:
        """(series,): the usual number of periods between two origins."""
        return self.schedule.steps

    @property
    def lags(self) -> Ints:
        """(cell,): how many rows back the newest known error lies while origins keep their step."""
        return self.schedule.lags

    @property
    def known_rows(self) -> Ints:
        """(origin, cell): the newest row whose outcome is known. It is negative if none is."""
        return self.schedule.known_rows

    @cached_property
    def given(self) -> Bools:
        """(origin, cell, forecaster): whether a forecast was given."""
        return np.isfinite(self.forecasts)

    @cached_property
    def count(self) -> Ints:
        """(origin, cell): how many forecasts were given."""
        return self.given.sum(axis=2)

    @cached_property
    def mean(self) -> Floats:
        """(origin, cell): the plain mean of the forecasts given."""
        return row_mean(self.forecasts)

    @cached_property
    def middles(self) -> tuple[Floats, Floats]:
        """The two middle forecasts, each (origin, cell). They are equal if the count is odd."""
        return row_middles(self.forecasts)

    @cached_property
    def median(self) -> Floats:
        """(origin, cell): the median of the forecasts given."""
        return (self.middles[0] + self.middles[1]) / 2

    @cached_property
    def deviations(self) -> Floats:
        """(origin, cell, forecaster): each forecast less the mean, or zero if it is not given."""
        return zeroed(self.forecasts - self.mean[..., None])

    @cached_property
    def has_forecast(self) -> Bools:
        """(origin, cell): whether anyone gave a forecast."""
        return np.asarray(self.given.any(axis=2))

    @cached_property
    def observed(self) -> Bools:
        """(origin, cell): whether there is a forecast and an outcome to score it on."""
        return self.has_forecast & np.isfinite(self.actual)

    def excludes(self, periods: Ints) -> Bools:
        """Return, for each of the periods, whether it lies in an excluded spell."""
        inside = np.zeros(periods.shape, dtype=bool)
        for first, last in self.exclusions:
            inside |= (periods >= first) & (periods <= last)
        return inside

    @cached_property
    def excluded(self) -> Bools:
        """(origin, cell): whether the target lies in an excluded spell."""
        return self.excludes(self.targets)

    @cached_property
    def training(self) -> Floats:
        """(origin, cell): the released outcomes, with NaN for those that are excluded."""
        return np.where(self.excluded, np.nan, self.released) if self.exclusions else self.released

    @cached_property
    def usable(self) -> Bools:
        """(origin, cell): whether there is a forecast and an outcome to train on."""
        return self.has_forecast & np.isfinite(self.training)

    @cached_property
    def pending(self) -> Bools:
        """(origin, cell): whether the target lies after its series' last outcome."""
        never = np.iinfo(np.intp).min
        by_cell = np.where(np.isfinite(self.actual), self.targets, never).max(axis=0)
        last = np.full(len(self.series), never)
        np.maximum.at(last, self.cell_series, by_cell)
        return self.targets > last[self.cell_series]

    @property
    def awaited(self) -> Bools:
        """(origin, cell): whether there is a forecast whose outcome is still to come."""
        return self.pending & self.has_forecast

    def filled(self, how: Imputation) -> Floats:
        """Return the forecasts with gaps filled, from the same or earlier origins only.

        `mean` takes the mean of the others. `previous` does so at the first origin, and later
        repeats the forecaster's previous value. A target that nobody forecast stays empty.
        """
        if how == "none" or self.given.all():
            return self.forecasts
        values = np.where(self.given, self.forecasts, self.mean[..., None])
        if how == "previous":
            rows = np.arange(self.shape[0])[:, None, None]
            first = self.has_forecast.argmax(axis=0)[:, None]
            newest = np.maximum.accumulate(np.where(self.given, rows, first), axis=0)
            values = np.take_along_axis(values, newest, axis=0)
        return np.where(self.has_forecast[..., None], values, np.nan)

    def pulled_in(self, forecasts: Floats) -> Self:
        """Return the archive with these forecasts, in which only the outer ones have moved inwards.

        The median and the other cached arrays that such a move cannot change are carried over.
        """
        changed = replace(self, forecasts=forecasts)
        kept = ("schedule", "given", "count", "middles", "median")
        vars(changed).update({name: getattr(self, name) for name in kept})
        return changed

    def part(self, cells: Ints, forecasters: Ints) -> "Archive":
        """Return an archive of some cells and some forecasters, both given by their indices."""
        series, cell_series = np.unique(self.cell_series[cells], return_inverse=True)
        return Archive(
            [self.names[i] for i in forecasters],
            [self.series[i] for i in series],
            cell_series,
            self.horizons[cells],
            self.origins[:, series],
            self.forecasts[:, cells][..., forecasters],
            self.actual[:, cells],
            self.released[:, cells],
            self.delay,
            self.label,
            self.exclusions,
            {name: values[:, cells] for name, values in self.known.items()},
            self.season,
            origin_step=self.origin_step,
        )

    def head(self, rows: int, forecasters: Ints) -> Self:
        """Return an archive of the first `rows` of all cells, with some of the forecasters."""
        days = self.days
        if days is not None:
            days = Days(days.made[:rows], days.released[:rows])
        quantiles = self.quantiles
        if quantiles is not None:
            values = quantiles.values[:rows, :, forecasters]
            quantiles = replace(quantiles, values=values, issued=None)
        return replace(
            self,
            names=[self.names[k] for k in forecasters],
            origins=self.origins[:rows],
            forecasts=self.forecasts[:rows, :, forecasters],
            actual=self.actual[:rows],
            released=self.released[:rows],
            known={},
            days=days,
            prices=None,
            quantiles=quantiles,
        )

    def with_rivals(self, chosen: Bools) -> "Archive":
        """Return the archive with the `chosen` forecasters, (forecaster,), moved to `rivals`."""

        def of(some: Bools) -> "Archive":
            spread = self.quantiles
            return replace(
                self,
                names=[name for name, kept in zip(self.names, some, strict=True) if kept],
                forecasts=self.forecasts[..., some],
                quantiles=spread and replace(spread, values=spread.values.compress(some, axis=2)),
            )

        return replace(of(~chosen), rivals=of(chosen))

    def extended(self, rows: int) -> Self:
        """Return the archive with `rows` further origins, at which nothing is given yet."""

        def longer(values: Floats) -> Floats:
            return np.concatenate([values, np.full((rows, *values.shape[1:]), np.nan)])

        days = self.days
        if days is not None:
            more = (0, rows), (0, 0)
            days = Days(
                np.pad(days.made, more, constant_values=LAST_DAY), np.pad(days.released, more)
            )
        later = self.origins[-1] + np.outer(np.arange(1, rows + 1), self.steps)
        return replace(
            self,
            origins=np.concatenate([self.origins, later]),
            forecasts=longer(self.forecasts),
            actual=longer(self.actual),
            released=longer(self.released),
            known={name: longer(values) for name, values in self.known.items()},
            days=days,
            prices=None if self.prices is None else longer(self.prices),
        )

    def newest_by_target(self, series: int, where: Bools) -> Places:
        """Return the place of a series' newest forecast of each target, in order of target.

        Only the places marked in `where`, (origin, cell), are considered.
        """
        first, stop = np.searchsorted(self.cell_series, [series, series + 1])
        rows, cells = np.nonzero(where[:, first:stop])
        rows = rows[::-1]
        cells = cells[::-1] + first
        _, newest = np.unique(self.targets[rows, cells], return_index=True)
        return rows[newest], cells[newest]

    def called(self, period: int | np.integer) -> str:
        """Return a period's label as text for a sentence."""
        return as_text(self.label(int(period)))

    def labels(self, where: Bools) -> list[Hashable]:
        """Return the labels of the targets at these places, in order and each once."""
        return [self.label(period) for period in np.unique(self.targets[where]).tolist()]

    def describe(self, where: Bools) -> str:
        """Name these places in a message: by their periods if there is one cell, or by number."""
        return listing(self.labels(where)) if self.single else plural(where.sum(), "forecast")


def one_series(
    names: Sequence[str],
    actual: Floats,
    forecasts: Floats,
    lag: int = 1,
    first: int = 0,
    label: Callable[[int], Hashable] = int,
) -> Archive:
    """Build an archive of one series, whose targets are consecutive periods from `first`.

    `actual` is (period,), and `forecasts` is (period, forecaster), each made `lag` periods ahead.
    """
    origins = first - lag + np.arange(len(actual))[:, None]
    outcomes = actual[:, None]
    cell_series = np.zeros(1, dtype=np.intp)
    return Archive(
        names=names,
        series=[""],
        cell_series=cell_series,
        horizons=cell_series + lag,
        origins=origins,
        forecasts=forecasts[:, None],
        actual=outcomes,
        released=outcomes,
        delay=0,
        label=label,
    )
