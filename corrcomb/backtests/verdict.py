"""Whether correcting helped, in words that the table of scores bears out.

A correction *helped* if it lowered the MSFE of its own uncorrected form and Clark and West's test
finds that significant. It *hurt* if it raised the MSFE and the robust test finds that significant.
Both allow for the number of corrections tried.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import Group
from corrcomb.backtests.run import BENCHMARK
from corrcomb.estimators.comparison import robust_p

LEVEL = 0.05


@dataclass(frozen=True)
class Effect:
    method: str
    base: str | None
    """Its uncorrected form, if that is a row of the table."""
    change: float
    p: float
    """Clark and West's for a gain, and the robust test's for a loss."""

    @property
    def size(self) -> str:
        direction = "lower" if self.change < 0 else "higher"
        against = f"that of {self.base}" if self.base else "without its correction"
        amount = f"{abs(self.change):.1%}" if abs(self.change) >= 5e-4 else "under 0.1%"
        return f"the MSFE of {self.method} is {amount} {direction} than {against}"


def _effects(group: Group, scores: pd.DataFrame) -> list[Effect]:
    """One for each corrected method, the most accurate first."""
    effects, ranked = [], scores["relative_msfe"].to_dict()
    for method in sorted(group.run.methods, key=lambda method: ranked[method.name]):
        if base := method.uncorrected:
            gaps = group.gaps(method.name, base)
            change = group.relative(method.name, base) - 1 if np.nansum(np.abs(gaps)) else 0.0
            p = scores["cw_p"][method.name] if change < 0 else robust_p(gaps, group.lag)
            effects.append(Effect(method.name, base if base in ranked else None, change, p))
    return effects


def _evidence(effect: Effect, tried: int) -> str:
    def text(p: float) -> str:
        return "below 0.001" if p < 0.001 else f"{p:.3f}"

    words = f"{'CW p' if effect.change < 0 else 'p'} {text(effect.p)}"
    if tried > 1 and effect.p * tried >= 0.001:
        words += f", or {text(min(effect.p * tried, 1))} allowing for the {tried} corrections tried"
    return words


def _finding(effects: Sequence[Effect], tried: int) -> tuple[str, Effect]:
    """The opening sentence, and the effect that it is about."""
    gains = [effect for effect in effects if effect.change < 0]
    losses = [effect for effect in effects if effect.change > 0]
    for opening, candidates in (("helped", gains), ("hurt", [] if gains else losses)):
        for effect in candidates:
            if effect.p * tried < LEVEL:
                return f"Correcting {opening}: {effect.size} ({_evidence(effect, tried)}).", effect
    effect = (gains or losses or effects)[0]
    if not effect.change:
        return f"No clear evidence: the correction in {effect.method} made no difference.", effect
    doubt = f"that could be chance ({_evidence(effect, tried)})"
    if np.isnan(effect.p):
        doubt = "there are too few periods to test that"
    return f"No clear evidence that correcting helps: {effect.size}, but {doubt}.", effect


def conclusion(group: Group, scores: pd.DataFrame) -> str:
    if not (effects := _effects(group, scores)):
        return "No correction was tried. Add one, as in --method mean+hist."
    opening, chosen = _finding(effects, len(effects))
    sentences, relative = [opening], scores["relative_msfe"]
    if chosen.change < 0:
        hurt = [e.method for e in effects if e.change > 0 and e.p * len(effects) < LEVEL]
        if hurt:
            sentences.append(f"The correction in {' and '.join(hurt)} made things worse.")
        doubt = scores["robust_p"][chosen.method]
        if (
            opening.startswith("Correcting helped")
            and relative[chosen.method] <= 1
            and not doubt < LEVEL
        ):
            sentences.append("How much it will gain on the mean in future is uncertain.")
        if relative[chosen.method] > 1:
            sentences.append(f"{chosen.method} is still less accurate than the plain mean.")
    best = str(relative.idxmin())
    if relative[best] < relative[chosen.method] and (best != BENCHMARK or chosen.change < 0):
        plain = "" if best in [effect.method for effect in effects] else ", without a correction"
        if best != chosen.base and (best != BENCHMARK or relative[chosen.method] <= 1):
            sentences.append(f"{best} does better{plain}.")
    return " ".join(sentences)
