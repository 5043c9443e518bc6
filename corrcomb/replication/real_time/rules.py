"""Rules that correct the survey in real time, and the choice among them.

The default rule was chosen on targets up to 2004Q4. The later years, called the hold-out, show how
it has done since.
"""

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
"""The variables on which rules are judged. True means that it is judged as a growth rate."""
HORIZONS = range(4)
WORST_ALLOWED = 1.02


def _signal(series: SurveyArchive, name: RuleSignal) -> Signal:
    """Return a rule's signal, whose values have shape (survey, horizon).

    Two signals are the same at every horizon. `nowcast-revision` is the survey's revision of its
    nowcast, and `path-revision` is the mean of all four revisions in that survey.
    """
    if name in ("revision", "lagged-error"):
        return series.signal(name)
    revisions = series.signal("revision")
    revised = revisions.values[:, :1] if name == "nowcast-revision" else revisions.values
    return replace(revisions, values=np.broadcast_to(row_mean(revised)[:, None], series.shape))


def _guarded(series: SurveyArchive, name: RuleSignal, h: int) -> tuple[CorrectedSurvey, Floats]:
    """Return the correction at horizon h by the guarded historical factor, before any shrinking.

    All rules on one signal start from this. The second result has shape (survey,), and counts the
    pairs of an error and a signal behind each factor.
    """
    errors = series.errors
    signal = _signal(series, name)
    signal = replace(signal, values=guard(signal.values))
    fit = historical(series, Setup(start_factor=0), guard(errors), signal)
    pairs = known_sums(series, Setup(), np.isfinite(errors + signal.values) * 1.0)
    rebased = series.rebased("lagged-error" if name == "lagged-error" else "revision")
    return CorrectedSurvey.at(series, h, signal.values, fit.gamma, rebased), pairs[:, h]


@dataclass(frozen=True)
class Rule:
    """A rule that adds gamma times a guarded signal to the forecast.

        gamma = scale * (n * g + prior * centre) / (n + prior)

    Here g is the guarded historical factor from the n pairs known at the time, with no quarter
    excluded. So `prior` says how many pairs the value `centre` is worth. If `nonnegative`, gamma
    stops at zero.
    """

    signal: RuleSignal
    scale: float
    prior: int
    centre: float
    nonnegative: bool

    def shrink(self, guarded: CorrectedSurvey, pairs: Floats) -> CorrectedSurvey:
        """Replace the factors that `_guarded` found with this rule's."""
        evidence = divide(pairs, pairs + self.prior, 0)
        gamma = self.scale * (evidence * guarded.factors + (1 - evidence) * self.centre)
        return replace(guarded, factors=np.maximum(gamma, 0) if self.nonnegative else gamma)

    def apply(self, series: SurveyArchive, horizon: int) -> CorrectedSurvey:
        """Return the correction of one variable at one horizon by this rule."""
        return self.shrink(*_guarded(series, self.signal, horizon))


_FAMILIES: list[list[Sequence[Any]]] = [
    [("revision", "lagged-error"), (1.0, 0.75, 0.5), (0, 10, 20, 40), (0.0,), (False, True)],
    [("nowcast-revision", "path-revision"), (1.0, 0.75), (10, 40), (0.0,), (True,)],
    [("revision", "nowcast-revision", "path-revision"), (1.0, 0.75), (10, 40), (0.25,), (True,)],
]
"""For each family of candidates, the values of each field of `Rule`. All are combined."""
CANDIDATES = [Rule(*settings) for family in _FAMILIES for settings in product(*family)]

DEFAULT_RULE = Rule("revision", scale=0.75, prior=40, centre=0.25, nonnegative=True)
"""The best of `rank_candidates`. It is frozen, so that the later years remain a test of it."""


def load_series(source: SurveySource, last_survey: int | None) -> list[SurveyArchive]:
    """Load the variables on which rules are judged, up to a survey or else to the newest."""
    return [load_survey(source, name, last_survey, growth=SERIES[name]) for name in SERIES]


def geometric_mean(ratios: "pd.Series[float]") -> float:
    return float(np.exp(np.log(ratios).mean()))


def rank_candidates(source: SurveySource) -> pd.DataFrame:
    """Score every candidate on targets up to 2004Q4, and return them with the best first.

    Each candidate has a relative RMSFE for each variable and horizon. Candidates with none above
    1.02 come first, in the order of their geometric means. The others follow in the order of their
    worst ratios. No later outcome is loaded.
    """
    series = load_series(source, LAST_CHOICE_TARGET + 1)
    fits = {
        name: [_guarded(one, name, horizon) for one in series for horizon in HORIZONS]
        for name in get_args(RuleSignal)
    }
    rows = []
    for rule in CANDIDATES:
        cells = [rule.shrink(*fit) for fit in fits[rule.signal]]
        scores = [cell.score(cell.factors, cell.scorable) for cell in cells]
        ratios = pd.Series([score["relative_rmsfe"] for score in scores])
        rows.append(vars(rule) | {"geometric_mean": geometric_mean(ratios), "worst": ratios.max()})
    frame = pd.DataFrame(rows)
    order = np.lexsort([frame["geometric_mean"], frame["worst"].clip(lower=WORST_ALLOWED)])
    return frame.iloc[order].reset_index(drop=True)


def holdout(source: SurveySource, last_survey: int | None) -> tuple[pd.DataFrame, list[str]]:
    """Score the default rule on targets from 2005Q1 onwards, with COVID included.

    Return a row for each variable and horizon, and any caveats about their errors.
    """
    rows = []
    caveats = []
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
