"""A user's table of outcomes and forecasts, wide or long, as a panel."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from corrcomb.engine.panel import Panel
from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers.calendars import Calendar, read_calendar
from corrcomb.readers.cells import text_of
from corrcomb.readers.columns import (
    Columns,
    from_file,
    from_frame,
    key,
)
from corrcomb.readers.dates import DateOrder
from corrcomb.readers.numbers import Decimal, read_numbers
from corrcomb.readers.roles import forecaster_columns, long_columns, period_cells

MOST_PERIODS = 50_000
MOST_FORECASTERS = 500
MOST_CELLS = 5_000_000

_CODES = (-999, -9999, -99999)


@dataclass(frozen=True)
class Layout:
    """How to read a table, where that cannot be told from it."""

    actual: str = "actual"
    period: str | None = None
    known: Sequence[str] = ()
    exclude: Sequence[object] = ()
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None


def _numbers(table: Columns, columns: list[int], layout: Layout) -> Floats:
    values = read_numbers(
        [table.cells[j] for j in columns],
        lambda i, j: table.place(i, columns[j]),
        table.delimiter,
        layout.decimal,
    )
    coded = np.isin(values, _CODES)
    if coded.any() and not (values[~coded] < -300).any():
        table.notes.append(
            f"Read {values[coded][0]:g} as missing in {plural(coded.sum(), 'cell')}."
        )
        values[coded] = np.nan
    return values


def _scatter(
    table: Columns, values: Floats, cells: tuple[Ints, Ints], source: Ints, shape: tuple[int, int]
) -> Floats:
    """Put each value in its cell of the panel. A cell may be given twice only if both agree."""
    rows, columns, source = np.broadcast_arrays(*cells, source)
    given = np.isfinite(values)
    grid = np.full(shape, np.nan)
    grid[rows[given], columns[given]] = values[given]
    for i, j in np.argwhere(given & (grid[rows, columns] != values))[:1]:
        twin = np.argwhere(given & (rows == rows[i, j]) & (columns == columns[i, j]))[-1]
        raise InputError(
            f"{table.place(i, source[i, j])}: this period is given twice, with conflicting values "
            f"{values[i, j]:g} and {values[*twin]:g} ({table.place(twin[0], source[*twin])}). "
            "Keep one row per period and forecaster."
        )
    return grid


def _check_size(source: str, periods: int, forecasters: int) -> None:
    if (
        periods > MOST_PERIODS
        or forecasters > MOST_FORECASTERS
        or periods * forecasters > MOST_CELLS
    ):
        raise InputError(
            f"{source} spans {plural(periods, 'period')} with {plural(forecasters, 'forecaster')}. "
            f"The limits are {MOST_PERIODS:,} periods, {MOST_FORECASTERS} forecasters and "
            f"{MOST_CELLS:,} for their product. If that is a surprise, look for a mistyped period."
        )
    if not forecasters:
        raise InputError(f"{source} has no forecasts. Give each forecaster a column of numbers.")


def _series(
    table: Columns, layout: Layout, rows: Ints, taken: set[int], known: list[int]
) -> tuple[list[str], Floats]:
    """The forecasters' names, and a matrix: the outcome, the known columns, the forecasts."""
    outcome, lead = table.find([layout.actual]), 1 + len(known)
    if long := long_columns(table, rows, taken):
        who, what = long
        labels = [text_of(cell) for cell in table.cells[who]]
        if "" in labels:
            raise InputError(f"{table.place(labels.index(''), who)}: the forecaster has no name.")
        names = [name for name in dict.fromkeys(labels) if key(name) != key(layout.actual)]
        if len(names) == len(set(labels)):
            outcome = table.require(layout.actual, "--actual")
        position = {name: lead + k for k, name in enumerate(names)}
        columns = [*known, what] if outcome is None else [outcome, *known, what]
        targets = np.tile(np.arange(lead + 1)[-len(columns) :], (len(rows), 1))
        targets[:, -1] = [position.get(label, 0) for label in labels]
    else:
        outcome = table.require(layout.actual, "--actual")
        forecasters = forecaster_columns(table, taken)
        names, columns = [table.names[j] for j in forecasters], [outcome, *known, *forecasters]
        targets = np.arange(len(columns))
    for name, count in Counter(map(key, [layout.actual, *names])).items():
        if count > 1:
            raise InputError(f"{table.source} uses the name {name!r} twice. Rename one of them.")
    length = int(rows.max()) + 1
    _check_size(table.source, length, len(names))
    values, shape = _numbers(table, columns, layout), (length, lead + len(names))
    return names, _scatter(table, values, (rows[:, None], targets), np.array(columns), shape)


def _excluded(calendar: Calendar, ordinals: Ints, ranges: Sequence[object]) -> Bools:
    excluded = np.zeros(len(ordinals), dtype=bool)
    for text in map(text_of, ranges):
        first, last = calendar.range(text)
        inside = (ordinals >= first) & (ordinals <= last)
        if not inside.any():
            ends = " to ".join(str(calendar.label(int(end))) for end in ordinals[[0, -1]])
            raise InputError(f"Nothing to exclude in {text!r}: the data run from {ends}.")
        excluded |= inside
    return excluded


def read_panel(data: Path | pd.DataFrame, layout: Layout) -> tuple[Panel, list[str]]:
    """The panel, and notes on how the table was read. A DataFrame keeps its own period labels."""
    table = (
        from_file(data, layout.actual, layout.sheet) if isinstance(data, Path) else from_frame(data)
    )
    known = [table.require(name, "--known") for name in dict.fromkeys(layout.known)]
    outcome = table.find([layout.actual])
    if outcome in known:
        raise InputError("The outcome is not known when it is forecast. Remove it from --known.")
    taken = {j for j in (outcome, *known) if j is not None}
    column, cells = period_cells(table, layout.period, taken)
    calendar, ordinals = read_calendar(
        cells, lambda row: table.place(row, column), key(table.names[column]), layout.date_order
    )
    rows = ordinals - ordinals.min()
    names, matrix = _series(table, layout, rows, taken, known)
    if np.isnan(matrix[:, 0]).all():
        raise InputError(f"{table.source} has no outcomes under {layout.actual!r}.")

    span = np.arange(ordinals.min(), ordinals.max() + 1)
    periods: list[Hashable] = [calendar.label(ordinal) for ordinal in span.tolist()]
    if isinstance(data, pd.DataFrame):
        for row, cell in zip(rows.tolist(), cells, strict=True):
            periods[row] = cell.item() if isinstance(cell, np.generic) else cell
    panel = Panel(
        periods,
        names,
        matrix[:, 0],
        matrix[:, 1 + len(known) :],
        _excluded(calendar, span, layout.exclude),
        {table.names[j]: matrix[:, 1 + k] for k, j in enumerate(known)},
    )
    gaps = ~panel.pending & ~panel.observed
    if gaps.any():
        table.notes.append(
            f"Left as gaps, for want of an outcome or a forecast: "
            f"{plural(gaps.sum(), calendar.unit)} ({listing(panel.labels(gaps))})."
        )
    return panel, table.notes
