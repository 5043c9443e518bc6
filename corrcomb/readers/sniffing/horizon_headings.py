"""Do headings that differ by one number stand for horizons? Are the rows then origins?"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.estimators.arrays import Floats
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.building.archive import build
from corrcomb.readers.building.timeline import read_timeline
from corrcomb.readers.sniffing.draft import Basis, Draft
from corrcomb.readers.sniffing.line_up import LineUp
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
_GROWS = 1.3  # from the first number to the last


@dataclass(frozen=True)
class Numbered:
    column: Column
    stem: str
    count: int
    unit: str | None
    words: str
    """Those beside the number, which say what it counts."""


def numbered_heading(column: Column) -> Numbered | None:
    matches = list(_NUMBERED.finditer(column.name))
    if not matches:
        return None
    match = max(matches[::-1], key=lambda found: len(found["before"] + found["after"].strip(" _-")))
    stem = re.sub(r"[ _]{2,}", "_", column.name[: match.start()] + column.name[match.end() :])
    unit = unit_named(match["unit"] or "")
    words = match["before"] + match["after"].strip(" _-")
    return Numbered(column, stem.strip(" _-()[]") or "forecast", int(match["count"]), unit, words)


def rises(errors: Floats) -> bool:
    """Return True if mean squared errors grow from first to last, and at most of the steps."""
    return bool(errors[-1] > _GROWS * errors[0] and (np.diff(errors) > 0).mean() >= 0.75)


def _errors_grow(draft: Draft, family: Sequence[Numbered]) -> bool:
    if (outcome := draft.one("outcome")) is None or len(family) < 2:
        return False
    ordered = [one.column for one in sorted(family, key=lambda one: one.count)]
    actual, *forecasts = draft.table.numbers([outcome, *ordered], draft.told.decimal).values
    sizes = [
        np.nansum((one - actual) ** 2) / max(np.isfinite(one - actual).sum(), 1)
        for one in forecasts
    ]
    return rises(np.array(sizes))


def _with_horizons(draft: Draft, found: Sequence[Numbered], *, from_origins: bool) -> Draft:
    date = draft.one("period") or draft.one("origin")
    if date is not None and len(draft.having("period")) <= 1:
        kept = draft.findings[date.label]
        draft = draft.cast([date], "origin" if from_origins else "period", kept.basis, kept.reason)
    elif from_origins:
        sentence = "The period of each row is the origin of its forecasts."
        draft = draft.decide("rows_are_origins", True, "evident", sentence)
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


def _line_up(draft: Draft, found: Sequence[Numbered], table: Table) -> LineUp | None:
    """Read the columns as horizons and the rows as targets. None if that cannot be done."""
    try:
        as_targets = _with_horizons(draft, found, from_origins=False).layout
        forecasts = tuple(value for value in as_targets.forecasts if value.horizon is not None)
        layout = replace(as_targets, forecasts=forecasts, lag=None, delay=None)
        archive = build(table, draft.apart, layout).archive
    except InputError:
        return None
    everyone = range(len(archive.names))
    horizons = np.unique(archive.horizons).tolist()
    return LineUp(archive, {h: (np.flatnonzero(archive.horizons == h), everyone) for h in horizons})


def _rows_are_origins(draft: Draft, lined: LineUp | None) -> tuple[bool, Basis, str]:
    """Also return the basis and the reason."""
    told, date = draft.told, draft.one("period") or draft.one("origin")
    in_parts = len(draft.having("period")) > 1  # no flag can call such a date the origin
    if in_parts and lined and lined.plainly_fits_later_rows:
        return True, "evident", "as the forecasts fit the outcomes of later rows"
    if told.origin or told.period:
        return bool(told.origin), "told", "by a flag"
    if date is None:
        return False, "assumed", "and not when the forecasts were made"
    if len(draft.having("outcome")) > 1 or says_origin(date):
        return True, "evident", "by the headings"
    if lined and lined.fits_later_rows and not in_parts:
        return True, "evident", "as the forecasts fit the outcomes of later rows"
    if date.key in headings.TARGET:
        return False, "evident", "by its heading"
    if lined and lined.follows_earlier_rows:
        return False, "evident", "as longer horizons follow older outcomes"
    if lined and lined.knows_its_own_row:
        reason = "taken as the origin since every horizon follows the newest outcome"
        return True, "assumed", f"{reason} ({option('period')})"
    return False, "assumed", f"and not when the forecasts were made ({option('origin')})"


def _with_the_others(draft: Draft, found: Sequence[Numbered], others: Sequence[Column]) -> Draft:
    """A column just before the first number, such as `Tomorrow`, is the horizon before it."""
    first = min(found, key=lambda one: one.column.position)
    beside, horizon = draft.findings[first.column.label], None
    if len(others) == 1 and others[0].position == first.column.position - 1 and first.count > 1:
        horizon = (beside.horizon or 0) - 1
    if horizon and len(found) > 1 and (draft.one("origin") or draft.layout.rows_are_origins):
        reason = f"at horizon {horizon}, by its place ({option('ignore')})"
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


def families(columns: Sequence[Column]) -> list[list[Numbered]]:
    """Headings that differ only in their number."""
    by_stem: dict[str, list[Numbered]] = {}
    for one in filter(None, map(numbered_heading, columns)):
        by_stem.setdefault(one.stem, []).append(one)
    return [own for own in by_stem.values() if len({one.count for one in own}) == len(own)]


def _by_growing_errors(draft: Draft, columns: Sequence[Column], table: Table) -> list[Numbered]:
    """Where no word says so, two signs show horizons: errors grow, and the rows are origins."""
    found = [one for own in families(columns) if _errors_grow(draft, own) for one in own]
    if not found or len(found) < len(columns) - 1:
        return []
    as_origins = _rows_are_origins(draft, _line_up(draft, found, table))[:2] == (True, "evident")
    return found if as_origins else []


def _with_a_horizon(draft: Draft, columns: Sequence[Column], table: Table) -> list[Numbered]:
    outcomes = draft.having("outcome") if len(draft.having("outcome")) > 1 else []
    sets = families([*columns, *outcomes])
    if not (draft.told.across or outcomes):
        sets = [own for own in sets if all(_CERTAIN.search(n.words) for n in own)]
    found = [one for own in sets for one in own]
    if draft.told.across:
        if not found:
            raise InputError(
                f"{option('across', 'horizons')}: no heading of {table.source} has a number in it."
            )
        return found
    found = found or _by_growing_errors(draft, columns, table)
    only_first_steps = all(one.count == 1 and one.unit is None for one in found)
    return [] if only_first_steps and len(found) < len(columns) else found


def _one_step_less(draft: Draft) -> Draft:
    earlier = {
        label: replace(
            one, horizon=one.horizon - 1, reason=f"at horizon {one.horizon - 1}, as that fits"
        )
        for label, one in draft.findings.items()
        if one.role == "forecast" and one.horizon
    }
    return replace(draft, findings={**draft.findings, **earlier})


def horizon_headings(draft: Draft, table: Table) -> Draft:
    """`table` is as it was before any question."""
    told = draft.told
    dated = told.blocks or draft.one("horizon") or (draft.one("period") and draft.one("origin"))
    one_lag = told.across == "forecasters" or (told.lag and not told.across)
    columns = draft.having("forecast") or draft.free
    if dated or one_lag or "across" in draft.decisions:
        return draft
    if not (found := _with_a_horizon(draft, columns, table)):
        return draft
    lined = _line_up(draft, found, table) if len(draft.having("outcome")) < 2 else None
    from_origins, basis, reason = _rows_are_origins(draft, lined)
    others = [column for column in columns if column not in [one.column for one in found]]
    draft = _with_horizons(draft, found, from_origins=from_origins)
    dates = {
        c.label: replace(draft.findings[c.label], basis=basis, reason=reason)
        for c in draft.having("period", "origin")
    }
    draft = _with_the_others(replace(draft, findings={**draft.findings, **dates}), found, others)
    if from_origins and lined and lined.first_step_is_own_row:
        return _one_step_less(draft)
    return draft
