"""From a table as it was read to what is added to it."""

from corrcomb.combining.additions import Additions
from corrcomb.combining.issuing import Issue, Request, issue
from corrcomb.combining.placing import additions
from corrcomb.engine.setup import Setup
from corrcomb.readers.reading import TracedReading


def combined(
    reading: TracedReading, request: Request, setup: Setup, *, same_shape: bool = False
) -> tuple[Additions, Issue]:
    is_future = reading.built.entries.table.parts is not None
    issued = issue(reading.archive, request, setup, only_open=is_future)
    return additions(reading, issued.columns, same_shape=same_shape), issued
