"""What each method could have issued at every origin, past or open."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.backtests.forecast import short_record, too_far_ahead
from corrcomb.backtests.notes import (
    bound_notes,
    interval_bounds,
    interval_notes,
    shaping_notes,
    why_no_forecast,
)
from corrcomb.engine.archive import Archive
from corrcomb.engine.intervals import check_levels, intervals
from corrcomb.engine.methods import Method, parse_methods
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import after_training, beyond_reach
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats


@dataclass(frozen=True)
class Request:
    methods: list[Method]
    levels: list[float]

    @classmethod
    def of(cls, names: Sequence[str], levels: Sequence[object]) -> "Request":
        return cls(parse_methods(names or ["auto"]), check_levels(levels))

    def headings(self, method: str) -> list[str]:
        """As statsforecast names its columns."""
        sides = [f"{side}-{level:g}" for level in self.levels for side in ("lo", "hi")]
        return [method, *(f"{method}-{side}" for side in sides)]

    @property
    def names(self) -> list[str]:
        return [heading for method in self.methods for heading in self.headings(method.name)]


def issue(
    archive: Archive, request: Request, setup: Setup, *, only_open: bool
) -> tuple[dict[str, Floats], list[str]]:
    """By heading, an array by row and cell. Also the notes, perhaps on the open targets alone."""
    wanted = after_training(archive, setup) | archive.awaited
    paths = run_methods(archive, request.methods, replace(setup, project=True), wanted)
    shown, columns, found = archive.awaited if only_open else wanted, dict[str, Floats](), {}
    given = shown if only_open else archive.has_forecast
    notes = shaping_notes(archive, request.methods, paths, setup, shown)
    notes += bound_notes(archive, paths, paths, shown)
    for method in request.methods:
        forecast = paths[method.name].forecast
        if (absent := shown & np.isnan(forecast)).any() or np.isnan(forecast).all():
            cause = why_no_forecast(archive, method, setup)
            if not (shown & ~absent).any():
                raise InputError(f"{method.name} gives no forecast: {cause}")
            notes.append(f"{method.name} is empty for {archive.describe(absent)}: {cause}")
        arrays = [forecast]
        if request.levels:
            found[method.name] = intervals(archive, setup, forecast, request.levels)
            arrays += [side for one in found[method.name].values() for side in (one.low, one.high)]
        columns |= zip(request.headings(method.name), arrays, strict=True)
    notes += too_far_ahead(archive, shown, request.levels)
    notes += interval_notes(archive, found, given & ~beyond_reach(archive))
    notes += interval_bounds(archive, found, given)
    return columns, notes + short_record(archive, request.methods)
