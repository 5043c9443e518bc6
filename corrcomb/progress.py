"""How far long work has come. The work only says so; the command line decides what to show."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass
class Stage:
    title: str
    total: int | None = None
    done: int = 0


WATCHED: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)
"""The stages under way, outermost first, if anybody is watching."""


@contextmanager
def stage(title: str, total: int | None = None) -> Iterator[Stage]:
    """Announce a stage of work. The caller counts its steps in the stage's `done`."""
    stages = WATCHED.get()
    current = Stage(title, total)
    if stages is None:
        yield current
        return
    stages.append(current)
    try:
        yield current
    finally:
        stages[:] = [other for other in stages if other is not current]


def track(items: Collection[T], title: str = "") -> Iterator[T]:
    """Yield the items inside a stage that counts them."""
    with stage(title, len(items)) as current:
        for item in items:
            yield item
            current.done += 1
