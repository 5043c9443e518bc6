"""Whether correcting helped, in words that the table of scores bears out.

A correction *helped* if it lowered the MSFE of its own uncorrected form, and a one-sided robust
test finds that significant. It *hurt* if it raised the MSFE and the two-sided test finds that
significant. Either needs the total or the median series on its side. Both allow for the number of
corrections tried. Clark and West's test only says that errors are predictable: a factor can be too
large for them, and lose.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.backtests.contest import Contest, contest, p_text
from corrcomb.backtests.groups import Group
from corrcomb.backtests.run import BENCHMARK

LEVEL = 0.05
_VISIBLE = 5e-4  # a smaller change prints as 0.0%


def _amount(ratio: float) -> str:
    size = f"{abs(ratio - 1):.1%}" if abs(ratio - 1) >= _VISIBLE else "under 0.1%"
    return f"{size} {'lower' if ratio < 1 else 'higher'}"


@dataclass(frozen=True)
class Effect:
    method: str
    base: str | None
    """Its uncorrected form, if that is a row of the table."""
    against: Contest
    clark_west_p: float

    @property
    def gains(self) -> bool:
        return self.against.ratio < 1

    @property
    def p(self) -> float:
        """That of the gain, or of the loss."""
        return self.against.gain_p if self.gains else self.against.loss_p

    def is_clear(self, tried: int) -> bool:
        return self.p * tried < LEVEL and self.against.agreed

    @property
    def size(self) -> str:
        base = f"that of {self.base}" if self.base else "without its correction"
        words = f"the MSFE of {self.method} is {_amount(self.against.ratio)} than {base}"
        if abs(self.against.total - self.against.ratio) < _VISIBLE:
            return words
        return f"{words} as a geometric mean, and {_amount(self.against.total)} in total"


def _effects(group: Group, scores: pd.DataFrame) -> list[Effect]:
    """One for each corrected method, the most accurate first."""
    ranked, predictable = scores["relative_msfe"].to_dict(), scores["cw_p"].to_dict()
    return [
        Effect(
            one.name,
            base if base in ranked else None,
            contest(group, one.name, base),
            predictable[one.name],
        )
        for one in sorted(group.run.methods, key=lambda method: ranked[method.name])
        if (base := one.uncorrected)
    ]


def _evidence(name: str, p: float, tried: int) -> str:
    words = f"{name} {p_text(p)}"
    if tried > 1 and p * tried >= 0.001 and p < LEVEL:
        words += f", or {p_text(min(p * tried, 1))} allowing for the {tried} corrections tried"
    return words


def _finding(effects: Sequence[Effect]) -> tuple[str, Effect]:
    """The opening, and the effect that it is about."""
    tried = len(effects)
    gains = [effect for effect in effects if effect.gains]
    losses = [effect for effect in effects if effect.against.ratio > 1]
    for effect in gains or losses:
        if effect.is_clear(tried):
            verb, test = ("helped", "one-sided p") if effect.gains else ("hurt", "p")
            return f"Correcting {verb}: {effect.size} ({_evidence(test, effect.p, tried)}).", effect
    effect = (gains or losses or effects)[0]
    if effect.against.ratio == 1:
        return f"No clear evidence: the correction in {effect.method} made no difference.", effect
    test = "one-sided p" if effect.gains else "p"
    doubt = f"that could be chance ({_evidence(test, effect.p, tried)})"
    if np.isnan(effect.p):
        doubt = "there are too few periods to test that"
    elif effect.p * tried < LEVEL:
        doubt = "the series disagree"
    opening = f"No clear evidence that correcting helps: {effect.size}, but {doubt}."
    least = np.fmin.reduce([one.clark_west_p for one in effects])
    if least * tried < LEVEL:
        opening += f" The errors are predictable (Clark-West p {p_text(least)}),"
        opening += " but the gain is not established."
    return opening, effect


def _context(chosen: Effect, effects: Sequence[Effect], scores: pd.DataFrame) -> Iterator[str]:
    """What else the table shows, lest the opening mislead."""
    relative, tried = scores["relative_msfe"], len(effects)
    own, best = relative[chosen.method], str(relative.idxmin())
    if own < 1 - _VISIBLE and abs(own - chosen.against.ratio) > _VISIBLE:
        yield f"With its weights, it is {1 - own:.1%} below the plain mean's."
    if chosen.gains and own > 1:
        yield "It is still above the plain mean's."
    hurt = [e.method for e in effects if e is not chosen and not e.gains and e.is_clear(tried)]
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
