"""Turn places in an archive into the rows of a tidy frame. A place is an origin and a cell."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.intervals.conformal import Interval
from corrcomb.engine.path import ForecastPath
from corrcomb.estimators.arrays import Bools, Floats, Ints

Columns = Mapping[str, Sequence[Floats]]
"""By column name, one (origin, cell) array for each method."""


def in_order(archive: Archive, where: Bools) -> tuple[Ints, Ints]:
    """Return the rows and cells at which `where` is True, by series, then origin, then horizon."""
    rows, cells = np.nonzero(where)
    order = np.argsort(archive.cell_series[cells], kind="stable")
    return rows[order], cells[order]


def bound_columns(found: Mapping[str, Mapping[float, Interval]]) -> Columns:
    """Return the columns `lo_80`, `hi_80` and so on, from each method's intervals by level."""
    columns: dict[str, list[Floats]] = {}
    for by_level in found.values():
        for level, interval in by_level.items():
            columns.setdefault(f"lo_{level:g}", []).append(interval.low)
            columns.setdefault(f"hi_{level:g}", []).append(interval.high)
    return columns


def quantile_columns(archive: Archive, paths: Sequence[ForecastPath]) -> Columns:
    """Return the columns `q0.1` and so on, or no columns if the archive has no quantiles."""
    levels = archive.quantiles.levels if archive.quantiles else ()
    spreads = [path.quantiles for path in paths if path.quantiles is not None]
    return {f"q{level:g}": [one[..., k] for one in spreads] for k, level in enumerate(levels)}


def period_labels(archive: Archive, periods: Ints) -> pd.Index:
    """Return the calendar's label for each period number."""
    distinct, codes = np.unique(periods, return_inverse=True)
    return pd.Index([archive.label(period) for period in distinct.tolist()]).take(codes)


def tidy(
    archive: Archive,
    where: Bools,
    methods: Sequence[str],
    columns: Columns,
    after: Columns | None = None,
) -> pd.DataFrame:
    """Return a frame with a row for each method at each place where `where` is True.

    Its columns are period, method, the `columns`, series, origin, horizon and then those in
    `after`.
    """
    places = in_order(archive, where)
    rows = places[0].repeat(len(methods))
    cells = places[1].repeat(len(methods))

    def values(group: Columns) -> dict[str, Floats]:
        return {
            name: np.column_stack([array[places] for array in arrays]).ravel()
            for name, arrays in group.items()
        }

    return pd.DataFrame(
        {
            "period": period_labels(archive, archive.targets[rows, cells]),
            "method": pd.Index(methods).take(np.arange(len(rows)) % len(methods)),
            **values(columns),
            "series": pd.Index(archive.series).take(archive.cell_series[cells]),
            "origin": period_labels(archive, archive.cell_origins[rows, cells]),
            "horizon": archive.horizons[cells],
            **values(after or {}),
        }
    )
