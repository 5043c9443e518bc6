"""The numbers that an earlier run left in a table, where a user may since have typed anything."""

from contextlib import suppress

import numpy as np

from corrcomb.choices import Decimal
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.numbers import is_number, read_numbers

_SINGLE_PRECISION = 2e-7
_MOST_DECIMALS = 6


def numbers_in(table: Table, column: Column, decimal: Decimal | None) -> Floats:
    """Read a column as numbers, with NaN for each cell that holds none."""
    if column.spellings is None:
        return column.values.astype(float)

    def read(cells: list[object]) -> Floats:
        return read_numbers([cells], lambda *_: table.source, table.delimiter, decimal)[0][0]

    cells = [cell if is_number(cell) else "" for cell in column.spellings]
    with suppress(InputError):
        return read(cells)[column.codes]
    numbers = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):  # some cell is spelled unlike the others
        with suppress(InputError):
            numbers[k] = read([cell])[0]
    return numbers[column.codes]


def has_at_most(decimals: int, values: Floats) -> Bools:
    """Return where the values have at most this many decimals."""
    shifted = values * 10.0**decimals
    return np.abs(shifted - shifted.round()) < 1e-6


def last_digit(values: Floats) -> float:
    """Return the step to which nearly all values are rounded, such as 0.01, or else 0."""
    given = values[np.isfinite(values) & (values != 0)]
    for decimals in range(_MOST_DECIMALS + 1) if len(given) else ():
        if has_at_most(decimals, given).mean() >= 0.9:
            return 10.0**-decimals
    return 0.0


def differ(cells: Floats, values: Floats, step: Floats) -> Bools:
    """Return where two numbers differ by more than rounding to `step` explains. NaN never does."""
    return np.abs(cells - values) > 0.501 * step + _SINGLE_PRECISION * np.abs(values)
