"""Notes on what shaped a result. Each has a severity, a cause and a remedy.

Code decides by a note's severity and never by its wording. A remedy names an option through
`option`, so that the command line says `--lag 2` where Python says `lag=2`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from typing import ClassVar, Self


class Severity(IntEnum):
    """How much attention a note needs, from least to most."""

    ROUTINE = 0
    TIP = 1
    UNUSUAL = 2
    WARNING = 3


class Note(str):
    """Something out of the ordinary. As a string, it is its cause followed by its remedy."""

    severity: ClassVar[Severity] = Severity.UNUSUAL
    cause: str
    remedy: str

    def __new__(cls, cause: str, remedy: str = "") -> Self:
        note = super().__new__(cls, f"{cause} {remedy}" if remedy else cause)
        note.cause = str(cause)
        note.remedy = remedy
        return note


class Routine(Note):
    """Something ordinary. Python raises no warning for it, and the first screen leaves it out."""

    severity = Severity.ROUTINE


class Tip(Note):
    """A pointer to a feature. Python raises no warning for it, but the first screen shows it."""

    severity = Severity.TIP


class Pinned(Tip):
    """A choice that the result rests on. It is no warning, but the first screen always shows it."""


class Caution(Note):
    """Something that can change the answer. The first screen always shows it, as a warning."""

    severity = Severity.WARNING


def severity(note: str) -> Severity:
    """Return the severity of a note. A plain string counts as an unusual note."""
    return note.severity if isinstance(note, Note) else Severity.UNUSUAL


def printed(note: str) -> str:
    """Return a note as a screen or page prints it, with "Warning:" before a caution."""
    return f"Warning: {note}" if severity(note) is Severity.WARNING else note


def causes(notes: Iterable[str]) -> list[str]:
    """Return the notes without their remedies, which are of no use to the reader of a document."""
    return [note.cause if isinstance(note, Note) else note for note in notes]


Spelling = Callable[[str, object], str]
"""Writes an option, from its Python keyword and its value. The value is None if none is meant."""


def _as_keyword(keyword: str, value: object) -> str:
    return f"{keyword}=" if value is None else f"{keyword}={value!r}"


_SPELLING: ContextVar[Spelling] = ContextVar("spelling of options", default=_as_keyword)


def option(keyword: str, value: object = None) -> str:
    """Name an option, with or without a value, as the front end in use spells it."""
    return _SPELLING.get()(keyword, value)


@contextmanager
def options_spelled_by(spelling: Spelling) -> Iterator[None]:
    """Let a front end other than Python spell the options in all notes and errors."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)
