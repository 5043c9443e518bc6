"""Read the cells back from LaTeX tables, whichever release laid them out on the page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from corrcomb.output.latex_layout import CONTINUED
from corrcomb.output.moved_cells import EVERY_ROW, WHOLE_ROW, Move

_ENVIRONMENT = re.compile(r"\\begin\{(tabular|longtable)\}\{(.*?)\}\n(.*?)\\end\{\1\}", re.DOTALL)
_REPEATED_HEAD = re.compile(r"\\endfirsthead.*?\\endhead", re.DOTALL)
_WRAPPED = re.compile(r"\\parbox\[.\]\{[\d.]+em\}\{\\ragged\w+\\strut (.*?)\\strut\}")
_SPAN = re.compile(r"\\multicolumn\{(\d+)\}\{.\}\{(.*)\}")


@dataclass(frozen=True)
class _PrintedCell:
    row: str
    text: str


_Columns = dict[str, list[_PrintedCell]]
"""The cells under each heading, from top to bottom through all the parts of a table."""


def _plain(cell: str) -> str:
    """Drop the commands that only set a cell's text. Stars stay, and bold is spelled out."""
    cell = re.sub(r"\\penalty\d+\\hskip0pt\{\}|\\emph|\\rlap|[$^]", "", _WRAPPED.sub(r"\1", cell))
    cell = re.sub(r"\\textbf\{(.*?)\}", r"bold \1", cell).replace(r"\dagger", "†")
    return " ".join(re.sub(r"[{}]", "", cell).split())


def _rows(body: str) -> Iterator[list[str]]:
    body = re.sub(r"\\(top|mid|bottom)rule|\\cmidrule\(lr\)\{.*?\}", "", body)
    for line in body.split(r"\\")[:-1]:
        yield [cell.strip() for cell in re.split(r"(?<!\\)&", line)]


def _groups(row: list[str]) -> list[str]:
    """Return the group heading over each column, or nothing if this is another kind of row."""
    spans = [_SPAN.fullmatch(cell) for cell in row]
    if not all(spans):
        return []
    return [_plain(span[2]) for span in spans if span for _ in range(int(span[1]))]


def _columns(latex: str) -> _Columns:
    columns: _Columns = {}
    for _, kinds, body in _ENVIRONMENT.findall(latex):
        labels = len(kinds) - len(kinds.lstrip("l"))
        rows = list(_rows(_REPEATED_HEAD.sub("", body).partition(r"\toprule")[2]))
        groups = _groups(rows[0]) if rows else []
        if groups:
            del rows[0]
        if not rows:
            continue
        headings = [_plain(cell) for cell in rows[0]]
        if len(set(headings)) < len(headings):
            headings = [f"{group} {name}" for group, name in zip(groups, headings, strict=False)]
        pane = ""
        for row in rows[1:]:
            if _groups(row):
                pane = _groups(row)[0].removesuffix(CONTINUED)
                continue
            cells = [_plain(cell) for cell in row]
            first_value = labels if labels < len(headings) else 1
            name = " ".join([pane, *cells[:first_value]]).strip()
            for heading, text in list(zip(headings, cells, strict=False))[first_value:]:
                columns.setdefault(heading, []).append(_PrintedCell(name, text))
    return columns


def _is_reworded(saved: str, computed: str, names: set[str]) -> bool:
    """Return True if a row's saved name is no other row's, and has the same numbers in it."""
    return saved not in names and re.findall(r"\d+", saved) == re.findall(r"\d+", computed)


def moved_printed_cells(saved: str, computed: str) -> list[Move]:
    """Compare the values, stars, bold type and order of rows in the columns that both tables have.

    The caption, the notes and the breaks between pages are left out, and rows may be reworded.
    """
    old = _columns(saved)
    new = _columns(computed)
    shared = [heading for heading in new if heading in old]
    if new and not shared:
        return [Move(EVERY_ROW, WHOLE_ROW, "other columns", "the table")]
    moves = []
    for heading in shared:
        if len(old[heading]) != len(new[heading]):
            counts = (f"{len(cells[heading])} rows" for cells in (old, new))
            moves.append(Move(EVERY_ROW, heading, *counts))
            continue
        names = {cell.row for cell in new[heading]}
        for before, now in zip(old[heading], new[heading], strict=True):
            if before.row != now.row and not _is_reworded(before.row, now.row, names):
                moves.append(Move(now.row, WHOLE_ROW, before.row, now.row))
            elif before.text != now.text:
                moves.append(Move(now.row, heading, before.text, now.text))
    return list(dict.fromkeys(moves))
