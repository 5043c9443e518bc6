"""Write an exhibit as one numbered LaTeX table, which needs only the package booktabs.

A table that is too wide or too tall for a page is continued in further floats without a number.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from corrcomb.output import latex_layout
from corrcomb.output.latex_layout import ARTICLE, CONTINUED, REPORT, Page, Part, TypeSize
from corrcomb.output.latex_text import breakable, comment, escape, text_width
from corrcomb.output.table import Cell, DisplayTable, Pane

__all__ = ["bare", "comment", "escape", "floating", "flowing"]

_NEEDS = "% Needs \\usepackage{booktabs}.\n"
_MOST_WAITING_FLOATS = 10  # LaTeX stops when too many floats wait for a page


def _text(text: str, width: float, room: float, box: str = "t", side: str = "right") -> str:
    """Escape text that is `width` ems wide, and wrap it if that is more than `room`."""
    if width <= room:
        return escape(text)
    longest_word = max(map(text_width, text.split()), default=0)
    content = breakable(text, anywhere=longest_word > 0.85 * room)
    return rf"\parbox[{box}]{{{room:.1f}em}}{{\ragged{side}\strut {content}\strut}}"


def _cell(cell: Cell, part: Part, column: int, box: str) -> str:
    is_value = column >= part.table.labels
    side = "left" if is_value else "right"
    text = _text(cell.text, latex_layout.cell_width(cell), part.widths[column], box, side)
    if is_value:
        text = re.sub(r"^-(?=\d)", "$-$", text)
    if cell.bold:
        text = rf"\textbf{{{text}}}"
    mark = cell.mark.replace("†", r"\dagger")
    return text + (rf"\rlap{{$^{{{mark}}}$}}" if mark else "")


def _row(cells: Sequence[Cell], part: Part, box: str = "t") -> str:
    return " & ".join(_cell(cells[j], part, j, box) for j in part.columns) + r" \\"


def _across(part: Part, text: str, style: str) -> str:
    """Return a row with one text across all the columns."""
    content = _text(text, text_width(text), part.span)
    return rf"\multicolumn{{{len(part.columns)}}}{{l}}{{\{style}{{{content}}}}} \\"


def _group_headings(part: Part) -> list[str]:
    cells = []
    rules = []
    first = 1
    for name, run in part.table.spans(part.columns):
        cells.append(rf"\multicolumn{{{len(run)}}}{{c}}{{{escape(name)}}}")
        if name:
            rules.append(rf"\cmidrule(lr){{{first}-{first + len(run) - 1}}}")
        first += len(run)
    return [" & ".join(cells) + r" \\", "".join(rules)] if rules else []


def _column_kind(table: DisplayTable, column: int) -> str:
    if column < table.labels:
        return "l"
    if latex_layout.has_stars(table, column):
        return rf"r@{{\hspace{{{latex_layout.STAR_GAP}em}}}}"
    return "r"


def _tabular(part: Part, warning: str = "") -> str:
    table = part.table
    kinds = "".join(_column_kind(table, j) for j in part.columns)
    lines = [rf"\begin{{tabular}}{{{kinds}}}"]
    if warning:
        lines.append(_across(part, warning, "textbf"))
    lines += [r"\toprule", *_group_headings(part)]
    lines.append(_row([Cell(name) for name in table.header], part, "b"))
    for pane in table.panes:
        lines.append(r"\midrule")
        if pane.title:
            lines.append(_across(part, pane.title, "emph"))
        lines += [_row(row, part) for row in pane.rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _whole_tabular(table: DisplayTable, warning: str = "") -> str:
    """Return a whole table as one `tabular` environment, with any warning as its first row."""
    widths = latex_layout.natural_widths(table)
    return _tabular(Part(table, list(range(len(widths))), widths), warning)


def _caption_and_headings(titles: list[str]) -> tuple[str, list[str]]:
    """Return what the titles share as a caption, and what is left of each as its heading.

    "Errors: horizon 1" and "Errors: horizon 2" share "Errors", and so do "CPI: Errors" and
    "GDP: Errors". If the titles share nothing, the first of them is the caption.
    """
    if len(titles) == 1:
        return titles[0], [""]
    sentence, stop, _ = titles[0].partition(". ")
    opening = sentence + stop  # such as the label of synthetic data
    if stop and all(title.startswith(opening) for title in titles):
        caption, headings = _caption_and_headings([one.removeprefix(opening) for one in titles])
        return opening + caption, headings
    beginnings = [title.rpartition(": ")[0] for title in titles]
    endings = [title.rpartition(": ")[2] for title in titles]
    for shared, own in ((beginnings, endings), (endings, beginnings)):
        if all(beginnings) and len(set(shared)) == 1:
            return shared[0], own
    return titles[0], ["", *titles[1:]]


def _caption_and_panels(tables: Sequence[DisplayTable]) -> tuple[str, list[DisplayTable]]:
    """Return one caption, and the tables as its panels. Notes that all share go to the end."""
    caption, headings = _caption_and_headings([table.title for table in tables])
    shared = set.intersection(*(set(table.notes) for table in tables))
    panels: list[DisplayTable] = []
    for table, heading in zip(tables, headings, strict=True):
        notes = [note for note in table.notes if note not in shared]
        title = f"Panel {len(panels) + 1}: {heading}" if all(headings) else heading
        panels.append(replace(table, title=title, notes=notes))
    panels[-1].notes = tables[-1].notes
    return caption, panels


def bare(tables: Sequence[DisplayTable], warning: str = "") -> str:
    """Return the tables with no float, caption or notes. Panels with equal columns are joined."""
    joined: list[DisplayTable] = []
    for panel in _caption_and_panels(tables)[1]:
        panes = [
            Pane(", ".join(filter(None, (panel.title, pane.title))), pane.rows)
            for pane in panel.panes
        ]
        if joined and (joined[-1].header, joined[-1].groups) == (panel.header, panel.groups):
            joined[-1].panes += panes
        else:
            joined.append(replace(panel, panes=panes))
    return _NEEDS + "\n".join(_whole_tabular(table, warning) + "\n" for table in joined)


def _labels(stem: str, count: int) -> str:
    """Return the label tab:STEM. Documents may also refer to a later part, as tab:STEM-2."""
    safe = re.sub(r"[^A-Za-z0-9.+_-]", lambda odd: f"u{ord(odd[0]):x}", stem)
    names = [safe, *(f"{safe}-{k}" for k in range(2, count + 1))]
    return "".join(rf"\label{{tab:{name}}}" for name in names)


def _part_lines(part: Part, size: TypeSize) -> list[str]:
    """Return the lines of a part's heading, its tabular, and its notes."""
    lines = [rf"{breakable(part.table.title)}\par\smallskip"] if part.table.title else []
    lines += [rf"\sbox0{{{_tabular(part)}}}", r"\usebox0\par"]
    if part.table.notes:
        notes = breakable(" ".join(part.table.notes))
        notes = re.sub(r"(\{\*\}|dagger\$) ", r"\1~", notes)  # a mark stays with its meaning
        smaller = r"\footnotesize " if size.command != latex_layout.EIGHT_POINT else ""
        lines.append(r"\smallskip\parbox{\ifdim\wd0>.9\linewidth\wd0\else.9\linewidth\fi}")
        lines.append(rf"{{{smaller}{notes}}}\par")
    return lines


def _pages(panels: Sequence[DisplayTable], caption: str, page: Page) -> list[list[str]]:
    """Return the lines that stand under the caption on each page."""
    layout = latex_layout.lay_out(panels, caption, page)
    pages = []
    for parts in layout.pages:
        lines = [rf"\smallskip{layout.size.command}"]
        for part in parts:
            if part is not parts[0]:
                lines.append(r"\medskip")
            lines += _part_lines(part, layout.size)
        pages.append(lines)
    return pages


def floating(tables: Sequence[DisplayTable], stem: str, caption: str | None = None) -> str:
    """Return the tables as one numbered float, continued on further pages if need be."""
    own_caption, panels = _caption_and_panels(tables)
    caption = own_caption if caption is None else caption
    pages = _pages(panels, caption, ARTICLE)
    part_count = sum(line.startswith(r"\sbox0") for page in pages for line in page)
    lines = []
    for k, page in enumerate(pages):
        if k == 0:
            title = rf"\caption{{{breakable(caption)}}}{_labels(stem, part_count)}"
        else:
            title = rf"\tablename~\thetable: {breakable(caption)}{CONTINUED}\par"
        if k and k % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += [r"\begin{table}[htbp]", r"\centering", title, *page, r"\end{table}"]
    return _NEEDS + "\n".join(lines) + "\n"


def flowing(
    tables: DisplayTable | Sequence[DisplayTable],
    stem: str | None = None,
    *,
    captioned: bool = True,
) -> str:
    """Return the tables as one table of the report, which stands where it is put.

    The table is numbered if it is given a stem for its label.
    """
    caption, panels = _caption_and_panels([tables] if isinstance(tables, DisplayTable) else tables)
    lines = []
    for k, page in enumerate(_pages(panels, caption, REPORT)):
        lines.append(r"\par\medskip\noindent\begin{minipage}{\linewidth}\centering")
        title = breakable(caption) + (CONTINUED if k else "")
        if stem is not None:
            step = "" if k else r"\refstepcounter{table}" + _labels(stem, 1)
            lines.append(rf"{step}\textbf{{Table \thetable.}} {title}\par")
        elif captioned:
            lines.append(rf"\textbf{{{title}}}\par")
        lines += [*page, r"\end{minipage}\par\medskip"]
    return "\n".join(lines) + "\n"
