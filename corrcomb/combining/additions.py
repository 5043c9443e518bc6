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
    """Indices in the frame or sheet, as are the rows of the other classes here."""
    values: Floats
    """NaN empties a cell."""


@dataclass(frozen=True)
class NewColumns:
    """Columns to add, by heading, each with a value for each of the `rows`."""

    rows: Ints
    values: dict[str, Floats]
    renewals: tuple[Renewal, ...] = ()

    def spread(self, length: int) -> dict[str, Floats]:
        """Return each column at the table's full length, with NaN in the other rows."""
        columns = np.full((len(self.values), length), np.nan)
        for column, values in zip(columns, self.values.values(), strict=True):
            column[self.rows] = values
        return dict(zip(self.values, columns, strict=True))

    def moved(self, rows: Ints, positions: list[int]) -> "NewColumns":
        """Return the same columns for a frame in which the rows have these indices."""
        return replace(self, rows=rows)


@dataclass(frozen=True)
class Texts:
    """A column as its few distinct cells, and the index of each row's cell among them."""

    codes: Ints
    cells: list[object]

    def tolist(self) -> list[object]:
        return np.array(self.cells, dtype=object)[self.codes].tolist()


@dataclass(frozen=True)
class NewRows:
    """Rows to add to a long table. Each copies one of the `rows`, with other labels and values.

    The columns are known by their positions.
    """

    rows: Ints
    labels: dict[int, Texts]
    """The forecaster first, and perhaps a quantile's level and its kind of row."""
    values: dict[int, Floats]
    emptied: list[int]
    """The columns that describe the copied forecaster, such as their error, and are left empty."""
    renewals: tuple[Renewal, ...] = ()

    def select(self, keep: Bools) -> "NewRows":
        labels = {at: Texts(one.codes[keep], one.cells) for at, one in self.labels.items()}
        values = {at: one[keep] for at, one in self.values.items()}
        return replace(self, rows=self.rows[keep], labels=labels, values=values)

    def changes(self) -> Iterator[tuple[int, dict[int, object]]]:
        """Yield for each new row the row that it copies, and the cells that differ by position."""
        columns = {at: one.tolist() for at, one in (self.labels | self.values).items()}
        for k, row in enumerate(self.rows.tolist()):
            yield row, dict.fromkeys(self.emptied) | {at: one[k] for at, one in columns.items()}

    def moved(self, rows: Ints, positions: list[int]) -> "NewRows":
        """Return the same rows for a frame that has only the columns at these `positions`.

        `rows` are the indices of the copied rows in that frame.
        """
        at = positions.index
        labels = {at(position): one for position, one in self.labels.items()}
        values = {at(position): one for position, one in self.values.items()}
        return NewRows(rows, labels, values, list(map(at, self.emptied)), self.renewals)


@dataclass(frozen=True)
class NewTable:
    """A tidy table of the methods' forecasts, for a user's table that has no place for them."""

    frame: pd.DataFrame
    why: str
    """The reason why there is no place, as a clause."""


Additions = NewColumns | NewRows | NewTable
