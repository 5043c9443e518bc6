"""The methods that have a meaning for quantiles."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.bounds import bounds
from corrcomb.engine.methods import CORRECTIONS, Method
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.quantiles import calibration, combinations
from corrcomb.engine.quantiles import record_weights as weighting
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import zeroed
from corrcomb.estimators.distributions import centres
from corrcomb.progress import stage

COMBINATIONS: dict[str, Callable[[Archive, Setup], combinations.Combined]] = {
    "mean": combinations.mean,
    "median": combinations.median,
    "weights": combinations.user_weights,
    "pool": combinations.pool,
    "pooled": weighting.by_record,
}


def _check(archive: Archive, method: Method) -> None:
    if method.base not in COMBINATIONS or method.each:
        raise InputError(
            f"{method.name} has no meaning for quantiles. Use auto, or one of "
            f"{', '.join(COMBINATIONS)}, perhaps with a correction such as +0.5."
        )
    levels = archive.distributions.levels
    shifts = method.correction not in (None, CORRECTIONS["earned"])
    if shifts and not levels[0] <= 0.5 <= levels[-1]:
        raise InputError(f"{method.name} needs a centre, and these quantiles lie in one tail.")


def _run(
    archive: Archive, method: Method, setup: Setup, combined: combinations.Combined
) -> ForecastPath:
    (quantiles, weights), levels = combined, archive.distributions.levels
    path = uncorrected(centres(quantiles, levels), {"weights": weights})
    if method.correction is CORRECTIONS["earned"]:
        quantiles = calibration.earned(archive, quantiles, setup)
    elif method.correction:
        path = method.correction(archive, path, setup)
        quantiles = quantiles + zeroed(path.correction)[..., None]
    limits = bounds(archive, setup, by_record=method.bounded)
    quantiles = np.sort(np.moveaxis(limits.clip(np.moveaxis(quantiles, 2, 0)), 0, 2))
    centre = centres(quantiles, levels)
    if not method.correction:
        return replace(path, combined=centre, quantiles=quantiles)
    correction = np.where(np.isnan(path.correction), np.nan, centre - path.combined)
    return replace(path, correction=correction, issued=centre, quantiles=quantiles)


def run_on_quantiles(
    archive: Archive, methods: Sequence[Method], setup: Setup
) -> dict[str, ForecastPath]:
    for method in methods:
        _check(archive, method)
    combined, paths = {}, {}
    for method in methods:
        with stage(method.name):
            if method.base not in combined:
                combined[method.base] = COMBINATIONS[method.base](archive, setup)
            paths[method.name] = _run(archive, method, setup, combined[method.base])
    return paths
