"""Read YAML that a person has edited, and name the line of anything that is wrong in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from corrcomb.errors import InputError

DEEPEST = 40
"""The most levels of nesting. No config or layout needs more than five."""
MOST_VALUES = 1_000_000
"""The most keys and values, where an alias counts as all that it stands for."""

_TYPED_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TEXT_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(frozen=True)
class YamlFile:
    """A file's content, with the lines on which its parts stand."""

    name: str
    content: Any
    """Dictionaries, lists and scalars. It is None for an empty file."""
    tree: yaml.Node | None
    first_lines: dict[str, int]
    """The line on which each key and each value first stands, by its text."""

    def find(self, location: Sequence[str]) -> tuple[int, int]:
        """Follow a path of keys and list indices, such as `["periods", "full", "end"]`.

        Return how many steps of the path the file has, and the line of the last of those.
        """
        node = self.tree
        line = 1
        for depth, step in enumerate(location):
            children = {key: (marker, value) for key, marker, value in _children(node)}
            if step not in children:
                return depth, line
            marker, node = children[step]
            line = _line(marker)
        return len(location), line


def _line(part: Any) -> int:
    """Return the line on which a node or an event starts, counting from 1."""
    return int(part.start_mark.line) + 1


def _children(node: yaml.Node | None) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
    """Yield each child's key or index, the node that marks its line, and its value."""
    if isinstance(node, yaml.MappingNode):
        yield from ((str(key.value), key, value) for key, value in node.value)
    elif isinstance(node, yaml.SequenceNode):
        yield from ((str(index), item, item) for index, item in enumerate(node.value))


@dataclass
class _Extent:
    """The size of a value once its aliases are written out."""

    anchor: str | None
    values: int = 1
    depth: int = 0


def _refuse_endless(events: Iterator[Any], name: str) -> None:
    """Refuse a document that contains itself, or is too deep or too large to be built.

    This reads the parser's flat stream of events, because building the document would recurse.
    """
    enclosing = [_Extent(None)]
    anchored: dict[str | None, _Extent] = {}
    for event in events:
        place = f"{name}, line {_line(event)}"
        if isinstance(event, yaml.CollectionStartEvent):
            enclosing.append(_Extent(event.anchor))
            finished = _Extent(None, values=0)
        elif isinstance(event, yaml.CollectionEndEvent):
            finished = enclosing.pop()
            anchored[finished.anchor] = finished
        elif isinstance(event, yaml.AliasEvent):
            if any(outer.anchor == event.anchor for outer in enclosing):
                raise InputError(
                    f"{place}: *{event.anchor} refers to itself, as it stands inside "
                    f"&{event.anchor}. Write its value out."
                )
            finished = anchored.get(event.anchor, _Extent(None))
        else:
            finished = _Extent(None)
        parent = enclosing[-1]
        parent.values += finished.values
        parent.depth = max(parent.depth, finished.depth + 1)
        if len(enclosing) + finished.depth > DEEPEST:
            raise InputError(f"{place}: this is nested more than {DEEPEST} levels deep.")
        if parent.values > MOST_VALUES:
            raise InputError(f"{place}: this stands for more than {MOST_VALUES:,} values.")


def _refuse_repeated_keys(node: yaml.Node | None, name: str) -> None:
    lines: dict[str, int] = {}
    for key, marker, value in _children(node):
        if key in lines:
            raise InputError(
                f"{name}, line {_line(marker)}: {key!r} is given twice. Keep one. "
                f"The other is on line {lines[key]}."
            )
        lines[key] = _line(marker)
        _refuse_repeated_keys(value, name)


def read_yaml(text: str, name: str, *, as_text: bool = False) -> YamlFile:
    """Parse a document, or raise an InputError that gives the file's `name` and the line.

    With `as_text`, every scalar stays a string, so that a column may be called `no` or `01`.
    """
    loader = _TEXT_LOADER if as_text else _TYPED_LOADER
    try:
        _refuse_endless(yaml.parse(text, loader), name)
        tree = yaml.compose(text, loader)
        _refuse_repeated_keys(tree, name)
        content = yaml.load(text, loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:  # a ValueError is a date such as 2024-13-01
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        problem = " ".join(str(getattr(error, "problem", error)).split())
        lines = text.splitlines()[mark.line : mark.line + 1] if mark else []
        hint = " Indent with spaces, not tabs." if "".join(lines).startswith("\t") else ""
        raise InputError(f"{place}: not valid YAML: {problem}.{hint}") from None
    first_lines: dict[str, int] = {}
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.ScalarEvent):
            first_lines.setdefault(event.value, _line(event))
    return YamlFile(name, content, tree, first_lines)
