"""The authors' simulation: the gain from correcting, by persistence and across breaks."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from corrcomb.estimators.arrays import Floats
from corrcomb.replication.simulation.blocks import (
    Experiment,
    break_block,
    break_windows,
    grid_block,
)

RULES = ("fixed", "hist")
HIGHEST_RHO = 0.9
SCENARIOS = np.array(
    [
        [[0.8, 0.6], [0.2, 0.1]],
        [[0.2, 0.1], [0.8, 0.6]],
        [[0.8, 0.6], [0.8, 0.1]],
    ]
)
"""For each scenario, the two AR coefficients before the break, and the two after it."""

Report = Callable[[int, int], object]
"""Is called with the number of blocks done, and the number of all blocks."""


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Ignore Ctrl-C for a while. Processes started meanwhile inherit that, and leave it to us."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _mean_and_error(
    run_block: Callable[[int], Floats], experiment: Experiment, jobs: int, report: Report | None
) -> tuple[Floats, Floats]:
    """Run every block, and return the mean loss ratios and their Monte Carlo standard errors.

    Blocks are added in their own order, so the number of jobs cannot change a digit.
    """
    blocks = range(experiment.blocks)
    workers = min(jobs, len(blocks))
    pool = None
    total = np.zeros(())
    results: Iterator[Floats] = map(run_block, blocks)
    try:
        if workers > 1:
            pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
            with _deaf_to_ctrl_c():
                for _ in range(workers):
                    pool.submit(int)  # a task that does nothing, to start a worker now
            results = pool.map(run_block, blocks)
        for done, sums in enumerate(results, 1):
            total = total + sums
            if report:
                report(done, len(blocks))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    mean, square = total / experiment.reps
    return mean, np.sqrt(np.maximum(square - mean**2, 0) / (experiment.reps - 1))


def persistence_grid(
    experiment: Experiment, step: float, jobs: int = 1, report: Report | None = None
) -> pd.DataFrame:
    """Simulate the corrected over the uncorrected MSFE, for each pair of AR coefficients.

    The coefficients run from 0 to 0.9 in steps of `step`. The result has a row for each pair and
    rule, with the mean ratio over the replications and its standard error.
    """
    steps = int(HIGHEST_RHO / step + 1e-9)
    rhos = np.array([round(k * step, 10) for k in range(steps + 1)])
    mean, se = _mean_and_error(partial(grid_block, experiment, rhos), experiment, jobs, report)
    index = pd.MultiIndex.from_product(
        [rhos.tolist(), rhos.tolist(), RULES], names=["rho1", "rho2", "rule"]
    )
    columns = {
        "relative_msfe": np.moveaxis(mean, 0, 2).ravel(),
        "se": np.moveaxis(se, 0, 2).ravel(),
    }
    return pd.DataFrame(columns, index).reset_index()


def break_study(
    experiment: Experiment, jobs: int = 1, report: Report | None = None
) -> pd.DataFrame:
    """Simulate the corrected over the uncorrected MSFE, when the AR coefficients change halfway.

    The result has a row for each scenario, window and rule.
    """
    run_block = partial(break_block, experiment, SCENARIOS)
    mean, se = _mean_and_error(run_block, experiment, jobs, report)
    rows = [
        (*scenario.ravel(), f"{start}-{end}", rule, mean[w, r, s], se[w, r, s])
        for s, scenario in enumerate(SCENARIOS)
        for w, (start, end) in enumerate(break_windows(experiment.length))
        for r, rule in enumerate(RULES)
    ]
    coefficients = ["rho1_before", "rho2_before", "rho1_after", "rho2_after"]
    return pd.DataFrame(rows, columns=[*coefficients, "window", "rule", "relative_msfe", "se"])
