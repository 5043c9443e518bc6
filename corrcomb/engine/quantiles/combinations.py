"""Combinations of quantiles that learn nothing."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations import averages
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, divide, row_median, zeroed
from corrcomb.estimators.linear_pool import linear_pool

Combined = tuple[Floats, Floats]
"""Quantiles, (origin, cell, level), and their weights, (origin, cell, forecaster)."""


def level_medians(quantiles: Floats) -> Floats:
    return np.stack([row_median(own) for own in np.moveaxis(quantiles, 3, 0)], axis=-1)


def averaged(archive: Archive, shares: Floats) -> Combined:
    """Vincent's (1912) average: of the quantiles at each level."""
    means = np.einsum("tck,tckl->tcl", shares, zeroed(archive.distributions.values))
    return np.where(archive.has_forecast[..., None], means, np.nan), shares


def mixed(archive: Archive, quantiles: Floats, shares: Floats) -> Floats:
    """Stone's (1961) linear pool: the average of the distribution functions."""
    levels = archive.distributions.levels
    given = archive.has_forecast
    mixture = np.full((*archive.shape, len(levels)), np.nan)
    mixture[given] = linear_pool(quantiles[given], shares[given], levels)
    return mixture


def mean(archive: Archive, setup: Setup) -> Combined:
    return averaged(archive, averages.equal_weights(archive))


def median(archive: Archive, setup: Setup) -> Combined:
    """The weights are those of its centre."""
    return level_medians(archive.distributions.values), averages.median_shares(archive)


def user_weights(archive: Archive, setup: Setup) -> Combined:
    """Rescaled over those present. Where none of them is, the others count equally."""
    shares = averages.named_weights(archive, setup) * archive.given
    total = shares.sum(axis=2, keepdims=True)
    return averaged(
        archive, np.where(total != 0, divide(shares, total), averages.equal_weights(archive))
    )


def pool(archive: Archive, setup: Setup) -> Combined:
    shares = averages.equal_weights(archive)
    return mixed(archive, archive.distributions.values, shares), shares
