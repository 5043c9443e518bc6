"""Corrections that regress the error on several signals, and shrink the result.

The steps come first. `+safe`, `+signals` and `+earned` put them together at the end of this file,
and `auto` does so in `engine/auto.py`.
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.effective_sample import EffectiveSample
from corrcomb.engine.archives.error_scales import absolute_weights, training_errors
from corrcomb.engine.corrections.hierarchical_ridge import (
    PATTERN_THRESHOLD,
    SOFT_THRESHOLD,
    HierarchicalRidge,
    by_effective_sample,
    by_square_root_rule,
)
from corrcomb.engine.corrections.predictors import (
    PREDICTORS,
    Predictors,
    usual_predictors,
    with_patterns,
)
from corrcomb.engine.corrections.signals import shortest_cells
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, zeroed

SAFE_PENALTY = 100
OWN_PENALTY = 50
"""The ridge penalty that holds a cell's factors to the panel's. `+safe` uses `SAFE_PENALTY`."""
SHRINKAGE_PENALTY = 10
"""The ridge penalty that pulls a cell's shrinkage factor towards one."""
HALF_EARNED = 16
"""The effective sample size at which `+earned` makes half of its correction."""

Factors = dict[str, Floats]
"""For each signal's name, its coefficient: (origin, cell)."""


def sample_of_surprises(
    archive: Archive, setup: Setup, predictors: Predictors, counted: Bools
) -> EffectiveSample:
    """Return the effective sample, judging shared shocks by the errors less their running bias.

    A lasting bias that all series share is no shock, so only what is new in an error counts.
    `counted`, (origin, cell), marks the horizons between which a round's weight is shared.
    """
    surprises = predictors.errors - predictors.usual["bias"]
    return EffectiveSample(archive, surprises, predictors.usable, setup.window, counted)


def fit_factors(
    ridge: HierarchicalRidge, predictors: Predictors, penalty: float = OWN_PENALTY
) -> Factors:
    """Fit the signals' factors to all cells together, and then to each cell's own errors.

    `penalty` holds each cell's factors to those of the panel. The patterns keep the panel's
    factors.
    """
    # Coefficients may not be negative, so a signal that can work either way comes in twice.
    signed_names = [(name, 1) for name in predictors.patterns]
    if signed_names:
        signed_names += [("reaction", -1), ("lagged-error", -1)]
    signals = predictors.signals
    patterns = [signals[name] if sign > 0 else -signals[name] for name, sign in signed_names]
    usual = list(predictors.usual.values())

    thresholds = [SOFT_THRESHOLD] * len(usual) + [PATTERN_THRESHOLD] * len(patterns)
    in_panel = ridge.panel_coefficients([*usual, *patterns], thresholds)
    priors = in_panel[: len(usual)]
    of_patterns = in_panel[len(usual) :]
    offsets = list(zip(patterns, of_patterns, strict=True))
    own = ridge.own_coefficients(usual, priors, penalty, offsets)

    factors = dict(zip(predictors.usual, own, strict=True))
    for (name, sign), factor in zip(signed_names, of_patterns, strict=True):
        factors.setdefault(name, np.zeros(ridge.archive.shape))
        if factor.any():
            factors[name] += (sign * factor)[ridge.panel.known]
    # At a series' shortest horizon the two newest errors are the same signal, so report one factor.
    shortest = shortest_cells(ridge.archive) == np.arange(ridge.archive.shape[1])
    factors["lagged-error"] += np.where(shortest, factors["shortest-error"], 0)
    factors["shortest-error"][shortest] = 0
    factors["revision"][~predictors.revised] = 0
    return factors


def _predicted_errors(predictors: Predictors, factors: Factors) -> Floats:
    """Return the sum of the factors times their signals, in scales: (origin, cell)."""
    total = np.zeros(predictors.errors.shape)
    for name, factor in factors.items():
        total += factor * predictors.signals[name]
    return total


def _multiply(factors: Factors, share: Floats) -> None:
    """Multiply every factor, in place, by `share`, which is (origin, cell)."""
    for factor in factors.values():
        factor *= share


def reweighted_for_absolute_error(
    ridge: HierarchicalRidge, predictors: Predictors
) -> HierarchicalRidge:
    """Reweight the regression's rows for one step from least squares to least absolute error.

    Each row's residual is that of the least-squares factors known at its own origin, so the
    weights do not look ahead.
    """
    least_squares = _predicted_errors(predictors, fit_factors(ridge, predictors))
    return ridge.reweighted(absolute_weights(predictors.errors - least_squares))


def shrink(factors: Factors, ridge: HierarchicalRidge, predictors: Predictors) -> None:
    """Multiply the factors, in place, by the share of its predictions that each cell bore out."""
    predictions = _predicted_errors(predictors, factors)
    _multiply(factors, ridge.shrinkage_factor(predictions, SHRINKAGE_PENALTY))


def phase_in(factors: Factors, sample: EffectiveSample, half_earned: Ints | int) -> None:
    """Multiply the factors, in place, by m^3 / (m^3 + half_earned^3) at effective sample size m.

    A short record misleads: within one wave of an epidemic, say, every error repeats the last in
    every series, until the wave turns.
    """
    odds = (sample.size()[sample.panel.known] / half_earned) ** 3
    _multiply(factors, odds / (1 + odds))


def add_correction(
    path: ForecastPath, setup: Setup, predictors: Predictors, factors: Factors
) -> ForecastPath:
    """Add the predicted error to the forecasts, and keep the factors as the path's parameters."""
    scale = zeroed(predictors.scale)
    terms = {signal.term: factors[name] for name, signal in PREDICTORS.items() if name in factors}
    path = path.corrected(_predicted_errors(predictors, factors) * scale, terms)
    if setup.project and scale.shape[1] == 1:
        amounts = {name: factors[name] * predictors.signals[name] * scale for name in factors}
        return path.with_diagnostics(amounts=amounts)
    return path


def safe(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Apply `+safe`: regress the error on the four usual signals."""
    predictors = usual_predictors(archive, path.forecast, archive.training - path.forecast)
    ridge = by_square_root_rule(archive, setup, predictors.errors, predictors.usable)
    factors = fit_factors(ridge, predictors, SAFE_PENALTY)
    return add_correction(path, setup, predictors, factors)


def by_signals(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Apply `+signals`: regress the error on the usual signals and the patterns, and shrink."""
    predictors = with_patterns(archive, path.forecast, archive.training - path.forecast)
    ridge = by_square_root_rule(archive, setup, predictors.errors, predictors.usable)
    factors = fit_factors(ridge, predictors)
    shrink(factors, ridge, predictors)
    return add_correction(path, setup, predictors, factors)


def earned(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Apply `+earned`: fit `+signals` on the effective sample, and phase it in as that grows."""
    predictors = with_patterns(archive, path.forecast, training_errors(archive, path.forecast))
    sample = sample_of_surprises(archive, setup, predictors, archive.has_forecast)
    ridge = by_effective_sample(archive, setup, predictors.errors, sample)
    factors = fit_factors(ridge, predictors)
    shrink(factors, ridge, predictors)
    phase_in(factors, sample, HALF_EARNED)
    return add_correction(path, setup, predictors, factors)
