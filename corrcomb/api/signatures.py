"""Spell the options out, in signatures and in docstrings, for `help()` and for notebooks."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast, get_args

from corrcomb.api.keywords import OPTIONS, Declared, Options
from corrcomb.errors import OUT_OF_MEMORY, InputError

Function = TypeVar("Function", bound=Callable[..., object])

_KINDS = {
    "name": "str",
    "names": "str or list of str",
    "texts": "list",
    "file": "path or frame",
    "weights": "dict",
    "bound": 'float or "none"',
    "switch": "bool",
    "pairs": "dict",
    "parts": "str or list of str",
}


def kind_of(option: Declared) -> str:
    """Return an option's type and default, as a docstring writes them."""
    if option.choices:
        kind = " or ".join(f'"{word}"' for word in option.choices)
    else:
        number = (get_args(option.annotation) or [option.annotation])[0]
        kind = _KINDS.get(option.about.kind) or number.__name__
    default = option.about.default
    return kind if default is None else f"{kind}, default {default!r}"


def _section(title: str, options: Iterable[Declared]) -> str:
    lines = [title, "-" * len(title)]
    for option in options:
        lines.append(f"{option.name} : {kind_of(option)}")
        lines += textwrap.wrap(
            option.about.text, 76, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join(lines)


def with_options(function: Function) -> Function:
    """List every option in a function's signature and docstring, and report a lack of memory.

    The function must end in `**options`, and its docstring must have a section "Returns".
    """
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    options = [option for name, option in OPTIONS.items() if name not in signature.parameters]
    keywords = [
        inspect.Parameter(
            option.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=option.about.default,
            annotation=option.annotation,
        )
        for option in options
    ]

    @functools.wraps(function)
    def within_memory(*arguments: Any, **given: Any) -> Any:
        try:
            return function(*arguments, **given)
        except MemoryError:
            pass  # so that its traceback lets go of the arrays
        raise InputError(OUT_OF_MEMORY)

    vars(within_memory)["__signature__"] = signature.replace(parameters=[*own, *keywords])
    section = _section("Other Parameters", options)
    docstring = inspect.cleandoc(function.__doc__ or "")
    within_memory.__doc__ = docstring.replace("\nReturns\n", f"\n{section}\n\nReturns\n", 1)
    return cast(Function, within_memory)


Options.__doc__ = "\n\n".join(
    [inspect.cleandoc(Options.__doc__ or ""), _section("Keywords", OPTIONS.values())]
)
