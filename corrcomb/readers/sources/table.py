"""A table as named columns, wherever it came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrcomb.choices import Decimal
from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers import headings
from corrcomb.readers.values.dates import is_date
from corrcomb.readers.values.numbers import MISSING, is_missing, is_number, read_numbers
from corrcomb.readers.values.text import text_of

_MISSING_CODES = (-999, -9999, -99999)
_LOWEST_BESIDE_CODES = -300  # beside lower values, -999 is a number like any other
_GLANCE = 30
_EVENTS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass(eq=False)
class Column:
    """Numbers, or codes into the distinct cells, so that each spelling is parsed only once."""

    name: str
    position: int
    values: NDArray[Any]
    spellings: Sequence[object] | None = None
    parsed: dict[object, Any] = field(default_factory=dict, repr=False)
    """Its periods, once they have been read."""

    @classmethod
    def of(cls, name: object, position: int, cells: "pd.Series[Any]") -> "Column":
        cells = cells.infer_objects() if cells.dtype == object else cells
        if cells.dtype.kind in "fiu":
            plain = isinstance(cells.dtype, np.dtype)
            values = cells.to_numpy() if plain else cells.to_numpy(float, na_value=np.nan)
            return cls(text_of(name), position, values)
        # To a hash table, True is the number 1.
        if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
            cells = cells.map(lambda c: str(c) if isinstance(c, bool | list | dict | set) else c)
        codes, distinct = pd.factorize(cells)
        if (codes < 0).any():  # blanks get a code too, which takes twice as long
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return cls(text_of(name), position, codes, distinct.tolist())

    @cached_property
    def key(self) -> str:
        return headings.key(self.name)

    @property
    def label(self) -> str:
        """What flags and layouts call it."""
        return self.name if self.key else f"column {self.position + 1}"

    @property
    def title(self) -> str:
        return repr(self.name) if self.key else self.label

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

    @cached_property
    def texts(self) -> list[str]:
        """The different cells as they read on screen."""
        return list(map(text_of, self.distinct))

    @cached_property
    def _folded(self) -> list[str]:
        return [text.casefold() for text in self.texts]

    @cached_property
    def present(self) -> list[int]:
        """The codes of the different cells that are not missing."""
        return [code for code, text in enumerate(self._folded) if text not in MISSING]

    def first_row(self, code: int) -> int:
        return int((self.codes == code).argmax())

    def text(self, row: int | np.intp) -> str:
        return text_of(self.distinct[self.codes[row]])

    def among(self, *texts: str) -> Bools:
        """Mark the rows whose cell is one of these texts, which must be in lower case."""
        wanted = set(texts)
        if wanted.isdisjoint(self._folded):
            return np.zeros(len(self.values), dtype=bool)
        return self.by_row([text in wanted for text in self._folded])

    def where(self, test: Callable[[object], object]) -> Bools:
        return self.by_row([bool(test(cell)) for cell in self.distinct])

    def by_row(self, flags: Sequence[bool]) -> Bools:
        """Turn a flag for each distinct cell into a flag for each row."""
        if not any(flags):
            return np.zeros(len(self.values), dtype=bool)
        return np.array(flags)[self.codes]

    @cached_property
    def filled(self) -> Bools:
        return ~(np.isnan(self.values) if self.spellings is None else self.among(*MISSING))

    @cached_property
    def has_numbers(self) -> bool:
        if self.spellings is None:
            return bool(self.filled.any())
        return any(map(is_number, self.spellings))

    @cached_property
    def has_only_numbers(self) -> bool:
        return all(is_number(c) or is_missing(c) for c in self.spellings or ()) and self.has_numbers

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
        texts = (text.removesuffix(".0") for text in self.texts if not is_missing(text))
        return all(text.lstrip("+-").isdigit() for text in texts) and self.has_numbers

    @cached_property
    def has_events(self) -> bool:
        """Whether it holds true and false, or yes and no, and nothing else."""
        cells = (text_of(cell).casefold() for cell in self.spellings or () if not is_missing(cell))
        return (
            self.spellings is not None
            and all(map(_EVENTS.__contains__, cells))
            and bool(self.filled.any())
        )

    def take(self, rows: Ints) -> "Column":
        if self.spellings is None:
            return Column(self.name, self.position, self.values[rows])
        codes, used = pd.factorize(self.values[rows])
        return Column(self.name, self.position, codes, [self.spellings[k] for k in used.tolist()])


def _joint_keys(parts: Iterable[Ints], length: int) -> tuple[Ints, int]:
    """Return a number for each combination of the parts' values, and a bound on those numbers."""
    joint, size = np.zeros(length, dtype=np.intp), 1
    for part in parts if length else ():
        low, width = part.min(), int(np.ptp(part)) + 1
        if size * width > 2**62:
            joint, size = pd.factorize(joint)[0], length
        joint *= width
        joint += part
        joint -= low
        size *= width
    return joint, size


def joint_codes(parts: Iterable[Ints], length: int) -> Ints:
    """Return a code for each combination of the parts' values, numbered by first appearance."""
    return pd.factorize(_joint_keys(parts, length)[0])[0]


def combinations(parts: Sequence[Ints]) -> int:
    """Count the different rows that the parts make."""
    joint, size = _joint_keys(parts, len(parts[0]))
    if size > 100 * len(joint):
        return len(pd.unique(joint))
    seen = np.zeros(size, dtype=bool)
    seen[joint] = True
    return int(np.count_nonzero(seen))


@dataclass(frozen=True)
class Numbers:
    values: list[Floats]
    """By column, with NaN for missing."""
    decimal: Decimal | None
    missing_codes: Floats
    """The cells such as -999 that were read as missing."""


@dataclass(frozen=True)
class Table:
    source: str
    columns: list[Column]
    row_numbers: Ints
    """What stands in for the periods if there is no column of them."""
    locate: Callable[[int, int], str]
    """Where a row and a column's position are, as the table's maker would say it."""
    positions: Ints
    """Each row's index in its frame or sheet."""
    delimiter: str | None = None
    from_frame: bool = False
    digests: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of its files, by name."""
    notes: tuple[str, ...] = ()
    parts: Ints | None = None
    """If it was stacked from several tables, the one that each row came from."""
    header: int = 0
    """The index of its header among its sheet's rows."""
    sheet: str | None = None
    other_sheets: tuple[str, ...] = ()
    before_where: "Table | None" = None
    """For a table of outcomes of which `where` kept only some rows, the whole table."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int | np.intp, column: Column | None = None) -> str:
        return self.locate(int(row), (column or self.columns[0]).position)

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def take(self, rows: Ints) -> "Table":
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            row_numbers=self.row_numbers[rows],
            locate=lambda row, position: self.locate(rows[row], position),
            positions=self.positions[rows],
            parts=None if self.parts is None else self.parts[rows],
        )

    def select(self, keep: Bools) -> "Table":
        return self if keep.all() else self.take(np.flatnonzero(keep))

    @cached_property
    def by_label(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            found.setdefault(column.label, []).append(column)
        return found

    @cached_property
    def _first_by_key(self) -> dict[str, Column]:
        return {c.key or headings.key(c.label): c for c in reversed(self.columns)}

    def find(self, name: str | None) -> Column | None:
        """Find the column with this heading, in any letter case unless one has it exactly."""
        if name is None:
            return None
        if name in self.by_label:
            return self.by_label[name][0]
        return self._first_by_key.get(headings.key(name))

    def no_column(self, name: str, option: str = "") -> InputError:
        hint = suggest(name, [column.name for column in self.columns if column.key])
        return InputError(
            f"{self.source} has no column {name!r}{option and f' for {option}'}. {hint}"
        )

    def require(self, name: str, option: str = "") -> Column:
        if (column := self.find(name)) is None:
            raise self.no_column(name, option)
        if len(self.by_label[column.label]) > 1:
            raise InputError(
                f"{self.source} uses the name {column.title} twice. Rename one of them."
            )
        return column

    def numbers(self, columns: Sequence[Column], decimal: Decimal | None = None) -> Numbers:
        def place(k: int, j: int) -> str:
            column = columns[j]
            return self.place(k if column.spellings is None else column.first_row(k), column)

        def cells(column: Column) -> Any:
            if column.has_events:
                return [_EVENTS.get(text.casefold(), np.nan) for text in column.texts]
            return column.values if column.spellings is None else column.spellings

        parsed, decimal = read_numbers(list(map(cells, columns)), place, self.delimiter, decimal)
        values = [
            v if c.spellings is None else v[c.codes] for c, v in zip(columns, parsed, strict=True)
        ]
        low = np.concatenate([one[one < _LOWEST_BESIDE_CODES] for one in values])
        if not (len(low) and np.isin(low, _MISSING_CODES).all()):
            return Numbers(values, decimal, low[:0])
        values = [np.where(one < _LOWEST_BESIDE_CODES, np.nan, one) for one in values]
        return Numbers(values, decimal, low)
