"""Tables for a terminal. One that is too wide is split into blocks, so no digit is ever cut."""

import textwrap
from dataclasses import replace
from itertools import zip_longest

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from corrcomb.output.table import Cell, DisplayTable, Pane

_LONGEST_LABEL = 44
_SHORTEST_LABEL = 10


def wrap(text: str, width: int) -> str:
    """Wrap text between words only, so that paths and addresses can be copied whole."""
    return "\n".join(
        textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        for line in text.splitlines()
    )


def _block(
    table: DisplayTable, columns: list[int], widths: list[int], marks: list[int], gap: int
) -> Text:
    """Set some columns. `marks` is the room for stars in each, which `widths` includes."""
    out = Text()

    def line(row: list[Cell]) -> None:
        text = Text()
        for j in columns:
            cell = row[j]
            room = widths[j] - marks[j]
            if j < table.labels and cell_len(cell.text) > room:
                shown = set_cell_size(cell.text, room - 3) + "..."
            else:
                padding = " " * (room - cell_len(cell.text))
                shown = cell.text + padding if j < table.labels else padding + cell.text
            text.append(shown.replace("–", "-"), "bold" if cell.bold else None)
            text.append(cell.mark.ljust(marks[j]) + " " * gap)
        text.rstrip()
        out.append(text).append("\n")

    def span(run: list[int]) -> int:
        return sum(widths[j] + gap for j in run) - gap

    runs = table.spans(columns)
    if runs:
        heads = (f" {h} ".center(span(run), "-") if h else " " * span(run) for h, run in runs)
        over = (" " * gap).join(heads).rstrip()
        if over:
            out.append(over + "\n")
    line([Cell(name) for name in table.header])
    for pane in table.panes:
        out.append("-" * span(columns) + "\n", "dim")
        if pane.title:
            out.append(pane.title + "\n", "italic")
        for row in pane.rows:
            line(row)
    return out.append("-" * span(columns) + "\n", "dim")


def _wrapped(table: DisplayTable, width: int) -> DisplayTable:
    """Set the table's longest labels on several lines, until the table fits the width."""
    columns = zip(map(Cell, table.header), *table.rows, strict=True)
    widths = [max(cell_len(cell.text) for cell in cells) for cells in columns]
    while True:
        widest = max(range(table.labels), key=widths.__getitem__)
        fits = sum(widths) + 2 * (len(widths) - 1) <= width and widths[widest] <= _LONGEST_LABEL
        if fits or widths[widest] <= _SHORTEST_LABEL:
            break
        widths[widest] -= 1

    def lines(row: list[Cell]) -> list[list[Cell]]:
        parts = [
            textwrap.wrap(c.text, size, break_on_hyphens=False) or [""]
            for c, size in zip(row, widths, strict=True)
        ]
        return [list(map(Cell, line)) for line in zip_longest(*parts, fillvalue="")]

    panes = [
        Pane(one.title, [line for row in one.rows for line in lines(row)]) for one in table.panes
    ]
    return replace(table, panes=panes)


def render(table: DisplayTable, width: int) -> Text:
    table = _wrapped(table, width) if table.wraps else table
    by_column = list(zip([Cell(name) for name in table.header], *table.rows, strict=True))
    marks = [max(len(cell.mark) for cell in cells) for cells in by_column]
    widths = [max(cell_len(cell.text) for cell in cells) for cells in by_column]
    widths = [
        min(size, _LONGEST_LABEL) if j < table.labels else size + marks[j]
        for j, size in enumerate(widths)
    ]
    gap = 1 if sum(widths) + len(widths) - 1 <= width < sum(widths) + 2 * len(widths) - 2 else 2
    number = f"Table {table.number}. " if table.number else ""
    out = Text().append(wrap(number + table.title, width) + "\n", "bold")
    for columns in table.blocks([size + gap for size in widths], width + gap):
        out.append("\n").append(_block(table, columns, widths, marks, gap))
    return out.append("".join(wrap(note, width) + "\n" for note in table.notes))


def height(text: Text, width: int) -> int:
    """Count the lines that text takes on a terminal that wraps long lines."""
    return sum(max(-(-cell_len(line) // width), 1) for line in text.plain.split("\n"))


def plain_rows(table: DisplayTable, width: int) -> list[Text]:
    """Return the lines of a table's header and rows, with no title, rules or notes."""
    lines = list(render(replace(table, title="", notes=[]), width).split("\n"))
    return [line for line in lines if line.plain.strip(" -")]
