"""The names of series and of forecasters, as codes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, plural
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers.sources.table import Column, Table, combinations, joint_codes


@dataclass(frozen=True)
class Labels:
    codes: Ints
    """By row."""
    names: list[str]


def _merged(column: Column, texts: Sequence[str]) -> Labels:
    """Give cells with the same text one label, which is spelled as it first appears."""
    codes = pd.factorize(np.array(texts, dtype=object))[0]
    first = np.unique(codes, return_index=True)[1]
    return Labels(codes[column.codes], [column.texts[k] for k in first])


def labels_of(
    table: Table, column: Column, keys: Sequence[Ints], what: str, needed: Bools
) -> Labels:
    """Label the rows by a column's names.

    Names such as a and A, or 1 and 1.0, count as one, unless both occur with the same `keys`.
    """
    texts = column.texts
    blank = [k for k, cell in enumerate(column.distinct) if not texts[k] or pd.isna(cell)]
    nameless = needed & np.isin(column.codes, blank) if blank else needed[:0]
    if len(texts) > 1 and nameless.any():
        raise AmbiguityError(
            f"{table.place(nameless.argmax(), column)}: the {what} has no name. Fill in "
            f"{column.title} on every row, or delete the {plural(nameless.sum(), 'row')} without."
        )
    exact, folded = _merged(column, texts), [text.casefold().removesuffix(".0") for text in texts]
    if len(set(folded)) == len(exact.names):
        return exact
    merged = _merged(column, folded)
    apart, together = (combinations([*keys, one.codes]) for one in (exact, merged))
    return merged if apart == together else exact


def series_labels(
    table: Table, columns: Sequence[Column], keys: Sequence[Ints], needed: Bools
) -> Labels:
    """Name each series by those of its columns that vary, with a slash between them."""
    varied = [column for column in columns if len(column.distinct) > 1] or columns[:1]
    parts = [
        labels_of(
            table, column, [*keys, *(c.codes for c in varied if c is not column)], "series", needed
        )
        for column in varied
    ]
    if len(parts) == 1:
        return parts[0]
    codes = joint_codes([part.codes for part in parts], len(table))
    rows = np.unique(codes, return_index=True)[1]
    return Labels(codes, ["/".join(part.names[part.codes[row]] for part in parts) for row in rows])
