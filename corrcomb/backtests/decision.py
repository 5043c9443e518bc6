"""What to use, as data. Every view of a backtest only words this.

`auto` is fixed in advance and has done best on short records, so it is the choice until this record
speaks against it. Anything else is picked in hindsight, and must win a test that allows for that.
No choice and no proof may rest on one series.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from corrcomb.backtests.contenders import AUTO, Contender, beside, contenders, with_auto
from corrcomb.backtests.contest import Contest, contest, without_its_best_series
from corrcomb.backtests.correcting import Effect
from corrcomb.backtests.groups import whole
from corrcomb.backtests.run import Backtest, one_window
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.methods import parse_method
from corrcomb.readers.account import Assumption

SHORT_RECORD = 10
"""Origins that do not overlap. With fewer, a slight loss does not count against `auto`."""
WORTH_IT = 0.995
"""The ratio of errors below which a gain is worth a change."""
SLIGHT_LOSS = 1.02
_WHOLE_RECORD = 0.95  # of the scored forecasts, without which nobody can be chosen
_FAR_AHEAD = 0.7  # of another's error
_MUCH_OF_THE_GAIN = 1 / 3

Doubt = Literal[
    "outcome beats all", "one window", "never known", "few events", "one series", "short", "chance",
    "large series lose",
]  # fmt: skip
"""The gravest first."""


@dataclass(frozen=True)
class Hinge:
    """A series without which a contender would have fared otherwise."""

    series: str
    contender: str
    ratio: float
    """Its error over the rival's, in all other series."""
    rival: str


@dataclass(frozen=True)
class Decision:
    choice: Contender
    against_mean: Contest
    """The choice against the benchmark. If it is the benchmark, then `auto`."""
    proven: bool
    """Whether the choice is proven better than the benchmark."""
    doubt: Doubt | None
    ranking: list[Contender]
    """The best first."""
    picked_from: int = 1
    condition: Assumption | None = None
    """What was only assumed, if the answer rests on it."""
    hinge: Hinge | None = None

    @property
    def doubts_the_lag(self) -> bool:
        return self.doubt == "outcome beats all"


class _Judge:
    """Holds claims to the whole record, and then to the record without their best series."""

    def __init__(self, run: Backtest, ranking: Sequence[Contender]) -> None:
        self.run = run
        self.by_name = {one.name: one for one in ranking}
        self.hinges: list[Hinge] = []

    def contest(self, name: str, rival: str) -> Contest:
        return contest(beside(self.run, name, self.by_name[name].path), name, rival)

    def survives(self, name: str, rival: str, claim: Callable[[Contest], bool]) -> bool:
        """Whether a claim that holds on the whole record does so without any one series."""
        group = beside(self.run, name, self.by_name[name].path)
        left_out = without_its_best_series(group, name, rival)
        if left_out is None or claim(left_out.rest):
            return True
        self.hinges.append(Hinge(left_out.series, name, left_out.rest.ratio, rival))
        return False

    def upholds(self, name: str, rival: str, claim: Callable[[Contest], bool]) -> bool:
        return claim(self.contest(name, rival)) and self.survives(name, rival, claim)


def _is_short(run: Backtest) -> bool:
    group = whole(run)
    return len(group.origins) < SHORT_RECORD * group.lag


def _holder(judge: _Judge) -> str:
    """`auto` or the mean."""
    mean, short = judge.run.loss.benchmark, _is_short(judge.run)

    def stays(auto: Contest) -> bool:
        tolerated = short and auto.ratio < SLIGHT_LOSS and not auto.loses()
        return auto.ratio < WORTH_IT or auto.gains() or tolerated

    auto = judge.contest(AUTO, mean)
    if auto.ratio == 1:
        return mean
    if stays(auto):
        return AUTO if judge.survives(AUTO, mean, stays) else mean
    left_out = without_its_best_series(whole(judge.run), mean, AUTO)
    if left_out and left_out.rest.ratio > SLIGHT_LOSS:
        judge.hinges.append(Hinge(left_out.series, AUTO, 1 / left_out.rest.ratio, mean))
    return mean


def _replaces(judge: _Judge, one: Contender, holder: str, tried: int) -> bool:
    """Whether it is proven to beat the mean, and beats the holder clearly or by far."""
    mean = judge.run.loss.benchmark

    def beats_the_holder(result: Contest) -> bool:
        return result.ratio < _FAR_AHEAD or (result.ratio < WORTH_IT and result.gains(tried))

    def beats_the_mean(result: Contest) -> bool:
        return result.gains(tried)

    return (
        one.record >= _WHOLE_RECORD
        and one.ratio < WORTH_IT * judge.by_name[mean].ratio
        and beats_the_holder(judge.contest(one.name, holder))
        and judge.upholds(one.name, mean, beats_the_mean)
        and judge.survives(one.name, holder, beats_the_holder)
    )


def _chosen(judge: _Judge, effect: Effect | None) -> tuple[str, int]:
    """The choice's name, and how many it was picked from. A baseline has no part in this."""
    mean = judge.run.loss.benchmark
    if one_window(judge.run.archive):
        return AUTO, 1
    holder = _holder(judge)
    others = [one for one in judge.by_name.values() if one.name not in (AUTO, mean)]
    for one in others:
        if _replaces(judge, one, holder, len(others)):
            return one.name, len(others)
    if effect and effect.finding == "helped" and not judge.contest(AUTO, mean).gains():
        return effect.method, effect.tried
    return holder, 1


def _outcome_beats_all(judge: _Judge) -> bool:
    """Forecasts that knew the last outcome would hardly lose to it by far."""
    run, naive = judge.run, judge.by_name.get("naive")
    theirs = [
        one.ratio
        for one in judge.by_name.values()
        if (one.forecaster or one.name == run.loss.benchmark) and one.record >= _WHOLE_RECORD
    ]
    return bool(naive and naive.ratio < _FAR_AHEAD * min(theirs) and not whole(run).few_events)


def _needs_the_newest_outcome(run: Backtest, choice: Contender) -> bool:
    """Whether the choice repeats it, or owes much of its gain to a correction."""
    methods = {method.name: method for method in (parse_method(AUTO), *run.methods)}
    base = methods[choice.name].uncorrected if choice.name in methods else None
    if base is None:
        return bool(choice.repeats)
    gain = 1 - whole(run).error_ratio(choice.name, run.loss.benchmark)
    uncorrected_gain = 1 - whole(run).error_ratio(base, run.loss.benchmark)
    return bool(gain > 1 - WORTH_IT and gain - uncorrected_gain > _MUCH_OF_THE_GAIN * gain)


def _doubt(run: Backtest, result: Contest, hinge: Hinge | None, *, proven: bool) -> Doubt | None:
    archive = run.archive
    if proven:
        return "large series lose" if result.in_units > SLIGHT_LOSS else None
    if one_window(archive):
        return "one window"
    if not as_known(archive, np.cumsum(archive.usable, axis=0, dtype=float), otherwise=0).any():
        return "never known"
    if whole(run).few_events:
        return "few events"
    if hinge:
        return "one series"
    return "short" if _is_short(run) or np.isnan(result.p) else "chance"


def decide(asked: Backtest, effect: Effect | None, assumed: Assumption | None) -> Decision:
    run = with_auto(asked)
    ranking = sorted(contenders(run), key=lambda one: one.ratio)
    judge = _Judge(run, ranking)
    if assumed and _outcome_beats_all(judge):
        mean = judge.by_name[run.loss.benchmark]
        auto = judge.contest(AUTO, run.benchmark)
        return Decision(mean, auto, False, "outcome beats all", ranking, condition=assumed)

    name, picked_from = _chosen(judge, effect)
    testable = not one_window(run.archive)
    to_baseline = run.baseline and testable and name != run.baseline
    if to_baseline and not judge.upholds(name, run.benchmark, lambda one: one.ratio < WORTH_IT):
        name, picked_from = run.benchmark, 1
    choice = judge.by_name[name]
    changes = name != run.benchmark
    result = judge.contest(name if changes else AUTO, run.benchmark)
    proven = changes and testable and result.gains(picked_from)
    proven = proven and judge.survives(name, run.benchmark, lambda one: one.gains(picked_from))

    hinge = judge.hinges[-1] if judge.hinges else None
    if assumed and assumed.keyword == "delay" and not _needs_the_newest_outcome(run, choice):
        assumed = None
    doubt = _doubt(run, result, hinge, proven=proven)
    return Decision(choice, result, proven, doubt, ranking, picked_from, assumed, hinge)
