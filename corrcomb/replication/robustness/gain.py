"""Where the gain of the paper's rule comes from: many quarters, or a few."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corrcomb.estimators.accuracy import mean_absolute, mean_square, ratio
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.replication.paper.calendars import Spells, in_spells
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.table3 import recipes, table3
from corrcomb.replication.paper.table4 import combine_panel, errors_by_row
from corrcomb.replication.paper.table4_settings import Table4Spec
from corrcomb.replication.spf.source import SurveySource

FACTOR = 0.5
"""The factor that the paper recommends."""


@dataclass(frozen=True)
class Gain:
    """The errors of the mean before and after correction. Each array has one value per quarter."""

    table: int
    variable: str
    period: str
    targets: Ints
    after: Floats
    before: Floats
    rebased: Bools
    """True where the error or the signal spans a change of base year. Table 4 marks none."""

    @cached_property
    def saved(self) -> Floats:
        """The loss differential: the squared error that the correction saves in each quarter."""
        return self.before**2 - self.after**2

    @cached_property
    def largest_first(self) -> Ints:
        """The positions of the quarters, from the largest saving to the largest loss."""
        return np.argsort(-self.saved, kind="stable")

    @property
    def quarters_holding_it(self) -> int:
        """The least number of quarters whose removal leaves no gain. It is 0 if there is none."""
        left = np.cumsum(self.saved[self.largest_first][::-1])[::-1]
        return int(np.append(left <= 0, True).argmax())

    @property
    def relative_mae(self) -> float:
        return ratio(mean_absolute(self.after), mean_absolute(self.before))

    def relative_rmsfe(self, without: Spells | None = None) -> float:
        kept = ~in_spells(without or {}, self.targets)
        return float(ratio(mean_square(self.after[kept]), mean_square(self.before[kept])) ** 0.5)


def _scored(gain: Gain) -> Iterator[Gain]:
    """Yield the gain on the quarters that are scored, if there are any."""
    kept = np.isfinite(gain.after + gain.before)
    if kept.any():
        yield replace(
            gain,
            targets=gain.targets[kept],
            after=gain.after[kept],
            before=gain.before[kept],
            rebased=gain.rebased[kept],
        )


def gains_in_table3(source: SurveySource, config: Config, variable: str) -> Iterator[Gain]:
    """Yield one variable's gain in each period of the config."""
    grid = table3(source, config, [variable], recipes(config)[0][0], tests=False)
    pane = grid.panes[variable]
    for sample in grid.samples:
        after, before = pane.pair(FACTOR, sample.scores(pane.targets))
        yield from _scored(
            Gain(3, variable, sample.name, pane.targets, after, before, pane.rebased)
        )


def gain_in_table4(source: SurveySource, config: Config) -> Iterator[Gain]:
    """Yield the gain of the corrected mean of Table 4's panel."""
    corrected = f"mean+{FACTOR}"
    spec = replace(Table4Spec.of(config), methods=[corrected], baseline=None)
    backtest = combine_panel(source, config, spec)
    errors = errors_by_row(backtest)
    targets = backtest.archive.targets[:, 0]
    unmarked = np.zeros(len(targets), dtype=bool)
    yield from _scored(
        Gain(4, spec.variable, "panel", targets, errors[corrected], errors["mean"], unmarked)
    )
