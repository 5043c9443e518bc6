"""Do headings that differ by one number stand for horizons? Are the rows then origins?"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.readers import headings
from corrcomb.readers.building.archive import build
from corrcomb.readers.building.timeline import read_timeline
from corrcomb.readers.sniffing.draft import Basis, Draft
from corrcomb.readers.sniffing.period import says_origin
from corrcomb.readers.sniffing.step import with_calendar
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.values.calendars import parse_step
from corrcomb.readers.values.horizons import in_steps, unit_named

_BEFORE = "horizon|lead(?:.?time)?|step|f?h|lag|day|week|month|qtr|quarter|[tmwdq](?=[-+])"
_AFTER = "hour|day|week|month|quarter|year|step|hr|wk|mo|[hdwmqy]"
# A number, with the words around it that may say what it counts.
_NUMBERED = re.compile(
    rf"(?i)(?P<before>(?:(?<![a-z])(?:{_BEFORE})[ _=-]*)?\+?)"
    r"(?<![\d.])(?P<count>\d{1,3})(?![\d.])"
    rf"(?P<after>[ _-]*(?P<unit>(?:{_AFTER})s?(?![a-z]))?(?:[ _-]*ahead)?)"
)
_CERTAIN = re.compile(r"(?i)horizon|lead|ahead|step|^f?h[ _=-]*$|\+")
_CLEARLY_BETTER = 0.7  # as a ratio of mean squared errors
_GROWS = 1.3  # from the first number to the last


@dataclass(frozen=True)
class Numbered:
    column: Column
    stem: str
    count: int
    unit: str | None
    words: str
    """Those beside the number, which say what it counts."""


def _numbered(column: Column) -> Numbered | None:
    matches = list(_NUMBERED.finditer(column.name))
    if not matches:
        return None
    match = max(matches[::-1], key=lambda found: len(found["before"] + found["after"].strip(" _-")))
    stem = re.sub(r"[ _]{2,}", "_", column.name[: match.start()] + column.name[match.end() :])
    unit = unit_named(match["unit"] or "")
    words = match["before"] + match["after"].strip(" _-")
    return Numbered(column, stem.strip(" _-()[]") or "forecast", int(match["count"]), unit, words)


def _errors_grow(draft: Draft, family: Sequence[Numbered]) -> bool:
    if (outcome := draft.one("outcome")) is None or len(family) < 2:
        return False
    ordered = [one.column for one in sorted(family, key=lambda one: one.count)]
    actual, *forecasts = draft.table.numbers([outcome, *ordered], draft.told.decimal).values
    sizes = [
        np.nansum((one - actual) ** 2) / max(np.isfinite(one - actual).sum(), 1)
        for one in forecasts
    ]
    return bool(sizes[-1] > _GROWS * sizes[0] and (np.diff(sizes) > 0).mean() >= 0.75)


def _with_horizons(draft: Draft, found: Sequence[Numbered], *, from_origins: bool) -> Draft:
    date = draft.one("period") or draft.one("origin")
    if date is not None and len(draft.having("period")) <= 1:
        kept = draft.findings[date.label]
        draft = draft.cast([date], "origin" if from_origins else "period", kept.basis, kept.reason)
    draft = with_calendar(draft)
    if date and draft.layout.step and parse_step(draft.layout.step)[0] == "number":
        draft = draft.decide("step", "1 period", "evident", "The periods go in steps of 1 period.")
    calendar = read_timeline(draft.table, draft.layout, np.zeros(len(draft.table), bool)).calendar
    outcomes = draft.having("outcome")
    for one in found:
        unit = "minute" if one.unit == "month" and calendar.scale == "second" else one.unit
        if (steps := in_steps(one.count, unit, calendar)) is None:
            raise AmbiguityError(
                f"{draft.table.source}: {one.column.title} looks like a horizon, but is no whole "
                f"number of periods of {calendar.count()}.",
                [Offer({"across": "forecasters"}, "the headings name forecasters")],
            )
        reason = f"at horizon {steps}, by the number in its heading"
        if one.column in outcomes:
            draft = draft.cast([one.column], "outcome", "evident", reason, horizon=steps)
        else:
            draft = draft.cast(
                [one.column], "forecast", "evident", reason, horizon=steps, forecaster=one.stem
            )
    return draft


def _squared_error(draft: Draft, table: Table) -> float:
    try:
        archive = build(table, draft.apart, draft.layout).archive
    except InputError:
        return np.inf
    return float(np.mean((archive.actual - archive.mean)[archive.observed] ** 2))


def _rows_are_origins(
    draft: Draft, found: Sequence[Numbered], table: Table
) -> tuple[bool, Basis, str]:
    told, date = draft.told, draft.one("period") or draft.one("origin")
    if told.origin or told.period:
        return bool(told.origin), "told", "by a flag"
    if date is None or len(draft.having("period")) > 1:
        return False, "assumed", "and not when the forecasts were made"
    if len(draft.having("outcome")) > 1 or says_origin(date):
        return True, "evident", "by the headings"
    shifted, plain = (
        _squared_error(_with_horizons(draft, found, from_origins=way), table)
        for way in (True, False)
    )
    if shifted < _CLEARLY_BETTER * plain:
        return True, "evident", "as the forecasts fit the outcomes of later rows"
    if date.key in headings.TARGET:
        return False, "evident", "by its heading"
    return False, "assumed", "and not when the forecasts were made (--origin)"


def _with_the_others(draft: Draft, found: Sequence[Numbered], others: Sequence[Column]) -> Draft:
    """A column just before the first number, such as `Tomorrow`, is the horizon before it."""
    first = min(found, key=lambda one: one.column.position)
    beside, horizon = draft.findings[first.column.label], None
    if len(others) == 1 and others[0].position == first.column.position - 1 and first.count > 1:
        horizon = (beside.horizon or 0) - 1
    if horizon and len(found) > 1 and draft.one("origin"):
        reason = f"at horizon {horizon}, by its place (--ignore)"
        return draft.cast(
            others, "forecast", "assumed", reason, horizon=horizon, forecaster=first.stem
        )
    if not others:
        return draft
    raise AmbiguityError(
        f"{draft.table.source}: headings such as {first.column.title} give a horizon, but "
        f"{listing((c.title for c in others), 12)} does not. A saved layout can give it one.",
        [
            Offer(
                {
                    "forecasters": [
                        one.column.label
                        for one in found
                        if one.column not in draft.having("outcome")
                    ]
                },
                "only the columns with a horizon count",
            ),
            Offer({"across": "forecasters"}, "every heading names a forecaster, at one lag"),
        ],
    )


def horizon_headings(draft: Draft, table: Table) -> Draft:
    """`table` is as it was before any question."""
    told = draft.told
    dated = told.blocks or draft.one("horizon") or (draft.one("period") and draft.one("origin"))
    if (
        told.across == "forecasters"
        or dated
        or "across" in draft.decisions
        or (told.lag and not told.across)
    ):
        return draft
    columns = draft.having("forecast") or draft.free
    outcomes = draft.having("outcome") if len(draft.having("outcome")) > 1 else []
    numbered = [one for one in map(_numbered, [*columns, *outcomes]) if one]
    families = [
        [one for one in numbered if one.stem == stem]
        for stem in dict.fromkeys(one.stem for one in numbered)
    ]
    families = [family for family in families if len({one.count for one in family}) == len(family)]
    certain = [family for family in families if all(_CERTAIN.search(one.words) for one in family)]
    if told.across or outcomes:
        certain = families
    elif not certain:
        possible = [family for family in families if _errors_grow(draft, family)]
        found = [one for family in possible for one in family]
        if len(found) < len(columns) - 1:
            return draft
        if found and _rows_are_origins(draft, found, table)[:2] == (True, "evident"):
            certain = possible
        elif any(one.words for one in found):
            titles = listing(one.column.title for one in found)
            raise AmbiguityError(
                f"{table.source}: the numbers in {titles} may be horizons.",
                [
                    Offer({"across": "horizons"}, "each column is a horizon"),
                    Offer({"across": "forecasters"}, "each column is a forecaster, at one lag"),
                ],
            )
    found = [one for family in certain for one in family]
    if (
        not told.across
        and all(one.count == 1 and one.unit is None for one in found)
        and (len(found) < len(columns) or not found)
    ):
        return draft
    if not found:
        raise InputError(f"--across horizons: no heading of {table.source} has a number in it.")
    from_origins, basis, reason = _rows_are_origins(draft, found, table)
    others = [column for column in columns if column not in [one.column for one in found]]
    draft = _with_horizons(draft, found, from_origins=from_origins)
    dates = {
        c.label: replace(draft.findings[c.label], basis=basis, reason=reason)
        for c in draft.having("period", "origin")
    }
    return _with_the_others(replace(draft, findings={**draft.findings, **dates}), found, others)
