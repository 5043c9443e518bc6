"""Pinball loss on archives of quantiles: python benchmarks/quantile_scores.py FOLDER [NAME...]

The score is worked out here from what `combine` returns, and shares no code with corrcomb's own.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import corrcomb

NAMES = ["flusight", "ecb-spf", "french-load", "tourism", "respicast", "power-prices"]
METHODS = ["mean", "pool", "pooled", "greedy", "auto"]
SKIPPED = 8


def scores(path: Path) -> dict[str, float]:
    """Each method's loss over the median's, as a geometric mean of series, and coverage."""
    table = pd.read_parquet(path)
    rows = corrcomb.combine(table, [*METHODS, "median"], quantiles=True)[len(table) :]
    rows = rows[rows["cutoff"] >= np.sort(table["cutoff"].unique())[SKIPPED]].dropna(subset="y")
    errors, levels = rows["y"] - rows["value"].astype(float), rows["quantile"].astype(float)
    losses = np.maximum(levels * errors, (levels - 1) * errors)
    sums = losses.groupby([rows["unique_id"], rows["model"]], observed=True).sum().unstack()
    found = np.exp(np.log(sums[METHODS].div(sums["median"], axis=0)).mean()).to_dict()
    found["level"] = levels.max() - levels.min()
    for method in ("median", "auto"):
        own = errors[rows["model"] == method]
        outside = (own[levels == levels.min()] < 0).mean() + (
            own[levels == levels.max()] > 0
        ).mean()
        found[f"{method} covers"] = 1 - outside
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    folder = Path(sys.argv[1]) / "quantiles"
    table = pd.DataFrame({n: scores(folder / f"{n}.parquet") for n in sys.argv[2:] or NAMES}).T
    table.loc["all"] = np.exp(np.log(table[METHODS]).mean())
    print(table.round(3).to_string())
