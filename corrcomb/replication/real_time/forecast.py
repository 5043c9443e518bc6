"""The newest survey's consensus, corrected by the default real-time rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.replication.real_time.rules import DEFAULT_RULE, LAST_CHOICE_TARGET
from corrcomb.replication.spf.archive import HORIZONS, SurveyArchive, signals_at
from corrcomb.replication.spf.quarters import label

REBASED = "Revisions of levels include changes of base year; try --growth for RGDP, INDPROD."
ESTIMATED = "The record includes the 2025Q3 outcome, which is the panel's own estimate."


@dataclass(frozen=True)
class Outlook:
    series: SurveyArchive
    frame: pd.DataFrame
    caveats: list[str]


def outlook(series: SurveyArchive) -> Outlook:
    """A row per horizon. The record is the rule's since 2005Q1, on which it was not chosen."""
    rows, caveats = [], []
    for horizon in HORIZONS:
        consensus, later = series.mean[-1, horizon], series.targets[:, horizon] > LAST_CHOICE_TARGET
        gamma, correction = np.nan, 0.0
        record = {"n": 0} | dict.fromkeys(["relative_rmsfe", "dm_p", "robust_p", "cw_p"], np.nan)
        if DEFAULT_RULE.signal in signals_at(horizon):
            ruled = DEFAULT_RULE.apply(series, horizon)
            if np.isfinite(ruled.signal[-1]):
                gamma, correction = ruled.factors[-1], ruled.factors[-1] * ruled.signal[-1] + 0.0
            score = ruled.score(ruled.factors, later) | {"n": int((later & ruled.scorable).sum())}
            score |= ruled.tests([ruled.factors], later)[0]
            record = {name: score[name] for name in record}
            caveats += ruled.caveats(later, REBASED, ESTIMATED)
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
