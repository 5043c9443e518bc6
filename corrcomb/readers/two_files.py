"""May one of two files with the same headings hold the forecasts, and the other the outcomes?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.readers.sense import ColumnSample, medians
from corrcomb.readers.sniffing.outcome import holds_values
from corrcomb.readers.sniffing.period import are_years
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Told

_FAR_BETTER = 1.5  # a ratio of typical distances


@dataclass(frozen=True)
class Variable:
    """A column of numbers that both files have."""

    column: Column
    nearest: float
    """The typical distance to the nearest other column of its own file."""

    def is_tracked(self, archive: Archive) -> bool:
        """Return True if its namesake is the only forecast, and far nearer than its neighbours."""
        if list(archive.names) != [self.column.label]:
            return False
        sample = ColumnSample(archive)
        return bool(0 < _FAR_BETTER * sample.distances[1] < self.nearest and not sample.unmoved(1))


def shared_variables(tables: Sequence[Table], told: Told) -> Iterator[Variable]:
    """Yield the columns of numbers, if there are several and all tables have the same headings."""
    if len({frozenset(column.key for column in table.columns) for table in tables}) > 1:
        return
    columns = [c for c in tables[0].columns if holds_values(c) and not are_years(c)]
    if len(columns) < 2:
        return
    values = np.column_stack(list(tables[0].numbers(columns, told.decimal).values))
    for k, column in enumerate(columns):
        distances = medians(np.abs(np.delete(values, k, axis=1) - values[:, [k]]))
        yield Variable(column, float(np.fmin.reduce(distances, initial=np.inf)))


def runs_ahead(archive: Archive) -> bool:
    """Return True if some forecast is for a later period than the newest outcome."""
    newest = archive.targets[archive.observed].max()
    return bool((archive.targets[archive.has_forecast] > newest).any())
