"""Find and read a config, naming the line of anything wrong in it."""

from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic import ValidationError

from corrcomb.errors import InputError, suggest
from corrcomb.readers.sources.books import decode, read_bytes
from corrcomb.replication.paper import config as schema
from corrcomb.replication.paper.config import Config

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the configs inside the package; a checkout keeps them beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SECTIONS = (Config, schema.Period, schema.WarmUp, schema.Historical, schema.Optimal)


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def config_path(name: str) -> Path:
    if name in built_in():
        return built_in()[name]
    if not Path(name).exists():
        raise InputError(
            f"There is no config file or built-in {name!r}. {suggest(name, built_in())}"
        )
    return Path(name)


def _entries(node: yaml.Node | None) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
    """A node's children: the name, the node that marks its line, and the value."""
    if isinstance(node, yaml.MappingNode):
        yield from ((str(key.value), key, value) for key, value in node.value)
    elif isinstance(node, yaml.SequenceNode):
        yield from ((str(index), item, item) for index, item in enumerate(node.value))


def _refuse_repeats(node: yaml.Node | None, name: str, depth: int = 4) -> None:
    seen = set()
    for key, marker, value in _entries(node) if depth else ():
        if key in seen:
            line = marker.start_mark.line + 1
            raise InputError(f"{name}, line {line}: {key!r} is given twice. Keep one.")
        seen.add(key)
        _refuse_repeats(value, name, depth - 1)


def _line(node: yaml.Node | None, location: list[str]) -> int:
    line = 0
    for step in location:
        for key, marker, value in _entries(node):
            if key == step:
                line, node = marker.start_mark.line, value
                break
    return line + 1


def _explain(error: ValidationError, tree: yaml.Node | None, name: str) -> str:
    lines = []
    for problem in sorted(error.errors(), key=lambda p: p["type"] == "missing")[:8]:
        location = [str(step) for step in problem["loc"] if step != "[key]"]
        cause = problem["msg"].rstrip(".?") + "."
        if problem["type"] == "extra_forbidden":
            keys = dict.fromkeys(key for section in _SECTIONS for key in section.model_fields)
            cause = f"unknown key. {suggest(location[-1], keys)}"
        elif problem["type"] == "missing":
            cause = "this key is missing. `corrcomb config` writes a complete file."
        elif problem["type"] == "value_error":
            cause = problem["msg"].removeprefix("Value error, ")
        elif location == ["version"]:
            cause = "this corrcomb reads version 1. A newer config needs a newer corrcomb."
        lines.append(f"{name}, line {_line(tree, location)}: {'.'.join(location)}: {cause}")
    return "\n".join(lines)


def load_config(name: str) -> Config:
    """A built-in config by name, or a config file by path."""
    path = config_path(name)
    text, _ = decode(read_bytes(path), path.name)
    try:
        tree, data = yaml.compose(text, _Loader), yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path.name}, line {mark.line + 1}" if mark else path.name
        raise InputError(f"{place}: not valid YAML: {getattr(error, 'problem', error)}.") from None
    if not isinstance(data, dict):
        raise InputError(f"{path.name} holds no settings. `corrcomb config` writes a file to edit.")
    _refuse_repeats(tree, path.name)
    exclusions = data.get("exclusions")
    defined = list(map(str, exclusions)) if isinstance(exclusions, dict) else []
    try:
        return Config.model_validate(data, context={"exclusions": defined})
    except ValidationError as error:
        raise InputError(_explain(error, tree, path.name)) from None
