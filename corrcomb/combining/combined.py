"""From a table as it was read to what is added to it."""

from corrcomb.combining.additions import Additions, NewTable
from corrcomb.combining.issuing import Issue, Request, issue
from corrcomb.combining.placing import additions
from corrcomb.combining.renewing import names_in, renewed
from corrcomb.engine.setup import Setup
from corrcomb.errors import listing
from corrcomb.readers.reading import TracedReading


def _renewal_notes(reading: TracedReading, names: list[str]) -> list[str]:
    again = [name for name in reading.earlier if name in names]
    stale = [name for name in reading.earlier if name not in names]
    notes = [f"Renewed {listing(again, 6)}."] * bool(again)
    return notes + [f"Not asked for, and so left as it was: {listing(stale, 6)}."] * bool(stale)


def combined(
    reading: TracedReading, request: Request, setup: Setup, *, same_shape: bool = False
) -> tuple[Additions, Issue, list[str]]:
    """Also notes on where the forecasts went."""
    is_future = reading.built.entries.table.parts is not None
    issued = issue(reading.archive, request, setup, only_open=is_future)
    added = additions(reading, issued.columns, same_shape=same_shape)
    notes = [added.why] if isinstance(added, NewTable) else _renewal_notes(reading, names_in(added))
    return renewed(reading, added), issued, notes
