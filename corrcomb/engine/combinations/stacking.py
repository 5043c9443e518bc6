"""`pooled`: weights learned from all series together, which each leaves as its own record grows.

The candidates are the forecasters and their median, who also stands in for anyone absent. Weights
minimise the candidates' combined squared error so far, plus a penalty on moving away: first from
equal weights to the pool's, and then from the pool's to a series' own.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Evidence
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.combinations import averages
from corrcomb.engine.combinations.blend import blend
from corrcomb.engine.corrections.hierarchical_ridge import CLIP, SCALE_DECAY, real_errors
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide, running_sums, zeroed
from corrcomb.estimators.moments import group_products, range_sums
from corrcomb.estimators.online import decayed_sums
from corrcomb.estimators.ridge import shrunk_weights
from corrcomb.progress import track

POOL_PENALTY, OWN_PENALTY = 1, 8
"""In rounds, for each forecaster."""
TRUST_PENALTY, TRUST_HURDLE = 1, 0.3
MOST_FORECASTERS, MOST_PRODUCTS = 150, 10**8
"""Beyond so many, or so many rows times their square, `blend` is used, as it needs no products."""
_BLOCK = 2**21  # cross-products that are held at once


def _scale(archive: Archive, errors: Floats) -> Floats:
    """The root mean square of a series' errors, as known once each of them is.

    So it has those known at the origin, and that origin's own up to this horizon. The first
    outcome can then be learned from, as it needs no earlier one to give it a scale.
    """
    places = np.arange(archive.shape[1]) - archive.first_cells[archive.cell_series]

    def summed(values: Floats) -> Floats:
        known = as_known(archive, decayed_sums(values, SCALE_DECAY), otherwise=0)
        values[:, archive.first_cells] += np.add.reduceat(known, archive.first_cells, axis=1)
        for place in range(1, places.max() + 1):
            cells = np.flatnonzero(places == place)
            values[:, cells] += values[:, cells - 1]
        return values

    squares = zeroed(errors) ** 2
    counts = (squares > 0).astype(float)
    return np.sqrt(divide(summed(squares), summed(counts)))


def _candidate_errors(archive: Archive, errors: Floats, scale: Floats, weights: Floats) -> Floats:
    """By candidate, row and cell, such that their products are weighted. The median comes last.

    Where the forecasters' root mean square error is over three scales, all count for less.
    """
    found = np.empty((len(archive.names) + 1, *archive.shape))
    found[-1] = zeroed(errors)
    for k, own in enumerate(np.moveaxis(archive.forecasts, 2, 0)):
        np.subtract(archive.training, own, out=found[k])
        np.copyto(found[k], found[-1], where=np.isnan(found[k]))
    squares = np.einsum("ktc,ktc,tck->tc", found[:-1], found[:-1], archive.given)
    unit = np.fmax(scale, np.sqrt(divide(squares, archive.count)) / CLIP)
    found *= zeroed(divide(np.sqrt(weights), unit))
    return found


def _pool_weights(errors: Floats, evidence: Evidence, recorded: Bools) -> Floats:
    """By candidate and row of the pool's sums. Only the rows that some origin uses are solved."""
    pool, count = evidence.pool, recorded[:-1].sum(axis=0)
    priors = divide(recorded, count, 0)
    priors[-1] = count == 0
    used = np.flatnonzero(np.bincount(pool.by_series.ravel(), minlength=pool.size))
    moments = pool.accumulated(group_products(errors, pool.places, pool.size))[used]
    moments *= divide(evidence.worth, POOL_PENALTY * count, 0)[used, None, None]
    priors[:, used] = shrunk_weights(np.moveaxis(moments, 0, 2), priors[:, used], recorded[:, used])
    return priors


def _own_weights(
    archive: Archive, setup: Setup, errors: Floats, priors: Floats, recorded: Bools
) -> Floats:
    """By candidate, row and series, as are the priors and who has a record."""
    size, (length, _), count = len(errors), archive.shape, len(archive.series)
    learned, edges = archive.schedule.learned_at(), np.append(archive.first_cells, archive.shape[1])
    found, width = np.empty(priors.shape), max(_BLOCK // (length * size**2), 1)
    for first in track(range(0, count, width)):
        last = min(first + width, count)
        cells, block = slice(edges[first], edges[last]), np.s_[:, :, first:last]
        groups = learned[:, cells] * (last - first) + archive.cell_series[cells] - first
        products = group_products(errors[:, :, cells], groups, (length + 1) * (last - first))
        products = products.reshape(length + 1, last - first, size, size)[:-1]
        if setup.window:
            stops = np.arange(1, length + 1)
            moments = range_sums(products, np.maximum(stops - setup.window, 0), stops)
        else:
            moments = running_sums(products)
        allowed = recorded[block].reshape(size, -1)
        moments = np.moveaxis(moments.reshape(-1, size, size), 0, 2)
        moments /= OWN_PENALTY * np.maximum(allowed[:-1].sum(axis=0), 1)
        solved = shrunk_weights(moments, priors[block].reshape(size, -1), allowed)
        found[block] = solved.reshape(size, length, -1)
    return found


def shares_of(archive: Archive, weights: Floats, recorded: Bools) -> Floats:
    """By row, cell and forecaster, from the candidates' weights by row and series.

    The median's weight, and that of the absent, goes to whoever is in the middle. A newcomer has
    the equal share that the mean would give them.
    """
    given, to_median = np.moveaxis(archive.given, 2, 0), np.ones(archive.shape)
    shares = np.empty(given.shape)
    for k, present in enumerate(given):
        np.multiply(weights[k].take(archive.cell_series, axis=1), present, out=shares[k])
        to_median -= shares[k]
    for middle in archive.middles:
        there = np.moveaxis(archive.forecasts, 2, 0) == middle
        each = divide(np.maximum(to_median, 0) / 2, there.sum(axis=0, dtype=np.int16))
        for share, found in zip(shares, there, strict=True):
            share += each * found
    rows = np.flatnonzero(~recorded.all(axis=(0, 2)))
    new = given[:, rows] & ~recorded[:, rows][..., archive.cell_series]
    each = divide(1, archive.count[rows])
    shares[:, rows] = shares[:, rows] * (1 - new.sum(axis=0) * each) + new * each
    return np.moveaxis(shares, 0, 2)


def borne_out(evidence: Evidence, errors: Floats, moves: Floats) -> Floats:
    """From 0 to 1, by row and cell: the share of such moves that later errors have borne out."""
    excess = np.maximum(np.maximum(np.abs(errors), np.abs(moves)) / CLIP, 1)
    errors, moves = errors / excess, moves / excess
    made = evidence.sums(moves**2)
    borne = evidence.sums(errors * moves) - TRUST_HURDLE * np.sqrt(made)
    return np.clip((borne + TRUST_PENALTY) / (made + TRUST_PENALTY), 0, 1)[evidence.pool.known]


def pooled(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    size = len(archive.names)
    if size == 1:
        return averages.mean(archive, setup, wanted)
    if size > MOST_FORECASTERS or archive.shape[0] * size**2 > MOST_PRODUCTS:
        return blend(archive, setup, wanted)
    misses = real_errors(archive, archive.median)
    scale = _scale(archive, misses)
    evidence = Evidence(
        archive, setup, zeroed(np.clip(misses / scale, -CLIP, CLIP)), archive.usable
    )
    errors = _candidate_errors(archive, misses, scale, evidence.weights)
    recorded, rows = evidence.pool.recorded(archive.given), evidence.pool.by_series
    allowed = np.vstack([recorded, np.ones(evidence.pool.size, dtype=bool)])
    shared = _pool_weights(errors, evidence, allowed)
    weights = _own_weights(archive, setup, errors, shared[:, rows], allowed[:, rows])
    del errors  # as large as the forecasts

    shares = shares_of(archive, weights, recorded[:, rows])
    moves = averages.moved(archive, shares)
    trust = borne_out(
        evidence, zeroed((archive.training - archive.mean) / scale), zeroed(moves / scale)
    )
    shares *= trust[..., None]
    np.add(shares, divide(1 - trust, archive.count)[..., None], out=shares, where=archive.given)
    towards = trust * (weights[-1] * (rows > 0))[:, archive.cell_series]
    estimates = {"weights": shares, "towards:median": towards, "trust": trust}
    return uncorrected(archive.mean + trust * moves, estimates)
