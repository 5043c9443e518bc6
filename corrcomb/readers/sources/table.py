"""A table as named columns, wherever it came from, and which of them have a role yet."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrcomb.errors import InputError, plural, suggest
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers import headings
from corrcomb.readers.values.dates import is_date
from corrcomb.readers.values.numbers import Decimal, is_missing, is_number, read_numbers
from corrcomb.readers.values.text import text_of

_MISSING_CODES = (-999, -9999, -99999)
_GLANCE = 30


@dataclass(eq=False)
class Column:
    """Numbers, or codes into the distinct cells, so that each spelling is parsed only once."""

    name: str
    position: int
    values: NDArray[Any]
    spellings: Sequence[object] | None = None

    @classmethod
    def of(cls, name: object, position: int, cells: "pd.Series[Any]") -> "Column":
        cells = cells.infer_objects() if cells.dtype == object else cells
        if cells.dtype.kind in "fiu":
            plain = isinstance(cells.dtype, np.dtype)
            values = cells.to_numpy() if plain else cells.to_numpy(float, na_value=np.nan)
            return cls(text_of(name), position, values)
        if cells.dtype == object:  # to a hash table, True is the number 1
            cells = cells.map(lambda c: str(c) if isinstance(c, bool | list | dict | set) else c)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return cls(text_of(name), position, codes, distinct.tolist())

    @cached_property
    def key(self) -> str:
        return headings.key(self.name)

    @property
    def title(self) -> str:
        return repr(self.name) if self.key else f"column {self.position + 1}"

    @cached_property
    def _factors(self) -> tuple[Ints, Sequence[object]]:
        if self.spellings is not None:
            return self.values, self.spellings
        codes, distinct = pd.factorize(self.values, use_na_sentinel=False)
        return codes, distinct.tolist()

    @property
    def codes(self) -> Ints:
        return self._factors[0]

    @property
    def distinct(self) -> Sequence[object]:
        """The different cells, in the order in which they first appear."""
        return self._factors[1]

    def first_row(self, code: int) -> int:
        return int((self.codes == code).argmax())

    def where(self, test: Callable[[object], object]) -> Bools:
        return np.array([bool(test(cell)) for cell in self.distinct], dtype=bool)[self.codes]

    @cached_property
    def filled(self) -> Bools:
        return ~(np.isnan(self.values) if self.spellings is None else self.where(is_missing))

    @cached_property
    def has_numbers(self) -> bool:
        if self.spellings is None:
            return bool(self.filled.any())
        return any(map(is_number, self.spellings))

    @cached_property
    def has_dates(self) -> bool:
        """Whether most of its first cells spell a period, and not just a number."""
        if self.key in (*headings.SERIES, *headings.FORECASTER, "series", "variable"):
            return False  # a series may be called M3_12
        cells = [cell for cell in (self.spellings or [])[:_GLANCE] if not is_missing(cell)]
        return 2 * sum(not is_number(cell) and is_date(cell) for cell in cells) > len(cells)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers and nothing else."""
        if self.spellings is None:
            parts = self.values[:_GLANCE], self.values
            return self.has_numbers and not any((part % 1 > 0).any() for part in parts)
        texts = (
            text_of(cell).removesuffix(".0") for cell in self.spellings if not is_missing(cell)
        )
        return self.has_numbers and all(text.lstrip("+-").isdigit() for text in texts)

    def take(self, rows: Ints) -> "Column":
        if self.spellings is None:
            return Column(self.name, self.position, self.values[rows])
        codes, used = pd.factorize(self.values[rows])
        return Column(self.name, self.position, codes, [self.spellings[k] for k in used.tolist()])


def joint_codes(parts: Iterable[Ints], length: int) -> Ints:
    """One code for each combination of the parts' values, numbered by first appearance."""
    joint = np.zeros(length, dtype=np.intp)
    for part in parts:
        joint = pd.factorize(joint * (np.ptp(part) + 1) + (part - part.min()))[0]
    return joint


@dataclass
class Table:
    source: str
    columns: list[Column]
    row_numbers: Ints
    """What stands in for the periods if there is no column of them."""
    locate: Callable[[int, int], str]
    """Where a row and a column's position are, as the table's maker would say it."""
    delimiter: str | None = None
    from_frame: bool = False
    digests: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of its file, by name."""
    notes: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    """Why a column or a forecaster is not used, by its title."""
    claimed: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int | np.intp, column: Column) -> str:
        return self.locate(int(row), column.position)

    def select(self, keep: Bools) -> "Table":
        if keep.all():
            return self
        rows, locate = np.flatnonzero(keep), self.locate
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            row_numbers=self.row_numbers[rows],
            locate=lambda row, position: locate(rows[row], position),
        )

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        return [column for column in self.columns if column.position not in self.claimed]

    def claim(self, column: Column) -> Column:
        self.claimed.add(column.position)
        return column

    def put_aside(self, column: Column, why: str) -> None:
        self.set_aside[self.claim(column).title] = why

    def named(self, keys: Collection[str]) -> list[Column]:
        """The free columns with one of these headings, in the order of the headings."""
        free = self.free
        return [column for key in keys for column in free if column.key == key]

    def find(self, name: str) -> Column | None:
        """The column with this heading, in any letter case unless another has it exactly."""
        key = headings.key(name)
        alike = [column for column in self.columns if column.key == key]
        return next((c for c in alike if c.name == text_of(name)), alike[0] if alike else None)

    def no_column(self, name: str, option: str) -> InputError:
        hint = suggest(name, [column.name[:30] for column in self.columns if column.key])
        return InputError(
            f"{self.source} has no column {name!r}. Name the column with {option}. {hint}"
        )

    def require(self, name: str, option: str) -> Column:
        """Claim the column that an option names."""
        if (column := self.find(name)) is None:
            raise self.no_column(name, option)
        if column.position in self.claimed:
            raise InputError(f"{column.title} has another role already, so not {option}.")
        return self.claim(column)

    def numbers(self, columns: Sequence[Column], decimal: Decimal | None = None) -> list[Floats]:
        """These columns as numbers, with NaN for missing."""

        def place(k: int, j: int) -> str:
            column = columns[j]
            return self.place(k if column.spellings is None else column.first_row(k), column)

        cells = [c.values if c.spellings is None else c.spellings for c in columns]
        parsed = read_numbers(cells, place, self.delimiter, decimal)
        values = [
            v if c.spellings is None else v[c.codes] for c, v in zip(columns, parsed, strict=True)
        ]
        low = np.concatenate([one[one < -300] for one in values])
        if len(low) and np.isin(low, _MISSING_CODES).all():
            self.notes.append(f"Read {low[0]:g} as missing in {plural(len(low), 'cell')}.")
            values = [np.where(one < -300, np.nan, one) for one in values]
        return values
