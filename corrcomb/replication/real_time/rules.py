"""Real-time correction rules, and the choice among them on targets up to 2004Q4."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from corrcomb.engine.archives.timing import known_sums
from corrcomb.engine.corrections.factors import historical
from corrcomb.engine.corrections.signals import Signal
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, row_mean
from corrcomb.estimators.guard import guard
from corrcomb.replication.paper.corrected import CorrectedSurvey
from corrcomb.replication.spf.archive import SurveyArchive, load_survey
from corrcomb.replication.spf.quarters import quarter
from corrcomb.replication.spf.source import SurveySource

RuleSignal = Literal["revision", "lagged-error", "nowcast-revision", "path-revision"]

LAST_CHOICE_TARGET = quarter("2004Q4")
SERIES = {
    "UNEMP": False,
    "CPI": False,
    "TBILL": False,
    "TBOND": False,
    "RGDP": True,
    "INDPROD": True,
}
"""The variables on which rules are judged, and whether as growth rates."""
HORIZONS = range(4)
WORST_ALLOWED = 1.02


def _signal(series: SurveyArchive, name: RuleSignal) -> Signal:
    if name in ("revision", "lagged-error"):
        return series.signal(name)
    # The same survey's revisions of the nowcast alone, or of all four forecasts it revised.
    revisions = series.signal("revision")
    revised = revisions.values[:, :1] if name == "nowcast-revision" else revisions.values
    return replace(revisions, values=np.broadcast_to(row_mean(revised)[:, None], series.shape))


def _guarded(series: SurveyArchive, name: RuleSignal, h: int) -> tuple[CorrectedSurvey, Floats]:
    """What all rules on one signal share: the unshrunk correction, and the pairs behind it."""
    signal, errors = _signal(series, name), series.errors
    signal = replace(signal, values=guard(signal.values))
    fit = historical(series, Setup(start_factor=0), guard(errors), signal)
    pairs = known_sums(series, Setup(), np.isfinite(errors + signal.values) * 1.0)
    rebased = series.rebased("lagged-error" if name == "lagged-error" else "revision")
    return CorrectedSurvey.at(series, h, signal.values, fit.gamma, rebased), pairs[:, h]


@dataclass(frozen=True)
class Rule:
    """Add gamma times a guarded signal, with gamma = scale (n g + prior centre) / (n + prior).

    g is the guarded historical factor from the n pairs known at t, with no quarter excluded.
    """

    signal: RuleSignal
    scale: float
    prior: int
    centre: float
    nonnegative: bool

    def shrink(self, guarded: CorrectedSurvey, pairs: Floats) -> CorrectedSurvey:
        evidence = divide(pairs, pairs + self.prior, 0)
        gamma = self.scale * (evidence * guarded.factors + (1 - evidence) * self.centre)
        return replace(guarded, factors=np.maximum(gamma, 0) if self.nonnegative else gamma)

    def apply(self, series: SurveyArchive, horizon: int) -> CorrectedSurvey:
        return self.shrink(*_guarded(series, self.signal, horizon))


_FAMILIES: list[list[Sequence[Any]]] = [
    [("revision", "lagged-error"), (1.0, 0.75, 0.5), (0, 10, 20, 40), (0.0,), (False, True)],
    [("nowcast-revision", "path-revision"), (1.0, 0.75), (10, 40), (0.0,), (True,)],
    [("revision", "nowcast-revision", "path-revision"), (1.0, 0.75), (10, 40), (0.25,), (True,)],
]
CANDIDATES = [Rule(*settings) for family in _FAMILIES for settings in product(*family)]

DEFAULT_RULE = Rule("revision", scale=0.75, prior=40, centre=0.25, nonnegative=True)
"""The first of `rank_candidates`. It is frozen: changing it would spend the hold-out years."""


def load_series(source: SurveySource, last_survey: int | None) -> list[SurveyArchive]:
    return [load_survey(source, name, last_survey, growth=SERIES[name]) for name in SERIES]


def geometric_mean(ratios: "pd.Series[float]") -> float:
    return float(np.exp(np.log(ratios).mean()))


def rank_candidates(source: SurveySource) -> pd.DataFrame:
    """Every candidate's record to 2004Q4, best first. No later outcome is loaded.

    Rules with no cell above 1.02 come first, and among them the lowest geometric mean.
    """
    series, rows = load_series(source, LAST_CHOICE_TARGET + 1), []
    fits = {
        name: [_guarded(one, name, horizon) for one in series for horizon in HORIZONS]
        for name in get_args(RuleSignal)
    }
    for rule in CANDIDATES:
        cells = [rule.shrink(*fit) for fit in fits[rule.signal]]
        ratios = pd.Series([c.score(c.factors, c.scorable)["relative_rmsfe"] for c in cells])
        rows.append(vars(rule) | {"geometric_mean": geometric_mean(ratios), "worst": ratios.max()})
    frame = pd.DataFrame(rows)
    order = np.lexsort([frame["geometric_mean"], frame["worst"].clip(lower=WORST_ALLOWED)])
    return frame.iloc[order].reset_index(drop=True)


def holdout(source: SurveySource, last_survey: int | None) -> tuple[pd.DataFrame, list[str]]:
    """The default rule's record from 2005Q1 on, COVID included, and any caveat about it."""
    rows, caveats = [], []
    for series, horizon in product(load_series(source, last_survey), HORIZONS):
        cell = DEFAULT_RULE.apply(series, horizon)
        later = cell.targets > LAST_CHOICE_TARGET
        names = {"variable": series.variable, "scale": series.scale, "horizon": horizon}
        rows.append(
            names
            | cell.ends(later)
            | cell.score(cell.factors, later)
            | cell.tests([cell.factors], later)[0]
        )
        caveats += cell.caveats(later)
    return pd.DataFrame(rows), list(dict.fromkeys(caveats))
