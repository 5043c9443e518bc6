"""`auto`: leave the mean, and correct, only as far as the past bears out.

It is `screened+signals`. `blend+safe` is the same without the screen, the further signals and the
trust, and keeps its numbers.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from corrcomb.engine import averages, signals
from corrcomb.engine.archive import Archive
from corrcomb.engine.cautious import (
    CLIP,
    HIGH_HURDLE,
    HURDLE,
    Regression,
    recent_scale,
    standardised,
)
from corrcomb.engine.corrections import add
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.screen import screened
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import as_known, same_season
from corrcomb.estimators import online, weights
from corrcomb.estimators.arrays import Bools, Estimates, Floats, zeroed

BIAS_DECAY, SEASON_DECAY, LEVEL_DECAY = 0.9, 0.8, 0.97
SIGNALS = {
    "lagged-error": "gamma",
    "shortest-error": "signal:shortest-error",
    "revision": "signal:revision",
    "bias": "signal:bias",
    "season": "signal:season",
    "reaction": "signal:reaction",
}
"""Each signal, and the name of its factor among the estimates."""
_OUTDATED = 30
OWN_PENALTY = 100
SIGNALS_PENALTY, TRUST_PENALTY = 50, 10
"""Those of `+signals`."""


def _candidates(archive: Archive, setup: Setup, scale: Floats) -> dict[str, Floats]:
    """Weights to move towards. They learn from capped errors, so that one slip is forgiven."""
    limit = online.OUTLIER * np.where(np.isnan(scale), np.inf, scale)[..., None]
    errors = np.clip(zeroed(archive.training)[..., None] - archive.forecasts, -limit, limit)
    capped = replace(archive, forecasts=-errors, released=0 * archive.released)
    everywhere = archive.has_forecast
    by_record = weights.inverse_mse(averages.past_mse(capped, setup, everywhere), power=2)
    return {
        "median": averages.median_shares(archive),
        "record": np.where(np.isnan(by_record), averages.equal_weights(archive), by_record),
        "mlpol": online.mlpol(capped.training, capped.forecasts, archive.known_rows),
    }


def blend(archive: Archive, setup: Setup, wanted: Bools, *, screens: bool) -> ForecastPath:
    """Regress the mean's error on how far three other combinations lie from the mean."""
    estimates: Estimates = {}
    if screens:
        forecasts = screened(archive)
        estimates["pulled"] = np.broadcast_to(0.0, forecasts.shape)
        if forecasts is not archive.forecasts:
            estimates["pulled"] = zeroed(archive.forecasts - forecasts)
            archive = replace(archive, forecasts=forecasts)
    scale, errors = recent_scale(archive, archive.mean), archive.training - archive.mean
    candidates = _candidates(archive, setup, scale)
    moves = [averages.weighted(archive, w).combined - archive.mean for w in candidates.values()]
    regressors = [standardised(move, scale) for move in moves]
    fit = Regression(archive, setup, standardised(errors, scale), np.isfinite(errors + scale))
    found = fit.own(regressors, fit.pooled(regressors, [HURDLE] * len(moves)), OWN_PENALTY)
    shares = averages.equal_weights(archive) * (1 - found.sum(axis=0))[..., None]
    for step, candidate in zip(found, candidates.values(), strict=True):
        shares += step[..., None] * candidate
    path = averages.weighted(archive, shares)
    estimates |= {f"towards:{name}": step for name, step in zip(candidates, found, strict=True)}
    return replace(path, estimates=path.estimates | estimates)


def _patterns(archive: Archive, forecast: Floats, errors: Floats) -> dict[str, Floats]:
    """The mean error at this point of the season, and the forecast less its usual level.

    Both remember long, so they are dropped where they dwarf the two newest errors, as they do once
    a series has collapsed.
    """
    newest = np.fmax(*(as_known(archive, np.abs(errors), further) for further in (0, 1)))
    limit = np.where(newest > 0, _OUTDATED * newest, np.inf)
    found = {"reaction": forecast - online.decayed_mean(forecast, LEVEL_DECAY, limit)}
    if archive.season > 1:
        usual = same_season(archive, errors, SEASON_DECAY)
        found["season"] = np.where(np.abs(usual) > limit, 0, usual)
    return found


def correct(archive: Archive, path: ForecastPath, setup: Setup, *, patterns: bool) -> ForecastPath:
    """Regress the error on two newest errors, the revision, the running bias and any patterns."""
    forecast = path.forecast
    scale, errors = recent_scale(archive, forecast), archive.training - forecast
    limit = CLIP * np.where(np.isnan(scale), np.inf, scale)
    clipped = np.clip(errors, -limit, limit)
    kinds = signals.lagged_error, signals.shortest_error, signals.revision
    given = [kind(archive, forecast) for kind in kinds]
    bias = as_known(archive, online.running_bias(clipped, BIAS_DECAY))
    values = dict(zip(SIGNALS, [*(signal.values for signal in given), bias], strict=False))
    usual = {name: standardised(one, scale) for name, one in values.items()}
    excluded = np.any([signal.excluded & np.isfinite(signal.values) for signal in given], axis=0)
    fit = Regression(
        archive, setup, standardised(errors, scale), np.isfinite(errors + scale) & ~excluded
    )

    # Coefficients may not be negative, so a signal that can work either way comes in twice.
    regressors, rare = dict(usual), list[tuple[str, int]]()
    if patterns:
        regressors |= {
            k: standardised(v, scale) for k, v in _patterns(archive, forecast, clipped).items()
        }
        rare = [(name, 1) for name in regressors if name not in usual]
        rare += [("reaction", -1), ("lagged-error", -1)]
    further = [sign * regressors[name] for name, sign in rare]
    shared = fit.pooled(
        [*usual.values(), *further], [HURDLE] * len(usual) + [HIGH_HURDLE] * len(rare)
    )
    priors, pooled_only = shared[: len(usual)], shared[len(usual) :]
    own = fit.own(
        [*usual.values()],
        priors,
        SIGNALS_PENALTY if patterns else OWN_PENALTY,
        list(zip(further, pooled_only, strict=True)),
    )
    factors = dict(zip(usual, own, strict=True))
    for (name, sign), factor in zip(rare, pooled_only, strict=True):
        factors[name] = factors.get(name, 0) + sign * factor

    # At the shortest horizon the two errors are one. Without a longer one, nothing is revised.
    shortest = signals.shortest_cells(archive) == np.arange(archive.shape[1])
    factors["lagged-error"] += np.where(shortest, factors["shortest-error"], 0)
    factors["shortest-error"][shortest] = 0
    factors["revision"][np.isnan(values["revision"])] = 0
    predicted = reduce(np.add, (factors[name] * regressors[name] for name in factors))
    if patterns:
        trust = fit.trust(predicted, TRUST_PENALTY)
        factors, predicted = {name: trust * one for name, one in factors.items()}, trust * predicted
    estimates: Estimates = {SIGNALS[name]: factors[name] for name in SIGNALS if name in factors}
    if setup.project:
        estimates |= {f"adds:{k}": factors[k] * regressors[k] * zeroed(scale) for k in factors}
    return add(path, predicted * zeroed(scale), estimates)
