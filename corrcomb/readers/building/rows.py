"""What one row stands for: a part of a period's total, or one period of a block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.choices import Aggregate
from corrcomb.errors import Offer, plural
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.notes import option
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.layout import ONE_BLOCK, Layout
from corrcomb.readers.sources.table import Table, combinations, joint_codes

AGGREGATES = [
    Offer({"aggregate": "sum"}, "each period's rows add up"),
    Offer({"aggregate": "mean"}, "each period's rows should be averaged"),
]
_FEW_BLANKS = 0.1  # of the rows. More are a way of writing, as under merged cells


def without_blank_keys(table: Table, layout: Layout) -> Table:
    """Drop the few rows that lack their series, period or forecaster, with a note."""
    if layout.across:  # there a row is a whole record, such as the outcomes'
        return table
    for name in [*layout.series, *layout.period.values(), layout.forecaster]:
        if (column := table.find(name)) is None:
            continue
        if column.spellings is None or column.has_only_numbers:
            blank = ~column.filled
        else:  # among names, NA may be Namibia
            blank = column.where(lambda cell: pd.isna(cell) or not str(cell).strip())
        names_outcomes = column.label == layout.forecaster and layout.outcomes
        if names_outcomes and layout.forecasts:
            blank &= table.require(layout.forecasts[0].column).filled
        if 0 < blank.sum() <= max(1, _FEW_BLANKS * len(table)) and not blank.all():
            count, place = plural(blank.sum(), "row"), table.place(blank.argmax(), column)
            table = table.select(~blank).noting(
                f"Left out {count} with no {column.title}: {place}."
            )
    return table


def totals(values: Floats, keys: Sequence[Ints], how: Aggregate) -> Floats:
    """Return, for each row, the sum or mean of the values in all rows that share its keys."""
    groups, given = joint_codes(keys, len(values)), np.isfinite(values)
    sums, counts = np.bincount(groups, np.where(given, values, 0)), np.bincount(groups, given)
    with np.errstate(invalid="ignore"):
        return np.where(counts > 0, sums / counts if how == "mean" else sums, np.nan)[groups]


def aggregated(entries: Entries, layout: Layout, how: Aggregate) -> Entries:
    """Give each entry the sum or mean of all entries for its series, period and forecaster."""
    level = entries.table.find(layout.quantile)
    times = entries.times
    optional = (
        times.horizons,
        times.rounds,
        entries.who,
        level.codes[entries.rows] if level else None,
    )
    keys = [entries.series.codes, times.targets, *(key for key in optional if key is not None)]
    return replace(
        entries,
        forecasts=[totals(values, keys, how) for values in entries.forecasts],
        outcome=None if entries.outcome is None else totals(entries.outcome, keys, how),
        known=[totals(values, keys, how) for values in entries.known],
    )


def block_codes(entries: Entries, labels: Ints) -> Ints:
    """Return a code for each entry's block.

    A label that comes back after another starts a new block, unless blocks overlap, as the folds of
    a cross-validation may.
    """
    series, targets = entries.series.codes, entries.times.targets
    if combinations([series, targets, labels]) > combinations([series, targets]):
        return joint_codes([series, labels], len(series))
    order, codes = np.lexsort([targets, series]), np.empty(len(series), dtype=np.intp)
    changes = (np.diff(series[order]) != 0) | (np.diff(labels[order]) != 0)
    codes[order] = np.append(0, np.cumsum(changes))
    return codes


def in_blocks(entries: Entries, blocks: str) -> Entries:
    """Date each block's forecasts to the period before its first. Other rows get no origin."""
    table, times = entries.table, entries.times
    labels, undated = np.zeros(len(entries.rows), dtype=np.intp), ~entries.given
    if blocks != ONE_BLOCK or table.find(blocks):
        column = table.require(blocks, option("blocks"))
        labels, undated = column.codes[entries.rows], undated | ~column.filled[entries.rows]
    if table.parts is not None:  # the forecasts of --future
        undated = undated | (table.parts[entries.rows] == 1)
    dated = pd.Series(times.targets).mask(undated)
    firsts = (
        dated.groupby(block_codes(entries, labels)).transform("min").fillna(0).to_numpy(np.intp)
    )
    horizons = np.where(undated, 1, times.targets - firsts + 1)
    return replace(entries, times=replace(times, horizons=horizons, undated=undated))
