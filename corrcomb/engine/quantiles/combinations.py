"""Combinations of quantiles that learn nothing from past outcomes."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations import averages
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, row_median, zeroed
from corrcomb.estimators.linear_pool import linear_pool

Combined = tuple[Floats, Floats]
"""Quantiles, (origin, cell, level), and their weights, (origin, cell, forecaster)."""


def level_medians(quantiles: Floats) -> Floats:
    """Return the median at each level. `quantiles` are (origin, cell, forecaster, level)."""
    return np.stack([row_median(own) for own in np.moveaxis(quantiles, 3, 0)], axis=-1)


def averaged(archive: Archive, shares: Floats) -> Combined:
    """Average the quantiles at each level (Vincent 1912), with `shares` as their weights."""
    means = np.einsum("tck,tckl->tcl", shares, zeroed(archive.distributions.values))
    return np.where(archive.has_forecast[..., None], means, np.nan), shares


def mixed(archive: Archive, quantiles: Floats, shares: Floats) -> Floats:
    """Average the distribution functions, which is the linear pool of Stone (1961).

    `quantiles` are (origin, cell, forecaster, level), and `shares` (origin, cell, forecaster).
    The result is (origin, cell, level).
    """
    levels = archive.distributions.levels
    given = archive.has_forecast
    mixture = np.full((*archive.shape, len(levels)), np.nan)
    mixture[given] = linear_pool(quantiles[given], shares[given], levels)
    return mixture


def mean(archive: Archive, setup: Setup) -> Combined:
    return averaged(archive, averages.equal_weights(archive))


def median(archive: Archive, setup: Setup) -> Combined:
    """Take the median at each level. The weights reported are those that give the centre."""
    return level_medians(archive.distributions.values), averages.median_shares(archive)


def user_weights(archive: Archive, setup: Setup) -> Combined:
    """Average each level with the user's weights, rescaled over the forecasters who are present.

    Where no forecaster with a weight is present, the others count equally.
    """
    shares = averages.named_weights(archive, setup) * archive.given
    total = shares.sum(axis=2, keepdims=True)
    shares = np.where(total != 0, divide(shares, total), averages.equal_weights(archive))
    return averaged(archive, shares)


def pool(archive: Archive, setup: Setup) -> Combined:
    """Average the distribution functions with equal weights."""
    shares = averages.equal_weights(archive)
    return mixed(archive, archive.distributions.values, shares), shares
