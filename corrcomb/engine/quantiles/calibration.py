"""`+earned` for quantiles: a shift and new widths, each only as far as the past bears it out."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Evidence
from corrcomb.engine.corrections import shrinkage as learned
from corrcomb.engine.path import uncorrected
from corrcomb.engine.quantiles.record_weights import unit_of
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, zeroed
from corrcomb.estimators.distributions import centres, wis

HALF_MOVED = 100
"""The independent rounds after which a level moves half way to where past outcomes put it."""
_EDGES = np.sinh(np.linspace(-6, 6, 241)) / 50
"""Errors are counted in bins, which are narrow around zero and reach four units either way."""


def _evidence(archive: Archive, setup: Setup, quantiles: Floats, unit: Floats) -> Evidence:
    errors = (archive.training - centres(quantiles, archive.distributions.levels)) / unit
    return Evidence(archive, setup, zeroed(np.clip(errors, -3, 3)), np.isfinite(errors))


def _borne_out(
    archive: Archive, evidence: Evidence, quantiles: Floats, moves: Floats, unit: Floats
) -> Floats:
    """The share of the moves that would have had the least loss so far, by a parabola through
    none, half and all."""
    levels = archive.distributions.levels
    none, half, whole = (
        evidence.sums(zeroed(wis(archive.training, quantiles + share * moves, levels) / unit))
        for share in (0, 0.5, 1)
    )
    bend = 4 * (none - 2 * half + whole)
    curved = bend > 1e-9 * none
    best = np.where(curved, divide(3 * none - 4 * half + whole, bend, 0), whole < (1 - 1e-9) * none)
    return np.clip(best, 0, 1)[evidence.pool.known]


def _offsets(evidence: Evidence, errors: Floats, level: float) -> Floats:
    """By row of the pool's sums, that quantile of the errors so far."""
    pool, width = evidence.pool, len(_EDGES) - 1
    bins = np.clip(np.searchsorted(_EDGES, zeroed(errors)) - 1, 0, width - 1)
    places = (pool.places * width + bins).ravel()
    by_moment = np.bincount(places, evidence.weights.ravel(), pool.size * width).astype(float)
    counts = pool.accumulated(by_moment.reshape(pool.size, width))
    through = np.cumsum(counts, axis=1)
    wanted, rows = level * through[:, -1], np.arange(pool.size)
    at = np.minimum((through < wanted[:, None] * (1 - 1e-12)).sum(axis=1), width - 1)
    beyond = divide(through[rows, at] - wanted, counts[rows, at], 0)
    return np.where(wanted > 0, _EDGES[at + 1] - beyond * np.diff(_EDGES)[at], 0)


def earned(archive: Archive, quantiles: Floats, setup: Setup) -> Floats:
    levels, unit = archive.distributions.levels, unit_of(archive, quantiles)
    evidence = _evidence(archive, setup, quantiles, unit)
    if levels[0] <= 0.5 <= levels[-1]:
        centre = uncorrected(centres(quantiles, levels))
        shift = zeroed(learned.earned(archive, centre, setup).correction)[..., None]
        quantiles = (
            quantiles + shift * _borne_out(archive, evidence, quantiles, shift, unit)[..., None]
        )
    rounds, known = evidence.rounds(), evidence.pool.known
    support = rounds / (rounds + HALF_MOVED)
    moves = np.empty(quantiles.shape)
    for k, level in enumerate(levels):
        offsets = _offsets(evidence, (archive.training - quantiles[..., k]) / unit, level)
        moves[..., k] = (support * offsets)[known] * zeroed(unit)
    return np.sort(quantiles + moves)
