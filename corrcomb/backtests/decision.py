"""Decide what to use and how sure that is. Every view of a backtest only words this decision.

`choosing` picks the choice from the scored rounds, and `proof` says whether its gain is proven.
This file adds what a reader must know besides: the gravest doubt, the condition on which the answer
rests, and whether the earlier rounds would change the choice.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from corrcomb.backtests.choosing import (
    FAR_AHEAD,
    FEW_GAPS,
    SLIGHT_LOSS,
    Hinge,
    Judge,
    choose,
    is_short,
)
from corrcomb.backtests.contenders import (
    AUTO,
    Candidate,
    Contender,
    candidates,
    contenders,
    with_auto,
)
from corrcomb.backtests.contest import WORTH_IT, Contest
from corrcomb.backtests.correcting import Effect, telling_effect
from corrcomb.backtests.proof import Proof
from corrcomb.backtests.run import Backtest, one_window
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.methods import parse_method
from corrcomb.readers.account import Assumption

_MUCH_OF_THE_GAIN = 1 / 3

Doubt = Literal[
    "outcome beats all", "one window", "never known", "few events", "one period", "earlier rounds",
    "one series", "short", "chance",
]  # fmt: skip
"""Why a choice is not proven, with the gravest reason first."""


@dataclass(frozen=True)
class Reversal:
    """The other choice that the whole record would make, with the earlier rounds scored too."""

    choice: Candidate
    disputed: str
    """The contender whose figures follow: that choice, unless it is the benchmark, and then the
    choice of the scored rounds."""
    overall: Contest
    """The disputed contender against the benchmark, in all rounds."""
    scored_ratio: float
    """Its error over the benchmark's, in the scored rounds alone."""
    hinge: Hinge | None
    """The series on which the whole record's choice hinged, if any."""


@dataclass(frozen=True)
class Decision:
    """What to use, and everything that the answer says about it."""

    choice: Contender
    proof: Proof
    """The choice against the benchmark. If the choice is the benchmark, then `auto` against it."""
    proven: bool
    """Whether the choice is proven better than the benchmark."""
    doubt: Doubt | None
    ranking: list[Contender]
    """All contenders, with the most accurate first."""
    condition: Assumption | None = None
    """The lag or delay that was only assumed, if the answer rests on it."""
    hinge: Hinge | None = None
    reversal: Reversal | None = None
    """The choice of the whole record, if it differs."""
    contrary_total: float | None = None
    """If it does not: the ratio of the whole record's totals in the user's units, where that goes
    against the choice by over 2%. It compares the same two forecasts as `proof`."""
    auto_overall: Contest | None = None
    """`auto` against the benchmark in all rounds, if only the later rounds are scored."""

    @property
    def against_mean(self) -> Contest:
        """Return the contest behind `proof`, whose ratio is the headline's figure."""
        return self.proof.contest

    @property
    def picked_from(self) -> int:
        """Return the number of candidates that the choice was picked from."""
        return self.proof.tried

    @property
    def doubts_the_lag(self) -> bool:
        """Return True if the assumed lag looks so wrong that no gain is claimed."""
        return self.doubt == "outcome beats all"

    @property
    def is_split(self) -> bool:
        """Return True if the whole record tells another story than the scored rounds do."""
        return self.reversal is not None or self.contrary_total is not None

    def contender(self, name: str) -> Contender:
        """Return the contender of this name from the ranking."""
        return next(one for one in self.ranking if one.name == name)


def _outcome_beats_all(judge: Judge) -> bool:
    """Return True if repeating the last outcome beats every forecaster and their mean by far.

    Forecasters who knew that outcome would hardly lose to it, so the lag is probably too short.
    """
    naive = judge.by_name.get("naive")
    if naive is None or judge.run.whole.few_events:
        return False
    theirs = [
        one.ratio
        for one in judge.by_name.values()
        if (one.forecaster or one.name == judge.mean) and one.record >= FEW_GAPS
    ]
    return naive.ratio < FAR_AHEAD * min(theirs)


def _needs_the_newest_outcome(run: Backtest, choice: Contender) -> bool:
    """Return True if the choice repeats an outcome, or owes a third of its gain to a correction."""
    methods = {method.name: method for method in (parse_method(AUTO), *run.methods)}
    base = methods[choice.name].uncorrected if choice.name in methods else None
    if base is None:
        return bool(choice.repeats)
    gain = 1 - run.whole.error_ratio(choice.name, run.loss.benchmark)
    uncorrected_gain = 1 - run.whole.error_ratio(base, run.loss.benchmark)
    return bool(gain > 1 - WORTH_IT and gain - uncorrected_gain > _MUCH_OF_THE_GAIN * gain)


def _doubt(run: Backtest, proof: Proof, hinge: Hinge | None) -> Doubt:
    """Return the gravest reason why the choice is not proven."""
    archive = run.archive
    if one_window(archive):
        return "one window"
    if not as_known(archive, np.cumsum(archive.usable, axis=0, dtype=float), otherwise=0).any():
        return "never known"
    if run.whole.few_events:
        return "few events"
    if proof.flaw:
        return proof.flaw
    if hinge:
        return "one series"
    return "short" if is_short(run) or np.isnan(proof.contest.p) else "chance"


def _judge_of_all_rounds(run: Backtest, name: str) -> Judge | None:
    """Return a judge of the whole record, or None if that adds nothing about this choice.

    A choice that needs training has no forecasts in the earlier rounds to be judged by.
    """
    all_rounds = run.all_rounds
    if all_rounds is None or AUTO not in all_rounds.paths:
        return None
    judge = Judge(all_rounds, candidates(all_rounds))
    return judge if name in judge.by_name else None


def _reversal(scored: Judge, overall: Judge, name: str) -> Reversal | None:
    """Choose again with the earlier rounds scored too, and return that choice if it differs."""
    benchmark = overall.run.benchmark
    other, _ = choose(overall, partial(telling_effect, overall.run))
    disputed = name if other == benchmark else other
    if other == name or disputed not in scored.by_name:
        return None
    contest = overall.contest(disputed, benchmark)
    if other != benchmark and not contest.worth_it:
        return None  # auto is only tolerated on a short record, which is no reason to change to it
    return Reversal(
        overall.by_name[other],
        disputed,
        contest,
        scored.by_name[disputed].ratio,
        next((hinge for hinge in overall.hinges if hinge.contender == name), None),
    )


def _contrary_total(overall: Judge, name: str) -> float | None:
    """Return `Decision.contrary_total` for this choice."""
    benchmark = overall.run.benchmark
    if name == benchmark:
        total = overall.contest(AUTO, benchmark).in_units
        return total if total < 1 / SLIGHT_LOSS else None
    total = overall.contest(name, benchmark).in_units
    return total if total > SLIGHT_LOSS else None


def decide(asked: Backtest, effect: Effect | None, assumed: Assumption | None) -> Decision:
    """Decide what to use. `assumed` is the lag or delay, if nobody gave it."""
    run = with_auto(asked)
    ranking = contenders(run)
    by_name = {one.name: one for one in ranking}
    judge = Judge(run, ranking)
    if assumed and _outcome_beats_all(judge):
        proof = Proof(judge.contest(AUTO, run.benchmark), 1)
        return Decision(by_name[judge.mean], proof, False, "outcome beats all", ranking, assumed)

    name, picked_from = choose(judge, lambda: effect)
    if name == run.benchmark or one_window(run.archive):
        proof = Proof(judge.contest(AUTO, run.benchmark), picked_from)
        proven = False
    else:
        proof = judge.prove(name, run.benchmark, picked_from)
        proven = proof.holds

    choice = by_name[name]
    hinge = judge.hinges[-1] if judge.hinges else None
    doubt = None if proven else _doubt(run, proof, hinge)
    if assumed and assumed.keyword == "delay" and not _needs_the_newest_outcome(run, choice):
        assumed = None
    decision = Decision(choice, proof, proven, doubt, ranking, assumed, hinge)

    overall = _judge_of_all_rounds(run, name)
    if overall is None:
        return decision
    decision = replace(decision, auto_overall=overall.contest(AUTO, run.benchmark))
    reversal = _reversal(judge, overall, name)
    if reversal:
        return replace(decision, reversal=reversal)
    return replace(decision, contrary_total=_contrary_total(overall, name))
