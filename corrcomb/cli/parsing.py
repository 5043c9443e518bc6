"""What Typer lacks: groups of shared options, several values after one flag, and their parsing."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import is_dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option
from typer.core import TyperCommand

from corrcomb.cli import help_pages, quoting
from corrcomb.cli.console import note
from corrcomb.cli.unused_flags import unused_flags
from corrcomb.errors import InputError
from corrcomb.notes import options_spelled_by

Weights = Annotated[
    str | None, Option(metavar="NAME=W,...", help="Your weights, for the method 'weights'.")
]

COMMAND_LINE: ContextVar[str] = ContextVar("command line", default="corrcomb")
"""The running command, without folders and without the flags that leave its numbers alone."""
_RUNNING: ContextVar[tuple["Command", dict[str, Any]]] = ContextVar("running command")
_PATHS = {"file", "outcomes", "config", "layout", "future"}
_ONLY_PRESENTATION = {
    "out",
    "form",
    "xlsx",
    "no_write",
    "plot",
    "tests",
    "explain",
    "report",
    "data_dir",
    "offline",
    "jobs",
    "name",
    "check",
    "or_demo",
}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of a parameter that groups some as an option, and pass the group."""
    groups, parameters = {}, []
    for parameter in inspect.signature(command).parameters.values():
        group = parameter.annotation
        if isinstance(group, type) and (is_dataclass(group) or "__signature__" in vars(group)):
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


def _is_flag(word: str) -> bool:
    return bool(re.match(r"-(?![\d.])", word))


def _is_file(word: str) -> bool:
    ending = re.search(r"(?i)\.(csv|tsv|txt|xls[xm]?|gz|parquet)$", word)
    return bool(ending) or os.path.isfile(word)  # noqa: PTH113


def _spelled(option: Any, value: Any) -> list[str]:
    """The words that give an option this value."""
    if value in (None, (), [], option.default):
        return []
    flag = option.opts[0]
    if isinstance(value, bool):
        return [flag if value else option.secondary_opts[0]]
    words = list(map(str, value if isinstance(value, list | tuple) else [value]))
    if not flag.startswith("-"):
        return words
    if any(map(_is_flag, words)) or any(map(_is_file, words[1:])):
        return [f"{flag}={word}" for word in words]
    return [flag, *words]


class Command(TyperCommand):
    """Reads `--var A B` as `--var A --var B`, unless B is the command's file or folder."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if help_pages.ALL in args:
            ctx.meta[help_pages.ALL] = True
            args = ["--help"]
        lists = {flag for option in self.params if option.multiple for flag in option.opts}
        valued = {flag for o in self.params if not getattr(o, "is_flag", True) for flag in o.opts}
        loose = [word for before, word in pairwise(["", *args]) if before not in valued]
        has_file = bool(args) and (not _is_flag(args[0]) or any(map(_is_file, loose)))
        spread: list[str] = []
        for word in args:
            is_file = _is_file(word) or (not has_file and os.path.isdir(word))  # noqa: PTH112
            if len(spread) > 1 and spread[-2] in lists and not _is_flag(word) and not is_file:
                spread.append(spread[-2])
            spread.append(word)
        return super().parse_args(ctx, spread)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        if "layout" in [option.name for option in self.params]:
            help_pages.write_options(self.get_params(ctx), ctx, formatter)
        else:
            super().format_options(ctx, formatter)

    def line(self, values: Mapping[str, Any], name: str | None = None) -> str:
        words = (_spelled(option, values.get(str(option.name))) for option in self.params)
        return quoting.join(["corrcomb", name or str(self.name), *chain.from_iterable(words)])

    def invoke(self, ctx: Any) -> None:
        COMMAND_LINE.set(self.line(_without_folders(ctx.params)))
        _RUNNING.set((self, ctx.params))
        with options_spelled_by(self.spell):
            try:
                super().invoke(ctx)
            except Exit:  # as when a check fails
                self._name_unused_flags(ctx)
                raise
            self._name_unused_flags(ctx)

    def _name_unused_flags(self, ctx: Any) -> None:
        """Warn after the result, so that a long table cannot push the warning off the screen."""
        typed = [
            str(option.name)
            for option in self.params
            if ctx.get_parameter_source(option.name).name == "COMMANDLINE"
            and ctx.params[option.name] is not False  # --no-plot asks for nothing
        ]
        note(*unused_flags(str(self.name), typed, ctx.params))

    def spell(self, keyword: str, value: object) -> str:
        """Write a Python keyword and its value as the flag that this command takes."""
        flags = {option.name: option.opts[0] for option in self.params}
        singular = keyword.removesuffix("s")  # Python's `methods` is the flag --method
        flag = flags.get(keyword) or flags.get(singular) or f"--{keyword.replace('_', '-')}"
        if value is None or value is True:
            return flag
        if value is False:
            opposites = [option.secondary_opts for option in self.params if option.name == keyword]
            return next(chain.from_iterable(opposites), f"--no-{flag.removeprefix('--')}")
        values = value if isinstance(value, list | tuple) else [value]
        return quoting.join([flag, *map(str, values)])


def amend_command(keywords: Mapping[str, object]) -> None:
    """Go on as if these had been typed too."""
    command, values = _RUNNING.get()
    values.update(keywords)
    COMMAND_LINE.set(command.line(_without_folders(values)))


def _without_folders(given: Mapping[str, Any]) -> dict[str, Any]:
    """Also without the options that leave the numbers alone."""
    values = {name: value for name, value in given.items() if name not in _ONLY_PRESENTATION}
    for name in values.keys() & _PATHS:
        paths = values[name] if isinstance(values[name], list | tuple) else [values[name]]
        names = [Path(path).name or path for path in paths if path]
        values[name] = names if len(names) != 1 else names[0]
    return values


def command_with(
    keywords: Mapping[str, object], name: str | None = None, *, folders: bool = True
) -> str:
    """The running command as it was typed, but for these options and perhaps its name."""
    command, values = _RUNNING.get()
    return command.line({**(values if folders else _without_folders(values)), **keywords}, name)


def items(values: Iterable[str] | None) -> list[str]:
    """The values of a repeated option, split at commas, each once."""
    parts = (part.strip() for value in values or () for part in value.split(","))
    return list(dict.fromkeys(filter(None, parts)))


def number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} needs numbers, such as 0.5, and {text!r} is not one.") from None


def factors(texts: Iterable[str] | None) -> list[float]:
    """Of --gamma: numbers, or ranges FIRST:LAST:STEP."""
    from corrcomb.engine.methods import check_factor

    found = []
    for text in items(texts):
        match [number(part, "--gamma") for part in text.split(":")]:
            case [one]:
                found.append(one)
            case [first, last, step] if step > 0 and 0 <= (last - first) / step <= 200:
                found += [first + k * step for k in range(int((last - first) / step + 1e-9) + 1)]
            case _:
                raise InputError(f"--gamma {text}: a range is FIRST:LAST:STEP, of up to 200 steps.")
    return sorted({round(check_factor(factor), 12) for factor in found})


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
