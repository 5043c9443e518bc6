"""Simple combinations: averages, weights by past accuracy, and the user's own weights.

Weights, also called shares, are (origin, cell, forecaster). Only the user's weights fill in for a
missing forecast; the other combinations use the forecasts that were given.
"""

from collections.abc import Sequence

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import entered, known_sums, records
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, suggest
from corrcomb.estimators import online, weights
from corrcomb.estimators.arrays import Bools, Floats, Ints, divide, ranks
from corrcomb.notes import option


def equal_weights(archive: Archive) -> Floats:
    """Return equal weights for the forecasts given, and zero for the others."""
    if archive.given.all():
        return np.broadcast_to(1 / len(archive.names), archive.forecasts.shape)
    return divide(archive.given, archive.count[..., None])


def weighted(archive: Archive, shares: Floats) -> ForecastPath:
    """Combine the forecasts with these weights, which must sum to one over the forecasts given."""
    from_mean = np.einsum("tck,tck->tc", shares, archive.deviations)
    return uncorrected(archive.mean + from_mean, shares)


def distance_from_mean(archive: Archive, shares: Floats) -> Floats:
    """Return how far these weights move the forecast from the mean: (origin, cell).

    This takes one forecaster at a time, and so needs less memory than `weighted`.
    """
    total = np.zeros(archive.shape)
    part = np.empty(archive.shape)
    for k in range(len(archive.names)):
        np.subtract(archive.forecasts[..., k], archive.mean, out=part)
        part *= shares[..., k]
        np.add(total, part, out=total, where=archive.given[..., k])
    return total


def mean(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Average the forecasts given."""
    return uncorrected(archive.mean, equal_weights(archive))


def _shares_by_rank(archive: Archive, spans: Sequence[tuple[Ints, Ints, Floats]]) -> Floats:
    """Turn weights on ranks into weights on forecasters. Tied forecasts share their ranks' weight.

    Each span is (first, last, weight), all (origin, cell). It gives that weight to every rank from
    `first` up to but not including `last`. The lowest forecast has rank 0.
    """
    below, through = ranks(archive.forecasts)
    total = np.zeros_like(archive.forecasts)
    for first, last, weight in spans:
        low = first[..., None].astype(below.dtype)
        high = last[..., None].astype(below.dtype)
        total += (through.clip(low, high) - below.clip(low, high)) * weight[..., None]
    return total / np.maximum(through - below, 1)


def _middle_shares(archive: Archive, cut: Ints) -> Floats:
    """Return equal weights on all but the `cut` lowest and `cut` highest forecasts."""
    return _shares_by_rank(
        archive, [(cut, archive.count - cut, divide(1, archive.count - 2 * cut))]
    )


def median_shares(archive: Archive) -> Floats:
    """Return the weights that give the median."""
    return _middle_shares(archive, np.maximum(archive.count - 1, 0) // 2)


def median(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Take the median of the forecasts given."""
    return weighted(archive, median_shares(archive))


def _tenth(archive: Archive) -> Ints:
    """Count a tenth of the forecasts, and at least one if there are three: (origin, cell)."""
    return np.maximum(archive.count // 10, archive.count >= 3)


def trimmed(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Average the forecasts without the lowest and the highest tenth."""
    return weighted(archive, _middle_shares(archive, _tenth(archive)))


def winsorized(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Average the forecasts, after moving the outer tenths to the nearest forecast inside them."""
    each = divide(1, archive.count)
    low = _tenth(archive)
    high = archive.count - low
    spans = [(low, high, each), (low, low + 1, low * each), (high - 1, high, low * each)]
    return weighted(archive, _shares_by_rank(archive, spans))


def past_mse(archive: Archive, setup: Setup, wanted: Bools) -> Floats:
    """Return each forecaster's mean squared error so far: (origin, cell, forecaster).

    It is NaN for a forecaster who gives no forecast now or is too new, and where nothing is
    `wanted`.
    """
    squares = (archive.training[..., None] - archive.forecasts) ** 2
    mse = divide(known_sums(archive, setup, squares), records(archive, setup))
    np.copyto(mse, np.nan, where=~(archive.given & entered(archive) & wanted[..., None]))
    return mse


def inverse_mse(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Weight the forecasts in proportion to 1 / their mean squared error so far."""
    return weighted(archive, weights.inverse_mse(past_mse(archive, setup, wanted)))


def _in_proportion(archive: Archive, merits: Floats) -> ForecastPath:
    """Combine with weights in proportion to the `merits`, (origin, cell, forecaster)."""
    return weighted(archive, divide(merits, merits.sum(axis=2, keepdims=True)))


def best(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Follow the forecaster with the lowest MSE so far. Tied forecasters share the weight."""
    mse = past_mse(archive, setup, wanted)
    return _in_proportion(archive, (mse == np.fmin.reduce(mse, axis=2, keepdims=True)) * 1.0)


def inverse_rank(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Weight by 1 / the rank of each forecaster's MSE so far (Aiolfi and Timmermann 2006)."""
    below, through = ranks(past_mse(archive, setup, wanted))
    return _in_proportion(archive, np.where(through > 0, 2 / (below + through + 1), 0))


def mlpol(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Weight the forecasts online by their regret, by ML-Poly. See `estimators.online.mlpol`."""
    return weighted(archive, online.mlpol(archive.training, archive.forecasts, archive.known_rows))


def named_weights(archive: Archive, setup: Setup) -> Floats:
    """Check the user's weights, and return them in the archive's order: (forecaster,)."""
    if not setup.weights:
        raise InputError(
            "The method 'weights' needs a weight for each forecaster. Give the names and weights "
            f"with {option('weights')}."
        )
    for name in setup.weights:
        if name not in archive.names:
            raise InputError(f"No forecaster is called {name!r}. {suggest(name, archive.names)}")
    shares = np.array([setup.weights.get(name, 0.0) for name in archive.names], dtype=float)
    if not abs(shares.sum() - 1) <= 1e-6:
        raise InputError(f"The weights sum to {shares.sum():g}. They must sum to 1.")
    return shares


def user_weights(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Combine with the user's weights.

    A missing forecast is imputed. If `setup.impute` is "none", the weights are rescaled over the
    forecasters present instead.
    """
    shares = named_weights(archive, setup)
    if setup.impute == "none":
        present = shares * archive.given
        total = present.sum(axis=2, keepdims=True)
        return weighted(archive, divide(present, np.maximum(total, 0)))
    used = shares != 0
    combined = weights.combine(shares[used], archive.filled(setup.impute)[..., used])
    return uncorrected(combined, np.broadcast_to(shares, archive.forecasts.shape))
