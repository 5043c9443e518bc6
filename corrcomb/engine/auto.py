"""The steps of `auto`, in the order and with the numbers that they have in docs/method.md.

`auto` first combines the forecasts (`combine`), and then corrects the result (`correct`).
`engine/run.py` finally keeps the forecast within its bounds. The methods `pooled` and `+earned`
are built from the same steps, without those marked "auto only". Their numbers are fixed, whereas
`auto` may improve between releases.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import training_errors
from corrcomb.engine.combinations import averages, outliers, stacking
from corrcomb.engine.combinations.blend import blend
from corrcomb.engine.combinations.stacking_limits import early_part
from corrcomb.engine.combinations.stacking_weights import ABSOLUTE, SQUARED
from corrcomb.engine.contract import Combination, Correction, Method
from corrcomb.engine.corrections import shrinkage
from corrcomb.engine.corrections.hierarchical_ridge import by_effective_sample
from corrcomb.engine.corrections.predictors import with_patterns, with_running_share
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.quantiles import calibration
from corrcomb.engine.quantiles.stacking import mix_or_average
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints

HALF_EARNED_ALONE = 4
"""With one forecaster's quantiles: the effective sample size at which half the shift is made."""
HALF_MOVED_ALONE = 20
"""With one forecaster's quantiles: the effective sample size at which a level moves half way."""


def combine(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Combine point forecasts by the five steps of "The weights"."""
    # Step 1: pull wild forecasts towards the median. Auto only: allow for a new level.
    median_errors = training_errors(archive, archive.median)
    suspects = outliers.find_suspects(archive, median_errors)
    suspects = outliers.excuse_new_levels(archive, suspects, median_errors)
    screen = outliers.screen_across_series(archive, suspects)
    del median_errors, suspects  # to save memory

    # Steps 2 to 4. Auto only: `blend` replaces them from the origin at which the archive grows
    # too large for stacking, and no sooner.
    early = early_part(screen.archive)
    if early is None:
        path = _stack(screen.archive, setup, wanted)
    else:
        path = blend(screen.archive, setup, wanted)
        if early.where.any():
            first = _stack(early.archive, setup, early.archive.has_forecast)
            combined, weights = early.spliced(
                (first.combined, first.weights), (path.combined, path.weights)
            )
            path = replace(path, combined=combined, weights=weights)

    # Step 5: give weight to a wild forecast if its author's earlier ones came true.
    return outliers.follow_true_calls(path, screen)


def _stack(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Take steps 2 to 4 of "The weights" on forecasts that have been screened."""
    if len(archive.names) == 1:
        return averages.mean(archive, setup, wanted)
    record = stacking.standardised_record(archive, setup)

    # Steps 2 and 3: fit weights to all series together, and then to each series' own errors.
    # Step 4: estimate how much of the move away from the mean to keep.
    if setup.loss == "absolute":  # auto only
        move = stacking.stacked_move(record, ABSOLUTE)
        trust = stacking.trust_by_absolute_error(record, move)
    else:
        move = stacking.stacked_move(record, SQUARED)
        trust = stacking.trust_by_squared_error(record, move)
    return stacking.moved_from_mean(record, move, trust)


def correct(
    archive: Archive,
    path: ForecastPath,
    setup: Setup,
    half_earned: Ints | int = shrinkage.HALF_EARNED,
) -> ForecastPath:
    """Correct point forecasts by the four steps of "The correction".

    `half_earned` is the effective sample size at which half of the correction is made. It is one
    number, or an array of (origin, cell).
    """
    # The signals. Auto only: the running share.
    errors = training_errors(archive, path.forecast)
    predictors = with_patterns(archive, path.forecast, errors)
    predictors = with_running_share(archive, path.forecast, errors, predictors)
    del errors  # memory is at its peak in what follows

    # The evidence. Auto only: a horizon that has had nothing but zeros, such as a solar plant's
    # night, takes no share of its round's weight.
    active = archive.has_forecast & ((path.forecast != 0) | np.isfinite(predictors.scale))
    sample = shrinkage.sample_of_surprises(archive, setup, predictors, active)
    ridge = by_effective_sample(archive, setup, predictors.errors, sample)
    if setup.loss == "absolute":  # auto only
        ridge = shrinkage.reweighted_for_absolute_error(ridge, predictors)

    # Steps 1 and 2: fit factors to all series together, and then to each series at each horizon.
    factors = shrinkage.fit_factors(ridge, predictors)
    # Step 3: keep the share of the correction that each cell's errors have borne out.
    shrinkage.shrink(factors, ridge, predictors)
    # Step 4: phase the correction in as the evidence grows.
    shrinkage.phase_in(factors, sample, half_earned)
    return shrinkage.add_correction(path, setup, predictors, factors)


def correct_quantiles(archive: Archive, quantiles: Floats, setup: Setup) -> Floats:
    """Shift and widen quantiles, (origin, cell, level), as docs/quantiles.md describes."""
    # Auto only: learn sooner from a lone forecast, which no other has widened or centred.
    alone = archive.count == 1
    half_earned = np.where(alone, HALF_EARNED_ALONE, shrinkage.HALF_EARNED)
    half_moved = np.where(alone, HALF_MOVED_ALONE, calibration.HALF_MOVED)
    correct_centre = partial(correct, half_earned=half_earned)
    return calibration.shift_and_widen(archive, quantiles, setup, correct_centre, half_moved)


AUTO = Method(
    "auto",
    "auto, uncorrected",
    Combination(
        "weights learned from all series together",
        combine,
        mix_or_average,
        follows_loss=True,
        keeps_issued_levels=True,
        bounded=True,
        explained=True,
    ),
    Correction(
        "as much of a correction as the record has earned",
        correct,
        correct_quantiles,
        bounded=True,
        explained=True,
        holds_back=True,
    ),
)
