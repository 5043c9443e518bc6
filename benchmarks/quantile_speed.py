"""Speed on two million rows of quantiles in long form, beside a median by pandas."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm
from timing import CORRCOMB, Row, peak_megabytes, race, run

import corrcomb

SERIES, ORIGINS, HORIZONS, MODELS = 50, 44, 4, 10
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
KEYS = ["unique_id", "cutoff", "ds", "quantile"]


def hub() -> pd.DataFrame:
    rng, shape = np.random.default_rng(0), (SERIES, ORIGINS, HORIZONS, MODELS)
    walks = 100 + rng.normal(size=(SERIES, ORIGINS + HORIZONS)).cumsum(axis=1)
    series, origin, horizon, model, level = np.indices((*shape, len(LEVELS))).reshape(5, -1)
    slips, widths = rng.normal(size=shape), rng.uniform(0.5, 2, shape)
    at, target = (series, origin, horizon, model), origin + horizon + 1
    weeks = pd.date_range("2024-01-06", periods=ORIGINS + HORIZONS, freq="7D")
    return pd.DataFrame(
        {
            "unique_id": pd.Index([f"s{k}" for k in range(SERIES)]).take(series),
            "cutoff": weeks[origin],
            "ds": weeks[target],
            "model": pd.Index([f"m{k}" for k in range(MODELS)]).take(model),
            "quantile": LEVELS[level],
            "value": walks[series, origin] + slips[at] + widths[at] * norm.ppf(LEVELS)[level],
            "y": walks[series, target],
        }
    )


def quantiles(folder: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        hub().to_parquet(file := Path(scratch) / "hub.parquet")
        medians = pd.read_parquet(file).groupby(KEYS)["value"].median()
        rows = corrcomb.combine(file, "median", quantiles=True, min_train=0).query(
            "model == 'median'"
        )
        agree = bool(np.allclose(rows.set_index(KEYS)["value"].sort_index(), medians))
        ours = (CORRCOMB, "combine", str(file), "--quantiles")
        program = (
            f"import pandas; pandas.read_parquet({str(file)!r}).groupby({KEYS}).value.median()"
        )
        times = race(partial(run, *ours), partial(run, sys.executable, "-c", program), rounds=3)
        yield Row("combine --quantiles, 2 million rows / pandas' median", *times, 10, False, agree)
        yield Row("combine --quantiles / 2 GB", peak_megabytes(*ours), 2000, 1, False, agree, "MB")
