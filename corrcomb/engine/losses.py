"""The proper scores by which forecasts are judged, each with its benchmark and its wording."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.estimators.distributions import wis


@dataclass(frozen=True)
class Loss:
    of_errors: Callable[[Floats], Floats] | None
    """Each forecast's loss, from errors that are (origin, cell)."""
    of_quantiles: Callable[[Floats, Floats, Floats, Bools | None], Floats] | None
    """The same from the outcomes, quantiles that are (origin, cell, level), and their levels."""
    power: int
    """Of the outcome's unit, in which it is measured. Ratios are taken to the root of this."""
    benchmark: str
    """The method that there is to beat."""
    rivals: tuple[str, ...]
    """The other methods that the answer's table shows."""
    column: str
    """Of the scores: the loss over the benchmark's, which decides."""
    name: str
    plain_name: str
    """What a sentence for planners calls it."""
    benchmark_words: str
    heading: str
    """Its one word above a column."""


SQUARED = Loss(
    of_errors=lambda errors: errors**2,
    of_quantiles=None,
    power=2,
    benchmark="mean",
    rivals=("mean+0.5",),
    column="relative_rmse",
    name="squared error",
    plain_name="error",
    benchmark_words="the plain mean",
    heading="Error",
)
ABSOLUTE = replace(
    SQUARED,
    of_errors=np.abs,
    power=1,
    rivals=("mean+0.5", "median"),
    column="relative_mae",
    name="absolute error",
    plain_name="absolute error",
)
PINBALL = Loss(
    of_errors=None,
    of_quantiles=wis,
    power=1,
    benchmark="median",  # as hubs take it, since one wild quantile wrecks a mean
    rivals=("mean", "pool"),
    column="relative_wis",
    name="quantile loss",
    plain_name="quantile loss",
    benchmark_words="the median",
    heading="Loss",
)


def loss_of(archive: Archive, setup: Setup) -> Loss:
    if archive.quantiles:
        return PINBALL
    return ABSOLUTE if setup.loss == "absolute" else SQUARED
