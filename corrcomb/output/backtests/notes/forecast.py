"""The notes on the forecasts that are still open."""

from collections.abc import Sequence

import numpy as np

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.backtests.forecast import Projection
from corrcomb.backtests.workings import Workings
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import beyond_reach, next_rows
from corrcomb.engine.contract import Method
from corrcomb.errors import listing, plural
from corrcomb.estimators.arrays import Bools
from corrcomb.notes import Note, option
from corrcomb.output.backtests.notes.explanation import explain
from corrcomb.output.backtests.notes.settings import unused_by_methods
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
    far = where & beyond_reach(archive)
    if not far.any() or np.isnan(archive.actual).all():  # the reading says that none is known
        return []
    return [
        f"The correction of {archive.describe(far)} needs the error of an earlier period whose "
        "outcome is not in yet. Methods such as mean+hist predict that error, and auto leaves it "
        "out." + (" These forecasts get no interval until that outcome is in." if percents else "")
    ]


def forecast_notes(result: Projection) -> list[str]:
    archive = result.archive
    setup = result.setup
    issued = result.issued
    notes: list[str] = []
    for method in result.methods:
        if method.name in result.kept:
            kept = result.kept[method.name]
            notes += left_out(archive, kept, f"as {method.name} gives no forecast there")
            notes.append(
                f"For {method.name} the cause is {why_no_forecast(archive, method, setup)}"
            )
    notes += unused_by_methods("forecast", result.methods, setup, intervals=bool(result.percents))
    notes += shaping_notes(archive, result.methods, result.paths, setup, issued)
    notes += bound_notes(archive, result.paths, result.paths, issued)
    notes += too_far_ahead(archive, issued, result.percents)
    notes += interval_notes(archive, result.intervals, issued & ~beyond_reach(archive))
    if result.frame["stale"].any():
        names = listing(result.ended, 12)
        notes.append(f"Marked as stale, as their forecasts ended before the others': {names}.")
    return notes


def next_notes(found: Workings) -> list[str]:
    """Return the notes on a report's next forecasts, or say why there are none."""
    if found.ahead:
        return forecast_notes(found.ahead)
    if found.failure:
        return [f"There is no next forecast: {found.failure}"]
    return ["There is no next forecast, as every target in the data has its outcome."]


def _extrapolated(result: Projection) -> list[str]:
    """Name the series whose interval ends at levels that none of their forecasters gave."""
    archive = result.archive
    spread = archive.quantiles
    if spread is None or spread.issued is None:
        return []
    shown = {level for own in result.intervals.values() for level in own}
    notes = []
    for level, ends in spread.pairs.items():
        lacking = result.issued & ~spread.issued[..., list(ends)].all(axis=2)
        if level in shown and lacking.any():
            names = np.array(archive.series)[np.unique(archive.cell_series[lacking.any(axis=0)])]
            whose = f" of {listing(names)}" if len(archive.series) > 1 else ""
            low, high = spread.levels[list(ends)]
            notes.append(
                f"The {level:g}% intervals{whose} are extrapolated from other levels, as the "
                f"forecasts lack the quantiles at {low:g} and {high:g}."
            )
    return notes


def cautions(result: Projection) -> list[str]:
    """Return those of the explanations that even a short view must show."""
    bounds = interval_bounds(result.archive, result.intervals, result.issued)
    return [*_extrapolated(result), *bounds, *short_record(result.archive, result.methods)]


def explanations(result: Projection) -> list[str]:
    archive = result.archive
    newest = result.issued & (np.arange(archive.shape[0])[:, None] == next_rows(archive))
    when = f" for {archive.describe(newest)}" if archive.single else ""
    texts = {m.name: explain(archive, m, result.paths[m.name], newest) for m in result.methods}
    found = [f"{name}{when}. {text}" for name, text in texts.items() if text] + cautions(result)
    default = Note(
        "This is the paper's rule, whereas backtest judges auto and combine uses auto.",
        f"For that forecast, give {option('methods', 'auto')}.",
    )
    return [*found, default] if result.by_default else found
