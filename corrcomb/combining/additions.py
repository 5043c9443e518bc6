"""Where the methods' forecasts go: into new columns, into new rows, or into a new table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.frames import period_labels
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.readers.layout import Value
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.table import Column, combinations


@dataclass(frozen=True)
class NewColumns:
    rows: Ints
    """Indices in the frame or sheet, as are all rows here."""
    values: dict[str, Floats]

    def spread(self, length: int) -> dict[str, Floats]:
        """Each column in full, with NaN in the other rows."""
        columns = np.full((len(self.values), length), np.nan)
        columns[:, self.rows] = list(self.values.values())
        return dict(zip(self.values, columns, strict=True))

    def moved(self, rows: Ints, positions: list[int]) -> "NewColumns":
        return replace(self, rows=rows)


@dataclass(frozen=True)
class NewRows:
    """Each is a copy of a row, with another forecaster and value."""

    rows: Ints
    names: list[str]
    values: Floats
    name_at: int
    """A column's position, as are the next two."""
    value_at: int
    emptied: list[int]
    """What describes the forecaster that was copied, such as their error."""

    def changes(self) -> Iterator[tuple[int, dict[int, object]]]:
        """For each new row, the one that it copies, and what differs by position."""
        for row, name, value in zip(
            self.rows.tolist(), self.names, self.values.tolist(), strict=True
        ):
            yield row, dict.fromkeys(self.emptied) | {self.name_at: name, self.value_at: value}

    def moved(self, rows: Ints, positions: list[int]) -> "NewRows":
        """For a frame whose rows are these, and which has only the columns at these positions."""
        at = positions.index
        emptied = list(map(at, self.emptied))
        return NewRows(rows, self.names, self.values, at(self.name_at), at(self.value_at), emptied)


@dataclass(frozen=True)
class NewTable:
    frame: pd.DataFrame
    why: str


Additions = NewColumns | NewRows | NewTable


def _own_entries(reading: TracedReading) -> tuple[Ints, Ints]:
    """The entries of the table that is given back, and their places in the archive.

    Where a period has several rounds, the earlier ones could not have known the last.
    """
    built, entries = reading.built, reading.built.entries
    kept = entries.given[built.placed]
    if entries.times.rounds is not None:
        rounds = pd.Series(entries.times.rounds[built.placed])
        kept &= (rounds == rounds.groupby(built.places).transform("max")).to_numpy()
    if entries.table.parts is not None:
        kept &= entries.table.parts[entries.rows[built.placed]] == 1
    if not kept.any():
        raise InputError(f"{reading.own_table.source} has no forecasts to combine.")
    return built.placed[kept], built.places[kept]


def _refuse_taken(source: str, kind: str, taken: set[str]) -> None:
    if taken:
        raise InputError(
            f"{source} already has {kind} called {listing(map(repr, sorted(taken)))}, which "
            "combine would add. Rename it, or remove it if it is from an earlier run."
        )


def _no_room(reading: TracedReading, same_shape: bool) -> str:
    layout = reading.account.layout
    if reading.own_source.several:
        return "the data are in several files"
    if layout.across:
        return "the headings are dates"
    if layout.aggregate:
        return "its rows were aggregated"
    if layout.forecasts[0].horizon is not None and not (same_shape and not layout.forecaster):
        return "the headings are horizons" + ("" if layout.forecaster else " (see --same-shape)")
    if layout.forecaster and not reading.own_table.find(layout.forecaster):
        return "the table does not name its forecasters"
    return ""


def _new_table(reading: TracedReading, issued: Mapping[str, Floats]) -> pd.DataFrame:
    archive, entries = reading.archive, reading.built.entries
    own, places = _own_entries(reading)
    places, first = np.unique(places, return_index=True)
    rows, cells = np.unravel_index(places, archive.shape)
    order = np.argsort(archive.cell_series[cells], kind="stable")
    at, table_rows = (rows[order], cells[order]), entries.rows[own[first[order]]]
    keys = map(entries.table.require, reading.account.layout.series)
    series = {key.label: pd.Index(list(key.distinct)).take(key.codes[table_rows]) for key in keys}
    columns = {
        "origin": period_labels(archive, archive.cell_origins[at]),
        "period": period_labels(archive, archive.targets[at]),
        "horizon": archive.horizons[at[1]],
        "actual": archive.actual[at],
        **{name: values[at] for name, values in issued.items()},
    }
    _refuse_taken(reading.source, "a column", series.keys() & columns.keys())
    return pd.DataFrame(series | columns | ({"data": "synthetic"} if reading.synthetic else {}))


def _new_rows(reading: TracedReading, issued: Mapping[str, Floats], forecaster: str) -> NewRows:
    entries, table, layout = reading.built.entries, reading.own_table, reading.account.layout
    _refuse_taken(table.source, "a forecaster", issued.keys() & set(entries.forecasters))
    own, places = _own_entries(reading)
    rows, first = entries.rows[own], np.sort(np.unique(places, return_index=True)[1])

    def differs(column: Column) -> bool:
        read = entries.table.find(column.label)
        return read is None or combinations([places, read.codes[rows]]) > len(first)

    roles = {table.find(name): role for name, role in layout.roles()}
    others = [column for column in table.columns if roles.get(column, "ignored") == "ignored"]
    values = np.concatenate([one.ravel()[places[first]] for one in issued.values()])
    given = np.isfinite(values)
    return NewRows(
        np.tile(entries.table.positions[rows[first]], len(issued))[given],
        np.repeat(np.array(list(issued), dtype=object), len(first))[given].tolist(),
        values[given],
        table.require(forecaster).position,
        table.require(layout.forecasts[0].column).position,
        [column.position for column in others if differs(column)],
    )


def _heading(method: str, value: Value) -> str:
    """`auto Lag 1` beside `Lag 1`, and `auto_h1` beside `arima_h1`."""
    if value.forecaster and value.forecaster in value.column and value.forecaster != value.column:
        return value.column.replace(value.forecaster, method, 1)
    return f"{method} {value.column}"


def _by_horizon(reading: TracedReading, issued: Mapping[str, Floats]) -> NewColumns:
    entries, (own, places) = reading.built.entries, _own_entries(reading)
    rows, at = np.unique(entries.table.positions[entries.rows[own]], return_inverse=True)
    assert entries.times.horizons is not None
    horizons, columns = entries.times.horizons[own], dict[str, Floats]()
    models = {value.horizon: value for value in reversed(reading.account.layout.forecasts)}
    for method, values in issued.items():
        for horizon, value in sorted(models.items(), key=lambda one: one[0] or 0):
            if (here := horizons == horizon).any():
                column = columns[_heading(method, value)] = np.full(len(rows), np.nan)
                column[at[here]] = values.ravel()[places[here]]
    taken = columns.keys() & {column.name for column in reading.own_table.columns}
    _refuse_taken(reading.own_table.source, "a column", taken)
    return NewColumns(rows, columns)


def additions(
    reading: TracedReading, issued: Mapping[str, Floats], *, same_shape: bool = False
) -> Additions:
    if cause := _no_room(reading, same_shape):
        why = (
            f"There is no place for the methods, as {cause}. So this is a new table, with a row "
            "for each series, origin and period."
        )
        return NewTable(_new_table(reading, issued), why)
    if forecaster := reading.account.layout.forecaster:
        return _new_rows(reading, issued, forecaster)
    if reading.account.layout.forecasts[0].horizon is not None:
        return _by_horizon(reading, issued)
    entries, table = reading.built.entries, reading.own_table
    _refuse_taken(table.source, "a column", issued.keys() & {c.name for c in table.columns})
    own, places = _own_entries(reading)
    return NewColumns(
        entries.table.positions[entries.rows[own]],
        {name: values.ravel()[places] for name, values in issued.items()},
    )
