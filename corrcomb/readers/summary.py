"""Say how a table was read."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.errors import listing, plural
from corrcomb.readers.building.archive import Parts
from corrcomb.readers.building.outcomes import Outcomes
from corrcomb.readers.values.calendars import Calendar


def _span(low: object, high: object) -> str:
    return f"{low}" if low == high else f"{low} to {high}"


def _when(parts: Parts, archive: Archive) -> str:
    count, time = parts.times.calendar.count, parts.roles.time
    low, high = int(archive.horizons.min()), int(archive.horizons.max())
    if parts.times.horizons is None:
        return f"lag {low}"
    origin = time.origin if time.origin and time.origin.title not in parts.table.set_aside else None
    source = origin or time.horizon
    assert source is not None
    step = int(np.median(archive.steps))
    apart = f", origins {count(step)} apart" if step > 1 else ""
    s = "" if low == high else "s"
    return (
        f"horizon{s} {_span(low, high)} from {source.title}{apart}; delay {archive.delay}, so "
        f"lag{s} {_span(low + archive.delay, high + archive.delay)}"
    )


def summary(parts: Parts, archive: Archive, outcomes: Outcomes) -> list[str]:
    table, roles = parts.table, parts.roles
    outcome = parts.entries.outcome_title
    if outcomes.table is not table:
        vintages = f", with vintages in {outcomes.vintage.title}" if outcomes.vintage else ""
        outcome = f"{outcomes.column.title} of {outcomes.table.source}{vintages}"
    outcome = f"in {outcome}" if outcome.startswith("the rows") else outcome
    period = roles.time.period.title if roles.time.period else "by row"
    if roles.time.origin and not roles.time.period:
        period = "from origin and horizon"
    targets = archive.targets[archive.has_forecast]
    ends = _span(*(archive.label(int(end)) for end in (targets.min(), targets.max())))
    series = f"{len(archive.series):,} series"
    if roles.series:
        series += f" by {listing(column.title for column in roles.series)}"
    calendar = parts.times.calendar
    step = calendar.step if calendar.scale == "number" else calendar.count()
    return [
        f"Read {table.source}: outcome {outcome}; period {period}, in steps of "
        f"{step}, {ends}; {series}; {_when(parts, archive)}.",
        f"{plural(len(archive.names), 'forecaster')}: {listing(archive.names, 20)}.",
    ]


def set_aside(reasons: Mapping[str, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for title, why in reasons.items():
        by_reason.setdefault(why, []).append(title)
    parts = [f"{listing(titles, 12)} ({why})" for why, titles in by_reason.items()]
    return [f"Set aside: {'; '.join(parts)}."] if parts else []


def gap_notes(calendar: Calendar, archive: Archive) -> list[str]:
    if archive.observed.all():
        return []
    present = archive.has_forecast | np.isfinite(archive.actual)
    begun, to_come = np.cumsum(present, axis=0) > 0, np.cumsum(present[::-1], axis=0)[::-1] > 0
    gaps = begun & to_come & ~archive.pending & ~archive.observed
    if not gaps.any():
        return []
    periods, some = archive.labels(gaps), "" if archive.single else " in some cells"
    which = f"{calendar.count(len(periods))} ({listing(periods)})"
    note = f"Left as gaps{some}, for want of an outcome or a forecast: {which}."
    if calendar.scale in ("day", "business day") and calendar.step == 1:
        note += " If they are holidays, --close-gaps counts only the days present."
    return [note]


def delay_notes(parts: Parts, archive: Archive) -> list[str]:
    """In the middle of a month or a quarter, nobody knows its outcome."""
    made_on, monthly = parts.times.made_on, parts.times.calendar.scale == "month"
    if not (made_on and monthly) or archive.delay or parts.layout.delay is not None:
        return []
    if {date.fromordinal(day + 1).day for day in made_on[1].tolist()} <= {1, 28, 29, 30, 31}:
        return []
    return [
        "The origins fall inside their periods, yet a delay of 0 takes the outcome of the "
        "origin's own period as known. If it was not, add --delay 1."
    ]
