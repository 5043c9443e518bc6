"""What each method could have issued at every origin, past or open."""

from collections.abc import Mapping, Sequence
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
from corrcomb.engine.intervals import Interval, check_levels, intervals_of
from corrcomb.engine.methods import Method, parse_methods
from corrcomb.engine.path import ForecastPath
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


@dataclass(frozen=True)
class Issued:
    """A method's forecasts, bounds or quantiles at one level, by row and cell."""

    method: str
    heading: str
    level: float | None
    values: Floats


def _issued(
    archive: Archive,
    request: Request,
    name: str,
    path: ForecastPath,
    found: Mapping[float, Interval],
) -> list[Issued]:
    if path.quantiles is not None:
        levels = enumerate(archive.distributions.levels.tolist())
        return [Issued(name, f"{name}_q{at:g}", at, path.quantiles[..., k]) for k, at in levels]
    arrays = [path.forecast, *(side for one in found.values() for side in (one.low, one.high))]
    shares = [None, *(round(0.5 + side * p / 200, 6) for p in found for side in (-1, 1))]
    return [Issued(name, *one) for one in zip(request.headings(name), shares, arrays, strict=True)]


def issue(
    archive: Archive, request: Request, setup: Setup, *, only_open: bool
) -> tuple[list[Issued], list[str]]:
    """Also the notes, perhaps on the open targets alone."""
    wanted = after_training(archive, setup) | archive.awaited
    paths = run_methods(archive, request.methods, replace(setup, project=True), wanted)
    shown, columns = archive.awaited if only_open else wanted, []
    found = intervals_of(archive, setup, paths, request.levels)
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
        columns += _issued(
            archive, request, method.name, paths[method.name], found.get(method.name, {})
        )
    notes += too_far_ahead(archive, shown, request.levels)
    notes += interval_notes(archive, found, given & ~beyond_reach(archive))
    notes += interval_bounds(archive, found, given)
    return columns, notes + short_record(archive, request.methods)
