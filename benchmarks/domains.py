"""Absolute and pinball loss after a few windows: python benchmarks/domains.py FOLDER

FOLDER is as for few_rounds.py. The scores are worked out here from what `combine` returns.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from few_rounds import CROSS_VALIDATIONS, paths

import corrcomb

DOMAINS = dict.fromkeys(["atm", "bus", "fred-md", "hospital"], "few-rounds/domains")
KEYS = ["unique_id", "ds", "cutoff", "y"]
SUFFIXES = {0.1: "-lo-80", 0.5: "", 0.9: "-hi-80"}
RIVALS = ["greedy", "auto"]


def trials(table: pd.DataFrame, past: int) -> Iterator[tuple[pd.DataFrame, pd.Index]]:
    """Some windows and the next, which has no outcomes yet, and the rows of that one."""
    cutoffs = table["cutoff"].drop_duplicates().sort_values().tolist()
    for first, last in zip(cutoffs, cutoffs[past:], strict=False):
        span = table[table["cutoff"].between(first, last)]
        yield span.assign(y=span["y"].mask(span["ds"] > last)), span.index[span["cutoff"] == last]


def absolute_errors(known: pd.DataFrame, outcomes: pd.Series) -> pd.DataFrame:
    models = [
        name for name in known.columns.drop(KEYS) if "-lo-" not in name and "-hi-" not in name
    ]
    options = {"forecasters": models, "close_gaps": False}
    issued = corrcomb.combine(known[KEYS + models], ["mean", *RIVALS], loss="absolute", **options)
    issued["squared"] = corrcomb.combine(known[KEYS + models], **options)["auto"]
    return issued[["mean", *RIVALS, "squared"]].sub(outcomes, axis=0).abs()


def pinball_losses(known: pd.DataFrame, outcomes: pd.Series) -> pd.DataFrame:
    models = [name.removesuffix("-lo-80") for name in known.filter(like="-lo-80")]
    columns = [model + suffix for model in models for suffix in SUFFIXES.values()]
    methods = ["median", *RIVALS]
    issued = corrcomb.combine(known[KEYS + columns], methods, quantiles=True, close_gaps=False)
    losses = pd.DataFrame(0.0, known.index, methods)
    for method in methods:
        for level, suffix in SUFFIXES.items():
            errors = outcomes - issued[method + suffix]
            losses[method] += np.maximum(level * errors, (level - 1) * errors)
    return losses


def scores(path: Path, windows: tuple[int, ...]) -> pd.Series:
    """Each loss over its benchmark's, as a geometric mean over the numbers of past windows.

    Series are on MASE's scale if the data have one, and else on that of the benchmark's loss.
    """
    table = pd.read_csv(path, dtype={"unique_id": str}, parse_dates=["ds", "cutoff"])
    scales = None
    if (file := path.parent / "scales" / path.stem).exists():
        scales = pd.read_csv(file, dtype={"unique_id": str}, index_col=0)["scale"]
    ratios = {}
    for name, losses in (("absolute", absolute_errors), ("pinball", pinball_losses)):
        by_windows = []
        for past in windows:
            tested = [
                losses(known, table["y"][known.index]).loc[rows]
                for known, rows in trials(table, past)
            ]
            sums = pd.concat(tested).groupby(table["unique_id"]).sum()
            total = sums.div(sums.iloc[:, 0] if scales is None else scales, axis=0).sum()
            by_windows.append(total.iloc[1:] / total.iloc[0])
        ratios[name] = np.exp(np.log(pd.DataFrame(by_windows)).mean())
    return pd.concat(ratios)


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    for names, windows in ((DOMAINS, (1, 3, 5)), (CROSS_VALIDATIONS, (1, 3))):
        files = paths(Path(sys.argv[1]), names)
        table = pd.DataFrame({name: scores(path, windows) for name, path in files.items()}).T
        table.loc["all"] = np.exp(np.log(table).mean())
        print(table.round(3).to_string(), end="\n\n", flush=True)
