"""What is added to a table: new columns or new rows. Or else there is a new table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.estimators.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Renewal:
    """New values for cells of one column that an earlier run filled, or left empty."""

    name: str
    position: int
    rows: Ints
    """Indices in the frame or sheet, as are all rows here."""
    values: Floats


@dataclass(frozen=True)
class NewColumns:
    rows: Ints
    values: dict[str, Floats]
    renewals: tuple[Renewal, ...] = ()

    def spread(self, length: int) -> dict[str, Floats]:
        """Each column in full, with NaN in the other rows."""
        columns = np.full((len(self.values), length), np.nan)
        for column, values in zip(columns, self.values.values(), strict=True):
            column[self.rows] = values
        return dict(zip(self.values, columns, strict=True))

    def moved(self, rows: Ints, positions: list[int]) -> "NewColumns":
        return replace(self, rows=rows)


@dataclass(frozen=True)
class Texts:
    """A column of few distinct cells."""

    codes: Ints
    cells: list[object]

    def tolist(self) -> list[object]:
        return np.array(self.cells, dtype=object)[self.codes].tolist()


@dataclass(frozen=True)
class NewRows:
    """Each is a copy of a row, with other labels and values. Columns go by their position."""

    rows: Ints
    labels: dict[int, Texts]
    """The forecaster first, and perhaps a quantile's level and its kind of row."""
    values: dict[int, Floats]
    emptied: list[int]
    """What describes the forecaster that was copied, such as their error."""
    renewals: tuple[Renewal, ...] = ()

    def select(self, keep: Bools) -> "NewRows":
        labels = {at: Texts(one.codes[keep], one.cells) for at, one in self.labels.items()}
        values = {at: one[keep] for at, one in self.values.items()}
        return replace(self, rows=self.rows[keep], labels=labels, values=values)

    def changes(self) -> Iterator[tuple[int, dict[int, object]]]:
        """For each new row, the one that it copies, and what differs."""
        columns = {at: one.tolist() for at, one in (self.labels | self.values).items()}
        for k, row in enumerate(self.rows.tolist()):
            yield row, dict.fromkeys(self.emptied) | {at: one[k] for at, one in columns.items()}

    def moved(self, rows: Ints, positions: list[int]) -> "NewRows":
        """For a frame whose rows are these, and which has only the columns at these positions."""
        at = positions.index
        labels = {at(position): one for position, one in self.labels.items()}
        values = {at(position): one for position, one in self.values.items()}
        return NewRows(rows, labels, values, list(map(at, self.emptied)), self.renewals)


@dataclass(frozen=True)
class NewTable:
    frame: pd.DataFrame
    why: str


Additions = NewColumns | NewRows | NewTable
