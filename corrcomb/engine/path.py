"""What a method gives for each period."""

from dataclasses import dataclass, field

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, Ints


@dataclass(frozen=True)
class ForecastPath:
    """A method's forecasts, NaN where it has none, and the estimates behind each."""

    combined: Floats
    correction: Floats
    """NaN where the signal is missing, which leaves the combined forecast as it is."""
    estimates: Estimates = field(default_factory=dict)

    @property
    def forecast(self) -> Floats:
        return self.combined + np.nan_to_num(self.correction)

    @property
    def gamma(self) -> Floats:
        return self.estimates.get("gamma", np.full(len(self.combined), np.nan))


def uncorrected(combined: Floats, estimates: Estimates | None = None) -> ForecastPath:
    return ForecastPath(combined, np.zeros(len(combined)), estimates or {})


def place(whole: Estimates, part: Estimates, rows: Ints, length: int) -> None:
    """Copy `part` into the given rows of `whole`, whose arrays start as `length` rows of NaN."""
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.full((length, *values.shape[1:]), np.nan)
        whole[name][rows] = values
