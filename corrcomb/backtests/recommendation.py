"""What to use: `auto`, the plain mean, one forecaster, or no forecast at all.

The plain mean is kept unless something beats it. `auto` is fixed in advance and loses little where
it does not gain, so a large gain will do even if it could be chance. The others are picked in
hindsight, and must win a test that allows for how many there were to pick from.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from corrcomb.backtests.contest import Contest, contest, p_text
from corrcomb.backtests.groups import Group, whole
from corrcomb.backtests.run import BENCHMARK, Backtest, run_backtest
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.naive import last_seasons
from corrcomb.engine.path import uncorrected
from corrcomb.errors import plural
from corrcomb.estimators import accuracy
from corrcomb.estimators.arrays import Floats

AUTO = "auto"
LEVEL = 0.05
FEWEST_ORIGINS = 10
WORTH_IT, LARGE_GAIN = 0.99, 0.9
"""Relative MSFE: the most that counts with the test's support, and without it."""
_SOME_RECORD, _WHOLE_RECORD = 0.5, 0.95  # of the scored forecasts: to be named, and to be chosen
_FAR_AHEAD = 0.5  # of auto's squared error: enough for one who clearly beats the mean
_DEPENDS_ON_LAG = 0.05
_RIVAL = "(rival)"


@dataclass(frozen=True)
class Advice:
    text: str
    method: str
    keywords: Mapping[str, object] = field(default_factory=dict)
    """What the forecast needs beyond the backtest's own options."""


@dataclass(frozen=True)
class LongerLag:
    """For a lag that was only assumed, the next that is natural."""

    extra: int
    flag: str


@dataclass(frozen=True)
class _Rival:
    """A forecast that is no method of the backtest, on the places where it exists."""

    called: str
    method: str
    keywords: Mapping[str, object]
    group: Group
    picked_from: int

    def against(self, method: str) -> Contest:
        return contest(self.group, _RIVAL, method)

    def beats(self, method: str) -> bool:
        found = self.against(method)
        return max(found.ratio, found.total) < WORTH_IT and found.gain_p * self.picked_from < LEVEL


def with_auto(run: Backtest) -> Backtest:
    """The backtest, with the forecasts of `auto` even if it was not asked for."""
    if AUTO in run.paths:
        return run
    added = run_backtest(run.archive, parse_methods([AUTO]), run.setup)
    return replace(run, paths={**added.paths, **run.paths})


def _beside(run: Backtest, forecasts: Floats) -> Group | None:
    scored = run.scored & np.isfinite(forecasts)
    if scored.sum() < _SOME_RECORD * run.scored.sum():
        return None
    paths = {**run.paths, _RIVAL: uncorrected(forecasts)}
    return whole(replace(run, paths=paths, scored=scored))


@dataclass(frozen=True)
class _Leaders:
    """The best of one kind of rival. They can differ where there are several cells."""

    by_cell: _Rival
    """By relative MSFE. This one is tested, and may be recommended."""
    in_total: _Rival
    """By summed squared error. This one is otherwise named, as that is the figure given."""


def _by_cell(rival: _Rival) -> float:
    return rival.group.relative(_RIVAL, BENCHMARK)


def _in_total(rival: _Rival) -> float:
    own, mean = (float(rival.group.squares(name).sum()) for name in (_RIVAL, BENCHMARK))
    return accuracy.ratio(own, mean)


def _leaders(rivals: Iterator[_Rival]) -> _Leaders | None:
    """In one pass, as each rival holds arrays of the archive's size."""
    if (first := next(rivals, None)) is None:
        return None
    by_cell = in_total = first
    for rival in rivals:
        by_cell, in_total = min(by_cell, rival, key=_by_cell), min(in_total, rival, key=_in_total)
    return _Leaders(by_cell, in_total)


def _forecasters(run: Backtest) -> Iterator[_Rival]:
    names = run.archive.names
    for k, name in enumerate(names if len(names) > 1 else ()):
        if group := _beside(run, run.archive.forecasts[..., k]):
            yield _Rival(f"{name!r} alone", BENCHMARK, {"forecasters": [name]}, group, len(names))


def _no_forecasts(run: Backtest) -> Iterator[_Rival]:
    found = {"naive": ("the last outcome alone", run.naive)}
    if run.archive.season > 1:
        found["seasonal-naive"] = "last season's outcome alone", last_seasons(run.archive)
    for method, (called, forecasts) in found.items():
        if group := _beside(run, forecasts):
            yield _Rival(f"{called} ({method})", method, {}, group, len(found))


def _change(ratio: float) -> str:
    if ratio >= 2:
        return f"{ratio:.3g} times as large" if ratio < 1000 else "over 1,000 times as large"
    size = abs(ratio - 1)
    return f"{size:.{0 if 0.1 <= size < 0.99 else 1}%} {'lower' if ratio < 1 else 'higher'}"


def _gain(found: Contest, who: str, than: str) -> str:
    if len(found.by_series) == 1:
        whose = "its" if who == "it" else f"{who}'s"
        return f"Against {than}, {whose} squared error was {_change(found.total)}"
    return (
        f"Against {than}, {who} was better in {(found.by_series < 1).sum():,} of "
        f"{len(found.by_series):,} series. Its squared error was {_change(found.median)} in the "
        f"median series, and {_change(found.total)} in total"
    )


def _sureness(found: Contest) -> str:
    if np.isnan(found.p):
        return "That cannot be tested yet."
    if found.ratio == 1:
        return "There is no difference to test."
    if found.p < LEVEL and not found.agreed:
        return "The series disagree, so that is no firm result."
    verdict = "is unlikely to be" if found.p < LEVEL else "could be"
    return f"That {verdict} chance (p {p_text(found.p)})."


def _auto_wins(found: Contest) -> bool:
    if found.gain_p < LEVEL and found.ratio < WORTH_IT:
        return found.total < 1 or found.median < WORTH_IT
    return max(found.ratio, found.total) < LARGE_GAIN


def _at_a_longer_lag(run: Backtest, found: Contest, longer: LongerLag) -> Iterator[str]:
    later = replace(run.archive, delay=run.archive.delay + longer.extra)
    again = contest(whole(run_backtest(later, parse_methods([AUTO]), run.setup)), AUTO, BENCHMARK)
    if again.total - found.total > _DEPENDS_ON_LAG:
        yield (
            f"The gain depends on the lag, which was assumed: with {longer.flag}, auto's squared "
            f"error is {_change(again.total)} rather than {_change(found.total)}."
        )


def _scores(rival: _Rival, method: str) -> str:
    """For one series, both MSFEs."""
    if not rival.group.single:
        return ""
    own, theirs = (f"{rival.group.msfe(name)[0]:.3g}" for name in (_RIVAL, method))
    return f" (MSFE {own} against {theirs})"


def _on_rival(rival: _Rival, method: str, called: str) -> str:
    found, hindsight = rival.against(method), " in hindsight" * bool(rival.keywords)
    who = (
        f"The best forecaster{hindsight}, {rival.called},"
        if hindsight
        else rival.called.capitalize()
    )
    if found.total == 1:
        return f"{who} did the same as {called}."
    size = _change(found.total) + ("" if rival.group.single else " in total")
    if found.total > 1:
        return f"{who} did worse than {called}, with a squared error {size}."
    doubt = "" if rival.beats(method) else ", but that could be luck"
    return f"{who} beat {called}, with a squared error {size}{_scores(rival, method)}{doubt}."


def recommend(run: Backtest, longer: LongerLag | None = None) -> Advice:
    run = with_auto(run)
    group, names = whole(run), run.archive.names
    mean = "the plain mean" if len(names) > 1 else f"{names[0]!r} as it is"
    auto = contest(group, AUTO, BENCHMARK)
    kinds = [one for one in (_leaders(_forecasters(run)), _leaders(_no_forecasts(run))) if one]
    short = len(group.origins) < FEWEST_ORIGINS or np.isnan(auto.p)
    method, called = (AUTO, AUTO) if _auto_wins(auto) and not short else (BENCHMARK, mean)
    on_auto = f"{_gain(auto, 'it' if method == AUTO else AUTO, mean)}."
    winners = [
        rival
        for rival in (kind.by_cell for kind in kinds)
        if rival.group.counts.sum() >= _WHOLE_RECORD * group.counts.sum()
        if not short and rival.beats(BENCHMARK)
        if rival.beats(method) or rival.against(method).total < _FAR_AHEAD
    ]
    if winner := min(winners, key=_by_cell, default=None):
        found = winner.against(BENCHMARK)
        picked = " It was picked in hindsight, and the test allows for that." * bool(
            winner.keywords
        )
        sentences = [
            f"Use {winner.called}.",
            f"{_gain(found, 'it', mean)}{_scores(winner, BENCHMARK)}. {_sureness(found)}{picked}",
            f"{_gain(auto, AUTO, mean)}.",
        ]
    elif short:
        scored = plural(len(group.origins), "period" if run.archive.single else "origin")
        sentences = [
            f"Too short to tell: the record has {scored} to score. Keep {mean} for now.",
            on_auto,
        ]
    else:
        sentences = ["Use auto." if method == AUTO else f"Keep {mean}.", on_auto, _sureness(auto)]
    if longer and method == AUTO:
        sentences += _at_a_longer_lag(run, auto, longer)
    others = [kind.in_total for kind in kinds if kind.by_cell is not winner]
    sentences += [_on_rival(rival, method, called) for rival in others]
    text = " ".join(sentences)
    return Advice(text, winner.method, winner.keywords) if winner else Advice(text, method)
