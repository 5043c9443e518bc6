"""Columns that say the same all through each series, such as its family."""

from collections.abc import Mapping, Sequence

import numpy as np

from corrcomb.estimators.arrays import Ints
from corrcomb.readers.building.archive import Built
from corrcomb.readers.layout import Layout
from corrcomb.readers.sources.table import Column

Traits = Mapping[str, Sequence[str]]
"""By column, each series' label. It is empty where the column is."""

_GLANCE = 2000


def _constant(column: Column, rows: Ints, series: Ints, count: int) -> Ints | None:
    """Return a labelled row for each series, or -1. Return None if any series' label varies."""
    filled, examples = column.filled[rows], np.full(count, -1)
    rows, series = rows[filled], series[filled]
    examples[series] = rows
    return examples if (column.values[examples[series]] == column.values[rows]).all() else None


def traits_of(built: Built, layout: Layout) -> Traits:
    archive, table, found = built.archive, built.entries.table, {}
    names = [*layout.series, *layout.ignore, *layout.known, *filter(None, [layout.weight_by])]
    rows, series = (
        built.entries.rows[built.placed],
        archive.cell_series[built.places % archive.shape[1]],
    )
    for column in filter(None, map(table.find, names)):
        if _constant(column, rows[:_GLANCE], series[:_GLANCE], len(archive.series)) is None:
            continue
        if (examples := _constant(column, rows, series, len(archive.series))) is not None:
            texts = np.array([*column.texts, ""], dtype=object)
            found[column.label] = texts[np.where(examples < 0, -1, column.codes[examples])].tolist()
    return found
