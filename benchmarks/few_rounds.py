"""`auto` and its peers after only a few rounds: python benchmarks/few_rounds.py FOLDER

FOLDER holds `few-rounds` and `archives`, as docs/development.md describes. Each trial gives
`combine` some past rounds, and the next one without its outcomes.
"""

import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import corrcomb

METHODS = ["median", "greedy", "auto"]
CROSS_VALIDATIONS = dict.fromkeys(
    ["m3-monthly", "m3-quarterly", "m3-yearly", "tourism-quarterly"], "few-rounds"
)
SHARED_SHOCKS = dict.fromkeys(["uw-temperature", "car-parts", "flusight-wide"], "archives")
MOST_TRIALS, FEWEST_OUTCOMES, MOST_RATIO = 12, 20, 20


def paths(folder: Path, names: Mapping[str, str]) -> dict[str, Path]:
    return {name: folder / inner / f"{name}.csv.gz" for name, inner in names.items()}


def read(path: Path) -> pd.DataFrame:
    """Without the models' own intervals."""
    table = pd.read_csv(path, dtype={"unique_id": str}, parse_dates=["ds", "cutoff"])
    return table.drop(columns=table.filter(regex="-(lo|hi)-").columns)


def squared_errors(
    table: pd.DataFrame, past: int, methods: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """For each of some evenly spaced trials, by series and method."""
    cutoffs = table["cutoff"].drop_duplicates().sort_values().tolist()
    for k in sorted({int(k) for k in np.linspace(past, len(cutoffs) - 1, MOST_TRIALS)}):
        span = table[table["cutoff"].between(cutoffs[k - past], cutoffs[k])]
        span = span.dropna(axis=1, how="all")
        if "y" not in span or span["y"][span["ds"] <= cutoffs[k]].count() < FEWEST_OUTCOMES:
            continue
        then = span.assign(y=span["y"].mask(span["ds"] > cutoffs[k]))
        models = list(span.columns.drop(["unique_id", "ds", "cutoff", "y"]))
        issued = corrcomb.combine(then, methods, forecasters=models, close_gaps=False)
        newest = span["cutoff"] == cutoffs[k]
        squares = issued.loc[newest, methods].sub(span["y"][newest], axis=0) ** 2
        yield squares.groupby(span["unique_id"]).sum()


def ratios(table: pd.DataFrame, past: int, methods: Sequence[str] = METHODS) -> pd.Series:
    """Squared error over the plain mean's: as a geometric mean over series, and in total."""
    sums = pd.concat(squared_errors(table, past, ["mean", *methods])).groupby(level=0).sum()
    each = sums.div(sums["mean"], axis=0)[sums["mean"] > 0].clip(1 / MOST_RATIO, MOST_RATIO)
    found = {"by series": np.exp(np.log(each).mean()), "total": sums.sum() / sums["mean"].sum()}
    return pd.concat(found).drop("mean", level=1)


def scores(
    tables: Mapping[str, pd.DataFrame], rounds: Sequence[int], methods: Sequence[str] = METHODS
) -> pd.DataFrame:
    rows = {
        f"{name}, {past}": ratios(table, past, methods)
        for name, table in tables.items()
        for past in rounds
    }
    found = pd.DataFrame(rows).T
    found.loc["**All**"] = np.exp(np.log(found).mean())
    return found


def markdown(found: pd.DataFrame) -> str:
    lines = [f"| Data, past rounds | {' | '.join(f'`{name}`' for name in METHODS)} |"]
    lines.append("|---" * (1 + len(METHODS)) + "|")
    for name, row in found.iterrows():
        cells = (f"{row['by series', m]:.3f}; {row['total', m]:.3f}" for m in METHODS)
        lines.append(f"| {name} | {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    from unseen import cross_validations

    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    for names, rounds in ((CROSS_VALIDATIONS, (1, 3)), (SHARED_SHOCKS, (3, 10))):
        tables = {name: read(path) for name, path in paths(Path(sys.argv[1]), names).items()}
        print(markdown(scores(tables, rounds)), end="\n\n", flush=True)
    print(markdown(scores(cross_validations(), (1, 3))))
