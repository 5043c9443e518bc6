"""Whether the correction itself helped, which is the paper's question."""

from dataclasses import dataclass
from typing import Literal

from corrcomb.backtests.contest import Contest, contest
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

    @property
    def finding(self) -> Literal["helped", "hurt", "unclear"]:
        """To have helped, it must also be proven better than the plain mean."""
        if self.against_base.gains(self.tried) and self.against_mean.gains(self.tried):
            return "helped"
        return "hurt" if self.against_base.loses(self.tried) else "unclear"


def telling_effect(run: Backtest) -> Effect | None:
    """One that helped, else one that gains, else any. Among those `auto`, else the best."""
    group, corrected = whole(run), {m.name: m.uncorrected for m in run.methods if m.uncorrected}
    effects = [
        Effect(
            name,
            base,
            contest(group, name, base),
            contest(group, name, run.benchmark),
            len(corrected),
        )
        for name, base in corrected.items()
    ]
    effects.sort(key=lambda effect: (effect.method != "auto", effect.against_mean.ratio))
    helped = [effect for effect in effects if effect.finding == "helped"]
    gaining = [effect for effect in effects if effect.against_base.ratio < 1]
    return next(iter(helped or gaining or effects), None)
