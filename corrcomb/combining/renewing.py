"""Where a table has a method's column or rows already, find their cells and add no others."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.combining.additions import Additions, NewColumns, NewRows, NewTable, Renewal, Texts
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.notes import option
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.sources.where import has_one_of
from corrcomb.readers.values.text import text_of

_PLACE_ROLES = ("series", "period", "origin", "horizon")
_ROW_ROLES = (*_PLACE_ROLES, "forecaster", "statistic", "quantile")


def names_in(added: Additions) -> list[str]:
    """Return the headings that are added, or in a long table the forecasters' names."""
    if isinstance(added, NewRows):
        return list(map(str, next(iter(added.labels.values())).cells))
    return list(added.values if isinstance(added, NewColumns) else added.frame.columns)


def _present(reading: TracedReading, added: NewColumns | NewRows) -> list[str]:
    """Return the table's headings, or in a long table its forecasters' names."""
    if isinstance(added, NewRows):
        return reading.own_table.require(reading.account.layout.forecaster or "").texts
    return [column.name for column in reading.own_table.columns]


def spelled_as_before(reading: TracedReading, added: Additions) -> Additions:
    """Give each name the letter case that our earlier result now has, such as `AUTO`."""
    if isinstance(added, NewTable):
        return added
    earlier = [name for name in _present(reading, added) if name in reading.earlier]
    spellings = {name.casefold(): name for name in earlier}
    names = [
        name if name in earlier else spellings.get(name.casefold(), name)
        for name in names_in(added)
    ]
    if isinstance(added, NewColumns):
        return replace(added, values=dict(zip(names, added.values.values(), strict=True)))
    position, labels = next(iter(added.labels.items()))
    return replace(added, labels=added.labels | {position: Texts(labels.codes, list(names))})


def refuse_users_own(source: str, kind: str, names: Collection[str]) -> None:
    """Refuse to replace a column or a forecaster that may be the user's own work."""
    if names:
        raise InputError(
            f"{source} already has {kind} called {listing(map(repr, sorted(names)))}. Its values "
            "are not known to come from combine, and your own are never replaced. Rename it, or "
            f"give {option('renew', True)} to replace it."
        )


def _key_columns(reading: TracedReading, roles: Collection[str]) -> list[Column]:
    layout = reading.account.layout
    names = [*(name for name, role in layout.roles() if role in roles), layout.blocks]
    return list(filter(None, map(reading.own_table.find, [*names, *layout.where])))


def _twins(reading: TracedReading, added: NewRows) -> Ints:
    """Return for each new row the table's row with the same keys, or -1."""
    table = reading.own_table
    copied = np.searchsorted(table.positions, added.rows)
    keys = []
    for column in _key_columns(reading, _ROW_ROLES):
        label = added.labels.get(column.position)
        texts = [*column.texts, *map(text_of, label.cells if label else ())]
        codes = pd.factorize(np.array(texts, dtype=object))[0]
        new = label.codes + len(column.texts) if label else column.codes[copied]
        keys.append(codes[np.concatenate([column.codes, new])])
    joint = joint_codes(keys, len(table) + len(copied))
    found = np.full(len(joint), -1)
    found[joint[: len(table)]] = np.arange(len(table))
    return found[joint[len(table) :]]


def _in_columns(table: Table, added: NewColumns, earlier: Collection[str]) -> NewColumns:
    renewals = []
    for column in table.columns:
        if column.name in earlier:
            values = added.values[column.name]
            given = np.isfinite(values)
            renewals.append(Renewal(column.name, column.position, added.rows[given], values[given]))
    rest = {name: one for name, one in added.values.items() if name not in earlier}
    return NewColumns(added.rows, rest, tuple(renewals))


def _in_rows(reading: TracedReading, added: NewRows) -> NewRows:
    table = reading.own_table
    twins = _twins(reading, added)
    rows = table.positions[twins[twins >= 0]]
    renewals = (
        Renewal(column.name, column.position, rows, added.values[column.position][twins >= 0])
        for column in table.columns
        if column.position in added.values
    )
    return replace(added.select(twins < 0), renewals=tuple(renewals))


def renewed(reading: TracedReading, added: Additions) -> Additions:
    """Turn the additions that the table has from an earlier run into renewals of their cells."""
    if isinstance(added, NewTable):
        return added
    there = set(names_in(added)).intersection(_present(reading, added))
    kind = "a forecaster" if isinstance(added, NewRows) else "a column"
    refuse_users_own(reading.own_table.source, kind, there - {*reading.earlier})
    if not there:
        return added
    if isinstance(added, NewRows):
        return _in_rows(reading, added)
    return _in_columns(reading.own_table, added, there)


def _has_forecast(reading: TracedReading, horizon: int | None = None) -> Bools:
    """Return the rows with a forecast, at this horizon if the headings give horizons."""
    table = reading.own_table
    found = np.zeros(len(table), dtype=bool)
    for value in reading.account.layout.forecasts:
        column = table.find(value.column)
        if column and (horizon is None or value.horizon in (None, horizon)):
            found |= column.filled
    return found


def _our_rows_left_alone(reading: TracedReading, names: Sequence[str]) -> Bools:
    """Return the rows of a long table under `names` where no forecaster has a forecast."""
    table, layout = reading.own_table, reading.account.layout
    labels = table.require(layout.forecaster or "")
    given = _has_forecast(reading) & ~labels.by_row([t in reading.earlier for t in labels.texts])
    if layout.outcome_rows:
        given &= ~table.require(layout.outcome_rows.column).among(
            layout.outcome_rows.label.casefold()
        )
    places = joint_codes([c.codes for c in _key_columns(reading, _PLACE_ROLES)], len(table))
    return labels.by_row([text in names for text in labels.texts]) & ~np.isin(places, places[given])


def withdrawn_rows(
    reading: TracedReading, renewal: Renewal, names: Sequence[str], horizon: int | None
) -> Ints:
    """Return the rows in which a renewed column holds a value, although no forecast is left.

    `names` are those that are added. Rows that `where` leaves out are not touched, and nor are
    those of a round that a later one has replaced, as their forecasts are still there.
    """
    table, layout = reading.own_table, reading.account.layout
    if layout.forecaster:
        gone = _our_rows_left_alone(reading, names)
    else:
        gone = ~_has_forecast(reading, horizon)
    for heading, values in layout.where.items():
        column = table.find(heading)
        if column:
            gone &= has_one_of(column, values)
    gone &= table.require(renewal.name).filled
    rows = table.positions[gone]
    return rows[~np.isin(rows, renewal.rows)]
