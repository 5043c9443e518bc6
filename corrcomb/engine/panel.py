"""Outcomes and forecasts on an unbroken calendar, and how missing forecasts are filled."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats, row_mean

Imputation = Literal["previous", "mean", "none"]


@dataclass(frozen=True)
class Panel:
    """One row per target period. A period that the data skip is a row of NaN."""

    periods: Sequence[Hashable]
    names: Sequence[str]
    actual: Floats
    forecasts: Floats
    excluded: Bools
    """Periods that are neither trained on nor scored. Their errors still serve as signals."""
    known: Mapping[str, Floats] = field(default_factory=dict)
    """Other columns, whose value for t is known when the forecast for t is made."""

    def __len__(self) -> int:
        return len(self.actual)

    @cached_property
    def given(self) -> Bools:
        return np.isfinite(self.forecasts)

    @cached_property
    def has_forecast(self) -> Bools:
        return np.asarray(self.given.any(axis=1))

    @cached_property
    def observed(self) -> Bools:
        """Periods with an outcome and a forecast."""
        return self.has_forecast & np.isfinite(self.actual)

    @cached_property
    def usable(self) -> Bools:
        """Observed periods that are not excluded."""
        return self.observed & ~self.excluded

    @cached_property
    def training(self) -> Floats:
        """The outcomes that estimates may use."""
        return np.where(self.excluded, np.nan, self.actual)

    @cached_property
    def pending(self) -> Bools:
        """Periods after the last outcome."""
        return np.cumsum(np.isfinite(self.actual)[::-1])[::-1] == 0

    def labels(self, which: Bools) -> list[Hashable]:
        return [self.periods[row] for row in np.flatnonzero(which).tolist()]

    def filled(self, how: Imputation) -> Floats:
        """The forecasts, with gaps filled from the same or earlier periods only.

        `mean` takes the mean of the others. `previous` does so in the first period, and later
        repeats the forecaster's previous value. A period that nobody forecast stays empty.
        """
        if how == "none" or self.given.all():
            return self.forecasts
        values = np.where(self.given, self.forecasts, row_mean(self.forecasts)[:, None])
        if how == "previous":
            rows, first = np.arange(len(self))[:, None], self.has_forecast.argmax()
            newest = np.maximum.accumulate(np.where(self.given, rows, first), axis=0)
            values = np.take_along_axis(values, newest, axis=0)
        return np.where(self.has_forecast[:, None], values, np.nan)
