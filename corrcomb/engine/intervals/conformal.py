"""Intervals around any method's forecasts, from the out-of-sample errors known at each origin.

The size of the coming error is predicted first. The bounds are that size times quantiles of past
errors over their own predicted sizes, pooled over all cells, so they may be skewed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Evidence, Pool
from corrcomb.engine.archives.timing import beyond_reach
from corrcomb.engine.bounds import bounds
from corrcomb.engine.corrections.hierarchical_ridge import CLIP
from corrcomb.engine.intervals.error_sizes import predicted_sizes
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, at_ranks, zeroed
from corrcomb.progress import track

FEWEST_ERRORS = 10
MEMORY = 500
HALF_LEAN = 50
"""The independent rounds at which bounds are half way from symmetric to the errors' own skew."""
PRIOR_ROUNDS = 1
"""Added to those, so that the widening has a limit."""
_MOST_SORTED = 20_000  # a larger pool is thinned evenly within each target


@dataclass(frozen=True)
class Interval:
    low: Floats
    high: Floats
    floored: Bools
    capped: Bools
    """Where it stops at a floor, and at a ceiling."""


def check_levels(levels: Sequence[object]) -> list[float]:
    for level in levels:
        if not (isinstance(level, Real) and 1 <= float(level) < 100):
            raise InputError(
                f"A level is a percentage from 1 to below 100, as in 80, not {level!r}."
            )
    return list(dict.fromkeys(map(float, levels)))  # type: ignore[arg-type]


def _quantiles(pool: Pool, ratios: Floats, levels: Floats) -> Floats:
    """By level and row of the pool: the lower and upper quantile, and that of the sizes.

    Among n, a quantile has rank share (n + 1), below which a further value falls with that
    probability. It is NaN if there are too few to have that rank.
    """
    usable, tails = pool.places > 0, (1 - levels) / 2
    places = pool.places[usable]
    stops = np.cumsum(np.bincount(places, minlength=pool.size))
    starts = np.append(0, stops)[pool.starts]
    ordered = ratios[usable][
        np.argsort(places.astype(np.min_scalar_type(pool.size)), kind="stable")
    ]
    found, both = np.full((3 * len(levels), pool.size), np.nan), np.append(tails, 1 - tails)
    for row in track(range(1, pool.size)):
        ordered[stops[row - 1] : stops[row]].sort()
        held = ordered[starts[row] : stops[row]]
        held = np.sort(held[:: len(held) // _MOST_SORTED + 1])
        if len(held) >= FEWEST_ERRORS:
            found[: len(both), row] = at_ranks(held, both * (len(held) + 1))
            found[len(both) :, row] = at_ranks(np.sort(np.abs(held)), levels * (len(held) + 1))
    return found.reshape(3, len(levels), -1)


def _multiples(evidence: Evidence, ratios: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """By level and row of the pool, how many sizes the bounds lie below and above the forecast.

    Errors that overlap or share a shock are worth fewer than their number. So the bounds lean to
    one side only as far as the independent rounds bear out, and widen as Student's t does.
    """
    lower, upper, either = _quantiles(evidence.pool, ratios, levels)
    rounds, count = evidence.rounds(), evidence.pool.sums(np.isfinite(ratios) * 1.0)
    lean = rounds / (rounds + HALF_LEAN)
    normal = np.array([NormalDist().inv_cdf((1 + level) / 2) for level in levels])[:, None]
    shortfall = np.maximum(1 / (rounds + PRIOR_ROUNDS) - 1 / (count + PRIOR_ROUNDS), 0)
    wider = 1 + (normal**2 + 1) / 4 * shortfall
    below, above = ((1 - lean) * either + lean * side for side in (-lower, upper))
    return np.maximum(below, 0) * wider, np.maximum(above, 0) * wider


def intervals(
    archive: Archive, setup: Setup, forecast: Floats, levels: Sequence[float]
) -> dict[float, Interval]:
    """By level. NaN where the past is too short, or the target is beyond the lag."""
    sizes, ratios = predicted_sizes(archive, forecast)
    sizes[beyond_reach(archive)] = np.nan
    clipped = zeroed(np.clip(ratios, -CLIP, CLIP))
    evidence = Evidence(archive, Setup(window=MEMORY), clipped, np.isfinite(ratios))
    multiples = _multiples(evidence, ratios, np.array(levels) / 100)
    limits, known, found = bounds(archive, setup, by_record=True), evidence.pool.known, {}
    for level, below, above in zip(levels, *multiples, strict=True):
        low, high = forecast - sizes * below[known], forecast + sizes * above[known]
        floored, capped = low < limits.floor, high > limits.ceiling
        found[level] = Interval(limits.clip(low), limits.clip(high), floored, capped)
    return found


def intervals_of(
    archive: Archive, setup: Setup, paths: Mapping[str, ForecastPath], percents: Sequence[float]
) -> dict[str, dict[float, Interval]]:
    """By method: those that its quantiles give, and else any that are asked for."""
    if archive.quantiles is None:
        asked = paths if percents else {}
        return {name: intervals(archive, setup, paths[name].forecast, percents) for name in asked}
    if percents:
        raise InputError("--quantiles uses the levels that the file has. Leave out --level.")
    nowhere, pairs = np.zeros(archive.shape, dtype=bool), archive.quantiles.pairs
    return {
        name: {
            percent: Interval(spread[..., low], spread[..., high], nowhere, nowhere)
            for percent, (low, high) in pairs.items()
        }
        for name, path in paths.items()
        if (spread := path.quantiles) is not None
    }
