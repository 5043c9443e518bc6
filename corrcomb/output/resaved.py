"""Read a saved CSV that a spreadsheet may have saved again in its own spelling."""

import re
from collections.abc import Callable, Collection, Iterator
from datetime import datetime

from corrcomb.errors import InputError
from corrcomb.output.moved_cells import Rows, as_number, rows_of

_TRUTH_VALUES = {
    "True": ("TRUE", "WAHR", "VRAI", "VERDADERO", "VERDADEIRO", "VERO", "WAAR"),
    "False": ("FALSE", "FALSCH", "FAUX", "FALSO", "ONWAAR"),
}
_DATE_STYLES = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%Y/%m/%d", "%b-%y")
_TIME_STYLES = ("", " %H:%M", " %H:%M:%S")

_Spellings = dict[str, str]
"""From what a spreadsheet writes to what corrcomb wrote."""


def _cells(content: bytes, header: Collection[str]) -> Rows:
    """Split the file into cells, with whichever separator and encoding it has."""
    from corrcomb.readers.sources.books import Book

    rows = rows_of(content)
    is_utf8 = content.decode(errors="replace").encode() == content
    if is_utf8 and set(rows[0]) & set(header):
        return rows
    try:
        sheet = Book(content, "the saved table").sheet("")
    except InputError:
        return rows
    cells = [[str(cell) for cell in row] for row in sheet.rows]
    return cells[1:] if cells and cells[0][0:1] == ["sep="] else cells


def _plain_date(text: str) -> str:
    """Write a date with one kind of separator and no leading zeros."""
    return re.sub(r"\b0(?=\d)", "", re.sub(r"[-./ ]+", "/", text))


def _date_spellings(ours: Collection[str]) -> Iterator[_Spellings]:
    """Yield the column's dates in each common style."""
    dates = {}
    for text in ours:
        if re.fullmatch(r"\d{4}-(0\d|1[012])(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?", text):
            try:
                dates[text] = datetime.fromisoformat(text if len(text) > 7 else f"{text}-01")
            except ValueError:
                continue
    for style in _DATE_STYLES if dates else ():
        for time in _TIME_STYLES:
            spelled = {_plain_date(date.strftime(style + time)): one for one, date in dates.items()}
            if len(spelled) == len(dates):
                yield spelled


def _respelling(saved: Collection[str], ours: Collection[str]) -> Callable[[str], str]:
    """Return a function that gives a column's saved cell back in corrcomb's spelling."""
    strange = {_plain_date(text) for text in saved if text not in ours}
    dates = max(_date_spellings(ours), key=lambda style: len(strange & style.keys()), default={})
    truths = {word: one for one, words in _TRUTH_VALUES.items() if one in ours for word in words}
    numbers: dict[float | None, list[str]] = {}
    for text in ours:
        numbers.setdefault(as_number(text), []).append(text)

    def respell(text: str) -> str:
        if text in ours:
            return text
        value = as_number(text)
        if value is not None and len(numbers.get(value, ())) == 1:
            return numbers[value][0]
        return truths.get(text) or dates.get(_plain_date(text), text)

    return respell


def respelled(saved_table: Rows, computed: Rows) -> Rows:
    """Return a saved table's rows, with what a spreadsheet respells put back as `computed` has it.

    A spreadsheet writes 1.0 as 1, 007 as 7 and True as TRUE, and uses the local decimal mark and
    style of dates.
    """
    header, *body = saved_table
    rows = [list(row) for row in body]
    for place, name in enumerate(header):
        if name not in computed[0]:
            continue
        own_place = computed[0].index(name)
        ours = {row[own_place] for row in computed[1:] if own_place < len(row)}
        filled = [row for row in rows if place < len(row)]
        saved = {row[place] for row in filled}
        if not saved <= ours:
            respell = _respelling(saved, ours)
            for row in filled:
                row[place] = respell(row[place])
    return [header, *rows]


def saved_rows(content: bytes, computed: Rows) -> Rows:
    """Read a saved CSV for comparison with `computed`, without empty rows and last columns."""
    rows = [row for row in _cells(content, computed[0]) if any(row)]
    width = max((k + 1 for row in rows for k, cell in enumerate(row) if cell), default=0)
    return respelled([row[:width] for row in rows] or [[]], computed)
