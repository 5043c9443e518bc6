"""The notes on a backtest."""

from collections.abc import Iterator

import numpy as np

from corrcomb.backtests.backtest import ESTIMATED_METHODS, Evaluation
from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.run import MEAN, Backtest, one_window
from corrcomb.engine.methods import parse_methods
from corrcomb.errors import listing, plural
from corrcomb.estimators.arrays import any_in_column
from corrcomb.notes import Note, Routine, option
from corrcomb.output.backtests.notes.settings import unused_by_methods
from corrcomb.output.backtests.notes.shaping import (
    bound_notes,
    interval_bounds,
    interval_notes,
    left_out,
    shaping_notes,
)


def _routine(note: Note) -> Routine:
    return Routine(note.cause, note.remedy)


def run_notes(run: Backtest) -> list[str]:
    """Return the notes on what was not scored, and on what shaped the scored forecasts."""
    archive = run.archive
    setup = run.setup
    scored = run.scored
    notes = [
        f"No method is scored on {archive.describe(run.lacking[method.name])}, where "
        f"{method.name} gives no forecast: {why_no_forecast(archive, method, setup)}"
        for method in run.methods
        if method.name in run.lacking
    ]
    if run.baseline and run.baseline in run.lacking and run.baseline not in run.names:
        places = archive.describe(run.lacking[run.baseline])
        notes.append(f"Not scored, as {run.baseline} has no forecast there: {places}.")
    training = plural(setup.min_train, "origin")
    why = f"as too short to score after {training} of training ({option('min_train')})"
    notes += map(Routine, left_out(archive, any_in_column(scored), why))
    notes += map(_routine, bound_notes(archive, run.paths, run.names, scored))
    baseline_methods = parse_methods(run.method_names & {run.baseline or ""})
    notes += unused_by_methods("backtest", [*run.methods, *baseline_methods], setup)
    notes += shaping_notes(archive, run.methods, run.paths, setup, scored)
    notes += interval_notes(archive, run.intervals, scored)
    return [*notes, *map(_routine, interval_bounds(archive, run.intervals, scored))]


def _on_the_scores(result: Evaluation) -> Iterator[str]:
    run = result.run
    group = run.whole
    not_run = f"Not run: {listing(ESTIMATED_METHODS)}"
    if result.skipped == "short":
        yield Routine(f"{not_run}, as training is short for so many weights.", "Try ols-shrink.")
    elif result.skipped:
        yield Routine(f"{not_run}. {result.skipped}")
    if one_window(run.archive):
        yield Routine("Learning cannot be tested on one window.", "That takes a second, or more.")
    elif result.scores.loc[run.names, ["robust_p", "mcs_p"]].isna().to_numpy().any():
        yield Routine(
            "Some p-values are left out: too few periods are scored for this lag,"
            " or too few outcomes are not zero."
        )
    perfect = np.any([group.msfe(name) == 0 for name in (MEAN, *run.names)], axis=0)
    if not group.msfe(MEAN).any():
        yield Routine("The mean has no errors, so a method that has any is infinitely worse.")
    elif perfect.any() and not group.single:
        yield Routine(
            f"A method or the mean has no errors in {perfect.sum():,} of the series at some "
            "horizon. That has no ratio, and is left out of the method's relative MSFE."
        )


def backtest_notes(result: Evaluation) -> tuple[str, ...]:
    """Return all notes on a backtest: those on its forecasts, and those on its scores."""
    return (*run_notes(result.run), *_on_the_scores(result))
