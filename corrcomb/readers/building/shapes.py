"""Hold a table to its layout, and bring it into one shape: point forecasts, with time in rows."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, InputError, Offer, listing, plural
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.notes import option
from corrcomb.readers.layout import CELLS, HEADINGS
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.dates import is_date, is_month
from corrcomb.readers.values.levels import levels_in
from corrcomb.readers.values.text import text_of

MEANS, DISTRIBUTIONS = ("mean", "point"), ("cdf", "pmf", "sample")
STATISTICS = ("median", "quantile", *MEANS, *DISTRIBUTIONS)


def melted(table: Table, across: Sequence[Column]) -> Table:
    """Make a row of each cell of these columns, with its heading beside it."""
    count, end = len(table), table.columns[-1].position + 1
    labels = [column for column in table.columns if column not in across]
    long = replace(table, columns=labels).take(np.tile(np.arange(count), len(across)))
    which = np.arange(len(across)).repeat(count)
    cells = [np.array(column.distinct, dtype=object)[column.codes] for column in across]
    added = [
        Column(HEADINGS, end, which, [column.name for column in across]),
        Column.of(CELLS, end + 1, pd.Series(np.concatenate(cells))),
    ]

    def locate(row: int, position: int) -> str:
        own = across[row // count].position if position >= end else position
        return table.locate(row % count, own)

    return replace(long, columns=[*long.columns, *added], locate=locate)


def fitted(table: Table, names: Collection[str], *, across: bool) -> Table:
    """Check that the table has these columns and no others.

    With `across`, it may also have dates as headings, and their cells become rows.
    """
    added = (HEADINGS, CELLS) if across else ()
    named = {name: table.find(name) for name in names if name not in added}
    labels = {column.label for column in named.values() if column}
    new = [column for column in table.columns if column.label not in {*labels, *PLACES}]
    dated = [
        c for c in new if across and (is_date(c.name) or is_month(c.name) or c.name.isdecimal())
    ]
    titles = listing((column.title for column in new if column not in dated), 30)
    if missing := [repr(name) for name, column in named.items() if column is None]:
        raise InputError(
            f"{table.source} lacks {listing(missing, 30)}, which its layout names. "
            + (f"It has {titles}, which the layout does not. " if titles else "")
            + "Restore the heading, or edit the layout."
        )
    if titles:
        raise AmbiguityError(
            f"{table.source} has {titles}, which its layout does not name. To use a new column, "
            "add it to the layout.",
            [
                Offer(
                    {"ignore": [c.label for c in new if c not in dated]}, "that should be left out"
                )
            ],
        )
    if across and not dated:
        raise InputError(f"{table.source} has no dates as headings, as its layout says it has.")
    return melted(table, dated) if across else table


def _is_half(cell: object) -> bool:
    return levels_in([cell]) == [0.5] or text_of(cell).casefold() == "median"


def medians(table: Table, statistic: Column | None, quantile: Column | None) -> Bools:
    found = np.zeros(len(table), dtype=bool) if quantile is None else quantile.where(_is_half)
    if statistic is None:
        return found
    return statistic.among("median") | (found & statistic.among("quantile"))


def row_levels(table: Table, statistic: Column | None, quantile: Column) -> Floats:
    """Return each row's quantile level, or NaN for a row that holds no quantile."""
    rows = ~quantile.among(*MEANS) if statistic is None else statistic.among("quantile")
    used = np.bincount(quantile.codes[rows], minlength=len(quantile.distinct)) > 0
    cells = [cell if keep else "" for cell, keep in zip(quantile.distinct, used, strict=True)]
    levels = np.where(rows, np.array(levels_in(cells))[quantile.codes], np.nan)
    levels[(levels <= 0) | (levels >= 1)] = np.nan
    return np.where(quantile.among("median"), 0.5, levels)


def quantile_rows(table: Table, statistic: Column | None, quantile: Column) -> Table:
    kept = np.isfinite(row_levels(table, statistic, quantile))
    if not kept.any():
        raise InputError(f"{table.source}: {quantile.title} has no level between 0 and 1.")
    meant = ~quantile.among(*MEANS) if statistic is None else statistic.among("quantile")
    unread = meant & quantile.filled & ~kept
    if unread.any():
        table = table.noting(
            f"Skipped {plural(unread.sum(), 'row')} with no level between 0 and 1: "
            f"{table.place(unread.argmax(), quantile)}."
        )
    return table.select(kept | ~quantile.filled if statistic is None else kept)


def point_rows(table: Table, statistic: Column | None, quantile: Column | None) -> Table:
    """Keep the rows of medians and means, and drop other quantiles and distributions."""
    if statistic is not None:
        means = statistic.among(*MEANS) | ~statistic.filled
        unknown = ~means & ~statistic.among(*STATISTICS)
        if unknown.any():
            place = table.place(unknown.argmax(), statistic)
            table = table.noting(
                f"Skipped {plural(unknown.sum(), 'row')} of no known type: {place}."
            )
    elif quantile is not None:
        means = quantile.among(*MEANS) | ~quantile.filled
    else:
        return table
    points = means | medians(table, statistic, quantile)
    if not points.any():
        raise InputError(
            f"{table.source} has no point forecast: no median or mean. "
            f"Try {option('quantiles', True)}."
        )
    return table.select(points)
