"""Run methods on an archive of quantiles: combine, correct, and keep within the bounds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive, Distributions
from corrcomb.engine.bounds import Bounds, bounds
from corrcomb.engine.contract import Method
from corrcomb.engine.methods import COMBINATIONS
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.quantiles.combinations import Combined
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, zeroed
from corrcomb.estimators.distributions import at_levels, centres
from corrcomb.notes import option
from corrcomb.progress import stage


def _check(archive: Archive, method: Method) -> None:
    """Refuse a method that has no meaning for this archive's quantiles."""
    if method.combination.on_quantiles is None or method.each:
        names = [name for name, one in COMBINATIONS.items() if one.on_quantiles]
        raise InputError(
            f"{method.name} has no meaning for quantiles. Use auto, or one of "
            f"{', '.join(names)}, perhaps with a correction such as +0.5."
        )
    only_shifts = method.correction and not method.correction.on_quantiles
    if only_shifts and not archive.distributions.two_sided:
        raise InputError(f"{method.name} needs a centre, and these quantiles lie in one tail.")


def _within(limits: Bounds, quantiles: Floats) -> Floats:
    """Clip quantiles, (origin, cell, level), to the bounds."""
    return np.moveaxis(limits.clip(np.moveaxis(quantiles, 2, 0)), 0, 2)


def _run(archive: Archive, method: Method, setup: Setup, combined: Combined) -> ForecastPath:
    """Apply a method's correction and bounds to quantiles that have been combined."""
    quantiles, weights = combined
    levels = archive.distributions.levels
    path = uncorrected(centres(quantiles, levels), weights)
    if method.correction and method.correction.on_quantiles:
        quantiles = method.correction.on_quantiles(archive, quantiles, setup)
    elif method.correction:
        path = method.correction.on_points(archive, path, setup)
        quantiles = quantiles + zeroed(path.correction)[..., None]
    limits = bounds(archive, setup, by_record=method.bounded)
    quantiles = np.sort(_within(limits, quantiles))
    centre = centres(quantiles, levels)
    if not method.correction:
        return replace(path, combined=centre, quantiles=quantiles)
    correction = np.where(np.isnan(path.correction), np.nan, centre - path.combined)
    return replace(path, correction=correction, issued=centre, quantiles=quantiles)


def _run_all(archive: Archive, methods: Sequence[Method], setup: Setup) -> dict[str, ForecastPath]:
    """Run each method. A combination that several methods share is computed once."""
    combined = {}
    paths = {}
    for method in methods:
        with stage(method.name):
            if method.base not in combined:
                assert method.combination.on_quantiles
                combined[method.base] = method.combination.on_quantiles(archive, setup)
            paths[method.name] = _run(archive, method, setup, combined[method.base])
    return paths


def _with_levels(archive: Archive, kept: Bools) -> Archive:
    """Return the archive with only the `kept` levels."""
    levels = archive.distributions.levels[kept]
    values = archive.distributions.values[..., kept]
    return replace(
        archive, forecasts=centres(values, levels), quantiles=Distributions(levels, values)
    )


def _before(where: Bools, early: ForecastPath, late: ForecastPath) -> ForecastPath:
    """Splice two paths: `early` where `where`, (origin, cell), is true, and `late` elsewhere."""
    assert early.quantiles is not None
    assert late.quantiles is not None
    return replace(
        late,
        combined=np.where(where, early.combined, late.combined),
        correction=np.where(where, early.correction, late.correction),
        issued=np.where(where, early.forecast, late.forecast),
        weights=np.where(where[..., None], early.weights, late.weights),
        quantiles=np.where(where[..., None], early.quantiles, late.quantiles),
    )


def _as_issued(
    archive: Archive, methods: Sequence[Method], setup: Setup, paths: dict[str, ForecastPath]
) -> None:
    """Change `paths` so that a level which arrives late does not alter what was issued before.

    The origins before a level was first given are run again without that level. It is then
    interpolated in the result.
    """
    levels = archive.distributions.levels
    first_origins = archive.distributions.first_origins
    if not methods or first_origins is None or np.ptp(first_origins) == 0:
        return
    limits = bounds(archive, setup, by_record=True)
    later_arrivals = np.unique(first_origins)[1:]
    for arrival in reversed(later_arrivals):
        kept = first_origins < arrival
        for name, early in _run_all(_with_levels(archive, kept), methods, setup).items():
            assert early.quantiles is not None
            filled = _within(limits, at_levels(early.quantiles, levels[kept], levels))
            filled[..., kept] = early.quantiles
            where = archive.cell_origins < arrival
            paths[name] = _before(where, replace(early, quantiles=np.sort(filled)), paths[name])


def run_on_quantiles(
    archive: Archive, methods: Sequence[Method], setup: Setup
) -> dict[str, ForecastPath]:
    """Return each method's path, by the method's name."""
    if setup.loss != "squared":
        raise InputError(f"Quantiles are judged by the pinball loss. Leave out {option('loss')}.")
    for method in methods:
        _check(archive, method)
    paths = _run_all(archive, methods, setup)
    _as_issued(archive, [m for m in methods if m.combination.keeps_issued_levels], setup, paths)
    return paths
