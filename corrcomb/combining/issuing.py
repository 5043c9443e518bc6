"""What each method could have issued at every origin, past or open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import after_training
from corrcomb.engine.contract import Method
from corrcomb.engine.intervals.conformal import Interval, check_levels, intervals_of
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, check_whole
from corrcomb.estimators.arrays import Bools, Floats

_LAST_DIGITS = 1e-12


@dataclass(frozen=True)
class Request:
    """What to add: the methods, the percentages of their intervals, and the decimals to keep."""

    methods: list[Method]
    levels: list[float]
    decimals: int | None = None

    @classmethod
    def of(
        cls, names: Sequence[str], levels: Sequence[object], decimals: int | None = None
    ) -> "Request":
        if decimals is not None:
            check_whole("round", decimals, -12, 12)
        return cls(parse_methods(names or ["auto"]), check_levels(levels), decimals)

    @property
    def method_names(self) -> list[str]:
        return [method.name for method in self.methods]

    def rounded(self, values: Floats, side: float = 0) -> Floats:
        """Round to the nearest, or else down if `side` is negative and up if it is positive."""
        if self.decimals is None:
            return values
        nearest = np.round(values, self.decimals)
        step = 10.0**-self.decimals
        inside = side * (values - nearest) > _LAST_DIGITS * np.abs(values)
        return np.round(nearest + np.sign(side) * step * inside, self.decimals) + 0.0

    def headings(self, method: str) -> list[str]:
        """Return the headings of a method and its bounds, as statsforecast would name them."""
        sides = [f"{side}-{level:g}" for level in self.levels for side in ("lo", "hi")]
        return [method, *(f"{method}-{side}" for side in sides)]

    @property
    def names(self) -> list[str]:
        return [heading for method in self.methods for heading in self.headings(method.name)]


@dataclass(frozen=True)
class Issued:
    """A method's forecasts, or one of its bounds or quantiles. The values are (origin, cell)."""

    method: str
    heading: str
    level: float | None
    """The quantile's level, such as 0.1 for the lower bound at 80%. None for the forecasts."""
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
        quantiles = request.rounded(path.quantiles)
        return [Issued(name, f"{name}_q{at:g}", at, quantiles[..., k]) for k, at in levels]
    arrays = [request.rounded(path.forecast)]
    for one in found.values():
        arrays += [request.rounded(one.low, -1), request.rounded(one.high, 1)]
    shares = [None, *(round(0.5 + side * p / 200, 6) for p in found for side in (-1, 1))]
    return [Issued(name, *one) for one in zip(request.headings(name), shares, arrays, strict=True)]


@dataclass(frozen=True)
class Issue:
    """What the requested methods give on an archive. The masks are (origin, cell)."""

    archive: Archive
    setup: Setup
    request: Request
    paths: Mapping[str, ForecastPath]
    intervals: Mapping[str, Mapping[float, Interval]]
    wanted: Bools
    """Where every method should have a forecast."""
    given_back: Bools
    """Where the table that is given back has forecasts."""

    @property
    def columns(self) -> list[Issued]:
        return [
            column
            for name, path in self.paths.items()
            for column in _issued(
                self.archive, self.request, name, path, self.intervals.get(name, {})
            )
        ]


def issue(archive: Archive, request: Request, setup: Setup, *, only_open: bool) -> Issue:
    """Run the methods at every origin. `only_open` says that only the open rows are given back."""
    needed = after_training(archive, setup) | archive.awaited
    paths = run_methods(archive, request.methods, replace(setup, project=True), needed)
    wanted = archive.awaited if only_open else needed
    for method in request.methods:
        given = np.isfinite(paths[method.name].forecast)
        if not (given & wanted if wanted.any() else given).any():
            cause = why_no_forecast(archive, method, setup)
            raise InputError(f"{method.name} gives no forecast: {cause}")
    found = intervals_of(archive, setup, paths, request.levels)
    given_back = wanted if only_open else archive.has_forecast
    return Issue(archive, setup, request, paths, found, wanted, given_back)
