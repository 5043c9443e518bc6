"""`blend` and `screened`: each cell moves from the mean towards three other combinations."""

from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import known_scale, standardised
from corrcomb.engine.combinations import averages, outliers
from corrcomb.engine.corrections.hierarchical_ridge import SOFT_THRESHOLD, by_square_root_rule
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators import online, weights
from corrcomb.estimators.arrays import Bools, Floats, zeroed

OWN_PENALTY = 100
"""The ridge penalty that holds each cell's coefficients to those of the panel."""


def _candidates(archive: Archive, setup: Setup, scale: Floats) -> dict[str, Floats]:
    """Return the weights of the three combinations, each (origin, cell, forecaster).

    They are the median, weights in proportion to 1 / MSE^2, and `mlpol`. The last two learn from
    errors that are winsorized at ten times the `scale`, (origin, cell), so that one slip is
    forgiven.
    """
    limit = online.OUTLIER * np.where(np.isnan(scale), np.inf, scale)[..., None]
    errors = np.clip(zeroed(archive.training)[..., None] - archive.forecasts, -limit, limit)
    # An archive whose outcomes are zero, and whose forecasts have exactly these errors.
    capped = replace(archive, forecasts=-errors, released=0 * archive.released)
    everywhere = archive.has_forecast
    by_record = weights.inverse_mse(averages.past_mse(capped, setup, everywhere), power=2)
    return {
        "median": averages.median_shares(archive),
        "record": np.where(np.isnan(by_record), averages.equal_weights(archive), by_record),
        "mlpol": online.mlpol(capped.training, capped.forecasts, archive.known_rows),
    }


def blend(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Move from the mean towards three other combinations, as far as past errors support.

    The size of each move is a coefficient in a hierarchical ridge regression of the mean's error on
    how far the three combinations lie from the mean.
    """
    errors = archive.training - archive.mean
    scale = known_scale(archive, errors)
    candidates = _candidates(archive, setup, scale)
    regressors = [
        standardised(averages.weighted(archive, shares).combined - archive.mean, scale)
        for shares in candidates.values()
    ]
    usable = np.isfinite(errors + scale)
    ridge = by_square_root_rule(archive, setup, standardised(errors, scale), usable)
    priors = ridge.panel_coefficients(regressors, [SOFT_THRESHOLD] * len(regressors))
    steps = ridge.own_coefficients(regressors, priors, OWN_PENALTY)

    shares = averages.equal_weights(archive) * (1 - steps.sum(axis=0))[..., None]
    for step, candidate in zip(steps, candidates.values(), strict=True):
        shares += step[..., None] * candidate
    parameters = {f"towards:{name}": step for name, step in zip(candidates, steps, strict=True)}
    return replace(averages.weighted(archive, shares), parameters=parameters)


def screened(archive: Archive, setup: Setup, wanted: Bools) -> ForecastPath:
    """Pull wild forecasts towards the median, and then combine them by `blend`."""
    suspects = outliers.find_suspects(archive, archive.training - archive.median)
    screen = outliers.screen_by_cell(archive, suspects)
    return blend(screen.archive, setup, wanted).with_diagnostics(pulled=screen.pulled)
