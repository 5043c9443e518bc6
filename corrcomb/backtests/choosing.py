"""Choose what to use, by the table of choices in docs/scores.md.

`auto` is fixed in advance and has done best on short records, so it is the choice until this record
speaks against it. Anything else is picked in hindsight, and must win a test that allows for that.
No choice may rest on one series.

Here "the mean" is the plain mean, or the median if the forecasts are quantiles.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from corrcomb.backtests.contenders import AUTO, Candidate, beside
from corrcomb.backtests.contest import WORTH_IT, Contest, contest, without_its_best_series
from corrcomb.backtests.correcting import Effect
from corrcomb.backtests.proof import Proof, prove
from corrcomb.backtests.run import Backtest, one_window

SHORT_RECORD = 10
"""A record is short if it has fewer than this many origins that do not overlap."""
SLIGHT_LOSS = 1.02
"""On a short record, a ratio of errors below this does not count against `auto`."""
FEW_GAPS = 0.95
"""The share of the scored forecasts that a candidate must have in order to be chosen."""
FAR_AHEAD = 0.7
"""The ratio of errors below which one candidate replaces another without a test between them."""

Claim = Callable[[Contest], bool]


@dataclass(frozen=True)
class Hinge:
    """A series without which a contender would have fared otherwise."""

    series: str
    contender: str
    ratio: float
    """The contender's error over the rival's, in all other series."""
    rival: str


class Judge:
    """Checks claims about the candidates, and keeps a list of the series on which any hinged."""

    def __init__(self, run: Backtest, ranking: Sequence[Candidate]) -> None:
        self.run = run
        self.mean = run.loss.benchmark
        self.by_name = {one.name: one for one in ranking}
        self.hinges: list[Hinge] = []

    def contest(self, name: str, rival: str) -> Contest:
        """Compare a candidate with a rival, on the scored forecasts that the candidate has."""
        return contest(beside(self.run, name, self.by_name[name].path), name, rival)

    def survives(self, name: str, rival: str, claim: Claim) -> bool:
        """Return True if the claim holds without the series that favours the candidate most."""
        group = beside(self.run, name, self.by_name[name].path)
        left_out = without_its_best_series(group, name, rival)
        if left_out is None or claim(left_out.rest):
            return True
        self.hinges.append(Hinge(left_out.name, name, left_out.rest.ratio, rival))
        return False

    def prove(self, name: str, rival: str, tried: int) -> Proof:
        """Judge a candidate's gain over a rival, given that it was picked from `tried`."""
        proof = prove(self.run, name, self.by_name[name].path, rival, tried)
        if proof.flaw == "one series" and proof.left_out:
            self.hinges.append(Hinge(proof.left_out.name, name, proof.left_out.rest.ratio, rival))
        return proof


def is_short(run: Backtest) -> bool:
    """Return True if the scored record has fewer than ten origins that do not overlap."""
    return len(run.whole.origins) < SHORT_RECORD * run.whole.lag


def _holder(judge: Judge) -> str:
    """Choose between `auto` and the mean. The result holds until something replaces it."""
    mean = judge.mean
    short = is_short(judge.run)

    def stays(auto: Contest) -> bool:
        tolerated = short and auto.ratio < SLIGHT_LOSS and not auto.loses()
        return auto.worth_it or tolerated

    auto = judge.contest(AUTO, mean)
    if auto.ratio == 1:
        return mean
    if stays(auto):
        return AUTO if judge.survives(AUTO, mean, stays) else mean
    left_out = without_its_best_series(judge.run.whole, mean, AUTO)
    if left_out and left_out.rest.ratio > SLIGHT_LOSS:  # auto loses through one series alone
        judge.hinges.append(Hinge(left_out.name, AUTO, 1 / left_out.rest.ratio, mean))
    return mean


def _replaces(judge: Judge, one: Candidate, holder: str, tried: int) -> bool:
    """Return True if a candidate is proven to beat the mean, and clearly beats the holder."""

    def beats_the_holder(result: Contest) -> bool:
        return result.ratio < FAR_AHEAD or (result.ratio < WORTH_IT and result.gains(tried))

    return (
        one.record >= FEW_GAPS
        and one.ratio < min(WORTH_IT * judge.by_name[judge.mean].ratio, _needed(judge, one, holder))
        and beats_the_holder(judge.contest(one.name, holder))
        and judge.prove(one.name, judge.mean, tried).holds
        and judge.survives(one.name, holder, beats_the_holder)
    )


def _needed(judge: Judge, one: Candidate, holder: str) -> float:
    """Return a ratio that the candidate must be below to beat the holder, which saves a test.

    The two ratios cannot be compared if the candidate lacks some of the scored forecasts.
    """
    return judge.by_name[holder].ratio if one.record == 1 else float("inf")


def _over_the_mean(judge: Judge, find_effect: Callable[[], Effect | None]) -> tuple[str, int]:
    """Choose as `choose` does, but without regard to any baseline."""
    holder = _holder(judge)
    others = [one for one in judge.by_name.values() if one.name not in (AUTO, judge.mean)]
    for one in others:
        if _replaces(judge, one, holder, len(others)):
            return one.name, len(others)
    if not prove(judge.run, AUTO, judge.run.paths[AUTO], judge.mean).holds:
        effect = find_effect()
        if effect and effect.finding == "helped":
            return effect.method, effect.proof.tried
    return holder, 1


def choose(judge: Judge, find_effect: Callable[[], Effect | None]) -> tuple[str, int]:
    """Return the name of the choice, and the number of candidates that it was picked from.

    `find_effect` gives the verdict on correcting. It is called only if that matters.
    """
    run = judge.run
    if one_window(run.archive):
        return AUTO, 1
    name, picked_from = _over_the_mean(judge, find_effect)
    if run.baseline is None or name == run.baseline:
        return name, picked_from

    def gains(result: Contest) -> bool:
        return result.ratio < WORTH_IT

    if gains(judge.contest(name, run.baseline)) and judge.survives(name, run.baseline, gains):
        return name, picked_from
    return run.baseline, 1
