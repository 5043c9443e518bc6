"""How the options become an archive and a setup."""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from numbers import Real
from typing import Any

from corrcomb.api.keywords import OPTIONS
from corrcomb.combining.earlier import read_without_earlier
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, check_keywords
from corrcomb.hubs.reading import read_hub
from corrcomb.notes import Caution, option
from corrcomb.output.backtests.notes.settings import unused_in_reading
from corrcomb.progress import stage
from corrcomb.readers.reading import Sources, TracedReading
from corrcomb.readers.told import Told
from corrcomb.readers.values.text import text_of

USUAL_MIN_TRAIN = 24


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several else [value]


def _name(keyword: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"{keyword} must be a name, not {value!r}.")
    return text_of(value)


def _weights(value: Any) -> dict[str, float]:
    if not hasattr(value, "items") or not all(isinstance(w, Real) for _, w in value.items()):
        raise InputError(
            f"weights must map forecasters to numbers, as in {{'a': 0.6, 'b': 0.4}}, not {value!r}."
        )
    return {text_of(name): float(weight) for name, weight in value.items()}


def _pairs(value: Any) -> dict[str, list[str]]:
    """Return the wanted values of each column, from a mapping or from texts like `region=north`."""
    if isinstance(value, Mapping):
        return {text_of(name): list(map(text_of, as_list(own))) for name, own in value.items()}
    pairs: dict[str, list[str]] = {}
    for text in as_list(value):
        name, equals, wanted = str(text).partition("=")
        if not equals:
            raise InputError(
                f"{option('where')} takes COLUMN=VALUE, as in region=north, not {text!r}."
            )
        pairs.setdefault(name.strip(), []).append(wanted.strip())
    return pairs


def _bound(name: str, value: Any) -> float:
    if isinstance(value, str) and value.casefold() == "none":
        return -math.inf if name == "floor" else math.inf
    with suppress(TypeError, ValueError):
        if not (isinstance(value, bool) or math.isnan(float(value))):
            return float(value)
    raise InputError(f"The {name} must be a number or none, not {value!r}.")


def _checked(name: str, value: Any) -> Any:
    """Check an option's value by its declared kind, and return it in that kind's one form."""
    match OPTIONS[name].about.kind:
        case "name":
            return _name(name, value)
        case "pairs":
            return _pairs(value)
        case "names" | "parts":
            return list(dict.fromkeys(_name(name, one) for one in as_list(value)))
        case "texts":
            return as_list(value)
        case "weights":
            return _weights(value)
        case "bound":
            return _bound(name, value)
        case "switch" if not isinstance(value, bool):
            raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


def _is_set(name: str, value: Any) -> bool:
    """Return True if a checked value differs from the option's default."""
    if isinstance(value, list | dict):
        return bool(value)
    return not isinstance(value, str | Real) or value != OPTIONS[name].about.default


def _setup(settings: Mapping[str, Any], reading: TracedReading) -> Setup:
    longest = int(reading.archive.observed.sum(axis=0).max())
    pinned = reading.account.layout.min_train
    min_train = min(USUAL_MIN_TRAIN, longest // 2) if pinned is None else pinned
    return Setup(**{"min_train": min_train, **settings})


def settings_text(options: Mapping[str, Any]) -> dict[str, str]:
    """Write out the options that differ from their defaults, alike for the command and Python.

    Files are left out, as their names say nothing about their contents.
    """
    texts = {}
    for name, value in options.items():
        if OPTIONS[name].about.kind == "file" or name == "renew" or value is None:
            continue
        value = _checked(name, value)
        if _is_set(name, value):
            texts[name] = str(list(map(text_of, value)) if isinstance(value, list) else value)
    return texts


def prepare(
    data: Any, options: Mapping[str, Any], issuing: Collection[str] = ()
) -> tuple[TracedReading, Setup]:
    """Check the options, read the data by them, and return the reading and the methods' setup.

    `issuing` names any methods that are only to be issued and not scored, which needs no outcomes.
    """
    check_keywords(options, OPTIONS)
    settings = {name: _checked(name, value) for name, value in options.items() if value is not None}
    given = frozenset(name for name in settings if _is_set(name, settings[name]))
    told = Told(**{f.name: settings.pop(f.name) for f in fields(Told) if f.name in settings})
    told = replace(told, needs_outcomes=not issuing)
    renew = settings.pop("renew", False)
    settings["given"] = given
    Setup(**settings)  # a bad setting should not wait for a long file
    sources, setup_of = Sources.of(data, told), partial(_setup, settings)
    with stage("Reading"):
        reading = read_hub(sources, told)
        if reading is None:
            reading = read_without_earlier(sources, told, setup_of, issuing, renew=renew)
        elif renew:
            idle = Caution(f"{option('renew', True)} has no effect on a hub.")
            reading = replace(reading, warnings=[idle, *reading.warnings])
    unused = unused_in_reading(given, reading, told)
    reading = replace(reading, warnings=[*reading.warnings, *unused])
    return reading, setup_of(reading)
