"""The `ForecastPath`, which every method returns: its result at each origin of each cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from corrcomb.estimators.arrays import Estimates, Floats, Ints, zeroed


@dataclass(frozen=True)
class Pulled:
    """What the screen for wild forecasts took off each forecast."""

    cells: Ints
    """The indices of the cells in which some forecast was suspected of being wild."""
    amounts: Floats
    """(origin, one of `cells`, forecaster): the forecast as given, less the screened one."""


@dataclass(frozen=True)
class Diagnostics:
    """What a method can tell about its own working. Each is (origin, cell) unless stated."""

    n: Floats | None = None
    """The number of periods that a regression was fitted to."""
    loglik: Floats | None = None
    """The Gaussian log-likelihood of that regression."""
    converged: Floats | None = None
    """Zero where a search stopped early."""
    fallback: Floats | None = None
    """One where a factor could not be estimated, so that the start factor was used."""
    cut: Floats | None = None
    """What a floor or a ceiling added."""
    pulled: Pulled | None = None
    """What the screen for wild forecasts did, or None if the method has no screen."""
    amounts: Mapping[str, Floats] = field(default_factory=dict)
    """What each signal added to the forecast. This is only kept when one series is forecast."""


@dataclass(frozen=True)
class ForecastPath:
    """A method's forecasts, NaN where it has none, and what lies behind each."""

    combined: Floats
    """(origin, cell): the forecast before any correction."""
    weights: Floats
    """(origin, cell, forecaster): the weights behind `combined`."""
    correction: Floats
    """(origin, cell). NaN where the signal is missing, which leaves the forecast as it is."""
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    """Estimates other than the weights, under the names that `fit` shows.

    Each is (origin, cell) or (origin, cell, lag).
    """
    standard_errors: Mapping[str, Floats] = field(default_factory=dict)
    """The standard errors of `parameters` and `weights`, where `Setup.explained` asks for them."""
    diagnostics: Diagnostics = Diagnostics()
    issued: Floats | None = None
    """(origin, cell): the forecast itself, if a bound applies.

    It is stored because `combined` plus `correction` could be rounded to just beyond the bound.
    """
    quantiles: Floats | None = None
    """(origin, cell, level), if the archive has them."""

    @cached_property
    def forecast(self) -> Floats:
        """(origin, cell): the final forecast, with its correction."""
        return self.combined + zeroed(self.correction) if self.issued is None else self.issued

    @property
    def gamma(self) -> Floats:
        """(origin, cell): the factor on the newest error, or NaN if there is none."""
        return self.parameters.get("gamma", np.broadcast_to(np.nan, self.combined.shape))

    def with_diagnostics(self, **diagnostics: Any) -> Self:
        """Return a copy with these fields of its `Diagnostics` replaced."""
        return replace(self, diagnostics=replace(self.diagnostics, **diagnostics))

    def corrected(
        self,
        correction: Floats,
        factors: Mapping[str, Floats],
        standard_errors: Mapping[str, Floats] | None = None,
    ) -> Self:
        """Return a copy with a correction added, and its `factors` among the parameters.

        A correction that the combination made itself, as GLS does, stays. Its factor is renamed
        from `gamma` to `gls_gamma`.
        """

        def inherited(values: Mapping[str, Floats]) -> dict[str, Floats]:
            """Rename the combination's own `gamma`, to make room for the correction's."""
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
    """Return a path with no correction, from forecasts, (origin, cell), and their weights."""
    return ForecastPath(combined, weights, np.broadcast_to(0.0, combined.shape), parameters or {})


def uncombined(forecast: Floats) -> ForecastPath:
    """Return a path for one forecast, (origin, cell), so that it can be corrected or scored."""
    return uncorrected(forecast, np.empty((*forecast.shape, 0)))


def split_standard_errors(estimates: Estimates) -> tuple[Estimates, Estimates]:
    """Split an estimator's results into its parameters and their standard errors.

    The standard error that is called `NAME_se` in `estimates` is returned under `NAME`.
    """
    errors = {name: estimates[f"{name}_se"] for name in estimates if f"{name}_se" in estimates}
    taken = {f"{name}_se" for name in errors}
    return {name: one for name, one in estimates.items() if name not in taken}, errors


def from_estimates(combined: Floats, estimates: Estimates) -> ForecastPath:
    """Build a path from forecasts and an estimator's results, which must include `weights`."""
    parameters, standard_errors = split_standard_errors(estimates)
    diagnostics = Diagnostics(
        n=parameters.pop("n", None),
        loglik=parameters.pop("loglik", None),
        converged=parameters.pop("converged", None),
    )
    path = uncorrected(combined, parameters.pop("weights"), parameters)
    return replace(path, standard_errors=standard_errors, diagnostics=diagnostics)


def place(whole: Estimates, part: Estimates, where: Any, shape: tuple[int, ...]) -> None:
    """Copy each array of `part` into `whole[name][where]`.

    An array that `whole` lacks is first created full of NaN. Its leading axes are `shape`, and its
    further axes are those of the part after the first.
    """
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.full(shape + values.shape[1:], np.nan)
        whole[name][where] = values
