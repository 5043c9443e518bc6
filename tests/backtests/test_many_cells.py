"""Work that is done on many cells at once equals the same work cell by cell."""

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb.backtests.groups import Group
from corrcomb.backtests.scores import score
from corrcomb.engine.archives import batches
from corrcomb.estimators import elimination, regression

from support import synthetic_archive

REGRESSIONS = [
    *("ols", "nonneg", "ols-shrink", "eigen", "ols-free", "dynamic", "error-correction", "gls"),
    *("correct-then-combine", "mean+reg", "ols+each-reg"),
]


def awkward_archive():
    """With gaps, a latecomer, twins, a mistyped cell, a round out of step and open rows."""
    frame = synthetic_archive(series=6, origins=44, horizons=(1, 3), ragged=True)
    series, cutoff = frame["unique_id"], frame["cutoff"]
    frame["price"] = np.random.default_rng(1).normal(size=len(frame))
    frame.loc[(series == "s1") & (cutoff < 15), "c"] = np.nan
    frame.loc[series == "s2", "b"] = frame["a"]
    frame.loc[(series == "s3") & (cutoff == 20), "a"] *= 1e6
    frame.loc[frame["ds"] > 39, "y"] = np.nan
    return frame


@pytest.mark.sweep
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": 15, "delay": 1},
        {"impute": "previous", "exclude": ["22..24"], "reg_lags": 2},
        {"impute": "none", "reg_lags": 0},
    ],
    ids=str,
)
def test_regressions_in_batches_equal_those_of_each_cell(options, monkeypatch):
    frame, options = awkward_archive(), {"known": ["price"], "min_train": 18, **options}

    def results():
        fits = [corrcomb.fit(frame, m, **options).cells for m in ("gls", "dynamic", "mean+reg")]
        return [corrcomb.combine(frame, REGRESSIONS, **options), *fits]

    monkeypatch.setattr(regression, "_MANY", 1)
    together = results()
    monkeypatch.setattr(batches, "BATCH", 0)
    for module in (regression, elimination):  # so that LAPACK solves every system
        monkeypatch.setattr(module, "SMALL", -1)
    for fast, slow in zip(together, results(), strict=True):
        pd.testing.assert_frame_equal(fast, slow, rtol=1e-6)
    assert together[0][REGRESSIONS].notna().sum().min() > 100


@pytest.mark.sweep
@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("options", [{}, {"delay": 2, "exclude": ["30..31"]}, {"min_train": 47}])
def test_cells_scored_together_equal_each_scored_alone(ragged, options):
    frame = synthetic_archive(series=14, origins=52, ragged=ragged)
    frame.loc[frame["unique_id"] == "s2", ["a", "b", "c"]] = np.outer(
        frame.query("unique_id == 's2'")["y"], np.ones(3)
    )
    frame.loc[frame["unique_id"] == "s3", ["y", "a", "b", "c"]] -= 50
    result = corrcomb.backtest(frame, ["mean", "mean+0.5", "median", "auto"], level=80, **options)
    cells = np.flatnonzero(result.run.scored.any(axis=0))
    slow = pd.DataFrame(row for cell in cells for row in score(Group(result.run, cell[None])))
    pd.testing.assert_frame_equal(result.by("cell")[slow.columns], slow, rtol=1e-9)
