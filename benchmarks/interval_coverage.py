"""How often 80% intervals cover: python benchmarks/interval_coverage.py

With a FOLDER, as for few_rounds.py, it also measures them on the public cross-validations.
"""

import sys
import warnings
from pathlib import Path

import few_rounds
import numpy as np
import pandas as pd

import corrcomb
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.intervals.conformal import intervals
from corrcomb.engine.path import uncombined
from corrcomb.engine.setup import Setup

LAGS, RECORDS = (1, 4, 12), (15, 25, 50, 100)


def random_walks(rng: np.random.Generator, series: int, rounds: int, lag: int) -> Archive:
    """Each is forecast by its last value, `lag` periods ahead, so that errors overlap."""
    walks = 100 + rng.normal(size=(rounds + lag, series)).cumsum(axis=0)
    origins = np.tile(np.arange(rounds)[:, None], series)
    cells = np.arange(series), np.full(series, lag)
    names = list(map(str, range(series)))
    return Archive(
        ["f"], names, *cells, origins, walks[:-lag, :, None], walks[lag:], walks[lag:], 0
    )


def simulated(series: int, lag: int, samples: int, records: tuple[int, ...] = RECORDS) -> pd.Series:
    """By the number of errors that each series knows."""
    rng, rows, inside = np.random.default_rng(0), np.array(records) + lag - 1, []
    for _ in range(samples):
        archive = random_walks(rng, series, rows.max() + 1, lag)
        found = intervals(archive, Setup(), uncombined(archive.mean), [80])[80]
        covers = (found.low <= archive.actual) & (archive.actual <= found.high)
        inside.append(np.where(np.isnan(found.low), np.nan, covers)[rows].mean(axis=1))
    return pd.DataFrame(inside, columns=records).mean()


def cross_validated(path: Path) -> dict[str, float]:
    """`auto` after one, two and more windows, and in each third of the horizons."""
    rows = corrcomb.backtest(few_rounds.read(path), "auto", level=80, min_train=1).detail
    inside = rows["actual"].between(rows["lo_80"], rows["hi_80"]).where(rows["lo_80"].notna())
    windows = rows.groupby("series")["origin"].rank("dense").clip(upper=3)
    thirds = pd.cut(rows["horizon"], 3, labels=["Near", "Middle", "Far"])
    by_windows = inside.astype(float).groupby(windows).mean()
    by_thirds = inside.astype(float).groupby(thirds, observed=True).mean()
    return dict(zip(["1 window", "2", "More"], by_windows, strict=True)) | by_thirds.to_dict()


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    table = {
        f"{series} series, lag {lag}": simulated(series, lag, samples)
        for series, samples in ((1, 1000), (30, 100))
        for lag in LAGS
    }
    print(pd.DataFrame(table).T.map("{:.0%}".format).to_string(), end="\n\n")
    if len(sys.argv) > 1:
        paths = few_rounds.paths(Path(sys.argv[1]), few_rounds.CROSS_VALIDATIONS)
        table = {name: cross_validated(path) for name, path in paths.items()}
        print(pd.DataFrame(table).T.map("{:.0%}".format).to_string())
