"""Correct the newest survey's consensus by the default real-time rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.notes import Note, option
from corrcomb.replication.real_time.rules import DEFAULT_RULE, LAST_CHOICE_TARGET
from corrcomb.replication.spf.archive import HORIZONS, SurveyArchive, signals_at
from corrcomb.replication.spf.quarters import label

ESTIMATED = "The record includes the 2025Q3 outcome, which is the panel's own estimate."
_SCORES = ("relative_rmsfe", "dm_p", "robust_p", "cw_p")


@dataclass(frozen=True)
class Outlook:
    """One variable's corrected forecasts from the newest survey."""

    series: SurveyArchive
    frame: pd.DataFrame
    """A row for each horizon."""
    caveats: list[str]


def _rebased_caveat() -> Note:
    return Note(
        "Revisions of levels include changes of base year.",
        f"Try {option('growth', True)} for RGDP and INDPROD.",
    )


def outlook(series: SurveyArchive) -> Outlook:
    """Correct the newest forecast at each horizon, and give the rule's record there.

    The record starts in 2005Q1, after the years on which the rule was chosen. A forecast without
    a revision, as at horizon 4, is left uncorrected.
    """
    rows = []
    caveats = []
    for horizon in HORIZONS:
        consensus = series.mean[-1, horizon]
        gamma = np.nan
        correction = 0.0
        record: dict[str, float] = {"n": 0, **dict.fromkeys(_SCORES, np.nan)}
        if DEFAULT_RULE.signal in signals_at(horizon):
            ruled = DEFAULT_RULE.apply(series, horizon)
            if np.isfinite(ruled.signal[-1]):
                gamma = ruled.factors[-1]
                correction = gamma * ruled.signal[-1] + 0.0  # adding zero turns -0.0 into 0.0
            later = series.targets[:, horizon] > LAST_CHOICE_TARGET
            scores = ruled.score(ruled.factors, later) | ruled.tests([ruled.factors], later)[0]
            record["n"] = int((later & ruled.scorable).sum())
            record |= {name: scores[name] for name in _SCORES}
            caveats += ruled.caveats(later, _rebased_caveat(), ESTIMATED)
        rows.append(
            {
                "variable": series.variable,
                "scale": series.scale,
                "survey": label(series.last_survey),
                "horizon": horizon,
                "target": label(series.last_survey + horizon),
                "consensus": consensus,
                "gamma": gamma,
                "correction": correction,
                "forecast": consensus + correction,
            }
            | record
        )
    return Outlook(series, pd.DataFrame(rows), list(dict.fromkeys(caveats)))
