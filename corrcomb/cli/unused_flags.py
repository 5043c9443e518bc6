"""The flags that a command does not take, and those that another flag overrules."""

from collections.abc import Iterable, Mapping
from typing import Any

from corrcomb.output.unused import Need, unused

Flags = Mapping[str, Any]
"""The value of each of the running command's options, by keyword."""

_TUNING = (
    "window",
    "exclude",
    "impute",
    "weights",
    "reg_lags",
    "signal",
    "floor",
    "ceiling",
    "loss",
)
_QUANTILES = ("quantiles", "bounds_level")

NOT_TAKEN: dict[str, tuple[tuple[str, ...], str]] = {
    "inspect": (_TUNING, "inspect runs no method"),
    "fit": (("floor", "ceiling", *_QUANTILES), "fit shows only parameters, of point forecasts"),
    "grid": (
        (
            *("impute", "weights", "known", "reg_lags", "floor", "ceiling", "weight_by", "future"),
            *_QUANTILES,
        ),
        "grid only corrects the mean or the median",
    ),
}
"""By command, the shared flags that it has no use for, and why. Its help leaves them out.

They are still parsed, so that one set of flags can be passed to every command."""

_FILES = ("plot", "xlsx", "report")
_STARS = ("stars", "test")


def _without(keyword: str, settings: tuple[str, ...], reason: str) -> Need[Flags]:
    """Return the need of some settings that the switch `keyword` be off."""
    return Need(settings, lambda flags: not flags.get(keyword), reason)


_OF_OTHER_FLAGS: list[Need[Flags]] = [
    _without("check", (*_FILES, "no_write"), "{check} writes nothing"),
    Need(
        (*_FILES, "out", "name"),
        lambda flags: flags.get("check") or not flags.get("no_write"),
        "nothing is written under {no_write}",
    ),
    Need(
        ("caption", "tabular"),
        lambda flags: flags.get("check") or not flags.get("no_write") or flags["form"] == "latex",
        "no LaTeX is printed or written",
    ),
    _without("detail", ("individuals", "baseline", "tests", *_STARS), "{detail} shows no scores"),
    _without("hindsight", _STARS, "{hindsight} tests nothing"),
    _without("demo", ("data_dir",), "{demo} reads no files"),
    _without("breaks", ("step",), "{breaks} has no grid"),
    _without("candidates", ("last_survey",), "{candidates} are always judged up to 2004Q4"),
]


def not_taken(command: str) -> tuple[str, ...]:
    """Return the keywords of the shared flags that a command has no use for."""
    return NOT_TAKEN[command][0] if command in NOT_TAKEN else ()


def unused_flags(command: str, given: Iterable[str], flags: Flags) -> list[str]:
    """Warn of each flag that was typed, and that the command or another flag leaves idle."""
    needs = list(_OF_OTHER_FLAGS)
    if command in NOT_TAKEN:
        settings, reason = NOT_TAKEN[command]
        needs.insert(0, Need(settings, lambda _: False, reason))
    if command == "inspect":
        needs.append(Need(("min_train",), lambda _: flags["save"], "only {save} records it"))
    return unused(given, needs, flags)
