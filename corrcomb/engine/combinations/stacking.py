"""Stacking (Breiman 1996) with partial pooling between series, for `pooled` and `auto`.

The *candidates* are the forecasters and, last, their median, which also stands in for anyone
absent. `stacking_weights` finds the candidates' weights. The forecast then leaves the plain mean
only as far as earlier such moves were borne out.
"""

from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import (
    CLIP,
    SCALE_DECAY,
    absolute_weights,
    standardised,
    training_errors,
)
from corrcomb.engine.archives.timing import at_shorter_horizons, known_in_series
from corrcomb.engine.combinations import averages, outliers
from corrcomb.engine.combinations.blend import blend
from corrcomb.engine.combinations.stacking_limits import within_limits
from corrcomb.engine.combinations.stacking_weights import SQUARED, Fitting, stacking_weights
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, divide, zeroed

SHRINKAGE_PENALTY = 1
"""The ridge penalty that pulls the shrinkage factor towards one."""
SHRINKAGE_THRESHOLD = 0.3
"""The standard errors that are taken off the shrinkage factor's numerator."""


@dataclass(frozen=True)
class StandardisedRecord:
    """An archive with the scale and the weight that each of its errors has in stacking."""

    archive: Archive
    setup: Setup
    median_errors: Floats
    """(origin, cell): the errors of the median forecast, in the outcome's units."""
    scale: Floats
    """(origin, cell): what errors are divided by."""
    sample: EffectiveSample


@dataclass(frozen=True)
class Move:
    """The stacked combination, as a move away from the plain mean."""

    distance: Floats
    """(origin, cell): the stacked forecast less the mean."""
    shares: Floats
    """(origin, cell, forecaster): the weights that give the stacked forecast."""
    on_median: Floats
    """(origin, series): the weight of the median as a candidate, which `shares` includes."""


def _running_scale(archive: Archive, errors: Floats) -> Floats:
    """Return the decayed root mean square of a series' errors, for each of them: (origin, cell).

    The mean covers the errors known at the origin, and that origin's own errors up to and including
    this horizon. All of these are known by the time that this error is learned from, so even a
    series' first error has a scale. Errors of zero are left out.
    """

    def summed(values: Floats) -> Floats:
        known = known_in_series(archive, values, SCALE_DECAY)
        return known + at_shorter_horizons(archive, values) + values

    squares = zeroed(errors) ** 2
    counts = (squares > 0).astype(float)
    return np.sqrt(divide(summed(squares), summed(counts)))


def _candidate_errors(archive: Archive, median_errors: Floats, scale: Floats) -> Floats:
    """Return the candidates' errors in scales: (candidate, origin, cell).

    Where the forecasters' root mean square error is over three scales, all the errors are scaled
    down together until it is three.
    """
    errors = np.empty((len(archive.names) + 1, *archive.shape))
    errors[-1] = zeroed(median_errors)
    for k, forecast in enumerate(np.moveaxis(archive.forecasts, 2, 0)):
        np.subtract(archive.training, forecast, out=errors[k])
        np.copyto(errors[k], errors[-1], where=np.isnan(errors[k]))
    squares = np.einsum("ktc,ktc,tck->tc", errors[:-1], errors[:-1], archive.given)
    unit = np.fmax(scale, np.sqrt(divide(squares, archive.count)) / CLIP)
    errors *= zeroed(divide(1, unit))
    return errors


def forecasters_weights(
    archive: Archive, weights: Floats, has_record: Bools, out: Floats | None = None
) -> Floats:
    """Turn the candidates' weights into weights on the forecasts given: (origin, cell, forecaster).

    `weights` is (candidate, origin, series), and `has_record` is (forecaster, origin, series). The
    weights of the median and of absent forecasters go to whoever gave the middle forecast. A
    forecaster with no record gets the equal share that the mean would give them. `out` is an array
    of (forecaster, origin, cell) that may be overwritten to hold the result.
    """
    given = np.moveaxis(archive.given, 2, 0)
    shares = np.empty(given.shape) if out is None else out
    left_to_median = np.ones(archive.shape)
    for k, present in enumerate(given):
        np.multiply(archive.by_cell(weights[k]), present, out=shares[k])
        left_to_median -= shares[k]
    for middle in archive.middles:
        in_middle = np.moveaxis(archive.forecasts, 2, 0) == middle
        each = divide(np.maximum(left_to_median, 0) / 2, in_middle.sum(axis=0, dtype=np.int16))
        for share, is_there in zip(shares, in_middle, strict=True):
            share += each * is_there

    rows = np.flatnonzero(~has_record.all(axis=(0, 2)))
    newcomers = given[:, rows] & ~archive.by_cell(has_record[:, rows])
    equal = divide(1, archive.count[rows])
    left_to_others = 1 - newcomers.sum(axis=0) * equal
    for share, is_new in zip(shares, newcomers, strict=True):
        share[rows] = share[rows] * left_to_others + is_new * equal
    return np.moveaxis(shares, 0, 2)


def standardised_record(archive: Archive, setup: Setup) -> StandardisedRecord:
    """Find the scale of the errors, and how much evidence they are worth."""
    median_errors = training_errors(archive, archive.median)
    scale = _running_scale(archive, median_errors)
    in_scales = standardised(median_errors, scale)
    sample = EffectiveSample(archive, in_scales, archive.usable, setup.window)
    return StandardisedRecord(archive, setup, median_errors, scale, sample)


def stacked_move(record: StandardisedRecord, fitting: Fitting) -> Move:
    """Fit the weights of all series together and then of each series, and apply them."""
    archive = record.archive
    errors = _candidate_errors(archive, record.median_errors, record.scale)[None]
    weights, has_record = stacking_weights(archive, record.setup, errors, record.sample, fitting)
    shares = forecasters_weights(archive, weights, has_record, out=errors[0, :-1])
    on_median = weights[-1] * (record.sample.panel.known_by_series > 0)
    return Move(averages.distance_from_mean(archive, shares), shares, on_median)


def _errors_and_moves(record: StandardisedRecord, move: Move) -> tuple[Floats, Floats]:
    """Return the mean's errors and the moves away from the mean, in scales: (origin, cell).

    Where either is over three scales, both are scaled down together, which keeps their ratio.
    """
    errors = zeroed((record.archive.training - record.archive.mean) / record.scale)
    moves = zeroed(move.distance / record.scale)
    excess = np.maximum(np.maximum(np.abs(errors), np.abs(moves)) / CLIP, 1)
    return errors / excess, moves / excess


def _shrunk_slope(sample: EffectiveSample, products: Floats, squares: Floats) -> Floats:
    """Return products / squares, shrunk towards one and kept in [0, 1].

    The arguments are (release,), and the result is (origin, cell).
    """
    slope = (products + SHRINKAGE_PENALTY) / (squares + SHRINKAGE_PENALTY)
    return np.clip(slope, 0, 1)[sample.panel.known]


def trust_by_squared_error(record: StandardisedRecord, move: Move) -> Floats:
    """Return the shrinkage factor (Copas 1983), the share of the move to keep: (origin, cell).

    It is the soft-thresholded least-squares slope of the mean's errors on the earlier moves.
    """
    errors, moves = _errors_and_moves(record, move)
    squares = record.sample.sums(moves * moves)
    products = record.sample.sums(moves * errors) - SHRINKAGE_THRESHOLD * np.sqrt(squares)
    return _shrunk_slope(record.sample, products, squares)


def trust_by_absolute_error(record: StandardisedRecord, move: Move) -> Floats:
    """Return the shrinkage factor under the absolute loss: (origin, cell).

    The slope takes one step of iteratively reweighted least squares, starting from a slope of one.
    It needs no soft threshold, because these weights stop one large error from swaying it.
    """
    errors, moves = _errors_and_moves(record, move)
    weighted_moves = moves * absolute_weights(errors - moves)
    squares = record.sample.sums(weighted_moves * moves)
    products = record.sample.sums(weighted_moves * errors)
    return _shrunk_slope(record.sample, products, squares)


def moved_from_mean(record: StandardisedRecord, move: Move, trust: Floats) -> ForecastPath:
    """Return the mean plus `trust` times the move. This overwrites `move.shares` to save memory."""
    archive = record.archive
    shares = move.shares
    shares *= trust[..., None]
    np.add(shares, divide(1 - trust, archive.count)[..., None], out=shares, where=archive.given)
    parameters = {"towards:median": trust * archive.by_cell(move.on_median), "trust": trust}
    return uncorrected(archive.mean + trust * move.distance, shares, parameters)


def pooled(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Screen the forecasts, stack them under the squared loss, and follow true calls.

    If the archive is too large for stacking, `blend` takes its place at every origin.
    """
    suspects = outliers.find_suspects(archive, training_errors(archive, archive.median))
    screen = outliers.screen_across_series(archive, suspects)
    if not within_limits(archive):
        path = blend(screen.archive, setup, wanted)
    elif len(archive.names) == 1:
        path = averages.mean(screen.archive, setup, wanted)
    else:
        record = standardised_record(screen.archive, setup)
        move = stacked_move(record, SQUARED)
        path = moved_from_mean(record, move, trust_by_squared_error(record, move))
    return outliers.follow_true_calls(path, screen)
