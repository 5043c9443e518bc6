"""From a table as it was read to what is added to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

from corrcomb.combining.additions import Additions, NewTable
from corrcomb.combining.changes import Changes, changes_in
from corrcomb.combining.earlier import ReadingOfResult
from corrcomb.combining.evidence import without_bound
from corrcomb.combining.issuing import Issue
from corrcomb.combining.placing import additions, why_no_room
from corrcomb.combining.record import AddedRecord, record_of_run
from corrcomb.combining.renewing import names_in, renewed
from corrcomb.combining.second_run import SecondRun, second_run
from corrcomb.readers.reading import TracedReading


@dataclass(frozen=True)
class Placed:
    added: Additions
    record: AddedRecord | None
    """None for a new table, which has no forecasters and so is never combined again. It is also
    None if cells were kept that may be the user's, as a record would claim them as ours."""
    changes: Changes | None
    """None unless the table held an earlier result."""


def _record_after(
    reading: ReadingOfResult, run: SecondRun, settings: Mapping[str, str]
) -> AddedRecord | None:
    """Record a second run, but for any unrecorded method in whose cells something was kept."""
    before = reading.record.values if reading.record else {}
    has_kept = [run.kept_alone > 0 or kept.any() for kept in run.verdicts.kept]
    doubted = {one.method for one in compress(run.columns, has_kept) if one.heading not in before}
    columns = [one for one in run.columns if one.method not in doubted]
    if not columns:
        return None
    names = [name for name in run.names if without_bound(name).lower() not in doubted]
    return record_of_run(reading, columns, names, settings, reading.record)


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
        changes = changes_in(reading, run, reading.record, settings)
        return Placed(run.added, _record_after(reading, run, settings), changes)
    added = renewed(reading, additions(reading, columns, same_shape=same_shape))
    if isinstance(added, NewTable):
        return Placed(added, None, None)
    return Placed(added, record_of_run(reading, columns, names_in(added), settings, None), None)
