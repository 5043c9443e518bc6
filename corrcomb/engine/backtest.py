"""Score methods out of sample on the same periods, and say what shaped their forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.engine.methods import Method, parse_methods, run_methods
from corrcomb.engine.panel import Panel
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.timing import ENTRY_RECORD, Setup
from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Bools, Floats, divide, shift

BENCHMARK = "mean"

_FILLED_WITH = {"previous": "the forecaster's previous value", "mean": "the mean of the others"}


@dataclass(frozen=True)
class Backtest:
    panel: Panel
    setup: Setup
    methods: Sequence[Method]
    paths: Mapping[str, ForecastPath]
    """The methods, the benchmark, and each corrected method's uncorrected form."""
    scored: Bools
    notes: list[str]

    def errors(self, method: str) -> Floats:
        return np.where(self.scored, self.panel.actual - self.paths[method].forecast, np.nan)

    def score(self, errors: Floats) -> dict[str, float]:
        msfe = mean_square(errors)
        relative = ratio(msfe, mean_square(self.errors(BENCHMARK)))
        return {"n": int(np.isfinite(errors).sum()), "msfe": msfe, "relative_msfe": relative}

    def hindsight_factor(self, method: str, rows: Bools) -> tuple[float, Floats]:
        """The fixed factor that is best on `rows`, and the scored errors that it leaves."""
        errors = self.panel.actual - self.paths[method].forecast
        signal = np.nan_to_num(shift(errors, self.setup.lag))
        pairs = rows & np.isfinite(errors)
        gamma = float(divide(errors[pairs] @ signal[pairs], signal[pairs] @ signal[pairs], 0))
        return gamma, self.errors(method) - gamma * signal

    def detail(self) -> pd.DataFrame:
        """Each method's forecast, error and factor in each scored period."""
        paths, rows = [self.paths[method.name] for method in self.methods], self.scored
        forecast = np.column_stack([path.forecast[rows] for path in paths]).ravel()
        actual = self.panel.actual[rows].repeat(len(paths))
        return self._keys().assign(
            forecast=forecast,
            actual=actual,
            error=actual - forecast,
            gamma=np.column_stack([path.gamma[rows] for path in paths]).ravel(),
        )

    def weights(self) -> pd.DataFrame:
        """The weights behind each row of `detail`, one column per forecaster."""
        stacked = [self.paths[m.name].estimates["weights"][self.scored] for m in self.methods]
        values = np.stack(stacked, axis=1).reshape(-1, len(self.panel.names))
        index = pd.MultiIndex.from_frame(self._keys())
        return pd.DataFrame(values, index, list(self.panel.names))

    def _keys(self) -> pd.DataFrame:
        periods, names = self.panel.labels(self.scored), [m.name for m in self.methods]
        return pd.DataFrame(
            {"period": [p for p in periods for _ in names], "method": names * len(periods)}
        )


def why_no_forecast(panel: Panel, method: Method, setup: Setup) -> str:
    if method.base == "weights":
        return "a forecaster with a weight gave no forecast. Use --impute mean or previous."
    causes = [f"too few training periods for {plural(len(panel.names), 'forecaster')}"]
    if method.base in ("dynamic", "error-correction"):
        causes.append(f"the outcome {plural(setup.lag, 'period')} earlier is missing")
    if setup.impute == "none" and not panel.given.all():
        causes.append("too few periods without a missing forecast")
    remedy = "Train on more periods (--min-train, --window), or use ols-shrink or mean."
    return f"{', or '.join(causes)}. {remedy}"


def shaping_notes(
    panel: Panel,
    methods: Sequence[Method],
    paths: Mapping[str, ForecastPath],
    setup: Setup,
    rows: Bools,
) -> list[str]:
    """Imputation, late entry, missing signals and failed fits that bear on the given periods."""
    notes = []
    missing = (~panel.given[panel.has_forecast]).sum(axis=0)
    imputers = list(dict.fromkeys(m.base for m in methods if m.combination.imputes))
    if missing.any():
        who = listing(f"{name}: {n}" for name, n in zip(panel.names, missing, strict=True) if n)
        if not imputers:
            handling = "Nothing is imputed: each period combines the forecasts given."
        elif setup.impute == "none":
            handling = f"Nothing is imputed: {listing(imputers)} train on complete periods only."
        else:
            handling = f"For {listing(imputers)} they are imputed by {_FILLED_WITH[setup.impute]}."
        notes.append(f"Missing: {plural(missing.sum(), 'forecast')} ({who}). {handling}")
    waiting = (panel.given & ~setup.entered(panel))[rows].any(axis=0)
    if waiting.any() and set(imputers) - {"weights"}:
        who = listing(np.array(panel.names)[waiting])
        notes.append(f"No weight is estimated for {who} until they have {ENTRY_RECORD} forecasts.")

    uncorrected: dict[str, list[str]] = {}
    for method in methods:
        path = paths[method.name]
        if (lacking := rows & np.isnan(path.correction)).any():
            uncorrected.setdefault(listing(panel.labels(lacking)), []).append(method.name)
        if (
            "converged" in path.estimates
            and (failed := rows & (path.estimates["converged"] == 0)).any()
        ):
            notes.append(
                f"{method.name} did not converge for {listing(panel.labels(failed))}, so the best "
                "point found is used. The errors may be zero, or too few for so many terms."
            )
    for periods, names in uncorrected.items():
        notes.append(f"Left uncorrected for want of past data: {periods} in {listing(names)}.")
    return notes


def run_backtest(panel: Panel, methods: Sequence[Method], setup: Setup) -> Backtest:
    scored = setup.after_training(panel) & panel.usable
    if not scored.any():
        usable = panel.usable.sum()
        raise InputError(
            f"No period is left to score: the data hold {plural(usable, 'usable period')}, and the "
            f"first {setup.min_train} are for training. Lower --min-train or add data."
        )
    names = [method.name for method in methods]
    others = [m.uncorrected for m in methods if m.uncorrected] + [BENCHMARK]
    everything = [*methods, *parse_methods(name for name in others if name not in names)]
    paths, notes = run_methods(panel, everything, setup, scored), []
    for method in methods:
        if (absent := scored & np.isnan(paths[method.name].forecast)).any():
            scored, cause = scored & ~absent, why_no_forecast(panel, method, setup)
            if not scored.any():
                raise InputError(f"{method.name} gives no forecast to score: {cause}")
            notes.append(
                f"No method is scored on {listing(panel.labels(absent))}, where {method.name} "
                f"gives no forecast: {cause}"
            )
    notes += shaping_notes(panel, methods, paths, setup, scored)
    return Backtest(panel, setup, methods, paths, scored, notes)
