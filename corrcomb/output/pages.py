"""Fill the templates of the reports. In HTML every value is escaped."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from corrcomb.output import latex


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
        "tabular": latex.tabular,
        "flowing": latex.flowing,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    return templates.get_template(template).render(context).encode()
