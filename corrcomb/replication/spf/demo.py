"""A seeded synthetic survey, for trying the commands without the Fed's files."""

import zlib
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from corrcomb.estimators.arrays import Floats
from corrcomb.replication.spf.catalog import VARIABLES, Kind, product
from corrcomb.replication.spf.quarters import quarter
from corrcomb.replication.spf.surveys import Surveys
from corrcomb.replication.spf.vintages import FirstReleases, annualised_growth

if TYPE_CHECKING:
    import pandas as pd

SEED = 1969
_FIRST, _LAST = quarter("1968Q4"), quarter("2025Q4")
_FORECASTERS, _REGULARS = 12, 6
_PERSISTENCE = 0.93


def labelled(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Add the column `data`, which says `synthetic`, unless the frame has it already.

    Columns that were released later than `data` follow it, so that no column has ever moved.
    """
    frame = frame.copy()
    names = list(frame.columns)
    if "data" in names:
        return frame
    newer = [
        "robust_p",
        "counts_as",
        "stale",
        *(name for name in names if "error" in names and name[:3] == "lo_"),
    ]
    frame.insert(
        min((names.index(n) for n in newer if n in names), default=len(names)), "data", "synthetic"
    )
    return frame


@cache
def _invent(variable: str) -> tuple[Floats, Surveys]:
    """Draw outcomes, from the quarter before the first survey, and forecasts slow to react."""
    rng = np.random.default_rng([SEED, zlib.crc32(variable.encode())])
    count = _LAST - _FIRST + 1
    state = np.zeros(count + 1)
    for t, shock in enumerate(rng.normal(0, 0.4, count), 1):
        state[t] = _PERSISTENCE * state[t - 1] + shock

    def scaled(values: Floats, time: Floats) -> Floats:
        if VARIABLES[variable].title.endswith("percent"):
            return 5 + values
        return 100 * np.exp(0.006 * time + 0.02 * values)

    attention = rng.uniform(0.2, 0.7, _FORECASTERS)
    nowcast = state[:-1, None] + attention * np.diff(state)[:, None]
    views = nowcast[:, :, None] * _PERSISTENCE ** np.arange(-1, 5)
    views += np.cumsum(rng.normal(0, 0.08, views.shape), axis=2)
    views[:, :, 0] = state[:-1, None]
    values = scaled(views, np.arange(float(count))[:, None, None] + np.arange(6)).round(4)
    turnout = np.where(np.arange(_FORECASTERS) < _REGULARS, 0.96, 0.55)
    survey, forecaster = np.nonzero(rng.random((count, _FORECASTERS)) < turnout)
    answers = Surveys(
        variable, "individual", _FIRST + survey, values[survey, forecaster], forecaster + 1
    )
    return scaled(state, np.arange(count + 1.0)), answers


class Demo:
    synthetic = True

    def __init__(self) -> None:
        self.inputs: dict[str, str] = {}

    def surveys(self, kind: Kind, variable: str) -> Surveys:
        answers = _invent(variable)[1]
        return answers if kind == "individual" else answers.aggregated(kind)

    def first_releases(self, variable: str) -> FirstReleases:
        product("vintages", variable)  # refuses a variable that has no growth rates
        outcomes = _invent(variable)[0]
        growth = annualised_growth(outcomes[1:-1], outcomes[:-2])
        return FirstReleases(dict(enumerate(growth.tolist(), _FIRST)))
