"""Write docs/reference.md from the docstrings: python tests/reference_page.py."""

import inspect
import re
from pathlib import Path

import corrcomb
from corrcomb.api.keywords import OPTIONS
from corrcomb.api.signatures import kind_of

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
HEAD = """# Python reference

Everything that `import corrcomb` offers. `help()` shows the same.
The [guide](guide.md#in-python) has a tour. `python tests/reference_page.py` makes this page.
"""


def sections(thing):
    """A docstring's opening, and the text under each of its underlined titles."""
    opening, *rest = re.split(r"\n\n([A-Z][\w ]+)\n-+\n", inspect.getdoc(thing))
    return opening, dict(zip(rest[::2], rest[1::2], strict=True))


def entries(text):
    for head, body in re.findall(r"(?m)^(\S.*)\n((?:    .*\n?)+)", text):
        name, _, kind = head.partition(" : ")
        yield f"- `{name}`{f' ({kind})' if kind else ''}: {' '.join(body.split())}"


def call(name, function):
    """Without types, and with the options as one."""
    parameters = inspect.signature(function).parameters.values()
    options = [one for one in parameters if one.name in OPTIONS and one.kind is one.KEYWORD_ONLY]
    own = [one for one in parameters if one.name != "self"]
    if len(options) > 20:
        own = [*own[: -len(options)], inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)]
    return f"{name}{inspect.Signature([one.replace(annotation=one.empty) for one in own])}"


def described(name):
    thing = getattr(corrcomb, name)
    opening, parts = sections(thing)
    blocks = [f"## {name}"]
    if inspect.isfunction(thing):
        blocks.append(f"`corrcomb.{call(name, thing)}`")
    blocks.append(opening)
    for title, text in parts.items():
        if title == "Other Parameters":
            blocks.append("It takes the [options](#options) too.")
        elif title == "Keywords":
            rows = [f"| `{o.name}` | {kind_of(o)} | {o.about.text} |" for o in OPTIONS.values()]
            blocks.append("\n".join(["| Keyword | Takes | Means |", "|---|---|---|", *rows]))
        elif title == "Examples":
            blocks.append(f"```pycon\n{text}\n```")
        else:
            blocks += [f"**{title}**", "\n".join(entries(text))]
    if "Attributes" in parts:
        methods = inspect.getmembers(thing, inspect.isfunction)
        lines = [
            f"- `{call(own, method)}`: {' '.join(inspect.getdoc(method).split())}"
            for own, method in methods
            if not own.startswith("_")
        ]
        blocks += ["**Methods**", "\n".join(lines)]
    return "\n\n".join(blocks)


def page():
    names = sorted(corrcomb.__all__, key=lambda name: (not name.islower(), "Result" not in name))
    return HEAD + "".join(f"\n{described(name)}\n" for name in names)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
