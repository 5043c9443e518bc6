"""What is known when. The forecast for t may use forecasts up to t and outcomes up to t - lag."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import get_args

import numpy as np

from corrcomb.engine.panel import Imputation, Panel
from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools, Floats, Ints, shift
from corrcomb.estimators.moments import Windows

ENTRY_RECORD = 8
"""Forecasts that a newcomer needs before a weight is estimated for them. One fitted to fewer
would explain those few periods perfectly and be wild afterwards."""

_RANGES = {"lag": (1, 1000), "min_train": (0, 10**6), "window": (2, 10**6), "reg_lags": (0, 24)}


@dataclass(frozen=True)
class Setup:
    """Everything but the method and the data that shapes a forecast."""

    lag: int = 1
    min_train: int = 0
    window: int | None = None
    impute: Imputation = "mean"
    weights: Mapping[str, float] | None = None
    reg_lags: int = 1
    start_factor: float = 0.5
    """The historical factor until there is a pair to estimate it from, and during the warm-up."""
    warm_up: int = 0
    factor_bound: float = 1.0
    project: bool = False
    """Whether a forecast stands in for an outcome that lies after the last one known."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None and name == "window":
                continue
            if not (isinstance(value, Integral) and low <= int(value) <= high):
                raise InputError(
                    f"{name.replace('_', '-')} must be a whole number from {low} to {high:,}, "
                    f"not {value!r}."
                )
        if self.impute not in (choices := get_args(Imputation)):
            raise InputError(f"Unknown imputation {self.impute!r}. {suggest(self.impute, choices)}")

    def windows(self, origins: Ints, reach: int = 0) -> Windows:
        """The training rows for each origin, for rows that look `reach` periods further back."""
        stops = np.maximum(origins - self.lag + 1, 0)
        starts = np.maximum(stops - self.window, 0) if self.window else np.zeros_like(stops)
        return Windows(np.minimum(starts + reach, stops), stops)

    def after_training(self, panel: Panel) -> Bools:
        """The periods with a forecast, less the first `min_train` of them."""
        return panel.has_forecast & (np.cumsum(panel.has_forecast) > self.min_train)

    def entered(self, panel: Panel) -> Bools:
        """By period, who has a record long enough for an estimated weight, or as long as any."""
        scored = panel.given & np.isfinite(panel.training)[:, None]
        record = np.nan_to_num(shift(np.cumsum(scored, axis=0, dtype=float), self.lag))
        return record >= np.clip(record.max(axis=1, keepdims=True), 1, ENTRY_RECORD)

    def feedback(
        self,
        panel: Panel,
        base: Floats,
        slopes: Floats,
        anchors: Floats,
        limits: Floats | None = None,
    ) -> Floats:
        """What past outcomes add to `base`: the sum over j of slope_j (y(t - lag - j) - anchor_j).

        `slopes` and `anchors` have a column per j, and each difference is clipped at its period's
        limit. The sum is NaN where an outcome is missing, unless `project` supplies it.
        """
        bounds = np.full(len(panel), np.inf) if limits is None else limits
        depth = self.lag + slopes.shape[1]
        outcomes = np.concatenate([np.full(depth, np.nan), panel.actual])

        def added(rows: Ints) -> Floats:
            past = outcomes[depth + rows[:, None] - np.arange(self.lag, depth)]
            bound = bounds[rows, None]
            return np.vecdot(slopes[rows], np.clip(past - anchors[rows], -bound, bound))

        if self.project:
            for row in np.flatnonzero(panel.pending):
                outcomes[depth + row] = base[row] + np.nan_to_num(added(np.array([row]))[0])
        return added(np.arange(len(panel)))
