"""`+earned` for quantiles: shift the whole distribution, and then recalibrate each level.

Both steps are cautious while the effective sample is small.
Quantiles are (origin, cell, level), and other arrays (origin, cell).
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import standardised
from corrcomb.engine.contract import Correct
from corrcomb.engine.corrections import shrinkage
from corrcomb.engine.path import uncombined
from corrcomb.engine.quantiles.record_weights import unit_of
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, Ints, divide, zeroed
from corrcomb.estimators.distributions import centres, wis

HALF_MOVED = 100
"""The effective sample size at which a level moves half way to where past outcomes put it."""
_EDGES = np.sinh(np.linspace(-6, 6, 241)) / 50
"""Errors are counted in bins, which are narrow around zero and reach four units either way."""


def _shrinkage_factor(
    archive: Archive, sample: EffectiveSample, quantiles: Floats, moves: Floats, unit: Floats
) -> Floats:
    """Return the share of the `moves`, from 0 to 1, that would have had the least loss so far.

    The share is the vertex of a parabola through the losses with none, half and all of the moves.
    """
    levels = archive.distributions.levels
    none, half, whole = (
        sample.sums(zeroed(wis(archive.training, quantiles + share * moves, levels) / unit))
        for share in (0, 0.5, 1)
    )
    curvature = 4 * (none - 2 * half + whole)
    vertex = divide(3 * none - 4 * half + whole, curvature, 0)
    best = np.where(curvature > 1e-9 * none, vertex, whole < (1 - 1e-9) * none)
    return np.clip(best, 0, 1)[sample.panel.known]


def _error_quantile(sample: EffectiveSample, errors: Floats, level: float) -> Floats:
    """Return the quantile at this level of all series' known errors, for each release.

    The errors are in units. The quantile is interpolated in their weighted histogram.
    """
    panel = sample.panel
    width = len(_EDGES) - 1
    bins = np.clip(np.searchsorted(_EDGES, zeroed(errors)) - 1, 0, width - 1)
    places = (panel.first_held * width + bins).ravel()
    added = np.bincount(places, sample.weights.ravel(), panel.size * width).astype(float)
    counts = panel.accumulated(added.reshape(panel.size, width))  # (release, bin)
    cumulative = np.cumsum(counts, axis=1)
    wanted = level * cumulative[:, -1]
    at = np.minimum((cumulative < wanted[:, None] * (1 - 1e-12)).sum(axis=1), width - 1)
    releases = np.arange(panel.size)
    overshoot = divide(cumulative[releases, at] - wanted, counts[releases, at], 0)
    return np.where(wanted > 0, _EDGES[at + 1] - overshoot * np.diff(_EDGES)[at], 0)


def shift_and_widen(
    archive: Archive, quantiles: Floats, setup: Setup, correct: Correct, half_moved: Ints | int
) -> Floats:
    """Shift all levels by a correction of their centre, and then recalibrate each level.

    `correct` corrects the centre as a point forecast. `half_moved` is the effective sample size at
    which a level moves half way to where past outcomes put it: one number, or (origin, cell).
    """
    levels = archive.distributions.levels
    unit = unit_of(archive, quantiles)
    centre = centres(quantiles, levels)
    errors = archive.training - centre
    usable = np.isfinite(errors / unit)
    sample = EffectiveSample(archive, standardised(errors, unit), usable, setup.window)
    if archive.distributions.two_sided:
        shifted = correct(archive, uncombined(centre), setup)
        shift = zeroed(shifted.correction)[..., None]
        kept = _shrinkage_factor(archive, sample, quantiles, shift, unit)
        quantiles = quantiles + shift * kept[..., None]

    known = sample.panel.known
    size = sample.size()[known]
    credibility = size / (size + half_moved)
    moves = np.empty(quantiles.shape)
    for k, level in enumerate(levels):
        offsets = _error_quantile(sample, (archive.training - quantiles[..., k]) / unit, level)
        moves[..., k] = credibility * offsets[known] * zeroed(unit)
    return np.sort(quantiles + moves)


def earned(archive: Archive, quantiles: Floats, setup: Setup) -> Floats:
    """Apply `+earned` to quantiles."""
    return shift_and_widen(archive, quantiles, setup, shrinkage.earned, HALF_MOVED)
