"""`pooled` for quantiles: a linear pool in which forecasters are weighted by their record.

Losses and errors are measured in *units* (see `unit_of`), so that series of any size can be summed.
The *panel* is all series together.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import known_scale, training_errors
from corrcomb.engine.archives.timing import as_known, known_sums
from corrcomb.engine.combinations.outliers import FEWEST_FORECASTS, WILD_SPREADS
from corrcomb.engine.quantiles.combinations import Combined, level_medians, mixed
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, row_median, zeroed
from corrcomb.estimators.distributions import centres, wis
from corrcomb.estimators.online import decayed_sums

POWER = 6
"""A forecaster's weight is their relative loss to the power of minus this."""
DECAY = 0.97
"""With each round, the earlier rounds' losses are multiplied by this."""
PANEL_ROUNDS = 20
"""After so many rounds, a series relies equally on its own record and on the panel's."""
EVEN_ROUNDS = 2
"""Every forecaster's record starts with so many rounds at the median's loss."""
_WORST_LOSS = 5
"""The most units by which a loss may exceed the median's, so that no disaster decides a record."""


def unit_of(archive: Archive, quantiles: Floats) -> Floats:
    """Return each forecast's unit, (origin, cell), from `quantiles`, (origin, cell, level).

    The unit is the distance between the outermost quantiles, or the typical size of the centre's
    known errors if that is larger. It is NaN where both are zero.
    """
    errors = training_errors(archive, centres(quantiles, archive.distributions.levels))
    unit = np.fmax(quantiles[..., -1] - quantiles[..., 0], known_scale(archive, errors))
    return np.where(unit > 0, unit, np.nan)


def screened(archive: Archive, median: Floats, unit: Floats) -> Floats:
    """Pull each quantile to within ten spreads of the median at its level.

    A spread is the unit, or the centres' median distance from their median if that is larger.
    `median` is (origin, cell, level), and the result (origin, cell, forecaster, level).
    """
    apart = row_median(np.abs(archive.forecasts - archive.median[..., None]))
    spread = np.fmax(unit, apart)
    applies = (archive.count >= FEWEST_FORECASTS) & (spread > 0)
    reach = np.where(applies, WILD_SPREADS * spread, np.inf)[..., None]
    lowest = (median - reach)[:, :, None]
    highest = (median + reach)[:, :, None]
    return np.clip(archive.distributions.values, lowest, highest)


def _relative_losses(
    archive: Archive, setup: Setup, quantiles: Floats, median: Floats, unit: Floats
) -> Floats:
    """Return each forecaster's past loss, divided by the median's loss on the same forecasts.

    The result is (origin, series, forecaster). It is a credibility estimate (Buhlmann 1967): the
    ratio in each series is shrunk towards the ratio in the panel.
    """
    levels = archive.distributions.levels
    median_losses = wis(archive.training, median, levels)
    unit = np.fmax(unit, median_losses / _WORST_LOSS)
    usable = np.isfinite(median_losses) & (unit > 0)
    median_losses = divide(median_losses, unit)
    errors = divide(archive.training - centres(median, levels), unit)
    sample = EffectiveSample(archive, zeroed(errors), usable, setup.window)
    panel = sample.panel

    def sums(values: Floats) -> tuple[Floats, Floats]:
        """Sum the known values in the panel, and in each series. Both are (origin, series)."""
        values = np.where(usable, zeroed(values), 0) * sample.weights
        if setup.window:
            in_panel = panel.sums(values)
            in_cell = known_sums(archive, setup, values)
        else:
            in_panel = panel.decayed_sums(values, DECAY)
            in_cell = as_known(archive, decayed_sums(values, DECAY), otherwise=0)
        in_series = np.add.reduceat(in_cell, archive.first_cells, axis=1)
        return (in_panel / sample.design_effect)[panel.known_by_series], in_series

    panel_loss, _ = sums(median_losses)
    panel_rounds, _ = sums(usable.astype(float))
    loss_of_a_round = divide(panel_loss, panel_rounds, 0)
    even_start = EVEN_ROUNDS * loss_of_a_round
    prior = PANEL_ROUNDS * loss_of_a_round
    ratios = np.empty((*loss_of_a_round.shape, len(archive.names)))
    for k in range(len(archive.names)):
        losses = divide(wis(archive.training, quantiles[:, :, k], levels), unit)
        in_panel, in_series = sums(np.minimum(losses, median_losses + _WORST_LOSS))
        median_in_panel, median_in_series = sums(median_losses * archive.given[..., k])
        panel_ratio = divide(in_panel + even_start, median_in_panel + even_start, 1)
        ratios[..., k] = divide(in_series + prior * panel_ratio, median_in_series + prior, 1)
    return ratios


def pool_by_record(
    archive: Archive, setup: Setup, members: Floats, median: Floats, unit: Floats
) -> Combined:
    """Pool the screened `members`, (origin, cell, forecaster, level), with weights by record."""
    ratios = _relative_losses(archive, setup, members, median, unit)
    merits = (ratios**-POWER)[:, archive.cell_series] * archive.given
    shares = divide(merits, merits.sum(axis=2, keepdims=True))
    return mixed(archive, members, shares), shares


def by_record(archive: Archive, setup: Setup) -> Combined:
    """Combine quantiles as `pooled` does: screen them, and pool them with weights by record."""
    median = level_medians(archive.distributions.values)
    unit = unit_of(archive, median)
    return pool_by_record(archive, setup, screened(archive, median, unit), median, unit)
