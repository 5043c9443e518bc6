"""`auto`'s combination of quantiles: stacking on the pinball loss.

The candidates are the forecasters and their linear pool, and their quantiles are averaged. A pool
is wider than its members where they disagree. That suits forecasters who are too sure, and harms
those whose intervals are wide enough. So the pool's weight lets the record choose between mixing
distributions and averaging quantiles.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import standardised
from corrcomb.engine.archives.timing import ENTRY_RECORD
from corrcomb.engine.combinations.stacking_limits import early_part
from corrcomb.engine.combinations.stacking_weights import QUANTILES, stacking_weights
from corrcomb.engine.quantiles.combinations import Combined, level_medians
from corrcomb.engine.quantiles.record_weights import by_record, pool_by_record, screened, unit_of
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats

SCALES_IN_A_UNIT = 5
"""Stacking expects errors on the scale of a typical error, which is about a fifth of a unit."""


def _candidates(members: Floats, pool: Floats, sound: Bools) -> Floats:
    """Return the candidates' quantiles as (level, candidate, origin, cell), with the pool last.

    `members` are (origin, cell, forecaster, level). Where a forecast is not `sound`, the pool
    stands in for it.
    """
    origins, cells, forecasters, levels = members.shape
    candidates = np.empty((levels, forecasters + 1, origins, cells))
    candidates[:, :-1] = np.moveaxis(members, (3, 2), (0, 1))
    candidates[:, -1] = np.moveaxis(pool, 2, 0)
    np.copyto(candidates[:, :-1], candidates[:, -1:], where=~np.moveaxis(sound, 2, 0))
    return candidates


def _phased_in(archive: Archive, sample: EffectiveSample, weights: Floats) -> Floats:
    """Give each forecaster only as much of their stacked weight as their own record can bear.

    `weights` are (candidate, origin, series), with the pool last. While a wave rises, all series
    tell one story, and whoever happened to be highest in a round or two fits it best. Stacking
    would give them half of the weight, just before the wave turns. So a forecaster's weight grows
    in step with the effective size of their own record, and the pool holds the rest.
    """
    by_forecaster = np.moveaxis(archive.given, 2, 0)
    records = np.array([sample.sums(given.astype(float)) for given in by_forecaster])
    trust = np.minimum(records[:, sample.panel.known_by_series] / ENTRY_RECORD, 1)
    own = weights[:-1] * trust
    withheld = (weights[:-1] - own).sum(axis=0)
    return np.concatenate([own, [weights[-1] + withheld]])


def _stacked(archive: Archive, setup: Setup) -> Combined:
    median = level_medians(archive.distributions.values)
    unit = unit_of(archive, median)
    members = screened(archive, median, unit)
    pool, shares_in_pool = pool_by_record(archive, setup, members, median, unit)
    if len(archive.names) == 1:
        return pool, shares_in_pool

    # A forecast that is absent is not sound, nor is a wild one, which would move an average far.
    sound = (members == archive.distributions.values).all(axis=3)
    del members  # a hub's season takes hundreds of megabytes in each of these arrays
    errors = _candidates(archive.distributions.values, pool, sound)
    np.subtract(archive.training, errors, out=errors)
    errors *= SCALES_IN_A_UNIT / unit
    for at_level in errors:
        at_level[np.isnan(at_level)] = 0
    median_errors = standardised(archive.training - archive.median, unit)
    sample = EffectiveSample(archive, median_errors, archive.usable, setup.window)
    weights, _ = stacking_weights(archive, setup, errors, sample, QUANTILES)
    del errors
    weights = archive.by_cell(_phased_in(archive, sample, weights))

    candidates = _candidates(archive.distributions.values, pool, sound)
    direct = np.moveaxis(weights[:-1], 0, 2) * sound
    shares = direct + (1 - direct.sum(axis=2, keepdims=True)) * shares_in_pool
    return np.einsum("ktc,lktc->tcl", weights, candidates), shares


def mix_or_average(archive: Archive, setup: Setup) -> Combined:
    """Combine quantiles as `auto` does.

    From the origin at which an archive grows too large for stacking, the pool is used alone.
    """
    early = early_part(archive)
    if early is None:
        return _stacked(archive, setup)
    late = by_record(archive, setup)
    if not early.where.any():
        return late
    return early.spliced(_stacked(early.archive, setup), late)
