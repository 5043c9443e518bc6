"""Name the settings that the user gave and that cannot take effect.

Most settings act only under some condition: `weights` needs the method `weights`, and `--plot`
needs files to be written. Each such condition is a `Need`. The function `unused` checks the
settings that were given against a table of needs, and words one warning for each reason.

A setting that is in force, but finds nothing to act on, is not named. Examples are a floor that no
forecast reaches, and an imputation where no forecast is missing.

tests/cli/test_every_setting.py walks every declared option, and fails if one is ignored in silence.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from corrcomb.notes import Caution, option

Facts = TypeVar("Facts")


@dataclass(frozen=True)
class Need(Generic[Facts]):
    """A condition that a run must meet for some settings to take effect."""

    settings: tuple[str, ...]
    met: Callable[[Facts], object]
    reason: str
    """Why the settings have no effect otherwise. `{name}` stands for the option of that name."""
    remedy: str = ""
    left: str = ""
    """What the settings still do otherwise, if anything: "only sets its column aside"."""


class _Options(dict[str, str]):
    """For `str.format_map`: spells any option as the front end in use does."""

    def __missing__(self, keyword: str) -> str:
        return option(keyword)


def _and(words: list[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def unused(
    given: Iterable[str],
    needs: Iterable[Need[Facts]],
    facts: Facts,
    spelled: Mapping[str, str] | None = None,
    *,
    config_keys: bool = False,
) -> list[str]:
    """Return a warning for each need that is not met, if the user gave any of its settings.

    A setting is named only once, under its first such need. Settings are written as options,
    except those whose names `spelled` gives. If `config_keys`, they are all keys of a config.
    """
    names = _Options(spelled or {})
    unnamed = set(given)
    warnings: list[str] = []
    for need in needs:
        idle = [setting for setting in need.settings if setting in unnamed]
        if not idle or need.met(facts):
            continue
        unnamed -= set(idle)
        if config_keys:
            subject = f"The config's {_and(idle)}"
        else:
            subject = _and([names[setting] for setting in idle])
        verdict = need.left or ("has no effect" if len(idle) == 1 else "have no effect")
        cause = f"{subject} {verdict}, as {need.reason.format_map(names)}."
        warnings.append(Caution(cause, need.remedy.format_map(names)))
    return warnings
