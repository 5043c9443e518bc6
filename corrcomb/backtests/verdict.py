"""Whether correcting helped, in words that the table of scores bears out.

A correction *helped* if it lowered the MSFE of its own uncorrected form and Clark and West's test
finds that significant. It *hurt* if it raised the MSFE and the robust test finds that significant.
Both allow for the number of corrections tried.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import Group
from corrcomb.backtests.run import BENCHMARK
from corrcomb.estimators.comparison import robust_p

LEVEL = 0.05
_VISIBLE = 5e-4  # a smaller change prints as 0.0%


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
        amount = f"{abs(self.change):.1%}" if abs(self.change) >= _VISIBLE else "under 0.1%"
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


def _finding(effects: Sequence[Effect]) -> tuple[str, Effect]:
    """The opening sentence, and the effect that it is about."""
    tried = len(effects)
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


def _context(chosen: Effect, effects: Sequence[Effect], scores: pd.DataFrame) -> Iterator[str]:
    """What else the table shows, lest the opening mislead."""
    relative, tried = scores["relative_msfe"], len(effects)
    own, best = relative[chosen.method], str(relative.idxmin())
    if own < 1 - _VISIBLE and abs(own - 1 - chosen.change) > _VISIBLE:
        yield f"With its weights, it is {1 - own:.1%} below the plain mean's."
    if chosen.change < 0:
        if own > 1:
            yield "It is still above the plain mean's."
        elif chosen.p * tried < LEVEL and not scores["robust_p"][chosen.method] < LEVEL:
            yield "How much it will gain on the plain mean in future is uncertain."
    hurt = [e.method for e in effects if e is not chosen and e.change > 0 and e.p * tried < LEVEL]
    if hurt:
        yield f"The correction in {' and '.join(hurt)} made things worse."
    if relative[best] < own - _VISIBLE and best not in (chosen.base, BENCHMARK):
        corrected = best in [effect.method for effect in effects]
        yield f"{best} does better{'' if corrected else ', without a correction'}."


def conclusion(group: Group, scores: pd.DataFrame) -> str:
    if not (effects := _effects(group, scores)):
        return "No correction was tried. Add one, as in --method mean+hist."
    opening, chosen = _finding(effects)
    return " ".join([opening, *_context(chosen, effects, scores)])
