"""`pooled` for quantiles: distribution functions, weighted by their authors' record."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Evidence
from corrcomb.engine.archives.timing import as_known, known_sums
from corrcomb.engine.combinations.outliers import FEWEST, SPREADS
from corrcomb.engine.corrections.hierarchical_ridge import real_errors, scale_of
from corrcomb.engine.quantiles.combinations import Combined, level_medians, mixed
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, row_median, zeroed
from corrcomb.estimators.distributions import centres, wis
from corrcomb.estimators.online import decayed_sums

POWER, DECAY = 6, 0.97
POOL_ROUNDS = 20
"""The rounds of its own after which a series is half way from the pooled record to its own."""
EVEN_ROUNDS = 2
"""Everybody starts with so many rounds at the median's loss."""
_WORST_LOSS = 5  # units. One disaster does not decide a record


def unit_of(archive: Archive, quantiles: Floats) -> Floats:
    """A forecast's own width, or the size of its centre's past errors if that is larger."""
    errors = real_errors(archive, centres(quantiles, archive.distributions.levels))
    unit = np.fmax(quantiles[..., -1] - quantiles[..., 0], scale_of(archive, errors))
    return np.where(unit > 0, unit, np.nan)


def _screened(archive: Archive, median: Floats, unit: Floats) -> Floats:
    """Each quantile is pulled to within ten spreads of the median at its level."""
    apart = row_median(np.abs(archive.forecasts - archive.median[..., None]))
    spread = np.fmax(unit, apart)
    reach = np.where((archive.count >= FEWEST) & (spread > 0), SPREADS * spread, np.inf)[..., None]
    return np.clip(
        archive.distributions.values, (median - reach)[:, :, None], (median + reach)[:, :, None]
    )


def _relative_losses(
    archive: Archive, setup: Setup, quantiles: Floats, median: Floats, unit: Floats
) -> Floats:
    """By row, series and forecaster: their past loss over the median's on the same forecasts."""
    levels, firsts = archive.distributions.levels, archive.first_cells
    usual = wis(archive.training, median, levels)
    unit = np.fmax(unit, usual / _WORST_LOSS)
    usable, usual = np.isfinite(usual) & (unit > 0), divide(usual, unit)
    errors = divide(archive.training - centres(median, levels), unit)
    evidence = Evidence(archive, setup, zeroed(errors), usable)
    pool = evidence.pool

    def sums(values: Floats) -> tuple[Floats, Floats]:
        """In all series, and in each."""
        values = np.where(usable, zeroed(values), 0) * evidence.weights
        if setup.window:
            shared, own = pool.sums(values), known_sums(archive, setup, values)
        else:
            shared = pool.decayed_sums(values, DECAY)
            own = as_known(archive, decayed_sums(values, DECAY), otherwise=0)
        return (shared * evidence.worth)[pool.by_series], np.add.reduceat(own, firsts, axis=1)

    typical = divide(sums(usual)[0], sums(usable.astype(float))[0], 0)
    found = np.empty((*typical.shape, len(archive.names)))
    for k in range(len(archive.names)):
        losses = divide(wis(archive.training, quantiles[:, :, k], levels), unit)
        theirs, own = sums(np.minimum(losses, usual + _WORST_LOSS))
        medians, own_medians = sums(usual * archive.given[..., k])
        even, prior = EVEN_ROUNDS * typical, POOL_ROUNDS * typical
        shared = divide(theirs + even, medians + even, 1)
        found[..., k] = divide(own + prior * shared, own_medians + prior, 1)
    return found


def by_record(archive: Archive, setup: Setup) -> Combined:
    median = level_medians(archive.distributions.values)
    unit = unit_of(archive, median)
    quantiles = _screened(archive, median, unit)
    ratios = _relative_losses(archive, setup, quantiles, median, unit)
    merits = (ratios**-POWER)[:, archive.cell_series] * archive.given
    shares = divide(merits, merits.sum(axis=2, keepdims=True))
    return mixed(archive, quantiles, shares), shares
