"""What Typer lacks: groups of shared options, several values after one flag, and their parsing."""

import functools
import inspect
import os
import re
import shlex
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from corrcomb.errors import InputError

Weights = Annotated[
    str | None, Option(metavar="NAME=W,...", help="Your weights, for the method 'weights'.")
]

COMMAND_LINE: ContextVar[str] = ContextVar("command line", default="corrcomb")
"""The running command, without folders and without the flags that leave its numbers alone."""
_ONLY_PRESENTATION = {
    "out",
    "form",
    "xlsx",
    "no_write",
    "plot",
    "report",
    "data_dir",
    "offline",
    "jobs",
}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of a dataclass parameter as an option, and pass the dataclass."""
    groups, parameters = {}, []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(group := parameter.annotation) and callable(group):
            groups[parameter.name] = group, inspect.signature(group).parameters
        else:
            parameters.append(parameter)
    parameters += [field for _, fields in groups.values() for field in fields.values()]

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields})
        command(**values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


class Command(TyperCommand):
    """Reads `--var A B` as `--var A --var B`, unless B is the command's file."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lists = {flag for option in self.params if option.multiple for flag in option.opts}
        spread: list[str] = []
        for word in args:
            is_flag = re.match(r"-(?![\d.])", word)
            ending = re.search(r"(?i)\.(csv|tsv|txt|xlsx?|gz|parquet)$", word)
            is_file = ending or os.path.isfile(word)  # noqa: PTH113
            if len(spread) > 1 and spread[-2] in lists and not is_flag and not is_file:
                spread.append(spread[-2])
            spread.append(word)
        return super().parse_args(ctx, spread)

    def invoke(self, ctx: Any) -> Any:
        words = ["corrcomb", str(self.name)]
        for option in self.params:
            name = str(option.name)
            value = ctx.params.get(name)
            if name in _ONLY_PRESENTATION or value in (None, (), [], option.default):
                continue
            if isinstance(value, bool):
                words.append(option.opts[0] if value else option.secondary_opts[0])
                continue
            values = value if option.multiple else [value]
            if name in ("file", "outcomes", "config"):
                values = [Path(value).name]
            words += [flag for flag in option.opts[:1] if flag.startswith("-")]
            words += map(str, values)
        COMMAND_LINE.set(shlex.join(words))
        return super().invoke(ctx)


def items(values: Iterable[str] | None) -> list[str]:
    """The values of a repeated option, split at commas, each once."""
    parts = (part.strip() for value in values or () for part in value.split(","))
    return list(dict.fromkeys(filter(None, parts)))


def number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} needs numbers, such as 0.5, and {text!r} is not one.") from None


def named_weights(text: str | None) -> dict[str, float] | None:
    """`a=0.6,b=0.4`. A name may hold commas and equals signs."""
    if text is None:
        return None
    pair = r"\s*(.+?)\s*=\s*([-+.\deE]+)\s*(?:,|$)"
    found = re.findall(pair, text)
    if not found or re.sub(pair, "", text) or len(dict(found)) < len(found):
        raise InputError(
            f"Cannot read --weights {text!r}. Write NAME=0.6,OTHER=0.4, each name once."
        )
    return {name: number(value, "--weights") for name, value in found}
