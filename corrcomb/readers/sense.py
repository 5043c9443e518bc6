"""The one check of sense, for readings and offers alike. It looks at values, and at no heading.

Forecasts have the outcome's scale, move with it, and line up with it in time. A merely poor or
constant forecast passes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import listing
from corrcomb.estimators.arrays import (
    Floats,
    divide,
    rank_correlation,
    row_mean,
    row_median,
    row_middles,
)

OUTCOME = 0
SAMPLE, FEWEST_ROWS, FEWEST_TO_TELL = 300, 8, 20
_MOSTLY, _NEARLY_ALWAYS = 0.7, 0.8
_FAR = 5  # standard deviations of the outcome
_NEAR_SCALE, _OTHER_SCALE, _ABSURD = 1.5, 4, 100  # ratios to the outcome, either way up
MOVES, _UNMOVED = 0.5, 0.2  # correlations with the outcome
_STANDS_OUT = 3  # times the best forecaster's typical miss
_MOST_RIVALS = 20
_BETTER_SHIFTED = 0.4  # as a ratio of typical misses


def medians(values: Floats) -> Floats:
    """Of each column's values present, the lower middle one. NaN if there are none."""
    return row_middles(values.T)[0]


class ColumnSample:
    """Some of an archive's values by column: the outcome, and then each forecaster."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.names = ["", *archive.names]
        self.titles = ["the outcome", *map(repr, archive.names)]
        places = np.flatnonzero(archive.has_forecast)
        if len(places) > SAMPLE:
            places = np.random.default_rng(0).choice(places, SAMPLE, replace=False)
        self.rows, self.cells = np.divmod(places, archive.shape[1])
        at = self.rows, self.cells
        self.sample = np.column_stack([archive.actual[at], archive.forecasts[at]])
        self.median = row_median(self.sample[:, 1:])
        self.distances = medians(np.abs(self.sample - self.sample[:, :1]))
        signs = np.sign(self.sample[np.isfinite(self.sample[:, OUTCOME]), OUTCOME])
        self.one_sign = len(signs) > 0 and abs(signs.mean()) > 0.9

    def listing(self, columns: Sequence[int]) -> str:
        return listing(self.titles[k] for k in sorted(columns))

    def pair(self, k: int) -> tuple[Floats, Floats]:
        """A column and the outcome, where both have a value."""
        both = np.isfinite(self.sample[:, k] + self.sample[:, OUTCOME])
        return self.sample[both, k], self.sample[both, OUTCOME]

    @cached_property
    def spread(self) -> Floats:
        """For each sampled row, the standard deviation of its cell's outcomes, or else of all."""
        distinct, index = np.unique(self.cells, return_inverse=True)
        history = self.archive.actual[:, distinct].T
        own = np.sqrt(row_mean((history - row_mean(history)[:, None]) ** 2))[index]
        outcomes = history[np.isfinite(history)]
        return np.where(own > 0, own, outcomes.std() if outcomes.size else np.nan)

    def off_scale(self, k: int) -> bool:
        """Whether a column is nearly always on another scale than the outcome, or far from it."""
        own, outcome = self.pair(k)
        ratios = divide(own, outcome)
        if len(own) < FEWEST_ROWS:
            return len(own) > 2 and bool((np.abs(ratios) > _ABSURD).all())
        spread = self.spread[np.isfinite(self.sample[:, k] + self.sample[:, OUTCOME])]
        near = (ratios > 1 / _NEAR_SCALE) & (ratios < _NEAR_SCALE)
        off = (divide(np.abs(own - outcome), spread) > _FAR) & ~near
        flat_budget = np.ptp(own) == 0 and outcome.min() <= own[0] <= outcome.max()
        if self.one_sign and not flat_budget:
            off |= ~((ratios > 1 / _OTHER_SCALE) & (ratios < _OTHER_SCALE))
        return bool(off.mean() >= _NEARLY_ALWAYS)

    def stands_out(self, k: int, others: Sequence[int]) -> bool:
        """Whether a column typically misses by several times as much as the best of the others."""
        rows = self.sample[np.isfinite(self.sample[:, k])]
        if not len(rows):
            return False
        own, *theirs = medians(np.abs(rows[:, [k, *others]] - rows[:, :1]))
        return bool(own > _STANDS_OUT * np.fmin.reduce(theirs, initial=np.inf))

    def far_off(self, columns: Sequence[int]) -> list[int]:
        """Return the columns that are off the outcome's scale, while others do far better."""
        odd = list(filter(self.off_scale, columns))
        sound = sorted(set(columns) - set(odd), key=lambda k: self.distances[k])[:_MOST_RIVALS]
        return [k for k in odd if self.stands_out(k, sound)]

    def correlation(self, k: int) -> float:
        """With the outcome. NaN if there are too few rows to tell."""
        own, outcome = self.pair(k)
        return rank_correlation(own, outcome) if len(own) >= FEWEST_TO_TELL else np.nan

    def unmoved(self, k: int) -> bool:
        chance = 2 / np.sqrt(max(len(self.pair(k)[0]), 1))
        return bool(self.correlation(k) <= max(_UNMOVED, chance))

    def typically(self, k: int) -> str:
        own, outcome = map(np.median, self.pair(k))
        return f"{self.titles[k]} is typically {own:.6g} where the outcome is {outcome:.6g}"

    @property
    def misfit(self) -> float:
        """The median forecast's mean miss, over the outcomes' mean size. It ranks readings."""
        outcomes = self.sample[:, OUTCOME]
        misses = np.abs(self.median - outcomes)
        return float(divide(np.nansum(misses), np.nansum(np.abs(outcomes)), np.inf))


def _out_of_step(values: ColumnSample) -> str | None:
    """Whether forecasts fit a neighbouring period far better. One that was known says nothing."""
    archive, rows, cells = values.archive, values.rows, values.cells
    forecasts, own = values.median, values.sample[:, OUTCOME]
    for shift, neighbour in ((1, "next"), (-1, "previous")):
        other_rows = np.clip(rows + shift, 0, archive.shape[0] - 1)
        adjacent = archive.targets[other_rows, cells] == archive.targets[rows, cells] + shift
        unknown = archive.lags[cells] + shift > 0
        misses = np.abs(forecasts - np.array([archive.actual[other_rows, cells], own]))
        misses = misses[:, adjacent & unknown & np.isfinite(misses).all(axis=0)]
        if misses.shape[1] >= FEWEST_TO_TELL:
            shifted, as_read = np.median(misses, axis=1)
            closer = np.mean(misses[0] < misses[1])
            if 0 < shifted < _BETTER_SHIFTED * as_read and closer > _MOSTLY:
                return (
                    f"the forecasts fit the {neighbour} period's outcome far better than their own"
                )
    return None


@dataclass(frozen=True)
class Fault:
    cause: str
    of_scale: bool = False
    moves: bool = False
    """Whether a forecast still moves with the outcome, so that only its units may be wrong."""


def fault(values: ColumnSample) -> Fault | None:
    everyone = range(1, len(values.names))
    is_constant = len(np.unique(values.median)) == 1
    if all(map(values.off_scale, everyone)) and not is_constant:
        moves = any(values.correlation(k) > MOVES for k in everyone)
        return Fault(values.typically(1), of_scale=True, moves=moves)
    cause = _out_of_step(values)
    return Fault(cause) if cause else None
