"""Judge whether the correction itself helped, which is the paper's question."""

from dataclasses import dataclass
from typing import Literal

from corrcomb.backtests.contenders import AUTO
from corrcomb.backtests.contest import Contest, contest
from corrcomb.backtests.proof import Proof, prove
from corrcomb.backtests.run import Backtest

_SAME_GAIN = 0.1
"""Two gains that differ by less than this share count as one gain, and get one verdict."""


@dataclass(frozen=True)
class Effect:
    """What a method's correction did."""

    method: str
    base: str
    """The name of the same method without its correction."""
    against_base: Contest
    proof: Proof
    """The verdict on the correction's gain."""
    over_the_mean: Proof
    """The verdict on the whole method's gain over the plain mean, or the median of quantiles."""

    @property
    def finding(self) -> Literal["helped", "hurt", "unclear"]:
        """Return the verdict. To have helped, the method must also beat the plain mean."""
        if self.proof.holds and self.over_the_mean.holds:
            return "helped"
        return "hurt" if self.against_base.loses(self.proof.tried) else "unclear"


def _effect(run: Backtest, method: str, base: str, corrections: int) -> Effect:
    """Judge one of the backtest's corrections.

    `auto` is fixed in advance, as it is in the headline. Any other method is one of so many
    `corrections`, and its test allows for that.
    """
    tried = 1 if method == AUTO else corrections
    path = run.paths[method]
    mean = run.loss.benchmark
    over_the_mean = prove(run, method, path, mean, tried)

    # If the correction is all of the method's gain on the benchmark, then that gain is the one to
    # judge. Two tests of nearly the same figure could otherwise fall on either side of the level.
    own_gain = 1 - run.whole.error_ratio(method, base)
    whole_gain = 1 - run.whole.error_ratio(method, run.benchmark)
    same_gain = abs(own_gain - whole_gain) < _SAME_GAIN * whole_gain
    rival = run.benchmark if same_gain else base
    proof = over_the_mean if rival == mean else prove(run, method, path, rival, tried)
    against_base = proof.contest if rival == base else contest(run.whole, method, base)
    return Effect(method, base, against_base, proof, over_the_mean)


def telling_effect(run: Backtest) -> Effect | None:
    """Return the correction that the conclusion speaks of, or None if no method has one.

    A correction that helped comes first, then one that lowered the error, and then any other.
    Within each kind `auto` comes first, and then the most accurate.
    """
    bases = {method.name: method.uncorrected for method in run.methods if method.uncorrected}
    effects = [_effect(run, name, base, len(bases)) for name, base in bases.items()]
    effects.sort(key=lambda effect: (effect.method != AUTO, effect.over_the_mean.contest.ratio))
    helped = [effect for effect in effects if effect.finding == "helped"]
    gaining = [effect for effect in effects if effect.against_base.ratio < 1]
    return next(iter(helped or gaining or effects), None)
