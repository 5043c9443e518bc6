"""First-release growth rates from the Fed's real-time data files."""

import re
from dataclasses import dataclass

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats, divide
from corrcomb.readers.sources.books import Book, Sheet
from corrcomb.readers.values.dates import parse_span
from corrcomb.readers.values.numbers import is_number, read_numbers
from corrcomb.readers.values.text import text_of

_FIRST_VINTAGE_YEAR = 1962  # columns carry two-digit years


@dataclass(frozen=True)
class FirstReleases:
    """Maps each quarter t to the growth from t - 1 to t, as it was published in quarter t + 1."""

    growth: dict[int, float]

    @property
    def last(self) -> int:
        """The newest vintage's quarter."""
        return max(self.growth) + 1


def annualised_growth(level: Floats, previous: Floats) -> Floats:
    """Return the growth from one quarter to the next, in percent at an annual rate."""
    return 100 * (divide(level, previous) ** 4 - 1)


def _not_vintages(book: Book) -> InputError:
    return InputError(
        f"{book.name} is not a file of vintages, with dates under DATE and columns such as "
        "ROUTPUT65Q4. Download it again."
    )


def _find_dates(book: Book) -> tuple[Sheet, int, int]:
    """Return the sheet, row and column of the heading DATE."""
    for sheet in map(book.sheet, book.sheet_names):
        for top, row in enumerate(sheet.rows[:50]):
            names = [text_of(cell).upper() for cell in row]
            if "DATE" in names:
                return sheet, top, names.index("DATE")
    raise _not_vintages(book)


def _rows_by_quarter(sheet: Sheet, top: int, dates: int) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = {}
    for index, row in enumerate(sheet.rows[top + 1 :], top + 1):
        try:
            day = parse_span(row[dates]).first
        except (ValueError, IndexError):
            if any(map(is_number, row)):
                place = sheet.place(index, dates)
                raise InputError(f"{place}: expected a date like 1947:Q1 or 1947:01.") from None
        else:
            rows.setdefault(4 * day.year + (day.month - 1) // 3, []).append(index)
    return rows


def read_first_releases(book: Book) -> FirstReleases:
    """Read growth rates from a file with a column for each vintage, or date of publication.

    In a monthly file, the vintage of a quarter's middle month stands for that quarter, and a
    quarter's level is the mean of its three months.
    """
    sheet, top, dates = _find_dates(book)
    rows = _rows_by_quarter(sheet, top, dates)

    def level(quarter: int, column: int, parts: int) -> Floats:
        found = rows.get(quarter, [])
        if len(found) > parts:
            raise InputError(f"{sheet.place(found[-1])}: duplicate dates. Delete the wrong row.")
        if len(found) < parts:
            return np.array(np.nan)
        cells = [(sheet.rows[i][column:] or [""])[0] for i in found]
        (values,), _ = read_numbers([cells], lambda i, _: sheet.place(found[i], column), ",")
        return np.array(values.mean())

    growth = {}
    for column, cell in enumerate(sheet.rows[top]):
        match = re.fullmatch(r"[A-Z]+(\d\d)(?:Q([1-4])|M0?(2|5|8|11))", text_of(cell).upper())
        if match:
            year = _FIRST_VINTAGE_YEAR + (int(match[1]) - _FIRST_VINTAGE_YEAR) % 100
            target = 4 * year + (int(match[2]) - 1 if match[2] else int(match[3]) // 3) - 1
            now, before = (level(target - k, column, 1 if match[2] else 3) for k in (0, 1))
            growth[target] = float(annualised_growth(now, before))
    if np.isnan(list(growth.values())).all():
        raise _not_vintages(book)
    return FirstReleases(growth)
