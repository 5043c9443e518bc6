"""Gaps in a record, of which the largest suggest that a period was mistyped or misread."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.estimators.arrays import ever
from corrcomb.notes import Note, Routine, option
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.grid import Rows
from corrcomb.readers.values.calendars import Calendar

_EMPTIEST = 0.5
_BY_MONTH = Offer({"aggregate": "sum", "unit": "month"}, "the rows of each month add up")


def stray_period(entries: Entries) -> str:
    """Return a sentence on a lone period that lies far from the others, or an empty string."""
    targets, label = np.sort(pd.unique(entries.times.targets)), entries.times.calendar.label
    for stray, rest in ((targets[0], targets[1:]), (targets[-1], targets[:-1])):
        if len(rest) and np.abs(rest - stray).min() > max(np.ptp(rest) / 4, 12):
            place = entries.place((entries.times.targets == stray).argmax())
            return f"{place}: {label(int(stray))} lies far from the rest. Is it a mistyped period?"
    return ""


def refuse_mostly_empty(entries: Entries, rows: Rows) -> None:
    present, spanned, times = len(rows.rows), int(rows.lengths.sum()), entries.times
    if present >= _EMPTIEST * spanned:
        return
    if stray := stray_period(entries):
        raise InputError(f"{stray} If not, add {option('close_gaps', False)}.")
    ends = (times.calendar.label(int(end)) for end in (times.targets.min(), times.targets.max()))
    raise AmbiguityError(
        f"{entries.table.source}: read in steps of {times.calendar.count()}, "
        f"{times.column.title if times.column else 'the index'} runs from "
        f"{' to '.join(map(str, ends))} and leaves {spanned - present:,} of {spanned:,} periods "
        "empty. Look for a mistyped period or an ambiguous date.",
        [
            Offer({"close_gaps": False}, "the gaps are real"),
            Offer({"close_gaps": True}, "only the periods present count"),
            *([_BY_MONTH] if times.calendar.scale in ("day", "business day") else []),
        ],
    )


def gap_notes(calendar: Calendar, archive: Archive, vacated: Collection[int] = ()) -> Iterator[str]:
    """Name the periods with gaps. `vacated` are origins whose round was filed under another."""
    if archive.observed.all():
        return
    present = archive.has_forecast | np.isfinite(archive.actual)
    begun, to_come = ever(present), ever(present[::-1])[::-1]
    gaps = begun & to_come & ~archive.pending & ~archive.observed
    if vacated:
        gaps &= ~np.isin(archive.cell_origins, list(vacated))
    if gaps.any():
        periods, some = archive.labels(gaps), "" if archive.single else " in some cells"
        which = f"{calendar.count(len(periods))} ({listing(periods)})"
        cause = f"Left as gaps{some}, for want of an outcome or a forecast: {which}."
        remedy = ""
        if calendar.scale in ("day", "business day") and calendar.step == 1:
            flag = option("close_gaps", True)
            remedy = f"If they are holidays, {flag} counts only the days present."
        yield Note(cause, remedy) if archive.single else Routine(cause, remedy)
