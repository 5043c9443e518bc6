"""A method's parameters on the whole sample: those it would use for the next forecast."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.engine.backtest import shaping_notes, why_no_forecast
from corrcomb.engine.methods import parse_method, run_methods
from corrcomb.engine.panel import Panel
from corrcomb.engine.timing import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats

_WORKING = {"n", "pairs", "anchor", "predicted_error", "converged", "loglik"}


@dataclass(frozen=True)
class FitResult:
    """One method fitted to a whole sample. A value that does not apply is None or empty."""

    method: str
    n: int
    start: Hashable
    end: Hashable
    terms: pd.DataFrame
    """Every parameter's `estimate` and `std_error`, indexed by `weight:NAME`, `gamma`, `ar:1`..."""
    loglik: float | None
    converged: bool
    notes: tuple[str, ...]

    def _group(self, prefix: str, column: str = "estimate") -> "pd.Series[float]":
        chosen = self.terms[column][self.terms.index.str.startswith(f"{prefix}:")]
        return chosen.rename(lambda term: term.partition(":")[2])

    @property
    def weights(self) -> "pd.Series[float]":
        return self._group("weight").rename("weight").rename_axis("forecaster")

    @property
    def gamma(self) -> float | None:
        return self._values("estimate")["gamma"]

    @property
    def ar(self) -> tuple[float, ...]:
        return tuple(self._group("ar"))

    @property
    def ma(self) -> tuple[float, ...]:
        return tuple(self._group("ma"))

    def _values(self, column: str) -> dict[str, Any]:
        plain = self.terms[column][~self.terms.index.str.contains(":")].to_dict()
        return {
            "weights": self._group("weight", column).to_dict(),
            "intercept": plain.pop("intercept", None),
            "gamma": plain.pop("gamma", None),
            "ar": self._group("ar", column).tolist(),
            "ma": self._group("ma", column).tolist(),
            "known": self._group("known", column).to_dict(),
            "other": plain,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `corrcomb fit --format json` prints. The keys are the same for every method."""
        return {
            "method": self.method,
            "n": self.n,
            "start": str(self.start),
            "end": str(self.end),
            **self._values("estimate"),
            "standard_errors": self._values("std_error"),
            "loglik": self.loglik,
            "converged": self.converged,
        }

    def summary(self) -> str:
        head = f"{self.method}, {self.n} periods from {self.start} to {self.end}"
        likelihood = "" if self.loglik is None else f", log-likelihood {self.loglik:.4f}"
        table = self.terms.to_string(float_format="{:.4f}".format, na_rep="")
        return f"{head}{likelihood}{'' if self.converged else ', not converged'}\n\n{table}"


def _with_next_period(panel: Panel, lag: int) -> Panel:
    """The panel up to its last outcome, then the first period for which all of it is known.

    Everyone is given a placeholder forecast there. No estimate depends on its value.
    """

    def extended(values: Floats) -> Floats:
        return np.concatenate([values[~panel.pending], np.full((lag, *values.shape[1:]), np.nan)])

    forecasts = extended(panel.forecasts)
    forecasts[-1, panel.given[~panel.pending].any(axis=0)] = panel.actual[~panel.pending][-1]
    return Panel(
        [*panel.labels(~panel.pending), *["the next period"] * lag],
        panel.names,
        extended(panel.actual),
        forecasts,
        np.append(panel.excluded[~panel.pending], [False] * lag),
        {name: np.append(extended(x)[:-1], 0.0) for name, x in panel.known.items()},
    )


def fit_whole(panel: Panel, name: str, setup: Setup) -> FitResult:
    method, panel = parse_method(name), _with_next_period(panel, setup.lag)
    last = np.arange(len(panel)) == len(panel) - 1
    used = panel.usable.copy()
    used[: setup.windows(np.flatnonzero(last)).starts[0]] = False
    paths = run_methods(panel, [method], setup, last)
    estimates = paths[method.name].estimates
    if not used.any() or "weights" not in estimates or np.isnan(estimates["weights"][-1]).any():
        raise InputError(f"{method.name} cannot be fitted: {why_no_forecast(panel, method, setup)}")
    final = {key: values[-1] for key, values in estimates.items()}
    notes = shaping_notes(panel, [method], paths, setup, last)
    if method.combination.by_rank:
        final["weights"] = estimates["weights"][used].mean(axis=0)
        notes.append(f"{method.base} has no fixed weights. These are its average weights.")
    if final.get("pairs") == 0:
        notes.append("There is no pair of errors to estimate gamma from. Lower --min-train.")
    if "loglik" in final and np.isnan(final["loglik"]):
        notes.append("The fit is perfect, so there is no log-likelihood.")

    terms: dict[str, tuple[float, float]] = {}
    for key, value in final.items():
        if key in _WORKING or (key.endswith("_se") and key[:-3] in final):
            continue
        error = final.get(f"{key}_se", value * np.nan)
        if key == "weights":
            labels = [f"weight:{name}" for name in panel.names]
        else:
            labels = [f"{key}:{k + 1}" for k in range(len(value))] if value.ndim else [key]
        terms |= zip(labels, zip(np.ravel(value), np.ravel(error), strict=True), strict=True)
        if f"{key}_se" in final and np.isnan(error).any() and np.isfinite(value).all():
            notes.append(f"No standard error for {key} on a bound or without enough data.")
    periods = panel.labels(used)
    return FitResult(
        method.name,
        int(final.get("n", used.sum())),
        periods[0],
        periods[-1],
        pd.DataFrame(terms, ["estimate", "std_error"]).T.rename_axis("term"),
        float(final["loglik"]) if np.isfinite(final.get("loglik", np.nan)) else None,
        bool(final.get("converged", True)),
        tuple(notes),
    )
