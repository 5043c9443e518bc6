"""`blend` and `screened`: each cell moves from the mean towards three other combinations."""

from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations import averages
from corrcomb.engine.corrections.hierarchical_ridge import (
    HURDLE,
    by_cells,
    recent_scale,
    standardised,
)
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators import online, weights
from corrcomb.estimators.arrays import Bools, Floats, zeroed

OWN_PENALTY = 100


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
    fit = by_cells(archive, setup, standardised(errors, scale), np.isfinite(errors + scale))
    found = fit.own(regressors, fit.pooled(regressors, [HURDLE] * len(moves)), OWN_PENALTY)
    shares = averages.equal_weights(archive) * (1 - found.sum(axis=0))[..., None]
    for step, candidate in zip(found, candidates.values(), strict=True):
        shares += step[..., None] * candidate
    path = averages.weighted(archive, shares)
    estimates = {f"towards:{name}": step for name, step in zip(candidates, found, strict=True)}
    return replace(path, estimates=path.estimates | estimates)
