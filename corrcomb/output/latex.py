"""Tables for pdflatex. They need booktabs, and longtable if they are longer than a page."""

import re
import unicodedata

from corrcomb.output.table import Cell, Table

_PAGE_ROWS = 48
_PAGE_CHARACTERS = 84  # across the text width of the article class, in \footnotesize

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": "--",
}
_PRINTABLE = "ßæÆøØœŒłŁıçÇşŞ£€¥°§±×µ—‘’“”…"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c"
_GREEK = "αβγδεζηθικλμνξπρστυφχψω"


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name}$"
    parts = unicodedata.normalize("NFD", character)
    accented = parts[0].isascii() and ord(character) < 0x180 and set(parts[1:]) <= set(_ACCENTS)
    if (accented and character.isprintable()) or character in _PRINTABLE:
        return character
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex stops at a letter that its fonts lack


def escape(text: str) -> str:
    """Text that prints as it is written."""
    pieces = unicodedata.normalize("NFC", text).split("--")
    return "-{}-".join("".join(map(_character, piece)) for piece in pieces)


def _cell(cell: Cell, numeric: bool) -> str:
    text = escape(cell.text)
    if numeric:
        text = re.sub(r"^-(?=\d)", "$-$", text)
    if cell.bold:
        text = rf"\textbf{{{text}}}"
    return text + (rf"\rlap{{$^{{{cell.stars}}}$}}" if cell.stars else "")


def _lines(table: Table, columns: list[int]) -> tuple[str, list[str], list[str]]:
    """The column specification, the head and the body."""

    def line(row: list[Cell]) -> str:
        return " & ".join(_cell(row[j], j >= table.labels) for j in columns) + r" \\"

    head = [r"\toprule"]
    body: list[str] = []
    if runs := table.spans(columns):
        cells = (rf"\multicolumn{{{len(run)}}}{{c}}{{{escape(name)}}}" for name, run in runs)
        ends = ((columns.index(run[0]) + 1, columns.index(run[-1]) + 1) for n, run in runs if n)
        head += [" & ".join(cells) + r" \\", "".join(rf"\cmidrule(lr){{{a}-{b}}}" for a, b in ends)]
    head += [line([Cell(name) for name in table.header]), r"\midrule"]
    for pane in table.panes:
        body += [r"\midrule"] if body else []
        if pane.title:
            body.append(rf"\multicolumn{{{len(columns)}}}{{l}}{{\emph{{{escape(pane.title)}}}}} \\")
        body += map(line, pane.rows)
    starred = {j for row in table.rows for j in columns if row[j].stars}
    kinds = (
        "l" if j < table.labels else "r" + r"@{\hspace{1.7em}}" * (j in starred) for j in columns
    )
    return "".join(kinds), head, [*body, r"\bottomrule"]


def tabular(table: Table, columns: list[int] | None = None) -> str:
    kinds, head, body = _lines(table, columns or list(range(len(table.header))))
    return "\n".join([rf"\begin{{tabular}}{{{kinds}}}", *head, *body, r"\end{tabular}"])


def _page(table: Table, columns: list[int], crowded: bool) -> list[str]:
    caption, notes = rf"\caption{{{escape(table.title)}}}", escape(" ".join(table.notes))
    size = r"\footnotesize\setlength{\tabcolsep}{3.3pt}" if crowded else r"\small"
    if len(table.rows) + len(table.panes) > _PAGE_ROWS:
        kinds, head, body = _lines(table, columns)
        start = [rf"\begingroup{size}", rf"\begin{{longtable}}{{{kinds}}}", caption + r" \\"]
        end = [r"\end{longtable}", rf"\noindent {notes}\par\endgroup"]
        return [*start, *head, r"\endfirsthead", *head, r"\endhead", *body, *end]
    return [
        r"\begin{table}[htbp]",
        r"\centering",
        caption,
        rf"\smallskip{size}",
        rf"\sbox0{{{tabular(table, columns)}}}",
        r"\usebox0\par\smallskip",
        r"\parbox{\ifdim\wd0>.7\linewidth\wd0\else.7\linewidth\fi}",
        rf"{{\footnotesize {notes}}}",
        r"\end{table}",
    ]


def _width(cell: Cell) -> int:
    """In digits. Capitals are about a third wider."""
    return len(cell.text) + len(cell.stars) + sum(map(str.isupper, cell.text)) // 3


def render(table: Table) -> str:
    rows = [[Cell(name) for name in table.header], *table.rows]
    widths = [
        max(_width(row[j]) for row in rows) + 2 for j in range(len(table.header) - table.plain_only)
    ]
    lines = [r"% Needs \usepackage{booktabs,longtable}."]
    for columns in table.blocks(widths, _PAGE_CHARACTERS):
        lines += _page(table, columns, crowded=sum(widths[j] for j in columns) > 64)
    return "\n".join(lines) + "\n"
