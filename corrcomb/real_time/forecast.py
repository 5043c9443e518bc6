"""The newest survey's consensus, corrected by the default real-time rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.real_time.rules import DEFAULT_RULE, LAST_CHOICE_TARGET
from corrcomb.spf.archive import HORIZONS, SurveyArchive, signals_at
from corrcomb.spf.quarters import label

REBASED = "Revisions of levels include changes of base year; try --growth for RGDP, INDPROD."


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
        gamma, correction, record = np.nan, 0.0, {"n": 0, "relative_rmsfe": np.nan, "dm_p": np.nan}
        if DEFAULT_RULE.signal in signals_at(horizon):
            ruled = DEFAULT_RULE.apply(series, horizon)
            if np.isfinite(ruled.signal[-1]):
                gamma, correction = ruled.factors[-1], ruled.factors[-1] * ruled.signal[-1] + 0.0
            score = ruled.score(ruled.factors, later) | {"n": int((later & ruled.scorable).sum())}
            record = {name: score[name] for name in record}
            caveats += ruled.caveats(later, REBASED)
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
