"""What to use, as data. Every view of a backtest only words this.

`auto` is fixed in advance and has done best on short records, so it is the choice until this record
speaks against it. Anything else is picked in hindsight, and must win a test that allows for that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from corrcomb.backtests.contenders import AUTO, Contender, beside, contenders, with_auto
from corrcomb.backtests.contest import Contest, contest
from corrcomb.backtests.correcting import Effect
from corrcomb.backtests.groups import whole
from corrcomb.backtests.run import Backtest, one_window
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.run import run_methods

SHORT_RECORD = 10
"""Origins that do not overlap. With fewer, an unproven loss does not count against `auto`."""
WORTH_IT = 0.995
"""The ratio of errors below which a gain is worth a change."""
_WHOLE_RECORD = 0.95  # of the scored forecasts, without which nobody can be chosen
_FAR_AHEAD = 0.7  # of another's error
_LARGE_GAIN, _LEFT_LATER = 0.95, 0.3  # a ratio, and the share of its gain at a longer lag
_LOSS_IN_UNITS = 1.02

Doubt = Literal[
    "outcome beats all", "gone at a longer lag", "one window", "never known", "few events",
    "short", "chance", "large series lose",
]  # fmt: skip
"""The gravest first. The first two are doubts about the lag."""


@dataclass(frozen=True)
class LongerLag:
    """For a lag or a delay that was only assumed, the next that is natural."""

    keyword: Literal["lag", "delay"]
    value: int
    extra: int


@dataclass(frozen=True)
class Decision:
    choice: Contender
    against_mean: Contest
    """The choice's. If that is the mean, then `auto`'s."""
    proven: bool
    """Whether the choice is proven better than the plain mean."""
    doubt: Doubt | None
    ranking: list[Contender]
    """The best first."""
    picked_from: int = 1

    @property
    def doubts_the_lag(self) -> bool:
        return self.doubt in ("outcome beats all", "gone at a longer lag")


def _against(run: Backtest, one: Contender, rival: str) -> Contest:
    return contest(beside(run, one.name, one.path), one.name, rival)


def _is_short(run: Backtest) -> bool:
    group = whole(run)
    return len(group.origins) < SHORT_RECORD * group.lag


def _challenger(run: Backtest, others: Sequence[Contender], holder: str) -> Contender | None:
    """The best that is proven to beat the mean, and that beats the holder clearly or by far."""
    for one in others:
        if one.record < _WHOLE_RECORD or one.ratio >= WORTH_IT:
            continue
        found = _against(run, one, holder)
        clearly = found.ratio < WORTH_IT and found.gains(len(others))
        if (clearly or found.ratio < _FAR_AHEAD) and _against(run, one, run.benchmark).gains(
            len(others)
        ):
            return one
    return None


def _chosen(
    run: Backtest, ranking: Sequence[Contender], auto: Contest, effect: Effect | None
) -> tuple[str, int]:
    """The choice's name, and how many it was picked from."""
    if one_window(run.archive):
        return AUTO, 1
    stays = auto.ratio < WORTH_IT or auto.gains() or (_is_short(run) and not auto.loses())
    holder = AUTO if stays and auto.ratio != 1 else run.benchmark
    others = [one for one in ranking if one.name not in (AUTO, run.benchmark)]
    if winner := _challenger(run, others, holder):
        return winner.name, len(others)
    if effect and effect.finding == "helped" and not auto.gains():
        return effect.method, effect.tried
    return holder, 1


def _doubt_of_the_lag(
    run: Backtest, ranking: Sequence[Contender], auto: Contest, longer: LongerLag
) -> Doubt | None:
    """Forecasts that knew the last outcome would hardly lose to it by far."""
    naive = next((one for one in ranking if one.name == "naive"), None)
    theirs = [one.ratio for one in ranking if one.forecaster and one.record >= _WHOLE_RECORD]
    if naive and naive.ratio < _FAR_AHEAD * min([1, *theirs]) and not whole(run).few_events:
        return "outcome beats all"
    if auto.ratio > _LARGE_GAIN:
        return None
    later = replace(run.archive, delay=run.archive.delay + longer.extra)
    paths = run_methods(later, parse_methods([AUTO]), run.setup, run.scored)
    left = 1 - whole(replace(run, paths={**run.paths, **paths})).error_ratio(AUTO, run.benchmark)
    if left < _LEFT_LATER * (1 - auto.ratio) and not _is_short(run):
        return "gone at a longer lag"
    return None


def _doubt(run: Backtest, found: Contest, proven: bool) -> Doubt | None:
    archive = run.archive
    if proven:
        return "large series lose" if found.in_units > _LOSS_IN_UNITS else None
    if one_window(archive):
        return "one window"
    if not as_known(archive, np.cumsum(archive.usable, axis=0, dtype=float), otherwise=0).any():
        return "never known"
    if whole(run).few_events:
        return "few events"
    return "short" if _is_short(run) or np.isnan(found.p) else "chance"


def decide(asked: Backtest, effect: Effect | None, longer: LongerLag | None) -> Decision:
    run = with_auto(asked)
    ranking = sorted(contenders(run), key=lambda one: one.ratio)
    by_name, auto = {one.name: one for one in ranking}, contest(whole(run), AUTO, run.benchmark)
    if longer and (doubt := _doubt_of_the_lag(run, ranking, auto, longer)):
        return Decision(by_name[run.benchmark], auto, False, doubt, ranking)
    name, picked_from = _chosen(run, ranking, auto, effect)
    found = auto if name in (AUTO, run.benchmark) else _against(run, by_name[name], run.benchmark)
    proven = name != run.benchmark and found.gains(picked_from) and not one_window(run.archive)
    doubt = _doubt(run, found, proven)
    return Decision(by_name[name], found, proven, doubt, ranking, picked_from)
