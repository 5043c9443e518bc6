"""The table of methods, written COMBINATION[+CORRECTION]."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations import averages, recalibration, regressions
from corrcomb.engine.combinations import outliers as screen
from corrcomb.engine.combinations.blend import blend
from corrcomb.engine.combinations.greedy import greedy
from corrcomb.engine.combinations.naive import naive
from corrcomb.engine.combinations.samples import estimated
from corrcomb.engine.combinations.stacking import pooled
from corrcomb.engine.corrections import factors as corrections
from corrcomb.engine.corrections import shrinkage as learned
from corrcomb.engine.corrections.each_forecast import Correction
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools

AUTO = "pooled+earned"
MOST_ARMA_TERMS = 6
MOST_ARMA_ROWS = 1_000_000


@dataclass(frozen=True)
class Combination:
    run: Callable[[Archive, Setup, Bools], ForecastPath]
    """It gives forecasts at least where they are wanted."""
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


def _only_for_quantiles(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    raise InputError("pool averages distributions, so it needs --quantiles. Did you mean pooled?")


COMBINATIONS = {
    "mean": _average(averages.mean),
    "median": _average(averages.median, by_rank=True),
    "trimmed": _average(averages.trimmed, by_rank=True),
    "inverse-mse": _average(averages.inverse_mse),
    "weights": Combination(averages.user_weights, most_work=np.inf),
    "ols": Combination(estimated(regressions.ols)),
    "nonneg": Combination(estimated(regressions.nonneg, tamed=False), most_work=4e7),
    "ols-shrink": Combination(estimated(regressions.ols_shrink, tamed=False)),
    "ols-free": Combination(estimated(partial(regressions.free, level=True, lagged=False))),
    "dynamic": Combination(estimated(partial(regressions.free, level=True, lagged=True))),
    "error-correction": Combination(estimated(partial(regressions.free, level=False, lagged=True))),
    "correct-then-combine": Combination(recalibration.correct_then_combine, imputes=False),
    "gls": Combination(estimated(regressions.gls), most_work=4e7, uncorrected="ols"),
    "winsorized": _average(averages.winsorized, by_rank=True),
    "best": _average(averages.best),
    "inverse-rank": _average(averages.inverse_rank),
    "eigen": Combination(estimated(regressions.eigen, tamed=False)),
    "mlpol": _average(averages.mlpol),
    "blend": _average(blend),
    "screened": _average(partial(screen.by_cell, blend)),
    "naive": _average(partial(naive, seasonal=False)),
    "seasonal-naive": _average(partial(naive, seasonal=True)),
    "pooled": _average(partial(screen.across_series, pooled)),
    "greedy": Combination(greedy, imputes=False, most_work=2e9),
}

CORRECTIONS: dict[str, Correction] = {
    "hist": corrections.hist,
    "guarded": partial(corrections.hist, guarded=True),
    "reg": corrections.regression,
    "safe": learned.safe,
    "signals": learned.with_patterns,
    "earned": learned.earned,
}


@dataclass(frozen=True)
class Method:
    name: str
    base: str
    combination: Combination
    correction: Correction | None
    each: bool = False
    """Whether the correction is applied to each forecast, before they are combined."""
    bounded: bool = False
    """Whether it stops at the bounds that the record shows, without being asked."""

    @property
    def uncorrected(self) -> str | None:
        """The method that this one corrects, if it corrects any."""
        return self.base if self.correction else self.combination.uncorrected


def _combination(name: str) -> Combination:
    if name in COMBINATIONS:
        return COMBINATIONS[name]
    if name == "pool":
        return _average(_only_for_quantiles)
    if given := re.fullmatch(r"gls-(-?\d*\.?\d+)", name):
        if not abs(gamma := float(given[1])) < 1:
            raise InputError(f"{name}: the factor must lie strictly between -1 and 1.")
        at_gamma = estimated(partial(regressions.gls_at, gamma=gamma), batched=False)
        return Combination(at_gamma, uncorrected="ols")
    match = re.fullmatch(r"(f?)gls-arma-(\d{1,3})-(\d{1,3})", name)
    if not match:
        choices = [*COMBINATIONS, "auto", "gls-0.5", "gls-arma-1-1", "fgls-arma-1-1"]
        raise InputError(f"Unknown combination {name!r}. {suggest(name, choices)}")
    order = int(match[2]), int(match[3])
    if not 1 <= sum(order) <= MOST_ARMA_TERMS:
        raise InputError(f"{name}: P + Q must be from 1 to {MOST_ARMA_TERMS}. With 0 it is ols.")
    fit = estimated(partial(regressions.arma, order=order, joint=not match[1]), batched=False)
    return Combination(fit, most_work=1e6, most_rows=MOST_ARMA_ROWS, uncorrected="ols")


def check_factor(gamma: float) -> float:
    if not (isinstance(gamma, Real) and abs(gamma) <= 10):
        raise InputError(f"A factor must be a number from -10 to 10, not {gamma}. 0.5 is usual.")
    return float(gamma) + 0.0


def factor_label(gamma: float) -> str:
    """A factor as it is written in method names and in the `gamma` column."""
    return repr(round(float(gamma), 12))


def parse_method(text: object) -> Method:
    if not isinstance(text, str):
        raise InputError(f"A method is a name such as 'mean+hist', not {text!r}.")
    base, plus, suffix = "".join(text.lower().split()).partition("+")
    if base == "auto":
        if plus:
            raise InputError(f"auto is {AUTO}, so it is corrected already. Use pooled+{suffix}.")
        return replace(parse_method(AUTO), name=base)
    combination = _combination(base)
    kind = suffix.removeprefix("each-")
    correction = CORRECTIONS.get(kind)
    if plus and not correction:
        try:
            gamma = float(kind)
        except ValueError:
            hint = suggest(suffix, [*CORRECTIONS, "each-hist", "a number"])
            raise InputError(f"Unknown correction {suffix!r} in {text!r}. {hint}") from None
        correction = partial(corrections.fixed, gamma=check_factor(gamma))
    bounded = base in ("screened", "pooled") or kind in ("signals", "earned")
    return Method(base + plus + suffix, base, combination, correction, kind != suffix, bounded)


def parse_methods(texts: Iterable[str]) -> list[Method]:
    """The methods in the order given, each once."""
    return list({method.name: method for method in map(parse_method, texts)}.values())
