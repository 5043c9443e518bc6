"""From a table as it was read to what is added to it."""

from corrcomb.combining.additions import Additions, NewTable
from corrcomb.combining.issuing import Request, issue
from corrcomb.combining.placing import additions
from corrcomb.engine.setup import Setup
from corrcomb.readers.reading import TracedReading


def combined(
    reading: TracedReading, request: Request, setup: Setup, *, same_shape: bool = False
) -> tuple[Additions, list[str]]:
    is_future = reading.built.entries.table.parts is not None
    issued, notes = issue(reading.archive, request, setup, only_open=is_future)
    added = additions(reading, issued, same_shape=same_shape)
    return added, [*notes, added.why] if isinstance(added, NewTable) else notes
