"""Array types and small operations. A row is a calendar period, and NaN is a missing value."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

Estimates: TypeAlias = dict[str, Floats]
"""Parameters by name, one row per training window. `NAME_se` is the standard error of `NAME`."""


def shift(values: Floats, periods: int) -> Floats:
    """Row t of the result is row t - periods of `values`, or NaN where there is none."""
    moved = np.full(values.shape, np.nan)
    if periods >= 0:
        moved[periods:] = values[: max(len(values) - periods, 0)]
    else:
        moved[:periods] = values[-periods:]
    return moved


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom, with `otherwise` where the divisor is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)


def row_mean(values: Floats) -> Floats:
    """The mean of the values present in each row."""
    return divide(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1))


def complete(rows: Floats) -> Bools:
    """Which rows have no missing value."""
    return np.asarray(np.isfinite(rows).all(axis=1))


def first_value(values: Floats) -> float:
    """The earliest value present: an origin that removes a series' level without hindsight."""
    return float(np.nan_to_num(values[np.isfinite(values).argmax()]))
