"""Corrections by a shrunken regression on several signals: `+safe`, `+signals` and `+earned`."""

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
    with_running_share,
)
from corrcomb.engine.corrections.signals import shortest_cells
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats, Ints, zeroed

SAFE_PENALTY = 100
OWN_PENALTY = 50
SHRINKAGE_PENALTY = 10
HALF_EARNED = 16
"""The effective sample size at which `+earned` makes half of its correction."""

Factors = dict[str, Floats]
"""By signal, (origin, cell)."""


def _factors(ridge: HierarchicalRidge, predictors: Predictors, penalty: float) -> Factors:
    # Coefficients may not be negative, so a signal that can work either way comes in twice.
    signed_names = [(name, 1) for name in predictors.patterns]
    if signed_names:
        signed_names += [("reaction", -1), ("lagged-error", -1)]
    signals = predictors.signals
    patterns = [signals[name] if sign > 0 else -signals[name] for name, sign in signed_names]
    usual = list(predictors.usual.values())

    thresholds = [SOFT_THRESHOLD] * len(usual) + [PATTERN_THRESHOLD] * len(patterns)
    in_panel = ridge.panel_coefficients([*usual, *patterns], thresholds)
    priors, of_patterns = in_panel[: len(usual)], in_panel[len(usual) :]
    offsets = list(zip(patterns, of_patterns, strict=True))
    own = ridge.own_coefficients(usual, priors, penalty, offsets)

    factors = dict(zip(predictors.usual, own, strict=True))
    for (name, sign), factor in zip(signed_names, of_patterns, strict=True):
        factors.setdefault(name, np.zeros(ridge.archive.shape))
        if factor.any():
            factors[name] += (sign * factor)[ridge.panel.known]
    # At the shortest horizon the two errors are one. Without a longer one, nothing is revised.
    shortest = shortest_cells(ridge.archive) == np.arange(ridge.archive.shape[1])
    factors["lagged-error"] += np.where(shortest, factors["shortest-error"], 0)
    factors["shortest-error"][shortest] = 0
    factors["revision"][~predictors.revised] = 0
    return factors


def _predicted_errors(predictors: Predictors, factors: Factors) -> Floats:
    """(origin, cell), in scales."""
    total = np.zeros(predictors.errors.shape)
    for name, factor in factors.items():
        total += factor * predictors.signals[name]
    return total


def _multiply(factors: Factors, share: Floats) -> None:
    for factor in factors.values():
        factor *= share


def _shrunk_factors(ridge: HierarchicalRidge, predictors: Predictors) -> Factors:
    """Each cell keeps the share of its correction that its own errors have borne out."""
    factors = _factors(ridge, predictors, OWN_PENALTY)
    predictions = _predicted_errors(predictors, factors)
    _multiply(factors, ridge.shrinkage_factor(predictions, SHRINKAGE_PENALTY))
    return factors


def _corrected(
    path: ForecastPath, setup: Setup, predictors: Predictors, factors: Factors
) -> ForecastPath:
    scale = zeroed(predictors.scale)
    terms = {signal.term: factors[name] for name, signal in PREDICTORS.items() if name in factors}
    path = path.corrected(_predicted_errors(predictors, factors) * scale, terms)
    if setup.project and scale.shape[1] == 1:
        amounts = {name: factors[name] * predictors.signals[name] * scale for name in factors}
        return path.with_diagnostics(amounts=amounts)
    return path


def safe(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    predictors = usual_predictors(archive, path.forecast, archive.training - path.forecast)
    ridge = by_square_root_rule(archive, setup, predictors.errors, predictors.usable)
    return _corrected(path, setup, predictors, _factors(ridge, predictors, SAFE_PENALTY))


def by_signals(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """`+signals`, which adds the patterns and the shrinkage factor."""
    predictors = with_patterns(archive, path.forecast, archive.training - path.forecast)
    ridge = by_square_root_rule(archive, setup, predictors.errors, predictors.usable)
    return _corrected(path, setup, predictors, _shrunk_factors(ridge, predictors))


def earned(
    archive: Archive,
    path: ForecastPath,
    setup: Setup,
    *,
    in_auto: bool = False,
    half_earned: Ints | int = HALF_EARNED,
) -> ForecastPath:
    """The same on the effective sample, and phased in as that grows.

    Within one wave every error repeats the last, in every series, until the wave turns.
    `auto` adds the running share, and follows the loss.
    """
    errors = training_errors(archive, path.forecast)
    predictors = with_patterns(archive, path.forecast, errors)
    counted = archive.has_forecast
    if in_auto:
        predictors = with_running_share(archive, path.forecast, errors, predictors)
        # A horizon with only zeros, such as a solar plant's night, takes no part of its round.
        counted = counted & ((path.forecast != 0) | np.isfinite(predictors.scale))
    # A lasting bias that all series share is no shock, so only what is new in an error counts.
    surprises = predictors.errors - predictors.usual["bias"]
    sample = EffectiveSample(archive, surprises, predictors.usable, setup.window, counted)
    del errors, surprises  # memory is at its peak in what follows
    ridge = by_effective_sample(archive, setup, predictors.errors, sample)
    if in_auto and setup.loss == "absolute":
        least_squares = _predicted_errors(predictors, _factors(ridge, predictors, OWN_PENALTY))
        ridge = ridge.reweighted(absolute_weights(predictors.errors - least_squares))
    factors = _shrunk_factors(ridge, predictors)
    odds = (sample.size()[sample.panel.known] / half_earned) ** 3
    _multiply(factors, odds / (1 + odds))
    return _corrected(path, setup, predictors, factors)
