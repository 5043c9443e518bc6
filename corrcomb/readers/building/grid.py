"""Give each forecast its place in an archive's arrays, within the limits on their size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from corrcomb.engine.archives.memory import check_memory
from corrcomb.engine.archives.schedule import SETTLING
from corrcomb.errors import InputError, plural
from corrcomb.estimators.arrays import Floats, Ints, run_starts

MOST_PERIODS = 500_000
MOST_FORECASTERS = 2000
MOST_VALUES = 60_000_000
_NOISE = 1e-9  # relative. Two programs may write one number with different last digits.

Conflict = Callable[[int, int], InputError]
"""Makes the error for two entries that claim one place."""


def check_size(
    source: str, periods: int, cells: int = 1, forecasters: int = 1, levels: int = 0
) -> None:
    if (
        periods > MOST_PERIODS
        or forecasters > MOST_FORECASTERS
        or periods * cells * forecasters * max(levels, 1) > MOST_VALUES
    ):
        at_levels = f" at {levels} levels" if levels else ""
        raise InputError(
            f"{source} spans {plural(periods, 'period')}, {plural(cells, 'cell')} and "
            f"{plural(forecasters, 'forecaster')}{at_levels}. The limits are {MOST_PERIODS:,} "
            f"periods, {MOST_FORECASTERS:,} forecasters and {MOST_VALUES:,} for their product. "
            "If that is a surprise, look for a mistyped period. Otherwise split the series."
        )


def scatter(grid: Floats, places: Ints, values: Floats, conflict: Conflict | None) -> None:
    """Put each value in its place. A place may be given twice only if both values agree."""
    given = np.isfinite(values)
    if given.all():
        grid[places] = values
    else:
        grid[places[given]] = values[given]
    if conflict is None:
        return
    differing = np.flatnonzero(given & (grid[places] != values))
    alike = np.isclose(grid[places[differing]], values[differing], rtol=_NOISE, atol=0)
    if not alike.all():
        first = int(differing[alike.argmin()])
        raise conflict(first, int(np.flatnonzero(given & (places == places[first]))[-1]))


@dataclass(frozen=True)
class Pairs:
    """The distinct pairs of a series and a number, in order, and each entry's index among them."""

    series: Ints
    numbers: Ints
    index: Ints


def _pairs(series: Ints, numbers: Ints) -> Pairs:
    low, width = numbers.min(), np.ptp(numbers) + 1
    keys = series * width + (numbers - low)
    size = (series.max() + 1) * width
    if size <= 4 * len(keys):
        present = np.bincount(keys, minlength=size) > 0
        index, distinct = (np.cumsum(present) - 1)[keys], np.flatnonzero(present)
    else:
        index, distinct = pd.factorize(keys, sort=True)
    return Pairs(distinct // width, distinct % width + low, index)


@dataclass(frozen=True)
class Rows:
    """Each series' origins, and the rows that they take."""

    pairs: Pairs
    starts: Ints
    """Where each series begins among the pairs."""
    steps: Ints
    rows: Ints
    uneven: Ints
    """The series whose origins keep no regular step."""

    @property
    def lengths(self) -> Ints:
        return np.maximum.reduceat(self.rows, self.starts) + 1

    def origins(self) -> Ints:
        """Return the origins as (row, series). A short series runs on at its own step."""
        rows = np.arange(self.lengths.max())
        origins = self.pairs.numbers[self.starts] + np.outer(rows, self.steps)
        for series in self.uneven.tolist():
            own = self.pairs.series == series
            taken, numbers = self.rows[own], self.pairs.numbers[own]
            beyond = np.maximum(rows - taken[-1], 0) * self.steps[series]
            origins[:, series] = np.interp(rows, taken, numbers).astype(np.intp) + beyond
        return origins


def origin_rows(
    series: Ints, origins: Ints, *, may_be_uneven: bool, step: int | None = None
) -> Rows:
    """Give each origin of each series a row of the archive.

    A series' step is the longest that fits its periods. If origins `may_be_uneven`, like the
    meetings of a committee, the step is the usual wait between the first of them. Each origin then
    takes a row even if it is out of step, and a gap is left only where the wait is about twice the
    usual. So a later origin never moves an earlier one.
    """
    pairs = _pairs(series, origins)
    starts = run_starts(pairs.series)
    waits = np.diff(pairs.numbers, prepend=0)
    waits[starts] = 0
    counts = np.diff(starts, append=len(waits))
    steps = np.where(counts > 2 - may_be_uneven, np.gcd.reduceat(waits, starts), 1)
    if step:
        steps[:] = step
    elif may_be_uneven:
        irregular = np.maximum.reduceat(waits, starts) > steps  # else every wait is the step
        early = (waits > 0) & (np.arange(len(waits)) - starts[pairs.series] <= SETTLING)
        early &= irregular[pairs.series]
        usual = pd.Series(waits[early]).groupby(pairs.series[early]).quantile(0.5, "lower")
        steps[usual.index] = usual.to_numpy()
    taken = np.cumsum(np.maximum(np.round(waits / steps[pairs.series]), waits > 0), dtype=np.intp)
    uneven = np.unique(pairs.series[waits % steps[pairs.series] > 0])
    return Rows(pairs, starts, steps, taken - taken[starts][pairs.series], uneven)


@dataclass(frozen=True)
class Placement:
    cell_series: Ints
    horizons: Ints
    origins: Ints
    places: Ints
    """Each entry's index in a flattened array by row and cell."""

    @cached_property
    def repeats(self) -> bool:
        """Whether entries share a place, as the forecasters of a long table do."""
        taken = np.zeros(self.shape[0] * self.shape[1], dtype=bool)
        taken[self.places] = True
        return bool(taken.sum() < len(self.places))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.origins), len(self.horizons)


def lay_out(
    source: str, rows: Rows, series: Ints, horizons: Ints, forecasters: int, levels: int
) -> Placement:
    cells = _pairs(series, horizons)
    check_size(source, int(rows.lengths.max()), len(cells.series), forecasters, levels)
    check_memory(
        source, int(rows.lengths.max()) * len(cells.series), 8 + 2 * forecasters * max(levels, 1)
    )
    places = rows.rows[rows.pairs.index] * len(cells.series) + cells.index
    return Placement(cells.series, cells.numbers, rows.origins(), places)


def by_target(
    source: str,
    grid: Placement,
    series: Ints,
    targets: Ints,
    values: Floats,
    conflict: Conflict | None,
) -> Floats:
    """Return the outcomes as (row, cell), each beside every forecast of its series and target."""
    first = grid.origins[0] + grid.horizons.min()
    spans = grid.origins[-1] + grid.horizons.max() + 1 - first
    if spans.sum() > MOST_VALUES:
        check_size(source, int(spans.max()), len(spans))
    offsets = np.cumsum(spans) - spans
    along = targets - first[series]
    inside = (series >= 0) & (along >= 0) & (along < spans[series])
    table = np.full(spans.sum(), np.nan)
    places = offsets[series] + along
    if not inside.all():
        places, values = np.where(inside, places, 0), np.where(inside, values, np.nan)
    scatter(table, places, values, conflict)
    at_origins = (grid.origins + offsets - first).take(grid.cell_series, axis=1)
    return table[at_origins + grid.horizons]
