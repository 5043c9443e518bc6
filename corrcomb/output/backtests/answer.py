"""A backtest's decision in words. The terminal, the report, the workbook and Python share them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.choosing import Hinge
from corrcomb.backtests.contenders import AUTO, Contender
from corrcomb.backtests.contest import WORTH_IT, Contest
from corrcomb.backtests.correcting import Effect
from corrcomb.backtests.proof import Proof
from corrcomb.errors import listing, plural
from corrcomb.hubs.reading import FromHub
from corrcomb.notes import option
from corrcomb.output.backtests.basis import (
    benchmark_words,
    called,
    compared,
    last_rounds,
    on_all_rounds,
    on_the_figure,
    on_the_unscored,
    share,
)
from corrcomb.readers.account import Assumption
from corrcomb.readers.reading import Reading

Command = Callable[[str, Mapping[str, object]], str]
"""Spells out one of corrcomb's commands on the same data, with some other keywords."""

_POINTS_ELSEWHERE = "auto has done best on other short records."
_QUANTILES_ELSEWHERE = "Elsewhere auto beat the median in most single seasons, but lost in some."


@dataclass(frozen=True)
class Answer:
    """The sentences of the answer. A sentence that does not apply is empty."""

    headline: str
    sureness: str
    conclusion: str
    """The verdict on the correction itself."""
    command: str
    """The command to run next."""
    condition: Assumption | None = None
    """The assumption with which the headline starts."""
    all_rounds: str = ""
    """What the whole record would choose, if that differs."""
    figure: str = ""
    """What the headline's figure is, and any total that points the other way."""
    unscored: str = ""
    """How many series and how much of the volume were not scored."""
    rivals: tuple[str, ...] = ()
    """The headings that the headline assumes to be rival forecasters, and not horizons."""

    @property
    def below(self) -> list[str]:
        """Return the lines that stand under the headline, in order."""
        otherwise = _otherwise(self.condition)
        if self.rivals:
            horizons = f"If those columns are horizons, give {option('across', 'horizons')}."
            otherwise = f"{otherwise} {horizons}".lstrip()
        lines = [otherwise, self.sureness, self.all_rounds, self.figure, self.unscored]
        return [line for line in lines if line]

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.below])

    def assumed(self, reading: Reading) -> list[str]:
        """Return the lines on what was assumed besides the condition."""
        return reading.account.assumed_besides(self.condition, rivals_stated=bool(self.rivals))


def _if(assumed: Assumption) -> str:
    """Word an assumption as a clause that follows "If"."""
    period = assumed.period
    if assumed.keyword == "lag":
        return f"each forecast was made knowing the {period} before"
    if assumed.value == 0:
        return f"each {period}'s outcome was known when that {period}'s forecasts were made"
    return f"each outcome was known to the forecasts made {plural(assumed.value, period)} later"


def _otherwise(assumed: Assumption | None) -> str:
    if assumed is None:
        return ""
    confirm = f"If so, confirm with {option(assumed.keyword, assumed.value)}."
    if assumed.keyword == "delay":
        return f"{confirm} If outcomes came later than that, give {option('delay')}."
    at_once = f"if many {assumed.period}s were forecast at once, give {option('blocks')}"
    return f"{confirm} If not, give {option('lag')}; {at_once}."


def _is_level(result: Evaluation) -> bool:
    """Return True if `auto` is chosen for its record elsewhere, having made no difference here."""
    decision = result.decision
    changes = decision.choice.name != result.run.benchmark
    return changes and not decision.proven and decision.against_mean.ratio >= WORTH_IT


def _advice(result: Evaluation) -> str:
    """Return the headline without any condition, starting in lower case."""
    run = result.run
    decision = result.decision
    ratio = decision.against_mean.ratio
    error = run.loss.plain_name
    rival, rivals = benchmark_words(run)
    # Where the whole record tells another story, the headline names the rounds that it is of.
    when = f" in {last_rounds(run)}" if decision.is_split else ""
    if decision.doubt == "one window":
        return "use auto, which learns from this window for the next."
    if decision.choice.name == run.benchmark:
        if decision.condition and not when:
            return f"keep {rival}."
        return f"keep {rival}: nothing is clearly better{when}."
    if _is_level(result):
        return f"{when.strip() or 'so far'} auto has not differed from {rival}: either will do."
    if decision.condition:
        than = f" than {rival}" if run.baseline else ""
        return f"use {called(decision.choice)}: {share(ratio)} less {error}{than}{when}."
    return f"use {called(decision.choice)}: its {error} is {compared(ratio)} {rivals}{when}."


def _headline(result: Evaluation, rivals: tuple[str, ...]) -> str:
    decision = result.decision
    if decision.doubts_the_lag:
        return "Check the lag: repeating the last outcome beats every forecast by far."
    advice = _advice(result)
    conditions = [f"{listing(map(repr, rivals))} are rival forecasters"] if rivals else []
    if decision.condition:
        conditions.append(_if(decision.condition))
    if conditions:
        return f"If {', and '.join(conditions)}, {advice}"
    return advice[0].upper() + advice[1:]


def _tested(contest: Contest, verdict: str) -> str:
    if contest.series == 1:
        return f"The gain {verdict}."
    return f"It is better in {contest.better:,} of {contest.series:,} series. The gain {verdict}."


def _on_one_series(result: Evaluation, hinge: Hinge) -> str:
    rival = result.run.benchmark_words if hinge.rival == result.run.benchmark else hinge.rival
    error = f"{result.run.loss.plain_name} is {compared(hinge.ratio)} {rival}'s"
    unproven = ", which could be chance" if hinge.ratio < 1 else ""
    without = f"Without {hinge.series!r}, {hinge.contender}'s {error}{unproven}."
    decision = result.decision
    if decision.contender(hinge.contender).ratio >= decision.contender(hinge.rival).ratio:
        return f"Much rests on one series. {without}"
    if hinge.ratio < 1:
        without = f"Without {hinge.series!r}, its lead is {share(hinge.ratio)}{unproven}."
    return f"{hinge.contender} leads {rival} but is not chosen. Much rests on one series. {without}"


def _verdict(proof: Proof) -> str:
    """Say why a gain is not proven, in words that follow "The gain" or "that"."""
    if proof.left_out:
        name = repr(proof.left_out.name) if proof.flaw == "one series" else proof.left_out.name
        return f"could be chance once {name} is left out"
    if proof.flaw == "earlier rounds":
        return "could be chance, as the earlier rounds cancel it"
    return "could be chance"


def _sureness(result: Evaluation) -> str:
    """Say how sure the choice is: that it is proven, or else the gravest doubt."""
    decision = result.decision
    contest = decision.against_mean
    hinge = decision.hinge
    keeps = decision.choice.name == result.run.benchmark
    quantiles = result.run.archive.quantiles
    elsewhere = _QUANTILES_ELSEWHERE if quantiles else _POINTS_ELSEWHERE
    match decision.doubt:
        case "outcome beats all":
            assert decision.condition
            remedy = option(decision.condition.keyword)
            if decision.condition.keyword == "lag":
                remedy += f", or {option('blocks')} if many periods were forecast at once"
            return f"Which outcome was the newest known when each forecast was made? Give {remedy}."
        case "one window" if quantiles:
            return f"Learning cannot be tested on one window. {elsewhere}"
        case "one window":
            return (
                "Learning cannot be tested on one window. auto has done best on other such files."
            )
        case "never known":
            return "No outcome was ever known in time, so nothing could be learned."
        case "few events":
            return "This file cannot prove a gain: too few of its outcomes differ from zero."
        case "one period" | "earlier rounds":
            return _tested(contest, _verdict(decision.proof))
        case "one series" if hinge and hinge.contender == decision.choice.name:
            return _tested(contest, f"could be chance once {hinge.series!r} is left out")
        case "one series" if hinge:
            return _on_one_series(result, hinge)
        case "short" | "chance" if keeps and decision.is_split:
            return ""
        case "short" | "chance" if keeps:
            return "Learning from past errors, as auto does, has gained next to nothing or lost."
        case "short" if _is_level(result):
            return f"This file is too short to tell them apart. {elsewhere}"
        case "short":
            return f"This file is too short to prove it. {elsewhere}"
        case "chance":
            return _tested(contest, "could be chance")
    verdict = _tested(contest, "is unlikely to be chance")
    if hinge:
        return f"{verdict} {hinge.contender} is passed over, as its lead rests on {hinge.series!r}."
    return verdict


def on_correcting(effect: Effect | None) -> str:
    """Say how much the correction changed the error, and how sure that is."""
    if effect is None:
        return f"No correction was tried. Add one, as in {option('methods', 'mean+hist')}."
    ratio = effect.against_base.ratio
    name = effect.method
    verb = "cuts" if ratio < 1 else "raises"
    if effect.finding != "unclear":
        return f"Correcting {effect.finding}: in {name} it {verb} the error by {share(ratio)}."
    if abs(ratio - 1) < 0.0005:
        return f"In {name}, correcting makes no difference."
    doubt = f"that {_verdict(effect.proof)}"
    if effect.proof.holds:
        doubt = "the result is not proven better than the plain mean"
    return f"In {name}, correcting {verb} the error by {share(ratio)}, but {doubt}."


def conclusion(result: Evaluation) -> str:
    if result.decision.doubts_the_lag:
        return "Nothing can be said of correcting until the lag is settled."
    return on_correcting(result.effect)


def method_keywords(choice: Contender) -> dict[str, object]:
    """Return the keywords with which `forecast` or `combine` makes the choice's forecasts."""
    if choice.forecaster:
        return {"method": ["weights"], "weights": {choice.forecaster: 1}}
    return {"method": [choice.name]}


def _next(result: Evaluation, command: Command, reading: Reading | None) -> str:
    decision = result.decision
    archive = result.run.archive
    name = "forecast" if archive.awaited.any() else "combine"
    keywords = method_keywords(decision.choice)
    papers_rule_by_default = name == "forecast" and archive.single and not archive.quantiles
    if decision.choice.name == AUTO and not papers_rule_by_default:
        keywords = {"method": None}
    if archive.quantiles and isinstance(reading, FromHub):
        name = "combine"
        keywords |= {"name": "myteam-ensemble", "out": "submissions"}
        if reading.outcomes_named:
            keywords["same_shape"] = True
    no_level = archive.quantiles or decision.doubts_the_lag  # intervals rest on the lag too
    return command(name, {**keywords, "level": None if no_level else [80]})


def answer(result: Evaluation, command: Command, reading: Reading | None = None) -> Answer:
    """Put the backtest's decision into words. The reading may add a condition."""
    decision = result.decision
    rivals = reading.account.numbered_rivals if reading and not decision.doubts_the_lag else ()
    return Answer(
        _headline(result, rivals),
        _sureness(result),
        conclusion(result),
        _next(result, command, reading),
        None if decision.doubts_the_lag else decision.condition,
        on_all_rounds(result),
        on_the_figure(result),
        on_the_unscored(result),
        rivals,
    )


def on_the_test(result: Evaluation) -> str:
    """Give the p-value behind the answer, for a reader who wants it."""
    decision = result.decision
    found = decision.against_mean
    name = AUTO if decision.choice.name == result.run.benchmark else decision.choice.name
    if math.isnan(found.p):
        return f"{name} cannot be tested against {result.run.benchmark_words}."
    p = "below 0.001" if found.gain_p < 0.001 else f"{found.gain_p:.3f}"
    text = f"The one-sided p that {name} is no better than {result.run.benchmark_words} is {p}."
    if decision.picked_from > 1:
        text += f" It was picked from {plural(decision.picked_from, 'rival')}, and allows for that."
    return text
