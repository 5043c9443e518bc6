"""Intervals around any method's forecasts, from the out-of-sample errors known at each origin.

This is conformal prediction with normalised scores (Lei and others 2018). The size of the coming
error is predicted first. A *score* is a past error divided by its own predicted size. The
interval's ends are the new size times quantiles of all series' scores, so they may be skewed.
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
from corrcomb.notes import option
from corrcomb.progress import track

FEWEST_ERRORS = 10
"""An interval needs this many known errors, in all series together."""
MEMORY = 500
"""The scores' quantiles use this many of the newest targets."""
HALF_LEAN = 50
"""The effective sample size at which bounds are half way from symmetric to the errors' own skew."""
PRIOR_ROUNDS = 1
"""This is added to the sample sizes, so that the widening for a small sample has a limit."""
_MOST_SORTED = 20_000
"""A larger sample of scores than this is thinned evenly within each target."""


@dataclass(frozen=True)
class Interval:
    """A prediction interval around each forecast. Each array is (origin, cell)."""

    low: Floats
    high: Floats
    floored: Bools
    """Where the lower end was stopped at a floor."""
    capped: Bools
    """Where the upper end was stopped at a ceiling."""


def check_levels(levels: Sequence[object]) -> list[float]:
    """Return the intervals' percentages without repeats, or raise InputError for a bad one."""
    for level in levels:
        if not (isinstance(level, Real) and 1 <= float(level) < 100):
            raise InputError(
                f"A level is a percentage from 1 to below 100, as in 80, not {level!r}."
            )
    return list(dict.fromkeys(map(float, levels)))  # type: ignore[arg-type]


def _score_quantiles(panel: PanelSums, scores: Floats, levels: Floats) -> Floats:
    """Return three quantiles of the known scores for each level: (3, level, release).

    They are the scores' lower quantile, their upper quantile, and the quantile of their absolute
    values. `scores` is (origin, cell), and `levels` are probabilities such as 0.8.

    Among n scores, the quantile at probability p is taken at rank p (n + 1), because a further
    score falls below that rank with probability p. It is NaN if there are too few scores to have
    that rank.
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
    """Return how many sizes the interval reaches below and above the forecast.

    Both arrays are (level, release). The effective sample is smaller than the number of errors. So
    the interval leans to one side only as far as that sample supports, and it widens by the first
    term in which Student's t exceeds the normal.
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
    """Return a path's conformal intervals, by their percentage level.

    An interval is NaN where the past is too short, or where the error at the forecast's lag is
    itself still to come.
    """
    forecast = path.forecast
    sizes, scores = predicted_sizes(archive, path)
    sizes[beyond_reach(archive)] = np.nan
    winsorized = zeroed(np.clip(scores, -CLIP, CLIP))
    sample = EffectiveSample(archive, winsorized, np.isfinite(scores), MEMORY)
    multiples_below, multiples_above = _multiples(sample, scores, np.array(levels) / 100)
    limits = bounds(archive, setup, by_record=True, large_counts=True)
    by_level = {}
    for level, below, above in zip(levels, multiples_below, multiples_above, strict=True):
        low = forecast - sizes * below[sample.panel.known]
        high = forecast + sizes * above[sample.panel.known]
        by_level[level] = Interval(
            limits.clip(low), limits.clip(high), low < limits.floor, high > limits.ceiling
        )
    return by_level


def intervals_of(
    archive: Archive, setup: Setup, paths: Mapping[str, ForecastPath], percents: Sequence[float]
) -> dict[str, dict[float, Interval]]:
    """Return each method's intervals, by the method's name and then by percentage.

    Forecasts that are quantiles give the intervals between their own pairs of levels. Point
    forecasts get conformal intervals at the `percents`.
    """
    if archive.quantiles is None:
        asked = paths if percents else {}
        return {name: intervals(archive, setup, paths[name], percents) for name in asked}
    if percents:
        raise InputError(
            f"{option('quantiles', True)} uses the levels that the file has. "
            f"Leave out {option('level')}."
        )
    nowhere = np.zeros(archive.shape, dtype=bool)
    by_method = {}
    for name, path in paths.items():
        if path.quantiles is not None:
            by_method[name] = {
                percent: Interval(
                    path.quantiles[..., low], path.quantiles[..., high], nowhere, nowhere
                )
                for percent, (low, high) in archive.quantiles.pairs.items()
            }
    return by_method
