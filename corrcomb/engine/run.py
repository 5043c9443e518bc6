"""Run methods on an archive, within the limits on their work."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.memory import check_memory
from corrcomb.engine.archives.timing import after_training, training_rows
from corrcomb.engine.bounds import bounded, bounds
from corrcomb.engine.contract import Method
from corrcomb.engine.corrections.each_forecast import corrected_first
from corrcomb.engine.corrections.signals import SIGNALS
from corrcomb.engine.methods import COMBINATIONS
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.quantiles.run import run_on_quantiles
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools
from corrcomb.notes import option
from corrcomb.progress import stage


def _needed(archive: Archive, method: Method, setup: Setup, wanted: Bools) -> Bools:
    """Mark the forecasts that the method's combination must make: (origin, cell).

    A correction needs more than those `wanted`, since it learns from the combination's earlier
    forecasts.
    """
    return wanted | after_training(archive, setup) if method.correction else wanted


def check_size(archive: Archive, method: Method, setup: Setup, wanted: Bools) -> None:
    """Raise InputError if the `wanted` forecasts would exceed the method's limits on work."""
    limits = method.combination
    if np.isinf(limits.most_work):
        return
    needed = _needed(archive, method, setup, wanted)
    sizes = archive.given.any(axis=0).sum(axis=1)
    if needed.sum(axis=0) @ sizes**2 > limits.most_work:
        raise InputError(
            f"{method.name} is limited to {limits.most_work:,.0f} for forecasts made times "
            f"forecasters squared, and here they are {needed.sum():,} and {sizes.max()}. "
            f"Raise {option('min_train')}, or use inverse-mse."
        )
    starts, stops = training_rows(archive, setup)
    rows = (stops - starts)[needed].sum()
    if rows > limits.most_rows:
        raise InputError(
            f"{method.name} is limited to {limits.most_rows:,.0f} training periods over all its "
            f"fits, and here there are {rows:,}. Use {option('window')}, "
            f"raise {option('min_train')}, or use gls."
        )


def _check_signal(archive: Archive, setup: Setup) -> None:
    """Raise InputError if the chosen signal exists nowhere in the archive."""
    if setup.signal in ("revision", "nowcast-proxy"):
        values = SIGNALS[setup.signal](archive, archive.mean).values
        if np.isnan(values).all():
            raise InputError(
                f"The signal {setup.signal} needs forecasts of one target from several origins, "
                f"and there are none. Leave out {option('signal')}, or name the origins with "
                f"{option('origin')}."
            )


def _combine(method: Method, setup: Setup, needed: Bools, archive: Archive) -> ForecastPath:
    """Run the method's combination on point forecasts, without its correction."""
    if method.combination.on_points is None:
        hint = suggest(method.base, (name for name, one in COMBINATIONS.items() if one.on_points))
        raise InputError(
            f"{method.base} combines distributions, so it needs {option('quantiles', True)}. {hint}"
        )
    if not needed.any():
        no_weights = np.broadcast_to(np.nan, archive.forecasts.shape)
        return uncorrected(np.full(archive.shape, np.nan), no_weights)
    return method.combination.on_points(archive, setup, needed)


def run_methods(
    archive: Archive, methods: Sequence[Method], setup: Setup, wanted: Bools
) -> dict[str, ForecastPath]:
    """Run each method, using at each origin only what was known then. Return the paths by name.

    `wanted` is (origin, cell), and marks the forecasts that must be made. Others may be made too.
    """
    _check_signal(archive, setup)
    values = archive.quantiles.values if archive.quantiles else archive.forecasts
    for method in methods:
        if method.combination.explained:
            # The numbers held for each place were measured on 30,000 series.
            check_memory(method.name, archive.actual.size, 28 + 3 * values[0, 0].size)
    if archive.quantiles:
        return run_on_quantiles(archive, methods, setup)
    for method in methods:
        check_size(archive, method, setup, wanted)
    combined: dict[str, ForecastPath] = {}
    paths = {}
    # Corrected methods come first, as they need the most forecasts of a combination that is shared.
    for method in sorted(methods, key=lambda method: method.correction is None):
        with stage(method.name):
            combine = partial(_combine, method, setup, _needed(archive, method, setup, wanted))
            if method.base not in combined:
                combined[method.base] = combine(archive)
            path = combined[method.base]
            if method.correction and method.each:
                path = corrected_first(archive, setup, method.correction.on_points, combine, path)
            elif method.correction:
                path = method.correction.on_points(archive, path, setup)
            is_auto = method.name == "auto"
            limits = bounds(archive, setup, by_record=method.bounded, large_counts=is_auto)
            paths[method.name] = bounded(path, limits, corrected=method.uncorrected is not None)
    return {method.name: paths[method.name] for method in methods}
