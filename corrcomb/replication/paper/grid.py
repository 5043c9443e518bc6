"""Table 3 as a result: each series' corrected errors, scored by period and factor."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from corrcomb.choices import LossName
from corrcomb.engine.methods import factor_label
from corrcomb.estimators.accuracy import mean_absolute, mean_square, ratio
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.estimators.comparison import (
    clark_west_p,
    clark_west_terms,
    dm_test,
    loss_differentials,
    robust_p,
)
from corrcomb.replication.paper.calendars import ScoringPeriod, Spells
from corrcomb.replication.paper.config import GridConfig

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Corrected:
    """One series at one horizon, ready to be corrected by any factor. Each array is (origin,).

    With a factor gamma, the corrected forecast's error is `errors - gamma * signal`.
    """

    name: str
    horizon: int
    lag: int
    """How many periods lie between the last known outcome and the target. The tests need it."""
    targets: Ints
    label: Callable[[int], Hashable]
    errors: Floats
    """The errors of the uncorrected forecast."""
    signal: Floats
    """What the factor multiplies: in the paper, the previous error. It is clipped if guarded."""
    factors: Floats
    """The historical factor at each origin."""
    scorable: Bools
    warm_up_through: int | None

    def pair(self, gamma: float | Floats, targets: Bools) -> tuple[Floats, Floats]:
        """Return the corrected and the uncorrected errors, with NaN where nothing is scored."""
        errors = np.where(targets & self.scorable, self.errors, np.nan)
        return errors - gamma * self.signal, errors

    def ends(self, targets: Bools) -> dict[str, object]:
        """Return the first and last target that are scored, and how many are."""
        scored = self.targets[targets & self.scorable].tolist()
        if not scored:
            return {"start": None, "end": None, "n": 0}
        return {
            "start": str(self.label(scored[0])),
            "end": str(self.label(scored[-1])),
            "n": len(scored),
        }

    def score(self, gamma: float | Floats, targets: Bools) -> dict[str, float]:
        """Return the corrected forecast's RMSFE, alone and over the uncorrected forecast's."""
        after, before = self.pair(gamma, targets)
        msfe = mean_square(after)
        return {"rmsfe": msfe**0.5, "relative_rmsfe": ratio(msfe, mean_square(before)) ** 0.5}

    def absolute_score(self, gamma: float | Floats, targets: Bools) -> dict[str, float]:
        """Return the corrected forecast's mean absolute error, alone and relative."""
        after, before = self.pair(gamma, targets)
        mae = mean_absolute(after)
        return {"mae": mae, "relative_mae": ratio(mae, mean_absolute(before))}

    def tests(
        self, factors: Iterable[float | Floats], targets: Bools, loss: LossName = "squared"
    ) -> list[dict[str, float]]:
        """Return, for each factor, the p-values of equal accuracy with no correction."""
        after, before = np.stack([self.pair(gamma, targets) for gamma in factors], axis=2)
        differentials = loss_differentials(after, before, 2 if loss == "squared" else 1)
        found = {
            "dm_p": dm_test(differentials, self.lag).p,
            "robust_p": robust_p(differentials, self.lag),
            "cw_p": clark_west_p(clark_west_terms(after, before), self.lag),
        }
        if loss != "squared":  # Clark and West's adjustment exists only for squared errors.
            found["cw_p"] = np.full(differentials.shape[1], np.nan)
        return [
            {name: float(p[k]) for name, p in found.items()} for k in range(differentials.shape[1])
        ]


@dataclass(frozen=True)
class Grid:
    """Table 3 at one horizon and with one signal."""

    panes: Mapping[str, Corrected]
    """The table has a pane for each series."""
    samples: Sequence[ScoringPeriod]
    signal: str
    config: GridConfig
    caveats: list[str]
    """What a reader of the table should know about its errors."""
    loss: LossName = "squared"
    tested: bool = True
    """Whether the rows have p-values, which take most of the time."""

    @property
    def horizon(self) -> int:
        return next(iter(self.panes.values())).horizon

    @property
    def untrained(self) -> Spells:
        """The spells that the historical factor does not learn from, unless it is guarded."""
        return self.config.spells(self.config.historical.exclude)

    @property
    def measure(self) -> str:
        """The column that the table prints, and by which the best factor is chosen."""
        return "relative_rmsfe" if self.loss == "squared" else "relative_mae"

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The tidy rows. They are plain, as importing pandas takes longer than making them."""
        panes = self.panes.values()
        return [row for pane in panes for sample in self.samples for row in self._row(pane, sample)]

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    def _row(self, pane: Corrected, sample: ScoringPeriod) -> Iterator[dict[str, Any]]:
        """Yield the cells of one printed row: each fixed factor, then the historical one."""
        fixed = {factor_label(gamma): gamma for gamma in self.config.factors}
        factors: dict[str, float | Floats] = {**fixed, "hist": pane.factors}
        targets = sample.scores(pane.targets)
        keys = {"variable": pane.name, "horizon": pane.horizon, "signal": self.signal}
        keys |= {"period": sample.name, **pane.ends(targets)}
        cells = {
            name: {**keys, "gamma": name, **pane.score(gamma, targets), "best": False}
            for name, gamma in factors.items()
        }
        if self.tested:
            tests = pane.tests(factors.values(), targets, self.loss)
            for cell, p_values in zip(cells.values(), tests, strict=True):
                cell.update(p_values)
        if self.loss == "absolute":
            for name, gamma in factors.items():
                cells[name].update(pane.absolute_score(gamma, targets))
        scores: dict[str, Any] = {name: cells[name][self.measure] for name in fixed}
        best = min(scores, key=scores.__getitem__)
        cells[best]["best"] = bool(scores[best] < 1)
        yield from cells.values()

    def periods(self) -> list[dict[str, Any]]:
        """Return Table 2: each period, cut to the targets for which the first pane has an error."""
        pane = next(iter(self.panes.values()))
        rows = []
        for sample in self.samples:
            held = pane.targets[sample.spans(pane.targets) & np.isfinite(pane.errors)].tolist()
            spells = [f"{pane.label(a)}-{pane.label(b)}" for a, b in sample.without.values()]
            rows.append(
                {
                    "period": sample.name,
                    "start": pane.label(held[0]) if held else None,
                    "end": pane.label(held[-1]) if held else None,
                    "excluded": " ".join(spells),
                    "description": sample.description,
                }
            )
        return rows
