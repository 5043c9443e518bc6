"""Intervals around any method's forecasts, from the out-of-sample errors known at each origin.

This is conformal prediction with normalised scores (Lei and others 2018). The size of the coming
error is predicted first. The bounds are that size times quantiles of the panel's past errors, each
over its own predicted size, so they may be skewed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import CLIP
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.archives.timing import beyond_reach
from corrcomb.engine.bounds import bounds
from corrcomb.engine.intervals.error_sizes import predicted_sizes
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, at_ranks, zeroed
from corrcomb.progress import track

FEWEST_ERRORS = 10
MEMORY = 500
HALF_LEAN = 50
"""The effective sample size at which bounds are half way from symmetric to the errors' own skew."""
PRIOR_ROUNDS = 1
"""Added to that, so that the widening has a limit."""
_MOST_SORTED = 20_000  # a larger sample is thinned evenly within each target


@dataclass(frozen=True)
class Interval:
    """Each array is (origin, cell)."""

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


def _score_quantiles(panel: PanelSums, scores: Floats, levels: Floats) -> Floats:
    """(3, level, release): the scores' lower and upper quantile, and that of their sizes.

    Among n, a quantile has rank share (n + 1), below which a further value falls with that
    probability. It is NaN if there are too few to have that rank.
    """
    usable = panel.first_held > 0
    releases = panel.first_held[usable]
    stops = np.cumsum(np.bincount(releases, minlength=panel.size))
    starts = np.append(0, stops)[panel.starts]
    order = np.argsort(releases.astype(np.min_scalar_type(panel.size)), kind="stable")
    by_release = scores[usable][order]

    tails = np.append((1 - levels) / 2, 1 - (1 - levels) / 2)
    quantiles = np.full((3 * len(levels), panel.size), np.nan)
    for release in track(range(1, panel.size)):
        by_release[stops[release - 1] : stops[release]].sort()
        held = by_release[starts[release] : stops[release]]
        held = np.sort(held[:: len(held) // _MOST_SORTED + 1])
        if len(held) >= FEWEST_ERRORS:
            sizes = np.sort(np.abs(held))
            quantiles[: len(tails), release] = at_ranks(held, tails * (len(held) + 1))
            quantiles[len(tails) :, release] = at_ranks(sizes, levels * (len(held) + 1))
    return quantiles.reshape(3, len(levels), -1)


def _multiples(sample: EffectiveSample, scores: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """(level, release): how many sizes the bounds lie below and above the forecast.

    The effective sample is smaller than the number of errors. So the bounds lean to one side only
    as far as it bears out, and widen by the first term in which Student's t exceeds the normal.
    """
    lower, upper, symmetric = _score_quantiles(sample.panel, scores, levels)
    effective = sample.size()
    nominal = sample.panel.sums(np.isfinite(scores) * 1.0)
    lean = effective / (effective + HALF_LEAN)
    below = (1 - lean) * symmetric - lean * lower
    above = (1 - lean) * symmetric + lean * upper

    normal = np.array([NormalDist().inv_cdf((1 + level) / 2) for level in levels])[:, None]
    shortfall = np.maximum(1 / (effective + PRIOR_ROUNDS) - 1 / (nominal + PRIOR_ROUNDS), 0)
    widening = 1 + (normal**2 + 1) / 4 * shortfall
    return np.maximum(below, 0) * widening, np.maximum(above, 0) * widening


def intervals(
    archive: Archive, setup: Setup, path: ForecastPath, levels: Sequence[float]
) -> dict[float, Interval]:
    """By level. NaN where the past is too short, or the target is beyond the lag."""
    forecast = path.forecast
    sizes, scores = predicted_sizes(archive, path)
    sizes[beyond_reach(archive)] = np.nan
    winsorized = zeroed(np.clip(scores, -CLIP, CLIP))
    sample = EffectiveSample(archive, winsorized, np.isfinite(scores), MEMORY)
    multiples = _multiples(sample, scores, np.array(levels) / 100)
    limits = bounds(archive, setup, by_record=True)
    by_level = {}
    for level, below, above in zip(levels, *multiples, strict=True):
        low = forecast - sizes * below[sample.panel.known]
        high = forecast + sizes * above[sample.panel.known]
        by_level[level] = Interval(
            limits.clip(low), limits.clip(high), low < limits.floor, high > limits.ceiling
        )
    return by_level


def intervals_of(
    archive: Archive, setup: Setup, paths: Mapping[str, ForecastPath], percents: Sequence[float]
) -> dict[str, dict[float, Interval]]:
    """By method: those that its quantiles give, and else any that are asked for."""
    if archive.quantiles is None:
        asked = paths if percents else {}
        return {name: intervals(archive, setup, paths[name], percents) for name in asked}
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
