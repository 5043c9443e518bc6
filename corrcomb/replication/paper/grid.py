"""The paper's grid for any archive: a forecast corrected by each factor, sample by sample."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.corrections.factors import historical
from corrcomb.engine.corrections.signals import Signal
from corrcomb.engine.methods import factor_label
from corrcomb.engine.setup import Setup
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.estimators.comparison import (
    clark_west_p,
    clark_west_terms,
    dm_test,
    loss_differentials,
    robust_p,
)
from corrcomb.estimators.guard import guard

if TYPE_CHECKING:
    import pandas as pd

Spells = Mapping[str, tuple[int, int]]
"""By name, the first and last period of each."""


def in_spells(spells: Spells, periods: Ints) -> Bools:
    inside = np.zeros(len(periods), dtype=bool)
    for first, last in spells.values():
        inside |= (periods >= first) & (periods <= last)
    return inside


@dataclass(frozen=True)
class ScoringPeriod:
    """The targets that one row of the grid scores. Configs call it a period."""

    name: str
    first: int | None = None
    last: int | None = None
    without: Spells = field(default_factory=dict)
    description: str = ""

    def spans(self, targets: Ints) -> Bools:
        first = -np.inf if self.first is None else self.first
        last = np.inf if self.last is None else self.last
        return (targets >= first) & (targets <= last)

    def scores(self, targets: Ints) -> Bools:
        return self.spans(targets) & ~in_spells(self.without, targets)


@dataclass(frozen=True)
class Corrected:
    """One series at one horizon. Each array is (origin,)."""

    name: str
    horizon: int
    lag: int
    """How many periods lie between the last known outcome and the target, for the tests."""
    targets: Ints
    label: Callable[[int], Hashable]
    errors: Floats
    signal: Floats
    """As it is used, so clipped if guarded."""
    factors: Floats
    """The historical factor."""
    scorable: Bools
    warm_up_through: int | None

    def pair(self, gamma: float | Floats, targets: Bools) -> tuple[Floats, Floats]:
        """Corrected and uncorrected errors, on the targets among these that can be scored."""
        errors = np.where(targets & self.scorable, self.errors, np.nan)
        return errors - gamma * self.signal, errors

    def ends(self, targets: Bools) -> dict[str, object]:
        scored = self.targets[targets & self.scorable].tolist()
        if not scored:
            return {"start": None, "end": None, "n": 0}
        first, last = (str(self.label(end)) for end in (scored[0], scored[-1]))
        return {"start": first, "end": last, "n": len(scored)}

    def score(self, gamma: float | Floats, targets: Bools) -> dict[str, float]:
        after, before = self.pair(gamma, targets)
        msfe = mean_square(after)
        return {
            "rmsfe": msfe**0.5,
            "relative_rmsfe": ratio(msfe, mean_square(before)) ** 0.5,
        }

    def tests(self, factors: Iterable[float | Floats], targets: Bools) -> list[dict[str, float]]:
        """The p-values of each factor."""
        after, before = np.stack([self.pair(gamma, targets) for gamma in factors], axis=2)
        differentials = loss_differentials(after, before)
        found = {
            "dm_p": dm_test(differentials, self.lag).p,
            "robust_p": robust_p(differentials, self.lag),
            "cw_p": clark_west_p(clark_west_terms(after, before), self.lag),
        }
        return [
            {name: float(p[k]) for name, p in found.items()} for k in range(differentials.shape[1])
        ]


def historical_factors(
    archive: Archive, setup: Setup, errors: Floats, signal: Signal, usable: Bools, *, guarded: bool
) -> tuple[Floats, Floats]:
    """The signal as it is used, and its historical factor. All arrays are (origin, cell)."""
    if guarded:
        errors, signal = guard(errors), replace(signal, values=guard(signal.values))
    fit = historical(archive, setup, np.where(usable, errors, np.nan), signal)
    return signal.values, fit.gamma


@dataclass(frozen=True)
class Grid:
    """Table 3 at one horizon and with one signal."""

    panes: Mapping[str, Corrected]
    """By series."""
    samples: Sequence[ScoringPeriod]
    factors: Sequence[float]
    signal: str
    consensus: str
    untrained: Spells
    """What the historical factor does not learn from, unless it is `guarded` instead."""
    guarded: bool
    caveats: list[str]
    warnings: list[str]
    tested: bool
    """Without p-values, which take most of the time, if not."""

    @property
    def horizon(self) -> int:
        return next(iter(self.panes.values())).horizon

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Plain rows, as importing pandas takes longer than making the table."""
        panes = self.panes.values()
        return [row for pane in panes for sample in self.samples for row in self._row(pane, sample)]

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    def _row(self, pane: Corrected, sample: ScoringPeriod) -> Iterator[dict[str, Any]]:
        """The cells of one printed row."""
        fixed = {factor_label(gamma): gamma for gamma in self.factors}
        factors: dict[str, float | Floats] = {**fixed, "hist": pane.factors}
        targets = sample.scores(pane.targets)
        scores = {text: pane.score(gamma, targets) for text, gamma in factors.items()}
        best = min(fixed, key=lambda text: scores[text]["relative_rmsfe"])
        keys = {"variable": pane.name, "horizon": pane.horizon, "signal": self.signal}
        keys |= {"period": sample.name, **pane.ends(targets)}
        tests = pane.tests(factors.values(), targets) if self.tested else [{}] * len(factors)
        for (text, score), p_values in zip(scores.items(), tests, strict=True):
            bold = bool(text == best and score["relative_rmsfe"] < 1)
            yield {**keys, "gamma": text, **score, "best": bold, **p_values}

    def periods(self) -> list[dict[str, Any]]:
        """Table 2: each sample, cut to the targets for which the first pane has an error."""
        pane, rows = next(iter(self.panes.values())), []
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
