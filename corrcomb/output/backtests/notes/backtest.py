"""The notes on a backtest."""

from collections.abc import Iterator

import numpy as np

from corrcomb.backtests.backtest import ESTIMATED_METHODS, Evaluation
from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.groups import whole
from corrcomb.backtests.run import MEAN, Backtest, one_window
from corrcomb.errors import listing, plural
from corrcomb.estimators.arrays import any_in_column
from corrcomb.notes import Routine
from corrcomb.output.backtests.notes.shaping import (
    bound_notes,
    interval_bounds,
    interval_notes,
    left_out,
    shaping_notes,
)


def run_notes(run: Backtest) -> list[str]:
    archive, setup, scored = run.archive, run.setup, run.scored
    notes = [
        f"No method is scored on {archive.describe(run.lacking[method.name])}, where "
        f"{method.name} gives no forecast: {why_no_forecast(archive, method, setup)}"
        for method in run.methods
        if method.name in run.lacking
    ]
    if run.baseline and run.baseline in run.lacking and run.baseline not in run.names:
        places = archive.describe(run.lacking[run.baseline])
        notes.append(f"Not scored, as {run.baseline} has no forecast there: {places}.")
    why = f"as too short to score after {plural(setup.min_train, 'origin')} of --min-train"
    notes += map(Routine, left_out(archive, any_in_column(scored), why))
    notes += map(Routine, bound_notes(archive, run.paths, run.names, scored))
    notes += shaping_notes(archive, run.methods, run.paths, setup, scored)
    notes += interval_notes(archive, run.intervals, scored)
    return [*notes, *map(Routine, interval_bounds(archive, run.intervals, scored))]


def _on_the_scores(result: Evaluation) -> Iterator[str]:
    run, group, not_run = result.run, whole(result.run), f"Not run: {listing(ESTIMATED_METHODS)}"
    if result.skipped == "short":
        yield f"{not_run}, as training is short for so many weights. Try ols-shrink."
    elif result.skipped:
        yield f"{not_run}. {result.skipped}"
    if one_window(run.archive):
        yield "Learning cannot be tested on one window. That takes a second, or more."
    elif result.scores.loc[run.names, ["robust_p", "mcs_p"]].isna().to_numpy().any():
        yield (
            "Some p-values are left out: too few periods are scored for this lag,"
            " or too few outcomes are not zero."
        )
    perfect = np.any([group.msfe(name) == 0 for name in (MEAN, *run.names)], axis=0)
    if not group.msfe(MEAN).any():
        yield "The mean has no errors, so a method that has any is infinitely worse."
    elif perfect.any() and not group.single:
        yield (
            f"A method or the mean has no errors in {perfect.sum():,} of the series at some "
            "horizon. That has no ratio, and is left out of the method's relative MSFE."
        )


def backtest_notes(result: Evaluation) -> tuple[str, ...]:
    if "notes" not in (memo := result.run.memo):
        memo["notes"] = (*run_notes(result.run), *map(Routine, _on_the_scores(result)))
    return memo["notes"]
