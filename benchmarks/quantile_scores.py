"""Pinball loss on archives of quantiles: python benchmarks/quantile_scores.py FOLDER [NAME...]

Without names, it scores the long archives, and then each single season in quantiles/seasons.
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
"""The first rounds of a long archive, which are not scored."""
SKIPPED_IN_A_SEASON = 4


def scores(path: Path, skipped: int = SKIPPED) -> dict[str, float]:
    """Return each method's loss over the median's, as a geometric mean of series, and coverage."""
    table = pd.read_parquet(path)
    options = {"close_gaps": False, "forecasters": sorted(table["model"].unique())}
    options = options if skipped == SKIPPED_IN_A_SEASON else {}
    rows = corrcomb.combine(table, [*METHODS, "median"], quantiles=True, **options)[len(table) :]
    rows = rows[rows["cutoff"] >= np.sort(table["cutoff"].unique())[skipped]].dropna(subset="y")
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


def show(paths: list[Path], skipped: int) -> None:
    table = pd.DataFrame({path.stem: scores(path, skipped) for path in paths}).T
    table.loc["all"] = np.exp(np.log(table[METHODS]).mean())
    print(table.round(3).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    folder = Path(sys.argv[1]) / "quantiles"
    show([folder / f"{name}.parquet" for name in sys.argv[2:] or NAMES], SKIPPED)
    if not sys.argv[2:]:
        show(sorted(folder.glob("seasons/*.parquet")), SKIPPED_IN_A_SEASON)
