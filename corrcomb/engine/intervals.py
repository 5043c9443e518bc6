"""Intervals around any method's forecasts, from its own past out-of-sample errors.

Each error is divided by the error scale known at its origin. The half-width is a quantile of
those ratios so far, times the scale now, so it adapts when errors grow or shrink.
"""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.timing import as_known, beyond_reach
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats
from corrcomb.estimators.online import error_scale, running_quantiles

SCALE_DECAY = 0.7
FEWEST_ERRORS = 10
MEMORY = 500


def check_levels(levels: Sequence[object]) -> list[float]:
    for level in levels:
        if not (isinstance(level, Real) and 1 <= float(level) < 100):
            raise InputError(
                f"A level is a percentage from 1 to below 100, as in 80, not {level!r}."
            )
    return list(dict.fromkeys(map(float, levels)))  # type: ignore[arg-type]


def half_widths(archive: Archive, forecast: Floats, levels: Sequence[float]) -> list[Floats]:
    """One array per level. NaN where the past is too short, or the target is beyond the lag."""
    errors = archive.training - forecast
    scale = as_known(archive, error_scale(errors, SCALE_DECAY))
    shares = np.array(levels) / 100
    quantiles = running_quantiles(np.abs(errors) / scale, shares, FEWEST_ERRORS, MEMORY)
    scale[beyond_reach(archive)] = np.nan
    return [as_known(archive, quantile) * scale for quantile in quantiles]
