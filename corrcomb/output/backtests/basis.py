"""Say what the answer is based on: which figure, which rounds and which series."""

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.choosing import SLIGHT_LOSS
from corrcomb.backtests.contenders import AUTO, Candidate
from corrcomb.backtests.contest import WORTH_IT
from corrcomb.backtests.decision import Reversal
from corrcomb.backtests.run import Backtest
from corrcomb.backtests.unscored import A_LITTLE
from corrcomb.errors import plural
from corrcomb.notes import option

_VISIBLE = 0.0005  # a smaller change prints as 0.0%
_MOST_NAMED = 3
_FIGURES = {
    "relative_rmse": "root mean squared error",
    "relative_mae": "mean absolute error",
    "relative_wis": "mean quantile loss",
}


def share(ratio: float) -> str:
    """Write how far a ratio is from 1. A small or an almost total change keeps a decimal."""
    size = abs(ratio - 1)
    if 0 < size < _VISIBLE:
        return "under 0.1%"
    return f"{size:.{0 if 0.0995 <= size < 0.99 or size >= 1 else 1}%}"


def compared(ratio: float) -> str:
    """Write a ratio as words that lead to the rival, such as "12% lower than"."""
    if ratio == 1:
        return "the same as"
    if ratio >= 2:
        return f"{ratio:.3g} times" if ratio < 1000 else "over 1,000 times"
    return f"{share(ratio)} {'lower' if ratio < 1 else 'higher'} than"


def _changed(ratio: float) -> str:
    """Write a ratio where the rival is understood, such as "12% lower"."""
    if ratio >= 2:
        return f"{compared(ratio)} as high"
    return "the same" if ratio == 1 else f"{share(ratio)} {'lower' if ratio < 1 else 'higher'}"


def called(one: Candidate) -> str:
    """Return a candidate's name as a sentence gives it."""
    if one.repeats:
        return f"{one.repeats} alone ({one.name})"
    return f"{one.forecaster!r} alone" if one.forecaster else one.name


def benchmark_words(run: Backtest) -> tuple[str, str]:
    """Return the benchmark as a sentence names it, and the possessive of that name."""
    if len(run.archive.names) == 1 and not run.baseline:
        only = run.archive.names[0]
        return f"{only!r} as it is", f"that of {only!r}"
    return run.benchmark_words, f"{run.benchmark_words}'s"


def _rounds(run: Backtest) -> str:
    return plural(run.rounds, "period" if run.archive.single else "round")


def last_rounds(run: Backtest) -> str:
    """Name the scored rounds, as in "the last 24 of 48 rounds" or "all 48 rounds"."""
    if run.all_rounds is None:
        return f"all {_rounds(run)}" if run.rounds > 1 else "the only round"
    return f"the last {run.rounds:,} of {_rounds(run.all_rounds)}"


def _on_the_reversal(run: Backtest, reversal: Reversal, all_rounds: str) -> str:
    rival, rivals = benchmark_words(run)
    keeps = reversal.choice.name == run.benchmark
    verdict = f"keep {rival}" if keeps else f"use {called(reversal.choice)}"
    whose = f"{reversal.disputed}'s" if keeps else "its"
    overall = f"{compared(reversal.overall.ratio)} {rivals}"
    if run.scales is not None:
        overall += f" ({_changed(reversal.overall.in_units)} in your own units)"
    differ = (reversal.overall.ratio < 1) != (reversal.scored_ratio < 1)
    link = "whereas" if differ else "and"
    text = (
        f"But {all_rounds} say to {verdict}: over them {whose} {run.loss.plain_name} is {overall}, "
        f"{link} in the last {run.rounds:,} it is {_changed(reversal.scored_ratio)}."
    )
    if reversal.hinge:
        text += f" The lead of {reversal.hinge.contender} rests on {reversal.hinge.series!r}."
    elif keeps and reversal.overall.ratio < 1:
        text += " The first gain is too small or too unsure for a change."
    return text


def on_all_rounds(result: Evaluation) -> str:
    """Give the figures of both the whole record and the scored rounds, where the two disagree."""
    run = result.run
    decision = result.decision
    if run.all_rounds is None or not decision.is_split:
        return ""
    all_rounds = f"all {_rounds(run.all_rounds)}"
    remedy = f"{option('min_train', 0)} scores them all."
    if decision.reversal:
        return f"{_on_the_reversal(run, decision.reversal, all_rounds)} {remedy}"
    assert decision.contrary_total is not None
    name = AUTO if decision.choice.name == run.benchmark else decision.choice.name
    _, rivals = benchmark_words(run)
    return (
        f"But over {all_rounds} {name}'s total {run.loss.plain_name} in your own units is "
        f"{compared(decision.contrary_total)} {rivals}. In the last {run.rounds:,} it is "
        f"{_changed(decision.against_mean.in_units)}. {remedy}"
    )


def _in_autos_favour(result: Evaluation) -> str:
    """Give the total that speaks for `auto`, and the whole record's figures if they do not."""
    run = result.run
    overall = result.decision.auto_overall
    change = _changed(result.decision.against_mean.in_units)
    text = f"In your own units {AUTO}'s total {run.loss.plain_name} is {change}"
    if run.all_rounds is None or overall is None or max(overall.in_units, overall.ratio) <= 1:
        return f"{text}, though."
    return (
        f"{text} in the last {run.rounds:,}. But over all {_rounds(run.all_rounds)} "
        f"({option('min_train', 0)}) that total is {_changed(overall.in_units)}, and the scaled "
        f"figure is {_changed(overall.ratio)}."
    )


def _other_way(result: Evaluation) -> str:
    """Say so if the total in the user's units, or the average miss, goes against the advice."""
    run = result.run
    decision = result.decision
    contest = decision.against_mean
    error = run.loss.plain_name
    if decision.doubts_the_lag or decision.doubt == "one window":
        return ""
    if decision.contrary_total is not None:  # `on_all_rounds` has given the totals
        return ""
    if decision.choice.name == run.benchmark:
        if contest.in_units < WORTH_IT <= contest.ratio:
            return _in_autos_favour(result)
        return ""
    tolerated = 1 + _VISIBLE if contest.ratio < 1 else SLIGHT_LOSS
    if contest.in_units >= tolerated and contest.in_units > contest.ratio:
        return f"In your own units the total {error} is {_changed(contest.in_units)}, though."
    if run.archive.quantiles or decision.choice.record < 1 or contest.ratio >= WORTH_IT:
        return ""
    choice_miss = decision.choice.mae
    benchmark_miss = decision.contender(run.benchmark).mae
    if choice_miss > (1 + _VISIBLE) * benchmark_miss:
        return f"The average miss is {_changed(choice_miss / benchmark_miss)}, though."
    return ""


def on_the_figure(result: Evaluation) -> str:
    """Say what the answer's figure is, what it is compared with, and in which rounds."""
    run = result.run
    _, rivals = benchmark_words(run)
    text = f"Figures compare {_FIGURES[run.score]} with {rivals}"
    if not result.decision.is_split:  # otherwise the headline has named the rounds
        text += f" in {last_rounds(run)}"
    if run.archive.prices is not None:
        text += f", with each error weighted ({option('weight_by')})"
    elif len(run.whole.series) > 1:
        text += ", with each series scaled by its own past errors"
    return f"{text}. {_other_way(result)}".rstrip()


def on_the_unscored(result: Evaluation) -> str:
    """Say how many series and how much of the volume were not scored, if more than a little."""
    run = result.run
    left = result.unscored
    if left is None:
        return ""
    parts = []
    if left.series:
        volume = f"{left.volume:.0%}" if left.volume == 0 or left.volume >= 0.01 else "under 1%"
        series = f"{len(left.series):,} of {len(run.archive.series):,} series"
        if len(left.series) <= _MOST_NAMED:
            series += f" ({', '.join(left.series)})"
        parts.append(f"{series}, with {volume} of all volume")
    if not left.series or left.recent_volume > left.volume + A_LITTLE:
        since = run.archive.called(left.since)
        parts.append(f"{left.recent_volume:.0%} of the volume since {since}")
    text = f"Not scored: {', and '.join(parts)}."
    if run.setup.min_train:
        training = f"first {plural(run.setup.min_train, 'round')}"
        verb = "is" if run.setup.min_train == 1 else "are"
        text += f" Each series' {training} {verb} for training ({option('min_train')})."
    return text
