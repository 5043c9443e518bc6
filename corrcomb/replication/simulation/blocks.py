"""The simulation's inner loop: one block of replications. It imports only NumPy, so that worker
processes start quickly.

Two independent AR(1) errors are averaged, and the average is corrected with its previous value.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from corrcomb.estimators.arrays import Floats

Singles = NDArray[np.float32]

BLOCK = 250
"""Replications drawn together. It keeps the working arrays in cache, and it is part of what a
seed means, so it must not depend on the machine or the number of jobs."""
WARM_UP = 19
"""Periods for which the historical rule uses `START_FACTOR`."""
START_FACTOR = 0.5


@dataclass(frozen=True)
class Experiment:
    reps: int = 5000
    length: int = 120
    gamma: float = 0.5
    seed: int = 0

    @property
    def blocks(self) -> int:
        return -(-self.reps // BLOCK)

    def shocks(self, block: int) -> Singles:
        """Standard normal draws, by series, period and replication."""
        size = min(BLOCK, self.reps - block * BLOCK)
        rng = np.random.default_rng([self.seed, block])
        return rng.standard_normal((2, self.length, size), dtype=np.float32)


def autoregressions(shocks: Singles, rho: Floats) -> Singles:
    """Series by period, case and replication, with a stationary start. `rho` is by period, case."""
    coefficients = rho.astype(np.float32)[:, :, None]
    series = np.empty((*rho.shape, shocks.shape[1]), dtype=np.float32)
    series[0] = shocks[0] / np.sqrt(1 - coefficients[0] ** 2)
    for t in range(1, len(series)):
        np.multiply(series[t - 1], coefficients[t], out=series[t])
        series[t] += shocks[t]
    return series


def running_losses(first: Singles, second: Singles, gamma: float, marks: list[int]) -> Floats:
    """Sums of squared errors up to each marked period: uncorrected, fixed and historical.

    The error is first + second; halving it would not change a ratio. Only the historical rule
    needs its errors formed. A fixed factor's loss follows from the sums that estimate it.
    """
    previous = first[0] + second[0]
    error, work, products, squares, hist = np.zeros((5, *previous.shape), dtype=np.float32)
    found = []

    def fixed(factor: float) -> Singles:
        return previous * previous + (1 + factor**2) * squares - 2 * factor * products

    for period in range(2, len(first) + 1):
        np.add(first[period - 1], second[period - 1], out=error)
        if period > WARM_UP:
            np.divide(products, squares, out=work)
            work *= previous
            work -= error
            hist += np.square(work, out=work)
        products += np.multiply(error, previous, out=work)
        squares += np.square(previous, out=work)
        previous, error = error, previous
        if period == WARM_UP or (period < WARM_UP and period in marks):
            hist = fixed(START_FACTOR)
        if period in marks:
            found.append([fixed(0), fixed(gamma), hist.copy()])
    return np.array(found, dtype=np.float64)


def _moments(losses: Floats) -> Floats:
    """Sums over replications of each rule's ratio to the uncorrected loss, and of its square."""
    ratios = losses[..., 1:, :, :] / losses[..., :1, :, :]
    return np.stack([ratios.sum(axis=-1), np.square(ratios).sum(axis=-1)])


def grid_block(experiment: Experiment, rhos: Floats, block: int) -> Floats:
    """`_moments` by rule and both coefficients. Every cell uses the same shocks.

    Cell (i, j) has the law of (j, i), so each unordered pair is run once. Taking the pairs
    (i, i + d mod n) for one d at a time makes every operand a contiguous run of memory.
    """
    n, shocks = len(rhos), experiment.shocks(block)
    wrapped = np.concatenate([rhos, rhos[: n // 2]])
    first = autoregressions(shocks[0], np.tile(rhos, (experiment.length, 1)))
    second = autoregressions(shocks[1], np.tile(wrapped, (experiment.length, 1)))
    sums, i = np.empty((2, 2, n, n)), np.arange(n)
    for d in range(n // 2 + 1):
        (losses,) = running_losses(first, second[:, d : d + n], experiment.gamma, [len(first)])
        sums[:, :, i, (i + d) % n] = _moments(losses)
        sums[:, :, (i + d) % n, i] = sums[:, :, i, (i + d) % n]
    return sums


def break_windows(length: int) -> list[tuple[int, int]]:
    """All periods, those after the break, its first twelve, and the rest. The break is midway."""
    half = length // 2
    return [(1, length), (half + 1, length), (half + 1, half + 12), (half + 13, length)]


def break_block(experiment: Experiment, scenarios: Floats, block: int) -> Floats:
    """`_moments` by window, rule and scenario. `scenarios` is by scenario, regime and series."""
    length, shocks = experiment.length, experiment.shocks(block)
    rho = scenarios[:, (np.arange(length) >= length // 2).astype(int)].T
    windows = break_windows(length)
    marks = sorted({edge for start, end in windows for edge in (start - 1, end)} - {0})
    series = [autoregressions(shocks[k], rho[k]) for k in (0, 1)]
    up_to = dict(
        zip(marks, running_losses(series[0], series[1], experiment.gamma, marks), strict=True)
    )
    return _moments(np.array([up_to[end] - up_to.get(start - 1, 0) for start, end in windows]))
