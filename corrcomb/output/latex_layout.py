"""Fit the tables of one exhibit to LaTeX's pages: the type size, and where to wrap and to cut.

Widths are in ems of the table's type and heights in points. Both are estimated from the font's
metrics, so that the LaTeX is plain and needs one pass. The tests compile it to check the fit.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from corrcomb.output.latex_text import line_count, text_width
from corrcomb.output.table import Cell, DisplayTable, Pane

STAR_GAP = 1.7
"""The ems after a column whose cells have stars."""
CONTINUED = " (continued)"

_BOLD = 1.16  # how much wider bold type is
_MINUS = 0.45  # how much wider a minus sign is than a hyphen
_WIDEST_VALUE = 9.0  # a wider heading over numbers is wrapped
_RULES = 13.0  # the points that the top, middle and bottom rules take
_RULE = 5.6  # the points that a further rule takes
_GAP = 10.0  # the points between two parts of a page


@dataclass(frozen=True)
class TypeSize:
    """A size of type for a table and its notes, with the room that it leaves on a page."""

    command: str
    width: float
    """The ems in a line."""
    line: float
    """The points from one row to the next."""
    padding: float
    """The ems on each side of a cell."""
    note_width: float
    note_line: float


@dataclass(frozen=True)
class Page:
    """The room on a page, and the sizes of type that may be used on it, the largest first."""

    height: float
    caption_width: float
    """In ems of the caption's type."""
    caption_line: float
    sizes: tuple[TypeSize, ...]


_SMALL = r"\small"
_FOOTNOTE = r"\footnotesize\setlength{\tabcolsep}{3.3pt}"
EIGHT_POINT = r"\fontsize{8}{9}\selectfont\setlength{\tabcolsep}{3pt}"

ARTICLE = Page(
    height=538,
    caption_width=32,
    caption_line=14.5,
    sizes=(
        TypeSize(_SMALL, width=35.5, line=13.6, padding=0.65, note_width=34.5, note_line=12),
        TypeSize(_FOOTNOTE, width=38.8, line=12, padding=0.39, note_width=34.5, note_line=12),
        TypeSize(EIGHT_POINT, width=40.5, line=9, padding=0.36, note_width=36.5, note_line=9),
    ),
)
"""The class `article`. Each figure is the tightest among its options 10pt, 11pt and 12pt."""
REPORT = Page(
    height=600,
    caption_width=46,
    caption_line=12,
    sizes=(
        TypeSize(_SMALL, width=52, line=11, padding=0.65, note_width=51, note_line=9.5),
        TypeSize(_FOOTNOTE, width=56.5, line=9.5, padding=0.39, note_width=51, note_line=9.5),
    ),
)
"""The replication's report, at 10pt with margins of 0.9in. It leaves room for a heading."""


@dataclass(frozen=True)
class Part:
    """One `tabular` environment: some columns and rows of a table."""

    table: DisplayTable
    """Its title is the part's heading, and its notes stand under the part. Either may be empty."""
    columns: list[int]
    widths: list[float]
    """Of every column of the table. A cell that is wider than its column is wrapped."""

    @property
    def span(self) -> float:
        """The width that a heading across the columns can have without making them wider."""
        between = 0.7 * (len(self.columns) - 1)
        return max(sum(self.widths[j] for j in self.columns) + between, 20)


@dataclass(frozen=True)
class Layout:
    size: TypeSize
    pages: list[list[Part]]


def cell_width(cell: Cell) -> float:
    width = text_width(cell.text) + (_MINUS if cell.text.startswith("-") else 0)
    return width * _BOLD if cell.bold else width


def has_stars(table: DisplayTable, column: int) -> bool:
    return any("*" in row[column].mark for row in table.rows)


def _gaps(table: DisplayTable, size: TypeSize) -> list[float]:
    """Return the space that each column takes besides its text."""
    return [
        size.padding + (STAR_GAP if has_stars(table, j) else size.padding)
        for j in range(len(table.header) - table.plain_only)
    ]


def natural_widths(table: DisplayTable) -> list[float]:
    """Return the width of each column when no cell is wrapped."""
    rows = [[Cell(name) for name in table.header], *table.rows]
    count = len(table.header) - table.plain_only
    return [max(cell_width(row[j]) for row in rows) for j in range(count)]


def _widths(table: DisplayTable, size: TypeSize) -> list[float]:
    """Narrow the columns of text, and the long headings, if the table is wider than the page."""
    widths = natural_widths(table)
    room = size.width - sum(_gaps(table, size))
    if sum(widths) <= room:
        return widths
    for j in range(table.labels, len(widths)):
        widest_cell = max((cell_width(row[j]) for row in table.rows), default=0)
        widths[j] = min(widths[j], max(widest_cell, _WIDEST_VALUE), 0.4 * size.width)
    labels = widths[: table.labels]
    left_for_labels = room - sum(widths[table.labels :])
    if left_for_labels < 0.35 * size.width:  # the columns will be split in any case
        left_for_labels = 0.45 * size.width
    # Short labels keep their width, and the longer ones share what is left equally.
    for done, j in enumerate(sorted(range(table.labels), key=labels.__getitem__)):
        widths[j] = min(labels[j], left_for_labels / (table.labels - done))
        left_for_labels -= widths[j]
    return widths


def _column_blocks(table: DisplayTable, widths: list[float], size: TypeSize) -> list[list[int]]:
    """Split the columns into blocks that each fit the page, with the headings of their groups."""
    taken = [width + gap for width, gap in zip(widths, _gaps(table, size), strict=True)]
    for name, run in table.spans(range(len(widths))):
        lacking = text_width(name) + 2 * size.padding - sum(taken[j] for j in run)
        taken[run[-1]] += max(lacking, 0)
    return table.blocks(taken, size.width + 1e-6)


def _row_height(row: Sequence[Cell], part: Part, size: TypeSize) -> float:
    wrapped = [j for j in part.columns if cell_width(row[j]) > part.widths[j]]
    counts = (line_count(row[j].text, part.widths[j] / _BOLD) for j in wrapped)
    return size.line * max(counts, default=1)


def _title_height(pane: Pane, part: Part, size: TypeSize) -> float:
    lines = line_count(pane.title + CONTINUED, part.span / _BOLD) if pane.title else 0
    return _RULE + size.line * lines


def _frame_height(part: Part, size: TypeSize) -> float:
    """Return the height of all but a part's rows: its heading, header, rules and notes."""
    table = part.table
    height = _RULES + _row_height([Cell(name) for name in table.header], part, size)
    if table.title:
        height += size.line * line_count(table.title, size.width) + 3
    if table.groups:
        height += size.line + _RULE
    if table.notes:
        height += size.note_line * line_count(" ".join(table.notes), size.note_width) + 4
    return height


def _pane_height(pane: Pane, part: Part, size: TypeSize) -> float:
    rows = sum(_row_height(row, part, size) for row in pane.rows)
    return _title_height(pane, part, size) + rows


def _height(part: Part, size: TypeSize) -> float:
    panes = sum(_pane_height(pane, part, size) for pane in part.table.panes)
    return _frame_height(part, size) + panes - _RULE


def _slices(pane: Pane, part: Part, size: TypeSize, room: float) -> Iterator[Pane]:
    """Cut a pane that is taller than the room into slices of about equal height."""
    heights = [_row_height(row, part, size) for row in pane.rows]
    room = max(room - _title_height(pane, part, size), size.line)
    even_share = sum(heights) / max(math.ceil(sum(heights) / room), 1)
    current = Pane(pane.title, [])
    used = 0.0
    for row, height in zip(pane.rows, heights, strict=True):
        if current.rows and (used + height > room or used >= even_share):
            yield current
            current = Pane(pane.title and pane.title + CONTINUED, [])
            used = 0.0
        current.rows.append(row)
        used += height
    yield current


def _cut_rows(part: Part, size: TypeSize, room: float) -> list[Part]:
    """Cut a part into parts that each fit a page, between panes wherever that is possible."""
    if _height(part, size) <= room:
        return [part]
    room = max(room - _frame_height(part, size), room / 8)
    panes = [one for pane in part.table.panes for one in _slices(pane, part, size, room)]
    heights = [_pane_height(pane, part, size) for pane in panes]
    even_share = sum(heights) / max(math.ceil(sum(heights) / room), 1)
    groups: list[list[Pane]] = [[]]
    used = 0.0
    for pane, height in zip(panes, heights, strict=True):
        if groups[-1] and (used + height > room or used >= even_share - _RULE):
            groups.append([])
            used = 0.0
        groups[-1].append(pane)
        used += height
    return [replace(part, table=replace(part.table, panes=group)) for group in groups]


def _with_one_heading_and_notes(parts: list[Part]) -> list[Part]:
    """Mark the heading of a table's later parts as continued, and leave its notes to the last."""
    marked = []
    for part in parts:
        title = part.table.title
        if title and part is not parts[0]:
            title += CONTINUED
        notes = part.table.notes if part is parts[-1] else []
        marked.append(replace(part, table=replace(part.table, title=title, notes=notes)))
    return marked


def _lay_out(
    tables: Sequence[DisplayTable], size: TypeSize, room: float
) -> tuple[tuple[int, bool, bool, bool], Layout]:
    """Lay the tables out in one size of type, and say how badly they had to be broken up.

    The worst is a further block of columns, then a cut between rows, and then a second page.
    """
    parts: list[Part] = []
    block_count = 0
    cramped = False
    for table in tables:
        widths = _widths(table, size)
        blocks = _column_blocks(table, widths, size)
        block_count += len(blocks)
        cramped |= widths != natural_widths(table)
        cut = [one for block in blocks for one in _cut_rows(Part(table, block, widths), size, room)]
        parts += _with_one_heading_and_notes(cut)
    pages: list[list[Part]] = [[]]
    used = 0.0
    for part in parts:
        height = _height(part, size)
        if pages[-1] and used + height > room:
            pages.append([])
            used = 0.0
        pages[-1].append(part)
        used += height + _GAP
    too_large = size.command == _SMALL and (cramped or len(pages) > 1)
    return (block_count, len(parts) > block_count, len(pages) > 1, too_large), Layout(size, pages)


def lay_out(tables: Sequence[DisplayTable], caption: str, page: Page) -> Layout:
    """Choose the largest type that breaks the tables up no more than the smallest type does."""
    caption_lines = line_count(f"Table 10: {caption}{CONTINUED}", page.caption_width)
    room = page.height - page.caption_line * caption_lines - _GAP - 4
    tried = [_lay_out(tables, size, room) for size in page.sizes]
    return min(tried, key=lambda one: one[0])[1]
