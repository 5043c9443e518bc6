"""The labels in a hub's files, matched to those of its description."""

from collections.abc import Callable

import numpy as np

from corrcomb.estimators.arrays import Bools
from corrcomb.hubs.columns import NOT_APPLICABLE
from corrcomb.hubs.config import Hub, Target
from corrcomb.readers.sources.table import Table
from corrcomb.readers.values.text import loosely


def of_target(table: Table, target: Target) -> Bools:
    """Return which rows belong to this target."""
    belongs = np.ones(len(table), dtype=bool)
    for key, value in target.keys.items():
        belongs &= table.require(key).among(value.casefold())
    return belongs


def respelling(hub: Hub) -> Callable[[str, str], str]:
    """Return a function that spells a task id's label as the hub does.

    A place that one team saved as 1 is then the hub's 01, and a task id that does not apply gets
    its stand-in.
    """
    by_loose_spelling: dict[tuple[str, str], list[str]] = {}
    for name, values in hub.allowed.items():
        for value in values:
            by_loose_spelling.setdefault((name, loosely(value)), []).append(value)

    def respell(name: str, label: str) -> str:
        if name not in hub.allowed or label in hub.allowed[name]:
            return label
        if label in ("", NOT_APPLICABLE):
            return hub.stand_ins.get(name, label)
        alike = by_loose_spelling.get((name, loosely(label)), [])
        return alike[0] if len(alike) == 1 else label

    return respell
