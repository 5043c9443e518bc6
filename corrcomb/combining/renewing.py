"""Where a table has a method's column or rows already, fill those and add no others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.combining.additions import Additions, NewColumns, NewRows, NewTable, Renewal
from corrcomb.combining.placing import refuse_taken
from corrcomb.estimators.arrays import Ints
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.table import Table, joint_codes
from corrcomb.readers.values.text import text_of

_KEYS = ("series", "period", "origin", "horizon", "forecaster", "statistic", "quantile")


def names_in(added: Additions) -> list[str]:
    """The headings, or the forecasters' names."""
    if isinstance(added, NewRows):
        return list(map(str, next(iter(added.labels.values())).cells))
    return list(added.values if isinstance(added, NewColumns) else added.frame.columns)


def _twins(reading: TracedReading, added: NewRows) -> Ints:
    """For each new row, the table's row with the same keys, or -1."""
    table, layout = reading.own_table, reading.account.layout
    names = [*(name for name, role in layout.roles() if role in _KEYS), layout.blocks]
    copied, keys = np.searchsorted(table.positions, added.rows), []
    for column in filter(None, map(table.find, [*names, *layout.where])):
        label = added.labels.get(column.position)
        texts = [*column.texts, *map(text_of, label.cells if label else ())]
        codes = pd.factorize(np.array(texts, dtype=object))[0]
        new = label.codes + len(column.texts) if label else column.codes[copied]
        keys.append(codes[np.concatenate([column.codes, new])])
    joint = joint_codes(keys, len(table) + len(copied))
    found = np.full(len(joint), -1)
    found[joint[: len(table)]] = np.arange(len(table))
    return found[joint[len(table) :]]


def _in_columns(table: Table, added: NewColumns, earlier: Sequence[str]) -> NewColumns:
    renewals = []
    for column in table.columns:
        if column.name in earlier and column.name in added.values:
            values = added.values[column.name]
            given = np.isfinite(values)
            renewals.append(Renewal(column.name, column.position, added.rows[given], values[given]))
    rest = {name: one for name, one in added.values.items() if name not in earlier}
    return NewColumns(added.rows, rest, tuple(renewals))


def _in_rows(reading: TracedReading, added: NewRows) -> NewRows:
    table, twins = reading.own_table, _twins(reading, added)
    rows = table.positions[twins[twins >= 0]]
    renewals = (
        Renewal(column.name, column.position, rows, added.values[column.position][twins >= 0])
        for column in table.columns
        if column.position in added.values
    )
    return replace(added.select(twins < 0), renewals=tuple(renewals))


def renewed(reading: TracedReading, added: Additions) -> Additions:
    if isinstance(added, NewTable):
        return added
    table, is_long = reading.own_table, isinstance(added, NewRows)
    if is_long:
        present = table.require(reading.account.layout.forecaster or "").texts
    else:
        present = [column.name for column in table.columns]
    there = set(names_in(added)).intersection(present)
    refuse_taken(
        table.source, "a forecaster" if is_long else "a column", there - {*reading.earlier}
    )
    if not there:
        return added
    if isinstance(added, NewRows):
        return _in_rows(reading, added)
    return _in_columns(table, added, list(there))
