"""The table of methods, written COMBINATION[+CORRECTION], and the loop that runs them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from corrcomb.engine import averages, corrections, regressions
from corrcomb.engine.panel import Panel
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.regressions import estimated
from corrcomb.engine.timing import Setup
from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools, Ints

Correction = Callable[[Panel, ForecastPath, Setup], ForecastPath]

MOST_ARMA_TERMS = 6
MOST_ARMA_ROWS = 1_000_000


@dataclass(frozen=True)
class Combination:
    run: Callable[[Panel, Setup, Ints], ForecastPath]
    imputes: bool = True
    most_work: float = 2e8
    """The limit on forecasts made times forecasters squared."""
    most_rows: float = np.inf
    """The limit on training periods, summed over the forecasts made."""
    uncorrected: str | None = None
    """For a combination that corrects itself, the one that it improves on."""
    by_rank: bool = False
    """Whether weight goes to a rank in each period, not to a forecaster."""


_average = partial(Combination, imputes=False, most_work=np.inf)


COMBINATIONS = {
    "mean": _average(averages.mean),
    "median": _average(averages.median, by_rank=True),
    "trimmed": _average(averages.trimmed, by_rank=True),
    "inverse-mse": _average(averages.inverse_mse),
    "weights": Combination(averages.user_weights, most_work=np.inf),
    "ols": Combination(estimated(regressions.ols)),
    "nonneg": Combination(estimated(regressions.nonneg), most_work=4e7),
    "ols-shrink": Combination(estimated(regressions.ols_shrink)),
    "ols-free": Combination(estimated(partial(regressions.free, level=True, lagged=False))),
    "dynamic": Combination(estimated(partial(regressions.free, level=True, lagged=True))),
    "error-correction": Combination(estimated(partial(regressions.free, level=False, lagged=True))),
    "correct-then-combine": Combination(averages.correct_then_combine, imputes=False),
    "gls": Combination(estimated(regressions.gls), most_work=4e7, uncorrected="ols"),
}

CORRECTIONS: dict[str, Correction] = {
    "hist": corrections.hist,
    "guarded": partial(corrections.hist, guarded=True),
    "reg": corrections.regression,
}


@dataclass(frozen=True)
class Method:
    name: str
    base: str
    combination: Combination
    correction: Correction | None

    @property
    def uncorrected(self) -> str | None:
        """The method that this one corrects, if it corrects any."""
        return self.base if self.correction else self.combination.uncorrected


def _combination(name: str) -> Combination:
    if name in COMBINATIONS:
        return COMBINATIONS[name]
    match = re.fullmatch(r"(f?)gls-arma-(\d{1,3})-(\d{1,3})", name)
    if not match:
        choices = [*COMBINATIONS, "gls-arma-1-1", "fgls-arma-1-1"]
        raise InputError(f"Unknown combination {name!r}. {suggest(name, choices)}")
    order = int(match[2]), int(match[3])
    if not 1 <= sum(order) <= MOST_ARMA_TERMS:
        raise InputError(f"{name}: P + Q must be from 1 to {MOST_ARMA_TERMS}. With 0 it is ols.")
    fit = partial(regressions.arma, order=order, joint=not match[1])
    return Combination(estimated(fit), most_work=1e6, most_rows=MOST_ARMA_ROWS, uncorrected="ols")


def check_factor(gamma: float) -> float:
    if not abs(gamma) <= 10:
        raise InputError(f"A factor must be a number from -10 to 10, not {gamma}. 0.5 is usual.")
    return gamma + 0.0


def factor_label(gamma: float) -> str:
    """A factor as it is written in method names and in the `gamma` column."""
    return repr(round(float(gamma), 12))


def parse_method(text: str) -> Method:
    base, plus, suffix = "".join(text.lower().split()).partition("+")
    combination = _combination(base)
    correction = CORRECTIONS.get(suffix)
    if plus and not correction:
        try:
            gamma = float(suffix)
        except ValueError:
            hint = suggest(suffix, [*CORRECTIONS, "a number"])
            raise InputError(f"Unknown correction {suffix!r} in {text!r}. {hint}") from None
        correction = partial(corrections.fixed, gamma=check_factor(gamma))
    return Method(base + plus + suffix, base, combination, correction)


def parse_methods(texts: Iterable[str]) -> list[Method]:
    """The methods in the order given, each once."""
    return list({method.name: method for method in map(parse_method, texts)}.values())


def _origins(panel: Panel, method: Method, setup: Setup, wanted: Bools) -> Ints:
    # A correction learns from the forecasts that its combination issued earlier.
    return np.flatnonzero(wanted | (setup.after_training(panel) & bool(method.correction)))


def check_size(panel: Panel, method: Method, setup: Setup, wanted: Bools) -> None:
    origins, limits = _origins(panel, method, setup, wanted), method.combination
    if len(origins) * len(panel.names) ** 2 > limits.most_work:
        raise InputError(
            f"{method.name} is limited to {limits.most_work:,.0f} for periods forecast times "
            f"forecasters squared, and here they are {len(origins):,} and {len(panel.names)}. "
            "Raise --min-train, or use inverse-mse."
        )
    windows = setup.windows(origins)
    if (rows := (windows.stops - windows.starts).sum()) > limits.most_rows:
        raise InputError(
            f"{method.name} is limited to {limits.most_rows:,.0f} training periods over all its "
            f"fits, and here there are {rows:,}. Use --window, raise --min-train, or use gls."
        )


def run_methods(
    panel: Panel, methods: Sequence[Method], setup: Setup, wanted: Bools
) -> dict[str, ForecastPath]:
    """Each method's forecasts, at least for the wanted periods, from what was known at each."""
    for method in methods:
        check_size(panel, method, setup, wanted)
    combined: dict[str, ForecastPath] = {}
    for method in sorted(methods, key=lambda method: method.correction is None):
        if method.base not in combined:
            origins = _origins(panel, method, setup, wanted)
            combined[method.base] = (
                method.combination.run(panel, setup, origins)
                if len(origins)
                else uncorrected(np.full(len(panel), np.nan))
            )
    return {
        method.name: (
            method.correction(panel, combined[method.base], setup)
            if method.correction
            else combined[method.base]
        )
        for method in methods
    }
