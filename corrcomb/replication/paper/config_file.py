"""Find and read a config and those that it extends, naming the line of anything wrong."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from corrcomb.errors import InputError, suggest
from corrcomb.readers.sources.books import decode, read_bytes
from corrcomb.replication.paper.config import Config

Schema = TypeVar("Schema", bound=BaseModel)

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the configs inside the package; a checkout keeps them beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MISSING = "this key is missing. Add it, or start the file with `extends: paper`."


@dataclass(frozen=True)
class _File:
    path: Path
    tree: yaml.Node | None
    settings: dict[Any, Any]

    def find(self, location: Sequence[str]) -> tuple[int, int]:
        """How many steps of the location this file has, and the line of the last of them."""
        node, line = self.tree, 1
        for depth, step in enumerate(location):
            children = {key: (marker, value) for key, marker, value in _entries(node)}
            if step not in children:
                return depth, line
            marker, node = children[step]
            line = marker.start_mark.line + 1
        return len(location), line


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def config_path(name: str, folder: Path = Path()) -> Path:
    if name in built_in():
        return built_in()[name]
    if not (folder / name).exists():
        raise InputError(
            f"There is no config file or built-in {name!r}. {suggest(name, built_in())}"
        )
    return folder / name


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


def _read(path: Path) -> _File:
    text, _ = decode(read_bytes(path), path.name)
    try:
        tree, settings = yaml.compose(text, _Loader), yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path.name}, line {mark.line + 1}" if mark else path.name
        raise InputError(f"{place}: not valid YAML: {getattr(error, 'problem', error)}.") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path.name} holds no settings. `corrcomb config` writes a file to edit.")
    _refuse_repeats(tree, path.name)
    return _File(path, tree, settings)


def _lineage(name: str) -> list[_File]:
    """The config, then the one that it extends, and so on. A path starts at the file naming it."""
    files = [_read(config_path(name))]
    while "extends" in (child := files[-1]).settings:
        parent = child.settings.pop("extends")
        place = f"{child.path.name}, line {child.find(['extends'])[1]}: extends"
        if not isinstance(parent, str):
            raise InputError(f"{place}: give one name or path, such as paper.")
        try:
            path = config_path(parent, child.path.parent)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if any(path.samefile(file.path) for file in files):
            names = " extends ".join([*(file.path.name for file in files), path.name])
            raise InputError(f"{place}: this is a cycle: {names}. Let one of them extend paper.")
        files.append(_read(path))
    return files


def _merged(parent: Any, child: Any, location: tuple[Any, ...] = ()) -> Any:
    """Key by key, except that the periods, the weights and every list are replaced whole."""
    whole = location in (("periods",), ("optimal", "weights"))
    if whole or not (isinstance(parent, dict) and isinstance(child, dict)):
        return child
    by_variable = location in (("last_survey",), ("historical", "warm_up"))
    spelled = {str(key).upper(): key for key in parent} if by_variable else {}
    merged = dict(parent)
    for written, value in child.items():
        key = spelled.get(str(written).upper(), written)
        merged[key] = _merged(parent.get(key), value, (*location, key))
    return merged


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _keys_beside(schema: type[BaseModel], location: Sequence[str]) -> list[str]:
    """The keys that may stand where the last of the location does."""
    section, steps = schema, iter(location[:-1])
    for step in steps:
        annotation = section.model_fields[step].annotation
        section = _section_in(annotation) or section
        if annotation is not section:
            next(steps, None)  # sections that go by name, as the periods do
    return [*section.model_fields, *(["extends"] if section is schema else [])]


def _explain(error: ValidationError, schema: type[BaseModel], files: Sequence[_File]) -> str:
    lines = []
    for problem in sorted(error.errors(), key=lambda p: p["type"] == "missing")[:8]:
        location = [str(step) for step in problem["loc"] if step != "[key]"]
        cause = problem["msg"].rstrip(".?") + "."
        if problem["type"] == "extra_forbidden":
            cause = f"unknown key. {suggest(location[-1], _keys_beside(schema, location))}"
        elif problem["type"] == "missing":
            cause = _MISSING if len(files) == 1 else "this key is missing."
        elif problem["type"] == "value_error":
            cause = problem["msg"].removeprefix("Value error, ")
        elif location == ["version"]:
            cause = "this corrcomb reads version 1. A newer config needs a newer corrcomb."
        file = max(files, key=lambda file: file.find(location)[0])
        line = file.find(location)[1]
        lines.append(f"{file.path.name}, line {line}: {'.'.join(location)}: {cause}")
    return "\n".join(lines)


def load_as(schema: type[Schema], name: str) -> Schema:
    """A built-in config by name, or a config file by path."""
    files, settings = _lineage(name), dict[Any, Any]()
    for file in reversed(files):
        settings = _merged(settings, file.settings)
    exclusions = settings.get("exclusions")
    defined = list(map(str, exclusions)) if isinstance(exclusions, dict) else []
    try:
        return schema.model_validate(settings, context={"exclusions": defined})
    except ValidationError as error:
        raise InputError(_explain(error, schema, files)) from None


def load_config(name: str) -> Config:
    return load_as(Config, name)


def differing_keys(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    """Where two dumped configs differ, such as `exclusions.covid.end`."""
    keys = []
    for key in {**one, **other}:
        own, theirs = one.get(key), other.get(key)
        if key != "periods" and isinstance(own, dict) and isinstance(theirs, dict):
            keys += [f"{key}.{inner}" for inner in differing_keys(own, theirs)]
        elif own != theirs:
            keys.append(key)
    return keys
