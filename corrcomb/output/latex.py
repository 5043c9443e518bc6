"""Tables for pdflatex. They need booktabs, and longtable if they are longer than a page."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count

from corrcomb.output.table import Cell, DisplayTable

_PAGE_ROWS = 48
_PAGE_DIGITS = 80  # across the text width of the article class, in \footnotesize
_NARROW, _WIDE = " .,:;-()'fijlrt", "%+<mwMW"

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
    "†": r"$\dagger$",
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


@lru_cache(maxsize=4096)
def escape(text: str) -> str:
    """Text that prints as it is written."""
    pieces = unicodedata.normalize("NFC", text).split("--")
    return "-{}-".join("".join(map(_character, piece)) for piece in pieces)


def comment(lines: Iterable[str]) -> str:
    return "".join(f"% {' '.join(line.split())}\n" for line in lines)


def _cell(cell: Cell, numeric: bool) -> str:
    text = escape(cell.text)
    if numeric:
        text = re.sub(r"^-(?=\d)", "$-$", text)
    if cell.bold:
        text = rf"\textbf{{{text}}}"
    mark = cell.mark.replace("†", r"\dagger")
    return text + (rf"\rlap{{$^{{{mark}}}$}}" if mark else "")


def _lines(table: DisplayTable, columns: list[int]) -> tuple[str, list[str], list[str]]:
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
    starred = {j for row in table.rows for j in columns if "*" in row[j].mark}
    right = {j: r"r@{\hspace{1.7em}}" if j in starred else "r" for j in columns}
    kinds = ("l" if j < table.labels else right[j] for j in columns)
    return "".join(kinds), head, [*body, r"\bottomrule"]


def tabular(table: DisplayTable, columns: list[int] | None = None) -> str:
    kinds, head, body = _lines(table, columns or list(range(len(table.header))))
    return "\n".join([rf"\begin{{tabular}}{{{kinds}}}", *head, *body, r"\end{tabular}"])


def bare(tables: Iterable[DisplayTable], warning: str = "") -> str:
    """Return only the tabular environments, each with the warning as its first row."""
    texts = []
    for table in tables:
        columns = list(range(len(table.header) - table.plain_only))
        text = tabular(table, columns)
        if warning:
            row = rf"\multicolumn{{{len(columns)}}}{{c}}{{\textbf{{{escape(warning)}}}}} \\"
            text = text.replace(r"\toprule", f"{row}\n\\toprule", 1)
        texts.append(text + "\n")
    return "\n".join(texts)


def labels(stem: str) -> Iterator[str]:
    """For the tables of one file: tab:STEM, then tab:STEM-2 and so on."""
    safe = re.sub(r"[^A-Za-z0-9.+_-]", lambda odd: f"u{ord(odd[0]):x}", stem)
    return (rf"\label{{tab:{safe}{f'-{k}' * (k > 1)}}}" for k in count(1))


def _page(
    table: DisplayTable, columns: list[int], label: str, crowded: bool, flows: bool
) -> list[str]:
    caption = rf"\caption{{{escape(table.title)}}}{label}"
    notes = escape(" ".join(table.notes))
    notes = re.sub(r"(\{\*\}|dagger\$) ", r"\1~", notes)  # a mark stays with its meaning
    size = r"\footnotesize\setlength{\tabcolsep}{3.3pt}" if crowded else r"\small"
    if len(table.rows) + len(table.panes) > _PAGE_ROWS:
        kinds, head, body = _lines(table, columns)
        start = [rf"\begingroup{size}", rf"\begin{{longtable}}{{{kinds}}}", caption + r" \\"]
        end = [r"\end{longtable}", rf"\noindent{{\footnotesize {notes}\par}}\endgroup"]
        return [*start, *head, r"\endfirsthead", *head, r"\endhead", *body, *end]
    begin, end = [r"\begin{table}[htbp]", r"\centering", caption], [r"\end{table}"]
    if flows:
        number = rf"\refstepcounter{{table}}{label}\textbf{{Table \thetable.}}"
        title = rf"{number} {escape(table.title)}\par"
        begin = [r"\par\medskip\noindent\begin{minipage}{\linewidth}\centering", title]
        end = [r"\end{minipage}\par\medskip"]
    return [
        *begin,
        rf"\smallskip{size}",
        rf"\sbox0{{{tabular(table, columns)}}}",
        r"\usebox0\par\smallskip",
        r"\parbox{\ifdim\wd0>.9\linewidth\wd0\else.9\linewidth\fi}",
        rf"{{\footnotesize {notes}}}",
        *end,
    ]


def _width(cell: Cell) -> float:
    """In digits, near enough for Computer Modern."""
    sizes = (
        0.65 if c in _NARROW else 1.7 if c in _WIDE else 1.45 if c.isupper() else 1.03
        for c in cell.text
    )
    return sum(sizes) + (2.5 if "*" in cell.mark else 0)


def render(table: DisplayTable, labels: Iterator[str], *, flows: bool = False) -> str:
    """As a float, unless it is long or `flows`, in which case it stands where it is put."""
    rows = [[Cell(name) for name in table.header], *table.rows]
    widths = [
        max(_width(row[j]) for row in rows) + 1.55
        for j in range(len(table.header) - table.plain_only)
    ]
    lines = [r"% Needs \usepackage{booktabs,longtable}."]
    for columns in table.blocks(widths, _PAGE_DIGITS):
        crowded = sum(widths[j] for j in columns) > 56
        lines += _page(table, columns, next(labels), crowded, flows)
    return "\n".join(lines) + "\n"


def flowing(table: DisplayTable, stem: str) -> str:
    return render(table, labels(stem), flows=True)
