"""Correct each forecast by its own errors, and only then combine (the paper's section 2.2)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.progress import track

Correction = Callable[[Archive, ForecastPath, Setup], ForecastPath]


def corrected_first(
    archive: Archive,
    setup: Setup,
    correction: Correction,
    combine: Callable[[Archive], ForecastPath],
    plain: ForecastPath,
) -> ForecastPath:
    """`plain` is the combination of the uncorrected forecasts. The correction is the difference."""
    own = [
        correction(archive, uncorrected(archive.forecasts[..., k]), setup)
        for k in track(range(len(archive.names)))
    ]
    path = combine(replace(archive, forecasts=np.stack([one.forecast for one in own], axis=2)))
    estimates = dict(path.estimates)
    for name, one in zip(archive.names, own, strict=True):
        for key in one.estimates.keys() & {"gamma", "gamma_se"}:
            estimates[key.replace("gamma", f"gamma:{name}")] = one.estimates[key]
    if "fallback" in own[0].estimates:
        fallbacks = np.stack([one.estimates["fallback"] for one in own], axis=2)
        estimates["fallback"] = (fallbacks * archive.given).max(axis=2)
    lacking = np.all([np.isnan(one.correction) for one in own], axis=0)
    difference = path.forecast - plain.combined
    unchanged = lacking & (np.abs(difference) <= 1e-12 * np.abs(plain.combined))
    combined = np.where(np.isnan(path.forecast), np.nan, plain.combined)
    return ForecastPath(combined, np.where(unchanged, np.nan, difference), estimates)
