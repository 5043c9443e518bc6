"""Where the methods' forecasts go, and what they are called there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.backtests.frames import period_labels
from corrcomb.combining.additions import Additions, NewColumns, NewRows, NewTable, Texts
from corrcomb.combining.issuing import Issued
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.notes import option
from corrcomb.readers.building.archive import Built
from corrcomb.readers.building.shapes import row_levels
from corrcomb.readers.building.timeline import Timeline
from corrcomb.readers.layout import Layout, Value
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.table import Column, Table, combinations


def own_entries(reading: TracedReading) -> tuple[Ints, Ints]:
    """Return the entries of the table that is given back, and their places in the flat archive.

    Where a period has several rounds, only the last is returned: the methods' value uses its
    forecasts, which the earlier rounds could not have known.
    """
    built, entries = reading.built, reading.built.entries
    kept = entries.given[built.placed]
    if entries.times.rounds is not None:
        rounds = pd.Series(entries.times.rounds[built.placed])
        kept &= (rounds == rounds.groupby(built.places).transform("max")).to_numpy()
    if entries.table.parts is not None:
        kept &= entries.table.parts[entries.rows[built.placed]] == 1
    if not kept.any():
        raise InputError(
            f"{reading.own_table.source} has no forecasts to combine. Each row needs its period "
            "and at least one forecast."
        )
    return built.placed[kept], built.places[kept]


def without_the_past(reading: TracedReading) -> TracedReading:
    """Drop the past's table from a reading that has a future. The archive keeps the past.

    Only the future is given back, and the past's table takes as much memory as the methods will.
    """
    entries = reading.built.entries
    if entries.table.parts is None:
        return reading
    own, places = own_entries(reading)
    rows, renumbered = np.unique(entries.rows[own], return_inverse=True)
    source = reading.own_table.source
    horizons = entries.times.horizons
    kept = replace(
        entries,
        table=replace(entries.table.take(rows), locate=lambda *_: source),
        rows=renumbered,
        times=Timeline(
            entries.times.calendar,
            entries.times.targets[own],
            horizons=None if horizons is None else horizons[own],
        ),
        series=replace(entries.series, codes=entries.series.codes[own]),
        who=None if entries.who is None else entries.who[own],
        forecasts=[values[own] for values in entries.forecasts],
        outcome=None,
        known=[],
        prices=None,
    )
    return replace(reading, built=Built(reading.archive, kept, np.arange(len(own)), places, ()))


def _forecasts_were_aggregated(reading: TracedReading) -> bool:
    """Return True if several rows of forecasts were summed or averaged into one."""
    entries = reading.built.entries
    own, places = own_entries(reading)
    level = entries.table.find(reading.account.layout.quantile)
    keys = [places, *([] if entries.who is None else [entries.who[own]])]
    return combinations([*keys, *([level.codes[entries.rows[own]]] if level else [])]) < len(own)


def why_no_room(reading: TracedReading, *, same_shape: bool) -> str:
    """Return the reason why the table cannot take the methods, or an empty text if it can."""
    layout = reading.account.layout
    see = f". For a copy, give {option('same_shape', True)}"
    if reading.own_source.several:
        return "the data are in several files"
    if layout.across:
        return "the headings are dates"
    if layout.aggregate and _forecasts_were_aggregated(reading):
        return "its rows were aggregated"
    if layout.aggregate and not same_shape:
        return "the outcomes were aggregated" + see
    if layout.forecasts[0].horizon is not None and not (same_shape and not layout.forecaster):
        return "the headings are horizons" + ("" if layout.forecaster else see)
    if layout.forecaster and not reading.own_table.find(layout.forecaster):
        return "the table does not name its forecasters"
    return ""


def _new_table(reading: TracedReading, issued: Mapping[str, Floats]) -> pd.DataFrame:
    """Return a row for each series, origin and period, with the issued values by heading."""
    archive, entries = reading.archive, reading.built.entries
    own, places = own_entries(reading)
    places, first = np.unique(places, return_index=True)
    rows, cells = np.unravel_index(places, archive.shape)
    order = np.argsort(archive.cell_series[cells], kind="stable")
    at = rows[order], cells[order]
    table_rows = entries.rows[own[first[order]]]
    keys = map(entries.table.require, reading.account.layout.series)
    series = {key.label: pd.Index(list(key.distinct)).take(key.codes[table_rows]) for key in keys}
    columns = {
        "origin": period_labels(archive, archive.cell_origins[at]),
        "period": period_labels(archive, archive.targets[at]),
        "horizon": archive.horizons[at[1]],
        "actual": archive.actual[at],
        **{name: values[at] for name, values in issued.items()},
    }
    taken = sorted(series.keys() & columns.keys())
    if taken:
        raise InputError(
            f"{reading.source} names its series in {listing(map(repr, taken))}, but the new table "
            "needs that heading for a column of its own. Rename it."
        )
    return pd.DataFrame(series | columns | ({"data": "synthetic"} if reading.synthetic else {}))


def _level_labels(
    table: Table, layout: Layout, levels: Sequence[float | None], rows: Ints
) -> dict[int, Texts]:
    """Return the cells that state the quantile level, for copies of `rows` at each level in turn.

    A level that the table has already is spelled as it is there. None keeps the copied row's cell.
    """
    statistic = table.find(layout.statistic)
    column = table.find(layout.quantile)
    if column is None or not any(levels):
        return {}
    holds = np.arange(len(table)) if statistic is None else statistic.among("quantile").nonzero()[0]
    examples = holds[np.unique(column.codes[holds], return_index=True)[1]]  # and no sample's number
    small = column.take(examples)
    spelled = dict(
        zip(row_levels(table, None, small).tolist(), column.codes[examples].tolist(), strict=True)
    )
    found: dict[int, Texts] = {}
    for one in filter(None, [column, statistic]):
        cells = list[object](one.distinct)
        codes = []
        for level in levels:
            if level is None:
                codes.append(one.codes[rows])
            elif one is column and level in spelled:
                codes.append(np.full(len(rows), spelled[level]))
            else:
                codes.append(np.full(len(rows), len(cells)))
                cells.append(level if one is column else "quantile")
        found[one.position] = Texts(np.concatenate(codes), cells)
    return found


def _new_rows(reading: TracedReading, issued: Sequence[Issued], forecaster: str) -> NewRows:
    """Copy the first row of each place in the archive, once for each method and bound."""
    entries = reading.built.entries
    table = reading.own_table
    layout = reading.account.layout
    own, places = own_entries(reading)
    rows = entries.rows[own]
    _, first, alike = np.unique(places, return_index=True, return_inverse=True)
    examples = rows[first][alike]  # for each row, the one that is copied for its place
    first = np.sort(first)

    def differs(column: Column) -> bool:
        """Return True if the forecasters of one place have different cells in this column."""
        read = entries.table.find(column.label)
        return read is None or bool((read.codes[rows] != read.codes[examples]).any())

    def values(some: Sequence[Issued]) -> Floats:
        return np.concatenate(
            [one.values[np.unravel_index(places[first], one.values.shape)] for one in some]
        )

    levels_in_rows = table.find(layout.quantile) is not None
    levels_across = reading.archive.quantiles and layout.quantiles
    if levels_across:
        columns = {
            q.column: values([one for one in issued if one.level == q.level])
            for q in layout.quantiles
        }
        names: list[object] = list(dict.fromkeys(one.method for one in issued))
    else:
        columns = {layout.forecasts[0].column: values(issued)}
        names = [one.method if levels_in_rows else one.heading for one in issued]
    copied = entries.table.positions[rows[first]]
    labels = {
        table.require(forecaster).position: Texts(np.arange(len(names)).repeat(len(first)), names)
    }
    labels |= _level_labels(
        table, layout, [one.level for one in issued], np.searchsorted(table.positions, copied)
    )
    roles = {table.find(name): role for name, role in layout.roles()}
    others = [
        column
        for column in table.columns
        if roles.get(column, "ignored") in ("ignored", "quantile column")
        and column.label not in columns
    ]
    return NewRows(
        np.tile(copied, len(names)),
        labels,
        {table.require(name).position: one for name, one in columns.items()},
        [column.position for column in others if differs(column)],
    ).select(np.isfinite(next(iter(columns.values()))))


def _spelled(one: Issued, layout: Layout) -> str:
    """Return a forecaster's heading for the same quantile, with the method's name in its place."""
    for own in layout.quantiles:
        if own.level == one.level:
            rest = own.column.removeprefix(own.forecaster)
            return one.method + ("_" if rest == own.column else "") + rest
    return one.heading


def _heading(method: str, value: Value) -> str:
    """Return a heading such as `auto Lag 1` beside `Lag 1`, or `auto_h1` beside `arima_h1`."""
    if value.forecaster and value.forecaster in value.column and value.forecaster != value.column:
        return value.column.replace(value.forecaster, method, 1)
    return f"{method} {value.column}"


def _by_horizon(reading: TracedReading, issued: Mapping[str, Floats]) -> NewColumns:
    """Add a column for each method and horizon, to a table with a column for each horizon."""
    entries = reading.built.entries
    own, places = own_entries(reading)
    rows, at = np.unique(entries.table.positions[entries.rows[own]], return_inverse=True)
    assert entries.times.horizons is not None
    horizons = entries.times.horizons[own]
    columns: dict[str, Floats] = {}
    models = {value.horizon: value for value in reversed(reading.account.layout.forecasts)}
    for method, values in issued.items():
        for horizon, value in sorted(models.items(), key=lambda one: one[0] or 0):
            here = horizons == horizon
            if here.any():
                column = columns[_heading(method, value)] = np.full(len(rows), np.nan)
                column[at[here]] = values.ravel()[places[here]]
    return NewColumns(rows, columns)


def _beside_levels(reading: TracedReading, issued: Sequence[Issued]) -> NewColumns:
    """Add a column for each method, to a table with a row for each quantile level."""
    table, layout = reading.built.entries.table, reading.account.layout
    own, places = own_entries(reading)
    rows = reading.built.entries.rows[own]
    level_column = table.require(layout.quantile or "")
    levels = row_levels(table, table.find(layout.statistic), level_column)[rows]
    columns = {one.method: np.full(len(rows), np.nan) for one in issued}
    for one in issued:
        here = levels == one.level
        columns[one.method][here] = one.values.ravel()[places[here]]
    return NewColumns(table.positions[rows], columns)


def additions(
    reading: TracedReading, found: Sequence[Issued], *, same_shape: bool = False
) -> Additions:
    """Lay the issued values out as new columns or rows of the table, or else as a new table."""
    layout = reading.account.layout
    spelled = bool(reading.archive.quantiles)
    issued = {_spelled(one, layout) if spelled else one.heading: one.values for one in found}
    cause = why_no_room(reading, same_shape=same_shape)
    if cause:
        return NewTable(_new_table(reading, issued), cause)
    if layout.forecaster:
        return _new_rows(reading, found, layout.forecaster)
    if reading.archive.quantiles and layout.quantile:
        return _beside_levels(reading, found)
    if layout.forecasts[0].horizon is not None:
        return _by_horizon(reading, issued)
    entries = reading.built.entries
    own, places = own_entries(reading)
    return NewColumns(
        entries.table.positions[entries.rows[own]],
        {name: values.ravel()[places] for name, values in issued.items()},
    )
