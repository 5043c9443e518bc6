"""Print expected.json: python tests/autogluon/expected.py, where autogluon.core is installed."""

import json
import sys
from pathlib import Path

import numpy as np
from autogluon.core import __version__
from autogluon.core.metrics import get_metric
from autogluon.core.models.greedy_ensemble.ensemble_selection import EnsembleSelection

sys.path.append(str(Path(__file__).parents[1]))
from support import synthetic_archive

weights = {}
for seed in range(3):
    frame = synthetic_archive(4, 20, seed=seed, ragged=True).query("ds <= 15")
    median = frame[["a", "b", "c"]].median(axis=1)
    scale = (frame["y"] - median).abs().groupby(frame["unique_id"]).transform("mean")
    ensemble = EnsembleSelection(100, "regression", get_metric("mean_squared_error"))
    # AutoGluon rounds its scores to six decimals, so they are made large.
    members = [np.array(1000 * frame[name].fillna(median) / scale) for name in "abc"]
    weights[seed] = ensemble.fit(members, 1000 * frame["y"] / scale).weights_.tolist()
print(json.dumps({"autogluon.core": __version__, "weights": weights}, indent=1))
