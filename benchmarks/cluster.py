"""Forty million rows on a local Dask cluster, by the lines in the guide."""

import re
import resource
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from archives import SERIES, cross_validation
from timing import CORRCOMB, Row, run

import corrcomb

FILES, WORKERS = 46, 2
GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000  # kilobytes, on Linux


def cluster(folder: Path) -> Iterator[Row]:
    from distributed import Client
    from pyarrow import dataset

    (lines,) = re.findall(r"```python\n(import dask.*?)```", GUIDE.read_text("utf-8"), re.S)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        Path("archive").mkdir()
        for seed in range(FILES):
            cross_validation(SERIES, seed).to_parquet(f"archive/{seed}.parquet")
        run(CORRCOMB, "inspect", f"{scratch}/archive/0.parquet", "--save", f"{scratch}/layout.yaml")
        with Client(n_workers=WORKERS, threads_per_worker=1, dashboard_address=None) as client:
            client.run(warnings.simplefilter, "ignore", corrcomb.CorrcombWarning)
            before, start = client.run(_peak_megabytes), time.perf_counter()
            exec(lines, {"corrcomb": corrcomb})
            seconds, peaks = time.perf_counter() - start, client.run(_peak_megabytes)
        rows = dataset.dataset("combined").count_rows()
        part = pd.read_parquet("combined/part.0.parquet")
        given, start = part.iloc[:, :-3], time.perf_counter()
        alone = corrcomb.combine(given, level=80)
        in_turn = (time.perf_counter() - start) * rows / len(part)
        agree = rows == dataset.dataset("archive").count_rows() and peaks.keys() == before.keys()
        agree = agree and np.allclose(alone["auto"], part["auto"])
    yield Row(
        f"Dask, {rows / 1e6:.1f}M rows / 4 GB a worker",
        max(peaks.values()),
        4000,
        1,
        False,
        agree,
        "MB",
    )
    yield Row("the same / its parts in turn, in memory", seconds, in_turn, 2, False, agree)
