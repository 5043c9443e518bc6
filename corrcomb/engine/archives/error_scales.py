"""Measure errors in *scales*, their recent size, so that neither units nor outliers matter.

All arrays are (origin, cell).
"""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import as_known
from corrcomb.estimators.arrays import Floats
from corrcomb.estimators.online import error_scale

SCALE_DECAY = 0.97
"""In a scale, each error has this share of the weight of the next."""
CLIP = 3
"""A standardised value is winsorized at this many scales."""
LEAST_RESIDUAL = 0.2
"""A residual counts as at least this many scales, so that reweighting gives no infinite weight."""
_MAE_TO_SD = 1.25  # for a normal distribution
_ROUNDING = 1e-14


def training_errors(archive: Archive, forecast: Floats) -> Floats:
    """Return the errors to train on. An error that is only floating-point rounding becomes zero."""
    errors = archive.training - forecast
    errors[np.abs(errors) <= _ROUNDING * np.abs(forecast)] = 0
    return errors


def known_scale(archive: Archive, errors: Floats) -> Floats:
    """Return a robust standard deviation of the errors known at each origin, or NaN if none is."""
    return _MAE_TO_SD * as_known(archive, error_scale(errors, SCALE_DECAY))


def standardised(values: Floats, scale: Floats) -> Floats:
    """Divide the values by the scale and winsorize them. The result is zero if either is NaN."""
    scaled = values / scale
    scaled[np.isnan(scaled)] = 0
    return np.clip(scaled, -CLIP, CLIP, out=scaled)


def absolute_weights(residuals: Floats) -> Floats:
    """Return the weights for one step of iteratively reweighted least squares.

    The step leads from these standardised residuals towards the least absolute error.
    """
    return 0.5 / np.maximum(np.abs(residuals), LEAST_RESIDUAL)
