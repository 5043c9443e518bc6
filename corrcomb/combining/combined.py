"""From a table as it was read to what is added to it."""

from collections.abc import Mapping
from dataclasses import dataclass

from corrcomb.combining.additions import Additions, NewTable
from corrcomb.combining.changes import Changes, changes_in
from corrcomb.combining.earlier import ReadingOfResult
from corrcomb.combining.issuing import Issue
from corrcomb.combining.placing import additions, why_no_room
from corrcomb.combining.record import AddedRecord, record_of_run
from corrcomb.combining.renewing import names_in, renewed
from corrcomb.combining.second_run import second_run
from corrcomb.readers.reading import TracedReading


@dataclass(frozen=True)
class Placed:
    added: Additions
    record: AddedRecord | None
    """None for a new table, which has no forecasters and so is never combined again."""
    changes: Changes | None
    """None unless the table held an earlier result."""


def placed(
    reading: TracedReading,
    issued: Issue,
    settings: Mapping[str, str],
    *,
    same_shape: bool = False,
    renew: bool = False,
) -> Placed:
    """Add the issued values to the table, or renew those of an earlier run, and record them."""
    columns = issued.columns
    if isinstance(reading, ReadingOfResult) and not why_no_room(reading, same_shape=same_shape):
        run = second_run(reading, columns, reading.record, same_shape=same_shape, renew=renew)
        record = record_of_run(reading, run.columns, run.names, settings, reading.record)
        return Placed(run.added, record, changes_in(reading, run, reading.record, settings))
    added = renewed(reading, additions(reading, columns, same_shape=same_shape))
    if isinstance(added, NewTable):
        return Placed(added, None, None)
    return Placed(added, record_of_run(reading, columns, names_in(added), settings, None), None)
