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
    """A loss function, with the method to beat under it and the words that describe it."""

    of_errors: Callable[[Floats], Floats] | None
    """Returns each forecast's loss from its error. Both are (origin, cell)."""
    of_quantiles: Callable[[Floats, Floats, Floats, Bools | None], Floats] | None
    """Returns each forecast's loss, (origin, cell), if the forecasts are quantiles.

    It takes the outcomes, the quantiles as (origin, cell, level), their levels, and
    `Distributions.issued`.
    """
    power: int
    """The power of the outcome's unit in which the loss is measured: 2 for the squared error.

    A ratio of two losses is reported after taking this root.
    """
    benchmark: str
    """The method that there is to beat."""
    rivals: tuple[str, ...]
    """The other methods that the answer's table shows."""
    column: str
    """The column of the scores that decides the answer: this loss relative to the benchmark's."""
    name: str
    plain_name: str
    """What a sentence for planners calls it."""
    benchmark_words: str
    heading: str
    """The single word that heads a column of this loss."""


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
    """Return the pinball loss for quantiles, and otherwise the loss that the setup names."""
    if archive.quantiles:
        return PINBALL
    return ABSOLUTE if setup.loss == "absolute" else SQUARED
