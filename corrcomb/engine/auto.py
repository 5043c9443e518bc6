"""`auto` is `blend+safe`: leave the mean, and correct, only as far as the past bears out."""

from dataclasses import replace

import numpy as np

from corrcomb.engine import averages, signals
from corrcomb.engine.archive import Archive
from corrcomb.engine.cautious import CLIP, coefficients, recent_scale, standardised
from corrcomb.engine.corrections import add
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import as_known
from corrcomb.estimators import online, weights
from corrcomb.estimators.arrays import Bools, Estimates, Floats, zeroed

BIAS_DECAY = 0.9
SIGNALS = {
    "lagged-error": "gamma",
    "shortest-error": "signal:shortest-error",
    "revision": "signal:revision",
    "bias": "signal:bias",
}
"""Each signal of `+safe`, and the name of its factor among the estimates."""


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


def blend(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Regress the mean's error on how far three other combinations lie from the mean."""
    scale, errors = recent_scale(archive, archive.mean), archive.training - archive.mean
    candidates = _candidates(archive, setup, scale)
    moves = [averages.weighted(archive, w).combined - archive.mean for w in candidates.values()]
    regressors = [standardised(move, scale) for move in moves]
    usable = np.isfinite(errors + scale)
    found = coefficients(archive, setup, standardised(errors, scale), regressors, usable)
    shares = averages.equal_weights(archive) * (1 - found.sum(axis=0))[..., None]
    for step, candidate in zip(found, candidates.values(), strict=True):
        shares += step[..., None] * candidate
    path = averages.weighted(archive, shares)
    steps = {f"towards:{name}": step for name, step in zip(candidates, found, strict=True)}
    return replace(path, estimates=path.estimates | steps)


def _running_bias(archive: Archive, errors: Floats, scale: Floats) -> Floats:
    limit = CLIP * np.where(np.isnan(scale), np.inf, scale)
    return as_known(archive, online.running_bias(np.clip(errors, -limit, limit), BIAS_DECAY))


def safe(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """Regress the error on two newest errors, the revision and the running bias."""
    forecast = path.forecast
    scale, errors = recent_scale(archive, forecast), archive.training - forecast
    kinds = signals.lagged_error, signals.shortest_error, signals.revision
    given = [kind(archive, forecast) for kind in kinds]
    values = [*(signal.values for signal in given), _running_bias(archive, errors, scale)]
    regressors = [standardised(one, scale) for one in values]
    excluded = np.any([signal.excluded & np.isfinite(signal.values) for signal in given], axis=0)
    usable = np.isfinite(errors + scale) & ~excluded
    found = coefficients(archive, setup, standardised(errors, scale), regressors, usable)

    # At the shortest horizon the two errors are one. Without a longer one, nothing is revised.
    shortest = signals.shortest_cells(archive) == np.arange(archive.shape[1])
    found[0][shortest] += found[1][shortest]
    found[1][shortest] = 0
    found[2][np.isnan(values[2])] = 0
    estimates: Estimates = dict(zip(SIGNALS.values(), found, strict=True))
    correction = np.zeros(archive.shape)
    for name, factor, regressor in zip(SIGNALS, found, regressors, strict=True):
        added = factor * regressor * zeroed(scale)
        correction += added
        if setup.project:
            estimates[f"adds:{name}"] = added
    return add(path, correction, estimates)
