"""The notes on the forecasts that are still open."""

from collections.abc import Sequence

import numpy as np

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.forecast import Projection
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import beyond_reach, next_rows
from corrcomb.engine.contract import Method
from corrcomb.errors import listing, plural
from corrcomb.estimators.arrays import Bools
from corrcomb.output.backtests.notes.explanation import explain
from corrcomb.output.backtests.notes.shaping import (
    bound_notes,
    interval_bounds,
    interval_notes,
    left_out,
    shaping_notes,
)

SHORT_RECORD = 20


def short_record(archive: Archive, methods: Sequence[Method]) -> list[str]:
    record = int(archive.usable.sum(axis=0).max())
    eager = [m for m in methods if m.uncorrected and not (m.correction and m.correction.holds_back)]
    if record >= SHORT_RECORD or not eager:
        return []
    return [
        f"The record is short: {plural(record, 'round')} with an outcome. A correction that "
        "is learned from so few can do worse than the plain mean."
    ]


def too_far_ahead(archive: Archive, where: Bools, percents: Sequence[float]) -> list[str]:
    if not (far := where & beyond_reach(archive)).any():
        return []
    return [
        f"For {archive.describe(far)} the error that corrects the forecast is not known yet. "
        "A factor uses its predicted value, and auto does without it."
        + (" So far ahead, past errors give no interval." if percents else "")
    ]


def forecast_notes(result: Projection) -> list[str]:
    archive, setup, issued, notes = result.archive, result.setup, result.issued, list[str]()
    for method in result.methods:
        if (kept := result.kept.get(method.name)) is not None:
            notes += left_out(archive, kept, f"as {method.name} gives no forecast there")
            notes.append(
                f"For {method.name} the cause is {why_no_forecast(archive, method, setup)}"
            )
    notes += shaping_notes(archive, result.methods, result.paths, setup, issued)
    notes += bound_notes(archive, result.paths, result.paths, issued)
    notes += too_far_ahead(archive, issued, result.percents)
    notes += interval_notes(archive, result.intervals, issued & ~beyond_reach(archive))
    if result.frame["stale"].any():
        names = listing(result.ended, 12)
        notes.append(f"Marked as stale, as their forecasts ended before the others': {names}.")
    return notes


def cautions(result: Projection) -> list[str]:
    """Those of the explanations that a short view must keep."""
    bounds = interval_bounds(result.archive, result.intervals, result.issued)
    return bounds + short_record(result.archive, result.methods)


def explanations(result: Projection) -> list[str]:
    archive = result.archive
    newest = result.issued & (np.arange(archive.shape[0])[:, None] == next_rows(archive))
    when = f" for {archive.describe(newest)}" if archive.single else ""
    texts = {m.name: explain(archive, m, result.paths[m.name], newest) for m in result.methods}
    found = [f"{name}{when}. {text}" for name, text in texts.items() if text] + cautions(result)
    default = "This is the paper's rule, where combine uses auto; try --method auto."
    return [*found, default] if result.by_default else found
