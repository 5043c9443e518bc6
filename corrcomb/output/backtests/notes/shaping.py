"""What shaped a method's forecasts, in words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import ENTRY_RECORD, entered
from corrcomb.engine.contract import Method
from corrcomb.engine.intervals.conformal import Interval
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.errors import listing, plural
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.notes import Caution, Note, Routine, option
from corrcomb.output.backtests.notes.wild import wild_forecasts

_FILLED_WITH = {"previous": "the forecaster's previous value", "mean": "the mean of the others"}


def _note(text: str, *, routine: bool) -> str:
    return Routine(text) if routine else Note(text)


def left_out(archive: Archive, kept: Bools, why: str) -> list[str]:
    """Name the series none of whose cells is kept, and the other cells that are not."""
    if kept.all():
        return []
    alive = np.bincount(archive.cell_series, kept, len(archive.series)) > 0
    names = [name for name, some in zip(archive.series, alive, strict=True) if not some]
    for cell in np.flatnonzero(~kept & alive[archive.cell_series]):
        series = archive.series[archive.cell_series[cell]]
        names.append(f"{series} at horizon {archive.horizons[cell]}".removeprefix(" at "))
    return [f"Left out, {why}: {listing(names, 12)}."]


def interval_notes(
    archive: Archive, found: Mapping[str, Mapping[float, Interval]], where: Bools
) -> list[str]:
    notes = []
    for method, by_level in found.items():
        for level, interval in by_level.items():
            lacking = where & np.isnan(interval.low)
            if lacking.any():
                places = archive.describe(lacking)
                text = f"The history is too short for an interval at {level:g}%: {places}"
                text += f" in {method}."
                if not (lacking & archive.awaited).any():
                    text += " Only past forecasts lack it."
                notes.append(text)
    return notes


def _at_a_bound(what_stops: str, side: str, archive: Archive, values: Floats, binds: Bools) -> Note:
    bound = values[binds][0] + 0  # adding zero turns -0 into 0
    return Note(
        f"{what_stops} at the {side} of {bound:g} for {archive.describe(binds)}.",
        f"{option(side, 'none')} lifts it.",
    )


def interval_bounds(
    archive: Archive, found: Mapping[str, Mapping[float, Interval]], where: Bools
) -> list[Note]:
    """Name each floor or ceiling at which an interval stops."""
    notes = []
    for method, by_level in found.items():
        if not by_level:
            continue
        widest = by_level[max(by_level)]
        sides = ("floor", widest.floored, widest.low), ("ceiling", widest.capped, widest.high)
        for side, cut, values in sides:
            binds = cut & where
            if binds.any():
                notes.append(
                    _at_a_bound(f"The intervals of {method} stop", side, archive, values, binds)
                )
    return notes


def bound_notes(
    archive: Archive, paths: Mapping[str, ForecastPath], methods: Iterable[str], where: Bools
) -> Iterator[Note]:
    """Name each floor or ceiling at which a method's forecasts stop."""
    for name in methods:
        cut = paths[name].diagnostics.cut
        if cut is None:
            continue
        for side, binds in (("floor", where & (cut > 0)), ("ceiling", where & (cut < 0))):
            if binds.any():
                yield _at_a_bound(f"{name} stops", side, archive, paths[name].forecast, binds)


def _missing_forecasts(
    archive: Archive, methods: Sequence[Method], setup: Setup, where: Bools
) -> list[str]:
    if archive.given.all():
        return []
    notes = []
    expected = archive.has_forecast[..., None] & archive.given.any(axis=0)
    missing = (expected & ~archive.given).sum(axis=(0, 1))
    imputers = list(dict.fromkeys(m.base for m in methods if m.combination.imputes))
    if missing.any():
        who = listing(f"{name}: {n}" for name, n in zip(archive.names, missing, strict=True) if n)
        if not imputers:
            handling = "Nothing is imputed: each period combines the forecasts given."
        elif setup.impute == "none":
            handling = f"Nothing is imputed: only complete periods train {listing(imputers)}."
        else:
            handling = f"For {listing(imputers)} they are imputed by {_FILLED_WITH[setup.impute]}."
        text = f"Missing: {plural(missing.sum(), 'forecast')} ({who}). {handling}"
        notes.append(_note(text, routine=not imputers))
    if any(method.combination.waits_for_record for method in methods):
        waiting = (archive.given & ~entered(archive))[where].any(axis=0)
        if waiting.any():
            who = listing(np.array(archive.names)[waiting])
            notes.append(
                f"No weight is estimated for {who} until they have {ENTRY_RECORD} forecasts."
            )
    return notes


def _rare_sales(archive: Archive, methods: Sequence[Method], setup: Setup) -> Iterator[str]:
    if setup.loss != "absolute" or not any(m.combination.follows_loss for m in methods):
        return
    zeros, outcomes = (
        np.add.reduceat(where.sum(axis=0), archive.first_cells)
        for where in (archive.observed & (archive.actual == 0), archive.observed)
    )
    rare = int((2 * zeros > outcomes).sum())
    if rare:
        yield Caution(
            f"Most outcomes are zero in {rare:,} of {len(zeros):,} series. Absolute loss "
            "drives their forecasts to zero, and the total falls short.",
            "Squared loss does not.",
        )


def _ignoring_the_window(methods: Sequence[Method], setup: Setup) -> list[Caution]:
    """Name the combinations that ignore the window, where some other step uses it.

    If nothing uses it, `unused_by_methods` says so.
    """
    used = any(
        (one.combination.learns and one.combination.uses_window)
        or (one.correction and one.correction.learns)
        for one in methods
    )
    if not setup.window or ("window" in setup.given and not used):
        return []
    bases = dict.fromkeys(one.base for one in methods if not one.combination.uses_window)
    return [
        Caution(f"{base} learns from all its past, whatever {option('window')} says.")
        for base in bases
    ]


def _where(where: Bools, diagnostic: Floats | None, value: float) -> Bools:
    return np.zeros_like(where) if diagnostic is None else where & (diagnostic == value)


def shaping_notes(
    archive: Archive,
    methods: Sequence[Method],
    paths: Mapping[str, ForecastPath],
    setup: Setup,
    where: Bools,
) -> list[str]:
    """Return notes on imputation, late entry, missing signals and failed fits at these places."""
    notes = _missing_forecasts(archive, methods, setup, where)
    notes += _rare_sales(archive, methods, setup)
    uncorrected: dict[tuple[str, bool], list[str]] = {}
    fallbacks: dict[tuple[str, bool], list[str]] = {}

    def described(places: Bools, path: ForecastPath) -> tuple[str, bool]:
        """Describe the places, and say whether a note on them is routine.

        It is routine among many series, and before a series has its first pair of errors.
        """
        first = np.isfinite(path.combined).argmax(axis=0)
        later = np.arange(archive.shape[0])[:, None] >= first + 2 * archive.lags
        unusual = archive.single and (places & (later | archive.awaited)).any()
        return archive.describe(places), not unusual

    for method in methods:
        path = paths[method.name]
        notes += wild_forecasts(archive, method.name, path, where)
        lacking = where & np.isnan(path.correction)
        if lacking.any():
            uncorrected.setdefault(described(lacking, path), []).append(method.name)
        failed = _where(where, path.diagnostics.converged, 0)
        if failed.any():
            notes.append(
                f"{method.name} did not converge for {archive.describe(failed)}, so the best "
                "point found is used. The errors may be zero, or too few for so many terms."
            )
        guessed = _where(where, path.diagnostics.fallback, 1) & ~lacking
        if guessed.any():
            fallbacks.setdefault(described(guessed, path), []).append(method.name)
    notes += _ignoring_the_window(methods, setup)
    for (places, routine), names in uncorrected.items():
        text = f"Left uncorrected for want of past data: {places} in {listing(names)}."
        notes.append(_note(text, routine=routine))
    for (places, routine), names in fallbacks.items():
        text = (
            f"With no pair of errors to estimate it from, the factor falls back to "
            f"{setup.start_factor:g}: {places} in {listing(names)}."
        )
        notes.append(_note(text, routine=routine))
    return notes
