"""Everything but the method and the data that shapes a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

from corrcomb.choices import Imputation, LossName, SignalName
from corrcomb.errors import InputError, check_choice, check_whole
from corrcomb.estimators.arrays import Bools


@dataclass(frozen=True)
class Setup:
    min_train: int = 0
    window: int | None = None
    impute: Imputation = "mean"
    weights: Mapping[str, float] | None = None
    reg_lags: int = 1
    signal: SignalName = "lagged-error"
    start_factor: float = 0.5
    """The historical factor until there is a pair to estimate it from, and during the warm-up."""
    warm_up_through: int | None = None
    """The last target of the warm-up."""
    factor_bound: float = 1.0
    project: bool = False
    """Whether a forecast stands in for an outcome that lies after the last one known."""
    floor: float | None = None
    """The least that a forecast may be, if the user says so. It is infinite for no bound at all."""
    ceiling: float | None = None
    loss: LossName = "squared"
    """What point forecasts are judged by, and what `auto` and `greedy` learn under."""
    explained: Bools | None = None
    """Where estimates need standard errors: at most one row of each cell."""

    def __post_init__(self) -> None:
        check_whole("min-train", self.min_train, 0, 10**6)
        check_whole("reg-lags", self.reg_lags, 0, 24)
        if self.window is not None:
            check_whole("window", self.window, 2, 10**6)
        if self.floor is not None and self.ceiling is not None and self.floor >= self.ceiling:
            raise InputError(
                f"The floor of {self.floor:g} must be below the ceiling of {self.ceiling:g}."
            )
        check_choice("imputation", self.impute, get_args(Imputation))
        check_choice("loss", self.loss, get_args(LossName))
        check_choice("signal", self.signal, get_args(SignalName))
