"""Say how a table was read, and what was only assumed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from corrcomb.errors import listing, plural
from corrcomb.notes import Note, Routine, option
from corrcomb.readers.building.archive import Built
from corrcomb.readers.building.gaps import gap_notes
from corrcomb.readers.layout import HEADINGS, ONE_BLOCK, Layout, Role
from corrcomb.readers.sniffing.draft import FieldValue, Finding
from corrcomb.readers.sources.folders import PLACES

_AS: dict[Role, tuple[str, str]] = {
    "outcome": ("is the outcome", "are outcomes"),
    "forecast": ("is a forecast", "are forecasts"),
    "period": ("is the period forecast", "make the period forecast"),
    "series": ("names series", "name series"),
    "ignored": ("is not needed", "are not needed"),
}


@dataclass(frozen=True)
class Assumption:
    """What was known when, where neither the file nor the user has said."""

    keyword: Literal["lag", "delay"]
    value: int
    period: str
    """What one is called, such as month."""


@dataclass(frozen=True)
class Account:
    """A layout, with the grounds for each part of it."""

    layout: Layout
    findings: Mapping[str, Finding]
    """By column."""
    decisions: Mapping[str, FieldValue]
    left_out: Mapping[str, Finding]

    @property
    def numbered_rivals(self) -> tuple[str, ...]:
        """The headings that were taken for rival forecasters, but may be horizons."""
        return tuple(label for label, found in self.findings.items() if found.may_be_horizon)

    def _grouped(self) -> dict[tuple[Role, str, str], list[str]]:
        groups: dict[tuple[Role, str, str], list[str]] = {}
        for label, found in [*self.findings.items(), *self.left_out.items()]:
            if not found.restates and (found.role != "ignored" or label not in PLACES):
                groups.setdefault((found.role, found.basis, found.reason), []).append(title(label))
        return groups

    @property
    def assumed(self) -> list[str]:
        """One paragraph, if anything was."""
        return self.assumed_besides(None)

    def assumed_besides(
        self, stated: Assumption | None, *, rivals_stated: bool = False
    ) -> list[str]:
        """Leave out the assumptions that the first lines of an answer have stated already."""
        sentences = [
            decision.sentence
            for name, decision in self.decisions.items()
            if decision.basis == "assumed" and not (stated and name == stated.keyword)
        ]
        for (role, basis, reason), titles in self._grouped().items():
            if basis == "assumed":
                verb = _AS.get(role, (f"is the {role}",) * 2)[len(titles) > 1]
                sentences.append(f"{listing(titles)} {verb}, {reason}.")
        if self.numbered_rivals and not rivals_stated:
            sentences.append(
                f"{listing(map(title, self.numbered_rivals))} are rivals, and not horizons "
                f"({option('across', 'horizons')})."
            )
        return [f"Assumed: {' '.join(sentences)}"] if sentences else []

    @property
    def set_aside(self) -> list[str]:
        parts = [
            f"{listing(titles, 12)} ({reason})"
            for (role, basis, reason), titles in self._grouped().items()
            if role == "ignored" and basis != "assumed"
        ]
        return [Routine(f"Set aside: {'; '.join(parts)}.")] if parts else []


def assumption(account: Account, built: Built) -> Assumption | None:
    times = built.entries.times
    count, _, unit = times.calendar.count().partition(" ")
    period = unit if count == "1" and times.calendar.scale != "number" else "period"
    lag, delay = (account.decisions.get(name) for name in ("lag", "delay"))
    if times.horizons is None and (lag is None or lag.basis == "assumed"):
        return Assumption("lag", 1, period)
    if delay and delay.basis == "assumed":
        return Assumption("delay", built.archive.delay, period)
    return None


def title(label: str) -> str:
    return "the headings" if label == HEADINGS else repr(label)


def _span(low: object, high: object) -> str:
    return f"{low}" if low == high else f"{low} to {high}"


def _when(layout: Layout, built: Built) -> str:
    archive, times = built.archive, built.entries.times
    low, high = int(archive.horizons.min()), int(archive.horizons.max())
    if times.horizons is None:
        return f"lag {low}"
    source = title(layout.horizon or (layout.origin if layout.period else None) or HEADINGS)
    if layout.blocks:
        source = "one block" if layout.blocks == ONE_BLOCK else f"blocks of {title(layout.blocks)}"
    step = int(np.median(archive.steps))
    apart = f", origins {times.calendar.count(step)} apart" if step > 1 else ""
    s = "" if low == high else "s"
    return (
        f"horizon{s} {_span(low, high)} from {source}{apart}; delay {archive.delay}, so "
        f"lag{s} {_span(low + archive.delay, high + archive.delay)}"
    )


def _outcome(layout: Layout, apart: str) -> str:
    if own := layout.outcome_table:
        vintages = f", with vintages in {title(own.vintage)}" if own.vintage else ""
        return f"{title(own.outcome)} of {apart}{vintages}"
    if layout.outcomes:
        return listing(title(value.column) for value in layout.outcomes)
    if layout.outcome_rows:
        return f"in the rows of {layout.outcome_rows.label!r}"
    return "none yet" if layout.first_horizon is None else "in each round's rows for the past"


def summary(layout: Layout, built: Built, apart: str) -> list[str]:
    """`apart` names the table of outcomes."""
    archive, calendar = built.archive, built.entries.times.calendar
    period = " and ".join(map(title, layout.period.values())).replace(
        "the headings", "in the headings"
    )
    period = period or ("from origin and horizon" if layout.origin else "by row")
    targets = archive.targets[archive.has_forecast]
    ends = _span(*(archive.called(end) for end in (targets.min(), targets.max())))
    series = f"{len(archive.series):,} series"
    if layout.series:
        series += f" by {listing(map(title, layout.series))}"
    if layout.rows_are_origins:
        period = f"from the origin {period} and the horizon"
    step = calendar.step if calendar.scale == "number" else calendar.count()
    if layout.aggregate:
        step = f"{step}, each the {layout.aggregate} of its rows"
    return [
        f"Read {built.entries.table.source}: outcome {_outcome(layout, apart)}; period {period}, "
        f"in steps of {step}, {ends}; {series}; {_when(layout, built)}.",
        f"{plural(len(archive.names), 'forecaster')}: {listing(archive.names, 20)}.",
    ]


def notes(account: Account, built: Built) -> Iterator[str]:
    times, delay = built.entries.times, account.decisions.get("delay")
    yield from account.set_aside
    yield from dict.fromkeys(built.notes)
    if (
        times.calendar.clock
        and times.column
        and not any(map(times.column.text(0)[10:].__contains__, "+-Z"))
    ):
        yield "The times are read as local ones, across a change of clocks."
    yield from gap_notes(times.calendar, built.archive)
    if (
        times.made_on is not None
        and account.layout.period
        and times.calendar.scale == "month"
        and delay
        and delay.basis != "told"
        and not delay.value
    ):
        days = {date.fromordinal(day + 1).day for day in pd.unique(times.made_on).tolist()}
        if not days <= {1, 28, 29, 30, 31}:
            yield Note(
                "The origins fall inside their periods, yet a delay of 0 takes the outcome of the "
                "origin's own period as known.",
                f"If it was not, add {option('delay', 1)}.",
            )
