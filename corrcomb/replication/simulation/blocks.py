"""Run one block of the simulation's replications.

Two independent AR(1) errors are averaged, and the average is corrected with its previous value. A
*case* is one choice of AR coefficient, and a *rule* is the fixed or the historical factor. This
module imports only NumPy, so that worker processes start quickly.
"""

import math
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
    """The number of replications, their length in periods, the fixed factor and the seed."""

    reps: int = 5000
    length: int = 120
    gamma: float = 0.5
    seed: int = 0

    @property
    def blocks(self) -> int:
        """Return the number of blocks. The last one may be short."""
        return math.ceil(self.reps / BLOCK)

    def shocks(self, block: int) -> Singles:
        """Return one block's standard normal draws, with shape (2 errors, period, replication)."""
        size = min(BLOCK, self.reps - block * BLOCK)
        rng = np.random.default_rng([self.seed, block])
        return rng.standard_normal((2, self.length, size), dtype=np.float32)


def autoregressions(shocks: Singles, rho: Floats) -> Singles:
    """Return AR(1) series with a stationary start, with shape (period, case, replication).

    `shocks` has shape (period, replication), and all cases share them. The coefficients `rho` have
    shape (period, case).
    """
    coefficients = rho.astype(np.float32)[:, :, None]
    series = np.empty((*rho.shape, shocks.shape[1]), dtype=np.float32)
    series[0] = shocks[0] / np.sqrt(1 - coefficients[0] ** 2)
    for t in range(1, len(series)):
        np.multiply(series[t - 1], coefficients[t], out=series[t])
        series[t] += shocks[t]
    return series


def running_losses(first: Singles, second: Singles, gamma: float, marks: list[int]) -> Floats:
    """Return the sums of squared errors from period 1 up to each period in `marks`.

    `first` and `second` have shape (period, case, replication). The result has shape (mark, 3,
    case, replication), for no correction, the fixed factor `gamma` and the historical factor.

    The combined error is taken as first + second, since halving it would change no ratio. Only the
    historical rule needs its corrected errors formed. The loss of a fixed factor follows from the
    sums that estimate the historical one.
    """
    previous = first[0] + second[0]
    error = np.zeros_like(previous)
    products = np.zeros_like(previous)  # the sum of e(t) e(t - 1)
    squares = np.zeros_like(previous)  # the sum of e(t - 1)^2
    hist = np.zeros_like(previous)  # the loss of the historical rule
    work = np.zeros_like(previous)  # reused, so that the loop allocates nothing
    found = []

    def fixed(factor: float) -> Singles:
        """Return the loss of a fixed factor up to the current period."""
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
    """Sum each rule's loss ratio, and its square, over the replications.

    `losses` has shape (..., 3, case, replication), with the uncorrected loss first. The result has
    shape (2 sums, ..., rule, case).
    """
    ratios = losses[..., 1:, :, :] / losses[..., :1, :, :]
    return np.stack([ratios.sum(axis=-1), np.square(ratios).sum(axis=-1)])


def grid_block(experiment: Experiment, rhos: Floats, block: int) -> Floats:
    """Return one block's `_moments` for each pair of `rhos`, with shape (2 sums, rule, rho, rho).

    Every pair uses the same shocks. The pair (i, j) has the same distribution as (j, i), so only
    one of them is run. Taking the pairs (i, i + d mod n) for one distance d at a time makes every
    operand a contiguous run of memory.
    """
    n = len(rhos)
    shocks = experiment.shocks(block)
    wrapped = np.concatenate([rhos, rhos[: n // 2]])
    first = autoregressions(shocks[0], np.tile(rhos, (experiment.length, 1)))
    second = autoregressions(shocks[1], np.tile(wrapped, (experiment.length, 1)))
    sums = np.empty((2, 2, n, n))
    i = np.arange(n)
    for d in range(n // 2 + 1):
        (losses,) = running_losses(first, second[:, d : d + n], experiment.gamma, [len(first)])
        j = (i + d) % n
        sums[:, :, i, j] = _moments(losses)
        sums[:, :, j, i] = sums[:, :, i, j]
    return sums


def break_windows(length: int) -> list[tuple[int, int]]:
    """Return the first and last period of each window that is scored around a break.

    The break comes halfway. The windows are all periods, those after the break, the first twelve
    after it, and the rest.
    """
    half = length // 2
    return [(1, length), (half + 1, length), (half + 1, half + 12), (half + 13, length)]


def break_block(experiment: Experiment, scenarios: Floats, block: int) -> Floats:
    """Return one block's `_moments` across a break, with shape (2 sums, window, rule, scenario).

    `scenarios` holds the AR coefficients, with shape (scenario, before or after, 2 errors).
    """
    length = experiment.length
    shocks = experiment.shocks(block)
    regimes = (np.arange(length) >= length // 2).astype(int)
    rho = scenarios[:, regimes].T  # (error, period, scenario)
    windows = break_windows(length)
    marks = sorted({edge for start, end in windows for edge in (start - 1, end)} - {0})
    first = autoregressions(shocks[0], rho[0])
    second = autoregressions(shocks[1], rho[1])
    losses = running_losses(first, second, experiment.gamma, marks)
    up_to = dict(zip(marks, losses, strict=True))
    return _moments(np.array([up_to[end] - up_to.get(start - 1, 0) for start, end in windows]))
