"""Fill the templates of the reports. In HTML every value is escaped."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from corrcomb.notes import printed
from corrcomb.output import latex
from corrcomb.output.latex_layout import has_stars
from corrcomb.output.table import DisplayTable

_LONGEST_UNWRAPPED = 20
_CHARACTER_EMS = 0.65  # a digit of the widest common system font


def _longest_cell(table: DisplayTable, column: int) -> int:
    return max((len(row[column].text) for row in table.rows), default=0)


def _column_classes(table: DisplayTable) -> list[str]:
    """Return the CSS classes of each column: text, long text that may wrap, or starred numbers."""
    classes = []
    for j in range(len(table.header)):
        if j < table.labels:
            classes.append("text long" if _longest_cell(table, j) > _LONGEST_UNWRAPPED else "text")
        else:
            classes.append("starred" if has_stars(table, j) else "")
    return classes


def _ems(table: DisplayTable) -> int:
    """Estimate a printed table's width in ems, with its headings and long labels wrapped."""
    width = 0.0
    for j in range(len(table.header) - table.plain_only):
        cell = _longest_cell(table, j)
        if j < table.labels:
            cell = min(cell, _LONGEST_UNWRAPPED)
        heading = max(map(len, table.header[j].split()), default=0)
        width += _CHARACTER_EMS * max(cell, heading) + (2.1 if has_stars(table, j) else 0.8)
    return round(width)


def render(template: str, context: dict[str, Any]) -> bytes:
    templates = Environment(
        loader=PackageLoader("corrcomb.output"),
        autoescape=select_autoescape(),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {
        "tex": latex.escape,
        "flowing": latex.flowing,
        "column_classes": _column_classes,
        "printed": printed,
        "ems": _ems,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    return templates.get_template(template).render(context).encode()
