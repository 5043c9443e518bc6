"""A user's backtest: the scores, and whether correcting helped."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from corrcomb.engine.backtest import BENCHMARK, Backtest, run_backtest
from corrcomb.engine.methods import Method, check_size, parse_methods
from corrcomb.engine.panel import Panel
from corrcomb.engine.timing import Setup
from corrcomb.errors import InputError, listing
from corrcomb.estimators.accuracy import diebold_mariano, ljung_box_p, mean_square, ratio

SIMPLE_METHODS = ("mean", "mean+0.5", "mean+hist")
ESTIMATED_METHODS = ("ols", "ols+hist", "gls")


@dataclass(frozen=True)
class BacktestResult:
    """Out-of-sample accuracy of each method, all on the same periods."""

    scores: pd.DataFrame
    """By method: n, msfe, relative_msfe and dm_p (both against the mean), mae and ljung_box_p."""
    conclusion: str
    """Whether correcting helped, and how sure that is."""
    notes: tuple[str, ...]
    _run: Backtest = field(repr=False)

    @property
    def detail(self) -> pd.DataFrame:
        """One row per period and method: period, method, forecast, actual, error, gamma."""
        return self._run.detail()

    @property
    def weights(self) -> pd.DataFrame:
        """The weights used, indexed by period and method, with a column per forecaster."""
        return self._run.weights()

    def summary(self) -> str:
        return f"{self.scores.to_string(float_format='{:.4g}'.format)}\n\n{self.conclusion}"


def _default_methods(panel: Panel, setup: Setup) -> tuple[list[Method], list[str]]:
    simple = parse_methods([*SIMPLE_METHODS, *(["mean+reg"] if panel.known else [])])
    if setup.weights:
        simple += parse_methods(["weights", "weights+hist"])
    if len(panel.names) == 1:
        return simple, []
    estimated, skipped = parse_methods(ESTIMATED_METHODS), f"Not run: {listing(ESTIMATED_METHODS)}"
    if min(setup.min_train, setup.window or np.inf) - 2 * setup.lag < 2 * len(panel.names):
        return simple, [f"{skipped}, as training is short for so many weights. Try ols-shrink."]
    try:
        check_size(panel, estimated[-1], setup, setup.after_training(panel))
    except InputError as error:
        return simple, [f"{skipped}. {error}"]
    return simple + estimated, []


def _conclusion(run: Backtest) -> str:
    """Judge the most accurate corrected method against its own uncorrected form."""
    pairs = {m.name: m.uncorrected for m in run.methods if m.uncorrected}
    if not pairs:
        return "No correction was tried. Add one, as in --method mean+hist."
    best = min(pairs, key=lambda name: mean_square(run.errors(name)))
    after, before = run.errors(best), run.errors(pairs[best])
    change = ratio(mean_square(after), mean_square(before)) - 1
    test = diebold_mariano(after, before, run.setup.lag)
    if test.statistic == 0:
        return f"Correcting made no difference: {best} is as accurate as {pairs[best]}."
    # Picking the best of several flatters a gain, so its p-value is multiplied by their number.
    picked = len(pairs) > 1 and change < 0
    p = min(test.p * len(pairs), 1) if picked else test.p
    evidence = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
    evidence += f", allowing for picking the best of {len(pairs)}" * picked
    if np.isnan(p):
        sureness = "but there are too few periods to test that"
    elif p < 0.05:
        sureness = f"and the evidence is {'strong' if p < 0.01 else 'fair'} ({evidence})"
    else:
        sureness = f"but that could be chance ({evidence})"
    size = f"{abs(change):.1%} {'lower' if change < 0 else 'higher'}"
    verdict = "helped" if change < 0 else "did not help"
    text = f"Correcting {verdict}: the MSFE of {best} is {size} than that of {pairs[best]}"
    behind = change < 0 and run.score(after)["relative_msfe"] > 1
    return f"{text}{', though still above the plain mean' * behind}, {sureness}."


def evaluate(panel: Panel, names: Sequence[str], setup: Setup) -> BacktestResult:
    methods, notes = (parse_methods(names), []) if names else _default_methods(panel, setup)
    run = run_backtest(panel, methods, setup)
    benchmark, rows, tapered = run.errors(BENCHMARK), [], []
    for method in methods:
        errors = run.errors(method.name)
        test = diebold_mariano(errors, benchmark, setup.lag)
        tapered += [method.name] * test.tapered
        rows.append(
            run.score(errors)
            | {
                "mae": float(np.nanmean(np.abs(errors))),
                "dm_p": test.p,
                "ljung_box_p": ljung_box_p(errors, setup.lag),
            }
        )
    scores = pd.DataFrame(rows, pd.Index([method.name for method in methods], name="method"))
    notes += run.notes
    if tapered:
        notes.append(
            f"The Diebold-Mariano variance estimate was negative for {listing(tapered)}, so "
            "Bartlett's weights were used."
        )
    if scores.isna().to_numpy().any():
        notes.append("Some p-values are left out: too few periods are scored for this lag.")
    if not np.nansum(np.abs(benchmark)):
        notes.append("The mean has no errors, so a method that has any is infinitely worse.")
    return BacktestResult(scores, _conclusion(run), tuple(notes), run)
