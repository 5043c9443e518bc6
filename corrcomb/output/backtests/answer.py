"""A backtest's decision in words. The terminal, the report, the workbook and Python share them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.contenders import AUTO, Contender
from corrcomb.backtests.contest import Contest
from corrcomb.backtests.correcting import Effect
from corrcomb.errors import plural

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

    @property
    def text(self) -> str:
        return f"{self.headline} {self.sureness}"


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


def _headline(result: Evaluation) -> str:
    decision, names = result.decision, result.run.archive.names
    several, ratio = len(names) > 1, decision.against_mean.ratio
    mean = result.run.loss.benchmark_words if several else f"{names[0]!r} as it is"
    means = f"{mean}'s" if several else f"that of {names[0]!r}"
    error = result.run.loss.plain_name
    if decision.doubt == "outcome beats all":
        return "Check the lag: repeating the last outcome beats every forecast by far."
    if decision.doubt == "gone at a longer lag":
        return "Check the lag: correcting gains little unless the last outcome was known."
    if decision.doubt == "one window":
        return "Use auto, which learns from this window for the next."
    if decision.choice.name == result.run.benchmark:
        return f"Keep {mean}: nothing is clearly better."
    if ratio >= 1:
        return f"Use auto, although so far its {error} is {_compared(ratio)} {means}."
    return f"Use {_called(decision.choice)}: its {error} is {_compared(ratio)} {means}."


def _tested(found: Contest, verdict: str) -> str:
    if found.series == 1:
        return f"That {verdict}."
    return f"It is better in {found.better:,} of {found.series:,} series. The gain {verdict}."


def _sureness(result: Evaluation) -> str:
    decision, found = result.decision, result.decision.against_mean
    keeps = decision.choice.name == result.run.benchmark
    if decision.doubts_the_lag:
        assert result.longer_lag is not None
        flag = f"--{result.longer_lag.keyword}"
        return f"Which outcome was the newest known when each forecast was made? Give {flag}" + (
            ", or --blocks if many periods were forecast at once." if flag == "--lag" else "."
        )
    match decision.doubt:
        case "one window":
            return (
                "Learning cannot be tested on one window. auto has done best on other such files."
            )
        case "never known":
            return "No outcome was ever known in time, so nothing could be learned."
        case "few events":
            return "This file cannot prove a gain: too few of its outcomes differ from zero."
        case "short" if not keeps:
            return f"This file is too short to prove it. {_BEST_ELSEWHERE}"
        case "short" | "chance" if keeps:
            return "Learning from past errors, as auto does, has gained next to nothing or lost."
        case "chance":
            return _tested(found, "could be chance")
        case "large series lose":
            return "That is unlikely to be chance, but the largest series lose by it."
    return _tested(found, "is unlikely to be chance")


def on_correcting(effect: Effect | None) -> str:
    if effect is None:
        return "No correction was tried. Add one, as in --method mean+hist."
    ratio, name = effect.against_base.ratio, effect.method
    if abs(ratio - 1) < 0.0005 and effect.finding == "unclear":
        return f"No clear evidence on correcting: in {name} it made no difference."
    change = f"in {name} it {'cuts' if ratio < 1 else 'raises'} the error by {share(ratio)}"
    if effect.finding == "unclear":
        return f"No clear evidence that correcting helps: {change}."
    return f"Correcting {effect.finding}: {change}."


def conclusion(result: Evaluation) -> str:
    if result.longer_lag and result.decision.doubts_the_lag:
        return "No clear evidence on correcting until the lag is settled."
    return on_correcting(result.effect)


def method_keywords(choice: Contender) -> dict[str, object]:
    """Those that make the choice's forecasts."""
    if choice.forecaster:
        return {"method": ["weights"], "weights": {choice.forecaster: 1}}
    return {"method": [choice.name]}


def _next(result: Evaluation, command: Command) -> str:
    decision, archive = result.decision, result.run.archive
    if decision.doubts_the_lag and (longer := result.longer_lag):
        return command("backtest", {longer.keyword: longer.value})
    name = "forecast" if archive.awaited.any() else "combine"
    keywords = method_keywords(decision.choice)
    if decision.choice.name == AUTO and not (
        name == "forecast" and archive.single and not archive.quantiles
    ):
        keywords = {"method": None}
    return command(name, {**keywords, "level": None if archive.quantiles else [80]})


def answer(result: Evaluation, command: Command) -> Answer:
    return Answer(_headline(result), _sureness(result), conclusion(result), _next(result, command))


def on_the_test(result: Evaluation) -> str:
    """For a reader who wants the p-value behind the answer."""
    decision, found = result.decision, result.decision.against_mean
    name = AUTO if decision.choice.name == result.run.benchmark else decision.choice.name
    if math.isnan(found.p):
        return f"{name} cannot be tested against {result.run.loss.benchmark_words}."
    p = "below 0.001" if found.gain_p < 0.001 else f"{found.gain_p:.3f}"
    text = (
        f"The one-sided p that {name} is no better than {result.run.loss.benchmark_words} is {p}."
    )
    if decision.picked_from > 1:
        text += f" It was picked from {plural(decision.picked_from, 'rival')}, and allows for that."
    return text
