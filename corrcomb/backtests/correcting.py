"""Whether the correction itself helped, which is the paper's question."""

from dataclasses import dataclass, replace
from typing import Literal

from corrcomb.backtests.contest import Contest, contest, without_its_best_series
from corrcomb.backtests.groups import whole
from corrcomb.backtests.run import Backtest


@dataclass(frozen=True)
class Effect:
    method: str
    base: str
    """The same without its correction."""
    against_base: Contest
    against_mean: Contest
    tried: int
    """How many corrections the backtest has. The tests allow for that."""
    rests_on: str | None = None
    """The series without which it would not be proven."""

    @property
    def gains(self) -> bool:
        """To have helped, it must also be proven better than the plain mean."""
        return self.against_base.gains(self.tried) and self.against_mean.gains(self.tried)

    @property
    def finding(self) -> Literal["helped", "hurt", "unclear"]:
        if self.gains and not self.rests_on:
            return "helped"
        return "hurt" if self.against_base.loses(self.tried) else "unclear"


def _effect(run: Backtest, method: str, base: str, tried: int) -> Effect:
    group = whole(run)
    rivals = base, run.loss.benchmark
    against_base, against_mean = (contest(group, method, rival) for rival in rivals)
    effect = Effect(method, base, against_base, against_mean, tried)
    for rival in dict.fromkeys(rivals) if effect.gains else ():
        left_out = without_its_best_series(group, method, rival)
        if left_out and not left_out.rest.gains(tried):
            return replace(effect, rests_on=left_out.series)
    return effect


def telling_effect(run: Backtest) -> Effect | None:
    """One that helped, else one that gains, else any. Among those `auto`, else the best."""
    bases = {method.name: method.uncorrected for method in run.methods if method.uncorrected}
    effects = [_effect(run, name, base, len(bases)) for name, base in bases.items()]
    effects.sort(key=lambda effect: (effect.method != "auto", effect.against_mean.ratio))
    helped = [effect for effect in effects if effect.finding == "helped"]
    gaining = [effect for effect in effects if effect.against_base.ratio < 1]
    return next(iter(helped or gaining or effects), None)
