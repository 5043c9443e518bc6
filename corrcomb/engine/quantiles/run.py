"""The methods that have a meaning for quantiles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.bounds import bounds
from corrcomb.engine.contract import Method
from corrcomb.engine.methods import COMBINATIONS
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.quantiles.combinations import Combined
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import zeroed
from corrcomb.estimators.distributions import centres
from corrcomb.progress import stage


def _check(archive: Archive, method: Method) -> None:
    if method.combination.on_quantiles is None or method.each:
        names = [name for name, one in COMBINATIONS.items() if one.on_quantiles]
        raise InputError(
            f"{method.name} has no meaning for quantiles. Use auto, or one of "
            f"{', '.join(names)}, perhaps with a correction such as +0.5."
        )
    only_shifts = method.correction and not method.correction.on_quantiles
    if only_shifts and not archive.distributions.two_sided:
        raise InputError(f"{method.name} needs a centre, and these quantiles lie in one tail.")


def _run(archive: Archive, method: Method, setup: Setup, combined: Combined) -> ForecastPath:
    quantiles, weights = combined
    levels = archive.distributions.levels
    path = uncorrected(centres(quantiles, levels), weights)
    if method.correction and method.correction.on_quantiles:
        quantiles = method.correction.on_quantiles(archive, quantiles, setup)
    elif method.correction:
        path = method.correction.on_points(archive, path, setup)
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
                assert method.combination.on_quantiles
                combined[method.base] = method.combination.on_quantiles(archive, setup)
            paths[method.name] = _run(archive, method, setup, combined[method.base])
    return paths
