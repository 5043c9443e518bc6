"""Array types, and small operations on arrays.

Unless a function says otherwise, the first axis counts calendar periods, and NaN is a missing
value. The functions named `row_...` reduce the last axis, which usually counts forecasters.
"""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Element = TypeVar("Element", bound=np.generic)

PerColumn: TypeAlias = Any
"""A number for one series, or an array of them for several that stand side by side."""

Estimates: TypeAlias = dict[str, Floats]
"""An estimator's results by name. Each array has shape (window, ...), with one entry for each
training window. `NAME_se` is the standard error of `NAME`."""

_WIDE = 256  # values, from which a loop of whole-array steps beats NumPy's own routine
_SHORT = 10  # values in a row, beyond which sorting by swaps is the slower
_SORTED_AT_ONCE = 2**16  # so that the sorted copy stays in the cache


def shift(values: Floats, periods: int, otherwise: float = np.nan) -> Floats:
    """Return the values moved down by `periods` rows, or up if that is negative.

    Row t of the result is row t - periods of `values`. Rows without one hold `otherwise`.
    """
    moved = np.full_like(values, otherwise, dtype=float)
    if periods >= 0:
        moved[periods:] = values[: max(len(values) - periods, 0)]
    else:
        moved[:periods] = values[-periods:]
    return moved


def running_sums(values: Floats | Bools) -> Floats:
    """Return the cumulative sums along the first axis.

    Wide rows are added in a loop, because NumPy's `cumsum` takes several times as long on them.
    """
    if values[0].size < _WIDE:
        return np.cumsum(values, axis=0, dtype=float)
    sums = np.empty_like(values, dtype=float)
    sums[0] = values[0]
    for row in range(1, len(values)):
        np.add(sums[row - 1], values[row], out=sums[row])
    return sums


def ever(flags: Bools) -> Bools:
    """Return True from the first row onwards in which each column of `flags` is True."""
    if flags[0].size < _WIDE:
        return np.logical_or.accumulate(flags, axis=0)
    so_far = flags.copy()
    for row in range(1, len(flags)):
        so_far[row] |= so_far[row - 1]
    return so_far


def zeroed(values: Floats) -> Floats:
    """Return the values, with zero in place of each missing one."""
    return np.where(np.isnan(values), 0.0, values)


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Return top / bottom, with `otherwise` wherever the divisor is zero."""
    if isinstance(top, float) and isinstance(bottom, float | int | np.integer):
        return np.array(float(top) / float(bottom) if bottom else otherwise)
    with np.errstate(divide="ignore", invalid="ignore"):
        quotients = np.asarray(np.divide(top, bottom))
    np.copyto(quotients, otherwise, where=np.equal(bottom, 0))
    return quotients


def row_mean(values: Floats) -> Floats:
    """Return the mean of the values present along the last axis, or NaN if there are none."""
    given = np.isfinite(values)
    if given.all():
        return values.mean(axis=-1)
    return divide(np.where(given, values, 0).sum(axis=-1), given.sum(axis=-1))


def _sorted_rows(values: Floats) -> Floats:
    """Sort along the last axis, with missing values last.

    NumPy sorts one row at a time. It is quicker to sort many short rows side by side, by swapping
    neighbours. That is the odd-even transposition sort.
    """
    length = values.shape[-1]
    if length > _SHORT or values.size < _WIDE * length:
        return np.sort(values, axis=-1)
    columns = np.moveaxis(values, -1, 0).copy()
    for turn in range(length):
        left = columns[turn % 2 : -1 : 2]
        right = columns[turn % 2 + 1 :: 2]
        lesser = np.fmin(left, right)
        np.maximum(left, right, out=right)
        left[...] = lesser
    return np.moveaxis(columns, 0, -1)


def row_middles(values: Floats) -> tuple[Floats, Floats]:
    """Return the lower and the upper middle of the values present along the last axis.

    The two are the same value if the number present is odd.
    """
    if values.ndim > 1 and values.size > _SORTED_AT_ONCE and values.shape[-2] > 1:
        count = min(values.size // _SORTED_AT_ONCE + 1, values.shape[-2])
        parts = np.array_split(values, count, axis=-2)
        lows, highs = zip(*map(row_middles, parts), strict=True)
        return np.concatenate(lows, axis=-1), np.concatenate(highs, axis=-1)
    ordered = _sorted_rows(values)
    given = np.isfinite(values)
    n = values.shape[-1]
    if given.all():
        return ordered[..., (n - 1) // 2].copy(), ordered[..., n // 2].copy()
    last = given.sum(axis=-1, keepdims=True) - 1
    low = np.take_along_axis(ordered, last // 2, -1)[..., 0]
    high = np.take_along_axis(ordered, (last + 1) // 2, -1)[..., 0]
    return low, high


def row_median(values: Floats) -> Floats:
    """Return the median of the values present along the last axis."""
    low, high = row_middles(values)
    return (low + high) / 2


def ranks(values: Floats) -> tuple[Ints, Ints]:
    """Count, along the last axis, the values that lie below each value, and those not above it.

    Both counts have the shape of `values`, and both are zero for a missing value.
    """
    below: NDArray[Any] = np.zeros_like(values, dtype=np.int16)
    through = below.copy(order="K")
    for k in range(values.shape[-1]):
        below += values[..., k, None] < values
        through += values[..., k, None] <= values
    return below, through


def any_in_column(flags: Bools) -> Bools:
    """Return True for each column that has a flag in any row."""
    return np.asarray(flags.any(axis=0))


def complete(rows: Floats) -> Bools:
    """Return True for each row that has no missing value along the last axis."""
    return np.asarray(np.isfinite(rows).all(axis=-1))


def present(values: Floats) -> Bools:
    """Return True for each period that has a value.

    `values` has shape (period,), or (period, series) if all the series lack the same periods.
    """
    return np.isfinite(values if values.ndim == 1 else values[:, 0])


def first_values(values: Floats) -> Floats:
    """Return each column's earliest value, or zero if it has none.

    Subtracting this value removes a column's level without looking ahead.
    """
    first = np.isfinite(values).argmax(axis=0)
    return zeroed(np.take_along_axis(values, first[None], axis=0)[0])


def at_ranks(ordered: Floats, ranks: Floats) -> Floats:
    """Interpolate sorted values at ranks that count from 1 and need not be whole.

    The result has the shape of `ranks`. It is NaN for a rank beyond either end.
    """
    inside = (ranks > 1 - 1e-9) & (ranks < len(ordered) + 1e-9)
    return np.where(inside, np.interp(ranks - 1, np.arange(len(ordered)), ordered), np.nan)


def alike(kinds: NDArray[Any], most: int | None = None) -> list[Ints]:
    """Group the equal rows of `kinds`, and return each group's row numbers in ascending order.

    A group with more than `most` rows is split into several.
    """
    order = np.lexsort(kinds.T[::-1])
    ordered = kinds[order]
    differs_from_previous = (ordered[1:] != ordered[:-1]).any(axis=1)
    groups = np.split(order, np.flatnonzero(differs_from_previous) + 1)
    most = most or max(len(order), 1)
    return [one[first : first + most] for one in groups for first in range(0, len(one), most)]


def run_starts(codes: Ints) -> Ints:
    """Return the positions at which a run of equal codes begins. No code may be negative."""
    return np.flatnonzero(np.diff(codes, prepend=-1))


def _centred_ranks(values: Floats) -> Floats:
    """Return how many values lie below each value, less how many lie above it."""
    ordered = np.sort(values)
    below = np.searchsorted(ordered, values, side="left")
    above = len(values) - np.searchsorted(ordered, values, side="right")
    return (below - above).astype(float)


def rank_correlation(first: Floats, second: Floats) -> float:
    """Return Spearman's rank correlation of two series, or 0 if either is constant.

    Unlike Pearson's correlation, it cannot be decided by one wild value.
    """
    one = _centred_ranks(first)
    other = _centred_ranks(second)
    return float(divide(one @ other, np.sqrt((one @ one) * (other @ other)), 0))
