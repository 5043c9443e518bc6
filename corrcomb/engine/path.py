"""What a method gives at each origin of each cell. This is the contract of every method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, Ints, zeroed


@dataclass(frozen=True)
class Pulled:
    """What the screen for outliers took off each forecast, in the cells where it took any."""

    cells: Ints
    amounts: Floats
    """(origin, such a cell, forecaster)."""


@dataclass(frozen=True)
class Diagnostics:
    """What a method can tell about its own working. Each is (origin, cell) unless stated."""

    n: Floats | None = None
    """The periods that a regression was fitted to."""
    loglik: Floats | None = None
    converged: Floats | None = None
    """Zero where a search stopped early."""
    fallback: Floats | None = None
    """One where a factor could not be estimated, so that the start factor was used."""
    cut: Floats | None = None
    """What a floor or a ceiling added."""
    pulled: Pulled | None = None
    """If it has a screen for outliers."""
    amounts: Mapping[str, Floats] = field(default_factory=dict)
    """By signal, what it added. Only kept for the next forecast of one series."""


@dataclass(frozen=True)
class ForecastPath:
    """A method's forecasts, NaN where it has none, and what lies behind each."""

    combined: Floats
    """(origin, cell): the forecast before any correction."""
    weights: Floats
    """(origin, cell, forecaster)."""
    correction: Floats
    """(origin, cell). NaN where the signal is missing, which leaves the forecast as it is."""
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    """Any further ones, under the names that `fit` shows: (origin, cell) or (origin, cell, lag)."""
    standard_errors: Mapping[str, Floats] = field(default_factory=dict)
    """Of those and of `weights`, where `Setup.explained` asks for them."""
    diagnostics: Diagnostics = Diagnostics()
    issued: Floats | None = None
    """Where a bound applies, the forecast itself: its parts could add up to just beyond it."""
    quantiles: Floats | None = None
    """(origin, cell, level), if the archive has them."""

    @cached_property
    def forecast(self) -> Floats:
        """(origin, cell)."""
        return self.combined + zeroed(self.correction) if self.issued is None else self.issued

    @property
    def gamma(self) -> Floats:
        """(origin, cell): the factor on the newest error, or NaN if there is none."""
        return self.parameters.get("gamma", np.broadcast_to(np.nan, self.combined.shape))

    def with_diagnostics(self, **diagnostics: Any) -> Self:
        return replace(self, diagnostics=replace(self.diagnostics, **diagnostics))

    def corrected(
        self,
        correction: Floats,
        factors: Mapping[str, Floats],
        standard_errors: Mapping[str, Floats] | None = None,
    ) -> Self:
        """With a correction added. One that the combination made itself, as GLS does, stays."""

        def inherited(values: Mapping[str, Floats]) -> dict[str, Floats]:
            return {"gls_gamma" if name == "gamma" else name: one for name, one in values.items()}

        return replace(
            self,
            correction=zeroed(self.correction) + correction,
            parameters={**inherited(self.parameters), **factors},
            standard_errors={**inherited(self.standard_errors), **(standard_errors or {})},
        )


def uncorrected(
    combined: Floats, weights: Floats, parameters: Mapping[str, Floats] | None = None
) -> ForecastPath:
    """What a combination returns: its forecasts, (origin, cell), and the weights behind them."""
    return ForecastPath(combined, weights, np.broadcast_to(0.0, combined.shape), parameters or {})


def uncombined(forecast: Floats) -> ForecastPath:
    """One forecast by itself, (origin, cell), so that it can be corrected or scored."""
    return uncorrected(forecast, np.empty((*forecast.shape, 0)))


def split_standard_errors(estimates: Estimates) -> tuple[Estimates, Estimates]:
    """An estimator's parameters, and its `NAME_se` under the names of theirs."""
    errors = {name: estimates[f"{name}_se"] for name in estimates if f"{name}_se" in estimates}
    taken = {f"{name}_se" for name in errors}
    return {name: one for name, one in estimates.items() if name not in taken}, errors


def from_estimates(combined: Floats, estimates: Estimates) -> ForecastPath:
    """From what an estimator gives, which includes the `weights`."""
    parameters, standard_errors = split_standard_errors(estimates)
    diagnostics = Diagnostics(
        n=parameters.pop("n", None),
        loglik=parameters.pop("loglik", None),
        converged=parameters.pop("converged", None),
    )
    path = uncorrected(combined, parameters.pop("weights"), parameters)
    return replace(path, standard_errors=standard_errors, diagnostics=diagnostics)


def place(whole: Estimates, part: Estimates, where: Any, shape: tuple[int, ...]) -> None:
    """Copy `part` into places of `whole`, whose arrays start as NaN by `shape` and further axes."""
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.full((*shape, *values.shape[1:]), np.nan)
        whole[name][where] = values
