"""A backtest's decision in words. The terminal, the report, the workbook and Python share them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.contenders import AUTO, Contender
from corrcomb.backtests.contest import Contest
from corrcomb.backtests.correcting import Effect
from corrcomb.backtests.decision import WORTH_IT, Hinge
from corrcomb.errors import plural
from corrcomb.readers.account import Assumption
from corrcomb.readers.reading import Reading

Command = Callable[[str, Mapping[str, object]], str]
"""Spells out one of corrcomb's commands on the same data, with some other keywords."""

_BEST_ELSEWHERE = "auto has done best on other short records."


@dataclass(frozen=True)
class Answer:
    headline: str
    sureness: str
    conclusion: str
    """On the correction itself."""
    command: str
    condition: Assumption | None = None
    """What the headline starts with."""

    @property
    def below(self) -> list[str]:
        """The lines under the headline: how to state another condition, and how sure it is."""
        return list(filter(None, [_otherwise(self.condition), self.sureness]))

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.below])

    def assumed(self, reading: Reading) -> list[str]:
        """What else was assumed."""
        return reading.account.assumed_besides(self.condition)


def _if(assumed: Assumption) -> str:
    period = assumed.period
    if assumed.keyword == "lag":
        return f"If each forecast was made knowing the {period} before"
    if assumed.value == 0:
        return f"If each round knew the outcome of its own {period}"
    before = f"the {period}" if assumed.value == 1 else plural(assumed.value, period)
    return f"If each round knew the outcome of {before} before"


def _otherwise(assumed: Assumption | None) -> str:
    if assumed is None:
        return ""
    if assumed.keyword == "delay":
        return "If outcomes came later than that, give --delay."
    return f"If not, give --lag; if many {assumed.period}s were forecast at once, give --blocks."


def share(ratio: float) -> str:
    """How far a ratio is from 1. A small or an all but total change keeps a decimal."""
    size = abs(ratio - 1)
    if 0 < size < 0.0005:
        return "under 0.1%"
    return f"{size:.{0 if 0.0995 <= size < 0.99 or size >= 1 else 1}%}"


def _compared(ratio: float) -> str:
    if ratio == 1:
        return "the same as"
    if ratio >= 2:
        return f"{ratio:.3g} times" if ratio < 1000 else "over 1,000 times"
    return f"{share(ratio)} {'lower' if ratio < 1 else 'higher'} than"


def _called(one: Contender) -> str:
    if one.repeats:
        return f"{one.repeats} alone ({one.name})"
    return f"{one.forecaster!r} alone" if one.forecaster else one.name


def _is_level(result: Evaluation) -> bool:
    """Whether `auto` is chosen on its record elsewhere, having made no difference here."""
    decision = result.decision
    changes = decision.choice.name != result.run.benchmark
    return changes and not decision.proven and decision.against_mean.ratio >= WORTH_IT


def _advice(result: Evaluation) -> str:
    """The headline, without any condition and in lower case."""
    run, decision = result.run, result.decision
    ratio, error = decision.against_mean.ratio, run.loss.plain_name
    rival, rivals = run.benchmark_words, f"{run.benchmark_words}'s"
    if len(run.archive.names) == 1 and not run.baseline:
        rival, rivals = f"{run.archive.names[0]!r} as it is", f"that of {run.archive.names[0]!r}"
    if decision.doubt == "one window":
        return "use auto, which learns from this window for the next."
    if decision.choice.name == run.benchmark:
        return (
            f"keep {rival}." if decision.condition else f"keep {rival}: nothing is clearly better."
        )
    if _is_level(result):
        return f"so far auto has not differed from {rival}: either will do."
    if decision.condition:
        than = f" than {rival}" if run.baseline else ""
        return f"use {_called(decision.choice)}: {share(ratio)} less {error}{than}."
    return f"use {_called(decision.choice)}: its {error} is {_compared(ratio)} {rivals}."


def _headline(result: Evaluation) -> str:
    decision = result.decision
    if decision.doubts_the_lag:
        return "Check the lag: repeating the last outcome beats every forecast by far."
    advice = _advice(result)
    if decision.condition:
        return f"{_if(decision.condition)}, {advice}"
    return advice[0].upper() + advice[1:]


def _tested(contest: Contest, verdict: str) -> str:
    if contest.series == 1:
        return f"The gain {verdict}."
    return f"It is better in {contest.better:,} of {contest.series:,} series. The gain {verdict}."


def _on_one_series(result: Evaluation, hinge: Hinge) -> str:
    rival = result.run.benchmark_words if hinge.rival == result.run.benchmark else hinge.rival
    error = f"{result.run.loss.plain_name} is {_compared(hinge.ratio)} {rival}'s"
    unproven = ", which could be chance" if hinge.ratio < 1 else ""
    without = f"Without {hinge.series!r}, {hinge.contender}'s {error}{unproven}."
    return f"Much rests on one series. {without}"


def _sureness(result: Evaluation) -> str:
    decision = result.decision
    contest, hinge = decision.against_mean, decision.hinge
    keeps = decision.choice.name == result.run.benchmark
    match decision.doubt:
        case "outcome beats all":
            assert decision.condition
            remedy = "--lag, or --blocks if many periods were forecast at once"
            remedy = remedy if decision.condition.keyword == "lag" else "--delay"
            return f"Which outcome was the newest known when each forecast was made? Give {remedy}."
        case "one window":
            return (
                "Learning cannot be tested on one window. auto has done best on other such files."
            )
        case "never known":
            return "No outcome was ever known in time, so nothing could be learned."
        case "few events":
            return "This file cannot prove a gain: too few of its outcomes differ from zero."
        case "one series" if hinge and hinge.contender == decision.choice.name:
            return _tested(contest, f"could be chance once {hinge.series!r} is left out")
        case "one series" if hinge:
            return _on_one_series(result, hinge)
        case "short" | "chance" if keeps:
            return "Learning from past errors, as auto does, has gained next to nothing or lost."
        case "short" if _is_level(result):
            return f"This file is too short to tell them apart. {_BEST_ELSEWHERE}"
        case "short":
            return f"This file is too short to prove it. {_BEST_ELSEWHERE}"
        case "chance":
            return _tested(contest, "could be chance")
        case "large series lose":
            verdict = "That is unlikely to be chance, but the largest series lose by it."
        case _:
            verdict = _tested(contest, "is unlikely to be chance")
    if hinge:
        return f"{verdict} {hinge.contender} is passed over, as its lead rests on {hinge.series!r}."
    return verdict


def on_correcting(effect: Effect | None) -> str:
    """The figure, and then how sure it is."""
    if effect is None:
        return "No correction was tried. Add one, as in --method mean+hist."
    ratio, name = effect.against_base.ratio, effect.method
    verb = "cuts" if ratio < 1 else "raises"
    if effect.finding != "unclear":
        return f"Correcting {effect.finding}: in {name} it {verb} the error by {share(ratio)}."
    if abs(ratio - 1) < 0.0005:
        return f"In {name}, correcting makes no difference."
    doubt = "that could be chance"
    if effect.rests_on:
        doubt = f"the proof rests on {effect.rests_on!r}"
    elif effect.against_base.gains(effect.tried):
        doubt = "the result is not proven better than the plain mean"
    return f"In {name}, correcting {verb} the error by {share(ratio)}, but {doubt}."


def conclusion(result: Evaluation) -> str:
    if result.decision.doubts_the_lag:
        return "Nothing can be said of correcting until the lag is settled."
    return on_correcting(result.effect)


def method_keywords(choice: Contender) -> dict[str, object]:
    """Those that make the choice's forecasts."""
    if choice.forecaster:
        return {"method": ["weights"], "weights": {choice.forecaster: 1}}
    return {"method": [choice.name]}


def _next(result: Evaluation, command: Command) -> str:
    decision, archive = result.decision, result.run.archive
    name = "forecast" if archive.awaited.any() else "combine"
    keywords = method_keywords(decision.choice)
    if decision.choice.name == AUTO and not (
        name == "forecast" and archive.single and not archive.quantiles
    ):
        keywords = {"method": None}
    no_level = archive.quantiles or decision.doubts_the_lag  # intervals rest on the lag too
    return command(name, {**keywords, "level": None if no_level else [80]})


def answer(result: Evaluation, command: Command) -> Answer:
    decision = result.decision
    condition = None if decision.doubts_the_lag else decision.condition
    words = _headline(result), _sureness(result), conclusion(result)
    return Answer(*words, _next(result, command), condition)


def on_the_test(result: Evaluation) -> str:
    """For a reader who wants the p-value behind the answer."""
    decision, found = result.decision, result.decision.against_mean
    name = AUTO if decision.choice.name == result.run.benchmark else decision.choice.name
    if math.isnan(found.p):
        return f"{name} cannot be tested against {result.run.benchmark_words}."
    p = "below 0.001" if found.gain_p < 0.001 else f"{found.gain_p:.3f}"
    text = f"The one-sided p that {name} is no better than {result.run.benchmark_words} is {p}."
    if decision.picked_from > 1:
        text += f" It was picked from {plural(decision.picked_from, 'rival')}, and allows for that."
    return text
