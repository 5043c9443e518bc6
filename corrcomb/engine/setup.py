"""Everything but the method and the data that shapes a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

from corrcomb.choices import Imputation, LossName, SignalName
from corrcomb.errors import InputError, check_choice, check_whole
from corrcomb.estimators.arrays import Bools
from corrcomb.notes import option


@dataclass(frozen=True)
class Setup:
    """The settings that all methods of one run share."""

    min_train: int = 0
    """The number of each cell's first forecasts that serve only for training."""
    window: int | None = None
    """The number of newest periods that estimates use, or None for all."""
    impute: Imputation = "mean"
    """How a regression fills in a missing forecast. See `Archive.filled`."""
    weights: Mapping[str, float] | None = None
    """The user's weights by forecaster, for the method `weights`."""
    reg_lags: int = 1
    """The number of past errors among the regressors of `+reg`."""
    signal: SignalName = "lagged-error"
    """What a fixed or historical factor multiplies."""
    start_factor: float = 0.5
    """The historical factor until there is a pair to estimate it from, and during the warm-up."""
    warm_up_through: int | None = None
    """The last target for which `start_factor` is used even though there are pairs."""
    factor_bound: float = 1.0
    """The historical factor is clipped at plus and minus this number."""
    project: bool = False
    """Whether a forecast stands in for an outcome that lies after the last one known."""
    floor: float | None = None
    """The user's lower bound on forecasts. None leaves it to the data, and -inf means no bound."""
    ceiling: float | None = None
    loss: LossName = "squared"
    """What point forecasts are judged by, and what `auto` and `greedy` learn under."""
    explained: Bools | None = None
    """(origin, cell): where estimates need standard errors. At most one row of a cell is marked."""
    given: frozenset[str] = frozenset()
    """The keywords of the options that the user set, so that any without effect can be named."""

    def __post_init__(self) -> None:
        check_whole(option("min_train"), self.min_train, 0, 10**6)
        check_whole(option("reg_lags"), self.reg_lags, 0, 24)
        if self.window is not None:
            check_whole(option("window"), self.window, 2, 10**6)
        if self.floor is not None and self.ceiling is not None and self.floor >= self.ceiling:
            raise InputError(
                f"The floor of {self.floor:g} must be below the ceiling of {self.ceiling:g}."
            )
        check_choice("imputation", self.impute, get_args(Imputation))
        check_choice("loss", self.loss, get_args(LossName))
        check_choice("signal", self.signal, get_args(SignalName))
