"""Find and read a config and those that it extends, naming the line of anything that is wrong."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from corrcomb.errors import InputError, suggest
from corrcomb.readers.sources.books import decode, read_bytes
from corrcomb.replication.paper.config import Config, GridConfig
from corrcomb.yaml_files import YamlFile, read_yaml

Schema = TypeVar("Schema", bound=GridConfig)
Settings = dict[Any, Any]
"""A config as YAML gives it, before it is checked."""

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the configs inside the package; a checkout keeps them beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_REPLACED_WHOLE = (("periods",), ("optimal", "weights"), ("vary",))
_BY_VARIABLE = (("last_survey",), ("historical", "warm_up"))
_MOST_PROBLEMS = 8


@dataclass(frozen=True)
class Problem:
    """Something that is wrong in a config."""

    location: list[str]
    """The keys that lead to it, such as `["optimal", "min_train"]`."""
    cause: str
    is_unknown_key: bool = False


@dataclass(frozen=True)
class _File:
    path: Path
    yaml: YamlFile

    @property
    def settings(self) -> Settings:
        return self.yaml.content


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def config_path(name: str, folder: Path = Path()) -> Path:
    """Return the file of a built-in config, or of a path that starts in `folder`."""
    if name in built_in():
        return built_in()[name]
    if not (folder / name).exists():
        raise InputError(
            f"There is no config file or built-in {name!r}. {suggest(name, built_in())}"
        )
    return folder / name


def _read(path: Path) -> _File:
    text, _ = decode(read_bytes(path), path.name)
    file = read_yaml(text, path.name)
    if not isinstance(file.content, dict):
        raise InputError(f"{path.name} holds no settings. `corrcomb config` writes a file to edit.")
    return _File(path, file)


def _lineage(name: str) -> list[_File]:
    """Read a config, then the one that it extends, and so on."""
    files = [_read(config_path(name))]
    while "extends" in files[-1].settings:
        child = files[-1]
        parent = child.settings.pop("extends")
        place = f"{child.path.name}, line {child.yaml.find(['extends'])[1]}: extends"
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


def merged(parent: Any, child: Any, location: tuple[Any, ...] = ()) -> Any:
    """Lay a child's settings over its parent's, key by key.

    Every list is replaced whole, and so are `periods`, `optimal.weights`, `vary` and each claim.
    A claim that the child sets to null is removed.
    """
    whole = location in _REPLACED_WHOLE or location[:-1] == ("claims",)
    if whole or not (isinstance(parent, dict) and isinstance(child, dict)):
        return child
    spelled = {str(key).upper(): key for key in parent} if location in _BY_VARIABLE else {}
    result = dict(parent)
    for written, value in child.items():
        key = spelled.get(str(written).upper(), written)
        result[key] = merged(parent.get(key), value, (*location, key))
        if location == ("claims",) and value is None and key in parent:
            del result[key]
    return result


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _keys_beside(schema: type[BaseModel], location: Sequence[str]) -> list[str]:
    """Return the keys that may stand where the last key of the location does."""
    section = schema
    steps = iter(location[:-1])
    for step in steps:
        annotation = section.model_fields[step].annotation
        section = _section_in(annotation) or section
        if annotation is not section:
            next(steps, None)  # These sections go by name, as the periods do.
    return [*section.model_fields, *(["extends"] if section is schema else [])]


def problems_in(error: ValidationError, schema: type[BaseModel] = Config) -> Iterator[Problem]:
    """Word Pydantic's complaints for someone who is editing a config."""
    for found in sorted(error.errors(), key=lambda found: found["type"] == "missing"):
        location = [str(step) for step in found["loc"] if step != "[key]"]
        cause = found["msg"].rstrip(".?") + "."
        if found["type"] == "extra_forbidden":
            cause = f"unknown key. {suggest(location[-1], _keys_beside(schema, location))}"
        elif found["type"] == "missing":
            cause = "this key is missing."
            if len(location) == 1:
                cause += " Add it, or start the file with `extends: paper`."
        elif found["type"] == "value_error":
            cause = found["msg"].removeprefix("Value error, ")
        elif location == ["version"]:
            cause = "this corrcomb reads version 1. A newer config needs a newer corrcomb."
        yield Problem(location, cause, found["type"] == "extra_forbidden")


def _refusal(problems: Iterable[Problem], files: Sequence[_File]) -> InputError:
    """Name each problem with its line, in the file that has most of the keys leading to it."""
    lines = []
    for problem in list(problems)[:_MOST_PROBLEMS]:
        file = max(files, key=lambda file: file.yaml.find(problem.location)[0])
        line = file.yaml.find(problem.location)[1]
        lines.append(
            f"{file.path.name}, line {line}: {'.'.join(problem.location)}: {problem.cause}"
        )
    return InputError("\n".join(lines))


def checked(schema: type[Schema], settings: Settings) -> Schema:
    """Hold settings to a schema. Pydantic raises a ValidationError if they do not fit."""
    exclusions = settings.get("exclusions")
    defined = list(map(str, exclusions)) if isinstance(exclusions, dict) else []
    context = {"exclusions": defined, "survey": schema is Config}
    return schema.model_validate(settings, context=context)


def _load(schema: type[Schema], files: Sequence[_File]) -> Schema:
    settings: Settings = {}
    for file in reversed(files):
        settings = merged(settings, file.settings)
    try:
        return checked(schema, settings)
    except ValidationError as error:
        raise _refusal(problems_in(error, schema), files) from None


def load_config(name: str) -> Config:
    """Load a config for the survey: a built-in one by its name, or a file by its path."""
    files = _lineage(name)
    config = _load(Config, files)
    if lacking := config.lacking():
        cause = "this key is missing or empty. Add it, or start the file with `extends: paper`."
        raise _refusal([Problem(key.split("."), cause) for key in lacking], files)
    return config


@cache
def papers_config() -> Config:
    return load_config("paper")


def load_grid_config(name: str) -> GridConfig:
    """Load a config for a user's own forecasts, passing over the keys of the survey's studies."""
    files = _lineage(name)
    for file in files:
        for key in ("optimal", "vary", "claims"):
            file.settings.pop(key, None)
        if file.path in built_in().values():
            file.settings.pop("variables", None)  # They name the survey's series.
    return _load(GridConfig, files)


def differing_keys(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    """Return the keys in which two dumped configs differ, such as `exclusions.covid.end`."""
    keys = []
    for key in {**one, **other}:
        own = one.get(key)
        theirs = other.get(key)
        if key != "periods" and isinstance(own, dict) and isinstance(theirs, dict):
            keys += [f"{key}.{inner}" for inner in differing_keys(own, theirs)]
        elif own != theirs:
            keys.append(key)
    return keys
