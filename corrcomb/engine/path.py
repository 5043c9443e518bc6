"""What a method gives at each origin of each cell."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, zeroed


@dataclass(frozen=True)
class ForecastPath:
    """A method's forecasts, NaN where it has none, and the estimates behind each."""

    combined: Floats
    correction: Floats
    """NaN where the signal is missing, which leaves the combined forecast as it is."""
    estimates: Estimates = field(default_factory=dict)
    issued: Floats | None = None
    """Where a bound applies, the forecast itself: its parts could add up to just beyond it."""
    quantiles: Floats | None = None
    """By row, cell and level, if the archive has them."""

    @cached_property
    def forecast(self) -> Floats:
        return self.combined + zeroed(self.correction) if self.issued is None else self.issued

    @property
    def gamma(self) -> Floats:
        return self.estimates.get("gamma", np.broadcast_to(np.nan, self.combined.shape))


def uncorrected(combined: Floats, estimates: Estimates | None = None) -> ForecastPath:
    return ForecastPath(combined, np.broadcast_to(0.0, combined.shape), estimates or {})


def place(whole: Estimates, part: Estimates, where: Any, shape: tuple[int, ...]) -> None:
    """Copy `part` into places of `whole`, whose arrays start as NaN by `shape` and further axes."""
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.full((*shape, *values.shape[1:]), np.nan)
        whole[name][where] = values
