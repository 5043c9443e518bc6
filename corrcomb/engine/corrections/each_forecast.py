"""Correct each forecast by its own errors, and only then combine (the paper's section 2.2)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.contract import Correct
from corrcomb.engine.path import ForecastPath, uncombined
from corrcomb.engine.setup import Setup
from corrcomb.progress import track


def corrected_first(
    archive: Archive,
    setup: Setup,
    correct: Correct,
    combine: Callable[[Archive], ForecastPath],
    plain: ForecastPath,
) -> ForecastPath:
    """Apply `correct` to each forecaster, and then `combine` the corrected forecasts.

    `plain` is the same combination of the uncorrected forecasts. The result reports its difference
    from `plain` as the correction, and each forecaster's factor as `gamma:NAME`.
    """
    own = [
        correct(archive, uncombined(archive.forecasts[..., k]), setup)
        for k in track(range(len(archive.names)))
    ]
    path = combine(replace(archive, forecasts=np.stack([one.forecast for one in own], axis=2)))
    parameters = dict(path.parameters)
    standard_errors = dict(path.standard_errors)
    for name, one in zip(archive.names, own, strict=True):
        if "gamma" in one.parameters:
            parameters[f"gamma:{name}"] = one.parameters["gamma"]
        if "gamma" in one.standard_errors:
            standard_errors[f"gamma:{name}"] = one.standard_errors["gamma"]
    fallbacks = [one.diagnostics.fallback for one in own if one.diagnostics.fallback is not None]
    if fallbacks:
        of_those_present = np.stack(fallbacks, axis=2) * archive.given
        path = path.with_diagnostics(fallback=of_those_present.max(axis=2))

    no_signal = np.all([np.isnan(one.correction) for one in own], axis=0)
    difference = path.forecast - plain.combined
    unchanged = no_signal & (np.abs(difference) <= 1e-12 * np.abs(plain.combined))
    return replace(
        path,
        combined=np.where(np.isnan(path.forecast), np.nan, plain.combined),
        correction=np.where(unchanged, np.nan, difference),
        parameters=parameters,
        standard_errors=standard_errors,
    )
