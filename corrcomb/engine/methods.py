"""The table of methods, written COMBINATION[+CORRECTION]."""

import re
from collections.abc import Iterable
from functools import partial
from numbers import Real

from corrcomb.engine.auto import AUTO
from corrcomb.engine.combinations import averages, recalibration, regressions
from corrcomb.engine.combinations.blend import blend, screened
from corrcomb.engine.combinations.greedy import greedy, greedy_quantiles
from corrcomb.engine.combinations.naive import naive
from corrcomb.engine.combinations.samples import estimated
from corrcomb.engine.combinations.stacking import pooled
from corrcomb.engine.contract import Combination, Correction, Method
from corrcomb.engine.corrections import factors, shrinkage
from corrcomb.engine.corrections.error_regression import error_regression
from corrcomb.engine.quantiles import calibration, record_weights
from corrcomb.engine.quantiles import combinations as of_quantiles
from corrcomb.errors import InputError, suggest
from corrcomb.notes import option

MOST_ARMA_TERMS = 6
MOST_ARMA_ROWS = 1_000_000

_fixed_rule = partial(Combination, learns=False)
_after_training = partial(Combination, takes=("min_train",))
_regression = partial(_after_training, imputes=True, waits_for_record=True, most_work=2e8)


def _no_outcome() -> str:
    return f"no earlier outcome is known. Raise {option('min_train')}."


def _nobody_with_a_weight() -> str:
    return f"nobody with a weight gave a forecast. Use {option('impute', 'mean')} or previous."


COMBINATIONS = {
    "mean": _fixed_rule("the plain average of the forecasts", averages.mean, of_quantiles.mean),
    "median": _fixed_rule(
        "the middle forecast", averages.median, of_quantiles.median, by_rank=True
    ),
    "trimmed": _fixed_rule(
        "the average without the lowest and highest tenth", averages.trimmed, by_rank=True
    ),
    "winsorized": _fixed_rule(
        "the average with the outer tenths pulled in", averages.winsorized, by_rank=True
    ),
    "weights": _fixed_rule(
        "your own weights",
        averages.user_weights,
        of_quantiles.user_weights,
        takes=("weights",),
        imputes=True,
        explain_empty=_nobody_with_a_weight,
    ),
    "pool": _fixed_rule(
        "the average of the forecasters' distribution functions",
        None,
        of_quantiles.pool,
        gloss="all mixed",
    ),
    "inverse-mse": _after_training("weights by 1 / the squared error so far", averages.inverse_mse),
    "inverse-rank": _after_training("weights by 1 / the rank so far", averages.inverse_rank),
    "best": _after_training("the best forecaster so far", averages.best),
    "mlpol": Combination("online weights by regret", averages.mlpol, uses_window=False),
    "greedy": Combination(
        "AutoGluon's ensemble selection",
        greedy,
        greedy_quantiles,
        follows_loss=True,
        uses_window=False,
        most_work=2e9,
    ),
    "pooled": Combination(
        "weights learned from all series together",
        pooled,
        record_weights.by_record,
        bounded=True,
        explained=True,
    ),
    "blend": Combination(
        "the average, moved towards three other combinations", blend, explained=True
    ),
    "screened": Combination(
        "blend, with wild forecasts pulled in",
        screened,
        bounded=True,
        explained=True,
    ),
    "ols": _regression("the weights that would have been best so far", estimated(regressions.ols)),
    "nonneg": _regression(
        "ols without negative weights", estimated(regressions.nonneg, tamed=False), most_work=4e7
    ),
    "ols-shrink": _regression(
        "ols, shrunk towards equal weights", estimated(regressions.ols_shrink, tamed=False)
    ),
    "eigen": _regression(
        "weights from an eigenvector of the errors", estimated(regressions.eigen, tamed=False)
    ),
    "ols-free": _regression(
        "a free regression on the forecasts",
        estimated(partial(regressions.free, level=True, lagged=False)),
    ),
    "dynamic": _regression(
        "a free regression on the forecasts and the last outcome",
        estimated(partial(regressions.free, level=True, lagged=True)),
        needs_newest_outcome=True,
    ),
    "error-correction": _regression(
        "a regression of the change on the forecast changes",
        estimated(partial(regressions.free, level=False, lagged=True)),
        needs_newest_outcome=True,
    ),
    "correct-then-combine": _after_training(
        "the average of recalibrated forecasts", recalibration.correct_then_combine, most_work=2e8
    ),
    "gls": _regression(
        "weights and correction estimated together",
        estimated(regressions.gls),
        uncorrected="ols",
        most_work=4e7,
    ),
    "naive": _fixed_rule(
        "no forecast at all: the last outcome",
        partial(naive, seasonal=False),
        gloss="last outcome",
        repeats="the last outcome",
        explain_empty=_no_outcome,
    ),
    "seasonal-naive": _fixed_rule(
        "no forecast at all: last season's outcome",
        partial(naive, seasonal=True),
        gloss="last season",
        repeats="last season's outcome",
        explain_empty=_no_outcome,
    ),
}

CORRECTIONS = {
    "hist": Correction(
        "an estimated share of the last known error", factors.hist, takes=("signal",)
    ),
    "guarded": Correction(
        "an estimated share of the last known error, with outliers clipped",
        partial(factors.hist, guarded=True),
        takes=("signal",),
    ),
    "reg": Correction(
        "the error that past ones and known columns predict",
        error_regression,
        takes=("known", "reg_lags"),
    ),
    "safe": Correction("what four signals predict of the error", shrinkage.safe, explained=True),
    "signals": Correction(
        "what those signals and some patterns predict",
        shrinkage.by_signals,
        bounded=True,
        explained=True,
    ),
    "earned": Correction(
        "as much of a correction as the record has earned",
        shrinkage.earned,
        calibration.earned,
        bounded=True,
        explained=True,
        holds_back=True,
    ),
}

FAMILIES = {
    "gls-NUMBER": "gls at a given factor",
    "gls-arma-P-Q": "weights and ARMA errors estimated together",
    "fgls-arma-P-Q": "ARMA errors fitted to those of ols, and then the weights",
    "+NUMBER": "that share of the last known error",
    "+each-hist": "any correction, made to each forecast before they are combined",
}
"""Names that hold a number or another name, and their lines of help."""


def _combination(name: str) -> Combination:
    """Return the combination of this name, from the table or from one of the `FAMILIES`."""
    if name in COMBINATIONS:
        return COMBINATIONS[name]
    fixed_factor = re.fullmatch(r"gls-(-?\d*\.?\d+)", name)
    if fixed_factor:
        gamma = float(fixed_factor[1])
        if not abs(gamma) < 1:
            raise InputError(f"{name}: the factor must lie strictly between -1 and 1.")
        at_gamma = estimated(partial(regressions.gls_at, gamma=gamma), batched=False)
        return _regression(FAMILIES["gls-NUMBER"], at_gamma, uncorrected="ols")
    match = re.fullmatch(r"(f?)gls-arma-(\d{1,3})-(\d{1,3})", name)
    if not match:
        choices = [*COMBINATIONS, "auto", "gls-0.5", "gls-arma-1-1", "fgls-arma-1-1"]
        raise InputError(f"Unknown combination {name!r}. {suggest(name, choices)}")
    order = int(match[2]), int(match[3])
    if not 1 <= sum(order) <= MOST_ARMA_TERMS:
        raise InputError(f"{name}: P + Q must be from 1 to {MOST_ARMA_TERMS}. With 0 it is ols.")
    fit = estimated(partial(regressions.arma, order=order, joint=not match[1]), batched=False)
    summary = FAMILIES[f"{match[1]}gls-arma-P-Q"]
    return _regression(summary, fit, uncorrected="ols", most_work=1e6, most_rows=MOST_ARMA_ROWS)


def check_factor(gamma: float) -> float:
    """Return a fixed correction factor as a float, or raise InputError if it is out of range."""
    if not (isinstance(gamma, Real) and abs(gamma) <= 10):
        raise InputError(f"A factor must be a number from -10 to 10, not {gamma}. 0.5 is usual.")
    return float(gamma) + 0.0  # which turns -0.0 into 0.0


def factor_label(gamma: float) -> str:
    """Write a factor as it appears in method names and in the `gamma` column."""
    return repr(round(float(gamma), 12))


def parse_method(text: object) -> Method:
    """Return the method that a name such as `mean+hist` stands for. Case and spaces are ignored."""
    if not isinstance(text, str):
        raise InputError(f"A method is a name such as 'mean+hist', not {text!r}.")
    base, plus, suffix = "".join(text.lower().split()).partition("+")
    if base == "auto":
        if plus:
            raise InputError(f"auto is corrected already. Use pooled+{suffix}.")
        return AUTO
    combination = _combination(base)
    kind = suffix.removeprefix("each-")
    correction = CORRECTIONS.get(kind)
    if plus and not correction:
        try:
            gamma = float(kind)
        except ValueError:
            hint = suggest(suffix, [*CORRECTIONS, "each-hist", "a number"])
            raise InputError(f"Unknown correction {suffix!r} in {text!r}. {hint}") from None
        by_factor = partial(factors.fixed, gamma=check_factor(gamma))
        correction = Correction(
            f"{gamma:g} times the last known error", by_factor, learns=False, takes=("signal",)
        )
    return Method(base + plus + suffix, base, combination, correction, each=kind != suffix)


def without_correction(method: Method) -> Method | None:
    """Return the method that this one corrects, or None if it makes no correction."""
    if method.correction:
        return Method(method.base, method.base, method.combination)
    return parse_method(method.uncorrected) if method.uncorrected else None


def parse_methods(texts: Iterable[str]) -> list[Method]:
    """Parse several names, keeping their order and dropping repeats."""
    return list({method.name: method for method in map(parse_method, texts)}.values())
