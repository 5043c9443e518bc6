"""Find the table in a workbook or a text file, below any titles."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from corrcomb.choices import Decimal
from corrcomb.errors import AmbiguityError, InputError, Offer, listing, suggest
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.sources.books import MOST_BYTES, Book, Sheet, is_workbook, too_large
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.dates import is_date
from corrcomb.readers.values.numbers import is_missing, is_number
from corrcomb.readers.values.text import text_of

_HEAD = 200_000  # bytes. A longer text file goes through pandas, which is twenty times as fast.
_REPEATS = 50  # times, on average. A column whose cells repeat so often may hold codes.
_DECIMAL = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")
_BEFORE_EMPTY_LINE = re.compile(rb"\n(?=\r?\n)")
_LONG_LABELS = {*headings.FORECASTER, *headings.SERIES_OR_FORECASTER}
_BLANKS = ["", "NA", "NaN", "nan", "#N/A", "null"]


@dataclass(frozen=True)
class Hints:
    """What is known about a table before it has been found."""

    names: tuple[str, ...] = headings.OUTCOME
    """Headings that it may have."""
    sheet: str | None = None
    decimal: Decimal | None = None
    taken: str | None = None
    """A sheet that holds another table, and so is not this one's."""
    keyword: str = "sheet"
    """The option by which a user chooses this table's sheet."""

    def for_outcomes(self, sheet: str | None) -> "Hints":
        """Return the hints for the table of outcomes, whose sheet the user may have named."""
        return replace(self, sheet=sheet, taken=None, keyword="outcomes_sheet")


def _labels_rows(sheet: Sheet, index: int, keys: set[str]) -> bool:
    """Whether the name in this row has only more names below it, and no numbers."""
    columns = [j for j, cell in enumerate(sheet.rows[index]) if headings.key(cell) in keys]
    below = [row[j] for row in sheet.rows[index + 1 : index + 30] for j in columns if j < len(row)]
    return not any(map(is_number, below)) and not all(map(is_missing, below))


def _named_header(sheet: Sheet, hints: Hints) -> int | None:
    """Find the first row that names the outcome or the columns of long data, or lists periods."""
    telling = set(map(headings.key, hints.names))
    for index, row in enumerate(sheet.rows[:200]):
        keys = {headings.key(cell) for cell in row} - {""}
        if len(keys) < 2 or text_of(row[0]).startswith("# "):
            continue
        long = keys & {*headings.VALUE} and keys & _LONG_LABELS
        if not (keys & telling or long):
            continue
        if not any(is_number(cell) or is_date(cell) for cell in row):
            return index
        # With periods across, or in long data, the outcome's name labels a row of data.
        for above in range(index):
            if headings.dated(sheet.rows[above]):
                return above
        return _likely_header(sheet) if _labels_rows(sheet, index, telling) else index
    return None


def _likely_header(sheet: Sheet) -> int | None:
    """Find the first row that is about as wide as any, for a table with no known heading."""
    widths = [sum(not is_missing(cell) for cell in row) for row in sheet.rows[:200]]
    enough = max(2, max(widths, default=0) - 1)
    top = next((index for index, width in enumerate(widths) if width >= enough), None)
    if top is None or top + 1 == len(widths) or widths[top + 1] <= widths[top]:
        return top
    # A wider row of nothing but names is the header, and the row above it names groups of columns.
    only_names = not any(is_number(cell) or is_date(cell) for cell in sheet.rows[top + 1])
    return top + 1 if only_names and not headings.dated(sheet.rows[top]) else top


def _sheets_called(book: Book, wanted: str) -> list[str]:
    """Return the sheet with this name, in any letter case unless one is spelled exactly so."""
    titles = [t for t in book.sheet_names if t == wanted]
    titles = titles or [t for t in book.sheet_names if headings.key(t) == headings.key(wanted)]
    if not titles:
        hint = suggest(wanted, book.sheet_names) if any(book.sheet_names) else "It is text."
        raise InputError(f"{book.name} has no sheet {wanted!r}. {hint}")
    return titles


def _possible_sheets(book: Book, hints: Hints) -> list[str]:
    titles = book.sheet_names if hints.sheet is None else _sheets_called(book, hints.sheet)
    if hints.taken is None:
        return titles
    taken = _sheets_called(book, hints.taken)
    others = [title for title in titles if title not in taken]
    if not others:
        raise InputError(
            f"{book.name}: the sheet {taken[0]} cannot hold the forecasts and also be "
            f"{option('outcomes_sheet')}. Leave that option out if the two share a table."
        )
    return others


def _choose_sheet(book: Book, hints: Hints) -> tuple[Sheet, int]:
    """Return the one sheet that holds the table, and the index of its header."""
    sheets = {title: book.sheet(title) for title in _possible_sheets(book, hints)}
    named = {title: _named_header(sheet, hints) for title, sheet in sheets.items()}
    likely = {title: _likely_header(sheet) for title, sheet in sheets.items()}
    usual = {title: _named_header(sheet, Hints()) for title, sheet in sheets.items()}
    for tops in (named, usual, likely):
        found = {title: top for title, top in tops.items() if top is not None}
        if len(found) > 1:
            meaning = "you want" if hints.keyword == "sheet" else "the outcomes are on"
            raise AmbiguityError(
                f"{book.name} has tables on the sheets {listing(found, 30)}.",
                [Offer({hints.keyword: title}, f"{meaning} the sheet {title}") for title in found],
            )
        if found:
            title, top = found.popitem()
            return sheets[title], top
    raise InputError(
        f"{book.name} holds no table. It needs a header row, and columns separated by commas, "
        "semicolons or tabs."
    )


def _header(sheet: Sheet, top: int) -> list[object]:
    """Return the headings. Any that repeat take their group's name from the row above."""
    header = sheet.rows[top]
    names = [text_of(cell) for cell in header if text_of(cell)]
    if len(set(names)) == len(names) or not top:
        return header
    group, whole = "", list[object]()
    for above, cell in zip_longest(sheet.rows[top - 1][: len(header)], header, fillvalue=""):
        group = text_of(above) or group  # a merged cell has its text on the left
        whole.append(f"{group} {text_of(cell)}" if names.count(text_of(cell)) > 1 else cell)
    return whole if len(set(filter(text_of, whole))) == len(names) else header


def _from_sheet(sheet: Sheet, top: int, notes: Sequence[str]) -> Table:
    header = _header(sheet, top)
    kept = [index for index in range(top + 1, len(sheet.rows)) if sheet.rows[index]]
    if not kept:
        raise InputError(f"{sheet.source} has a header but no rows of data.")
    for index in kept:
        row = sheet.rows[index]
        too_long = any(map(text_of, row[len(header) :])) and any(map(is_number, row))
        if too_long and not text_of(row[0]).startswith("#"):
            raise InputError(
                f"{sheet.place(index)} has {len(row)} fields, but the header has {len(header)}. "
                "Put quotation marks around values that contain the separator."
            )
    cells = list(zip_longest(header, *(sheet.rows[index] for index in kept), fillvalue=""))
    columns = [
        Column.of(column[0], j, pd.Series(column[1:], dtype=object))
        for j, column in enumerate(cells[: len(header)])
    ]
    return Table(
        sheet.source,
        columns,
        np.arange(1, len(kept) + 1),
        lambda row, position: sheet.place(kept[row], position),
        np.array(kept),
        sheet.delimiter,
        notes=(*notes, *sheet.notes),
        header=top,
        sheet=sheet.name,
    )


def _may_be_codes(texts: Sequence[str]) -> bool:
    """Return True if decimals may be names, such as 1.1 and 1.10, whose spelling must be kept.

    Names repeat, or mix 1.10 with 1.2, which no program does when it writes numbers.
    """
    fractions = {text.partition(".")[2] for text in texts if "e" not in text.lower()} - {""}
    padded = any(len(digits) > 1 and digits.endswith("0") for digits in fractions)
    uneven = len(set(map(len, fractions))) > 1
    return (padded and uneven) or len(texts) >= _REPEATS * len(set(texts))


def _are_plain_decimals(cells: Sequence[object], delimiter: str | None) -> bool:
    """Return True if a column's first cells show that pandas may read it as floats."""
    texts = [str(cell) for cell in cells if cell not in _BLANKS]
    decimals = {len(text.partition(".")[2]) for text in texts} - {0}
    unambiguous = decimals if delimiter == "," else decimals - {3}
    return bool(unambiguous) and all(map(_DECIMAL.fullmatch, texts)) and not _may_be_codes(texts)


def _row_numbers(content: bytes, first_line: int, starts_blank: Bools) -> Ints:
    """Number the rows from 1. As in a small file, an empty line is no row and takes no number."""
    empty = np.zeros_like(starts_blank)
    row = 1 - first_line
    counted_to = 0
    for match in _BEFORE_EMPTY_LINE.finditer(content) if starts_blank.any() else ():
        row += content.count(b"\n", counted_to, match.end())
        counted_to = match.end()
        if 0 <= row < len(empty):
            empty[row] = starts_blank[row]
    return np.cumsum(~empty)


def _from_long_text(content: bytes, name: str, hints: Hints) -> Table | None:
    """Read a long CSV with pandas, or return None if the file is not regular enough for that.

    The first lines show where the header is, and which columns hold plain decimals.
    """
    head = content[: content.rfind(b"\n", 0, _HEAD) + 1]
    if is_workbook(content) or b"\0" in head:
        return None
    try:
        sheet, top = _choose_sheet(Book(head, name), hints)
    except InputError:
        return None
    header, body = _header(sheet, top), [row for row in sheet.rows[top + 1 :] if row]
    if not sheet.lines or {len(row) for row in body} != {len(header)}:
        return None
    first_line = sheet.lines[top + 1]
    plain = [
        j
        for j, cells in enumerate(zip(*body, strict=True))
        if hints.decimal != "," and _are_plain_decimals(cells, sheet.delimiter)
    ]
    for decimals in (plain, []):  # text further down makes the first attempt fail
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=sheet.delimiter,
                skiprows=first_line - 1,
                names=range(len(header)),
                # Not "category", under which pandas 3.1 turns the code 007 into the number 7.
                dtype={j: float if j in decimals else object for j in range(len(header))},
                na_values=dict.fromkeys(decimals, _BLANKS),  # type: ignore[arg-type]
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except (pd.errors.ParserError, UnicodeDecodeError):
            return None
        except ValueError:
            continue
        columns = [Column.of(label, j, frame[j]) for j, label in enumerate(header)]
        return Table(
            name,
            columns,
            _row_numbers(content, first_line, ~columns[0].filled),
            lambda row, position: f"{name}, line {first_line + row}, field {position + 1}",
            top + 1 + np.arange(len(frame)),
            sheet.delimiter,
            header=top,
        )
    return None


def from_content(content: bytes, name: str, hints: Hints) -> Table:
    if len(content) > _HEAD and (table := _from_long_text(content, name, hints)) is not None:
        return table
    if len(content) > MOST_BYTES:
        remedy = "A larger table must be Parquet, or CSV in UTF-8 with rows of equal length."
        raise InputError(f"{too_large(name, MOST_BYTES)} {remedy}")
    book = Book(content, name)
    table = _from_sheet(*_choose_sheet(book, hints), book.notes)
    others = [title for title in book.sheet_names if title and title != table.sheet]
    return replace(table, other_sheets=tuple(others))
