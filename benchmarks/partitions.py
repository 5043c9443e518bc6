"""What `auto` loses if it pools only within partitions: python benchmarks/partitions.py FOLDER

The series of each public archive are dealt at random into parts, and each part is run alone.
"""

import sys
from pathlib import Path

import numpy as np
import public_archives

from corrcomb.api.options import prepare
from corrcomb.backtests.groups import geometric_ratio
from corrcomb.backtests.run import Backtest, run_backtest
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.run import run_methods

AUTO = parse_methods(["auto"])
SIZES, DEALS, FEWEST_SERIES = (30, 10, 1), 3, 40


def relative_msfe(run: Backtest, size: int, seed: int) -> float:
    archive, group, forecasts = run.archive, run.whole, np.empty(run.archive.shape)
    order = np.random.default_rng(seed).permutation(len(archive.series))
    for series in np.array_split(order, round(len(order) / size)):
        cells = np.flatnonzero(np.isin(archive.cell_series, series))
        part = archive.part(cells, np.arange(len(archive.names)))
        forecasts[:, cells] = run_methods(part, AUTO, run.setup, part.has_forecast)["auto"].forecast
    squares = np.where(group.scored, group.part(archive.actual - forecasts) ** 2, 0)
    return geometric_ratio(squares.sum(axis=0) / group.counts, group.msfe("mean"))


def main() -> None:
    print("| Archive | Series | All together |", " | ".join(map(str, SIZES)), "|")
    for name in public_archives.NAMES:
        reading, setup = prepare(*public_archives.archive(name, Path(sys.argv[1])))
        if (count := len(reading.archive.series)) >= FEWEST_SERIES:
            run = run_backtest(reading.archive, AUTO, setup)
            ratios = [run.whole.relative("auto", "mean")]
            for size in SIZES:
                deals = range(DEALS if size > 1 else 1)
                ratios.append(np.mean([relative_msfe(run, size, seed) for seed in deals]))
            print(f"| {name} | {count} |", " | ".join(f"{ratio:.3f}" for ratio in ratios), "|")


if __name__ == "__main__":
    main()
