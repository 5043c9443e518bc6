"""First-release growth rates from the Fed's real-time data files."""

import re
from dataclasses import dataclass

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats, divide
from corrcomb.readers.cells import Book, text_of
from corrcomb.readers.dates import parse_span
from corrcomb.readers.numbers import is_missing, read_numbers

_FIRST_VINTAGE_YEAR = 1962  # columns carry two-digit years


@dataclass(frozen=True)
class FirstReleases:
    """By quarter t, growth from t - 1 to t as the vintage of quarter t + 1 had it."""

    growth: dict[int, float]

    @property
    def last(self) -> int:
        """The newest vintage's quarter."""
        return max(self.growth) + 1


def annualised_growth(level: Floats, previous: Floats) -> Floats:
    return 100 * (divide(level, previous) ** 4 - 1)


def read_first_releases(book: Book) -> FirstReleases:
    """Monthly vintages: the middle month stands for its quarter, and quarters average months."""
    sheet = book.sheet(book.sheet_names[0])
    tops = [i for i, row in enumerate(sheet.rows[:50]) if row and text_of(row[0]).upper() == "DATE"]
    rows: dict[int, list[int]] = {}
    for index in range(tops[0] + 1 if tops else len(sheet.rows), len(sheet.rows)):
        row = sheet.rows[index]
        if all(map(is_missing, reversed(row[1:]))):
            continue
        try:
            day = parse_span(row[0]).first
        except ValueError:
            raise InputError(
                f"{sheet.place(index, 0)}: {row[0]!r} is not a date like 1947:Q1 or 1947:01."
            ) from None
        rows.setdefault(4 * day.year + (day.month - 1) // 3, []).append(index)

    def level(quarter: int, column: int, parts: int) -> Floats:
        found = rows.get(quarter, [])
        if len(found) > parts:
            raise InputError(f"{sheet.place(found[-1])}: duplicate dates. Delete the wrong row.")
        if len(found) < parts:
            return np.array(np.nan)
        cells = [(sheet.rows[i][column:] or [""])[0] for i in found]
        values = read_numbers([cells], lambda i, _: sheet.place(found[i], column), ",")
        return np.array(values.mean())

    growth = {}
    for column, cell in enumerate(sheet.rows[tops[0]] if rows else []):
        match = re.fullmatch(r"[A-Z]+(\d\d)(?:Q([1-4])|M0?(2|5|8|11))", text_of(cell).upper())
        if match:
            year = _FIRST_VINTAGE_YEAR + (int(match[1]) - _FIRST_VINTAGE_YEAR) % 100
            target = 4 * year + (int(match[2]) - 1 if match[2] else int(match[3]) // 3) - 1
            now, before = (level(target - k, column, 1 if match[2] else 3) for k in (0, 1))
            growth[target] = float(annualised_growth(now, before))
    if not growth:
        raise InputError(
            f"{sheet.source} is not a file of vintages, with a column DATE and columns such as "
            "ROUTPUT65Q4. Download it again."
        )
    return FirstReleases(growth)
