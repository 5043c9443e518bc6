"""Decide which of a ledger's periods are open, which count as zero, and say what was decided."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corrcomb.errors import listing, plural
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.notes import Caution, Note, Pinned, option
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.ledgers.absences import in_an_outage, may_cover, partly_covered
from corrcomb.readers.building.ledgers.ledger import UNUSUAL, Ledger
from corrcomb.readers.building.ledgers.misfit import misfit
from corrcomb.readers.building.ledgers.open_periods import (
    Reach,
    inferred_reach,
    open_by_series,
    post_dated,
    told_reach,
)
from corrcomb.readers.layout import Layout

_PERIODS = 2**40  # more than any calendar has


@dataclass(frozen=True)
class Slots:
    """Pairs of one of a ledger's series and a period. A pair may occur more than once."""

    series: Ints
    targets: Ints

    def __len__(self) -> int:
        return len(self.series)

    def within(self, other: "Slots") -> Bools:
        """Mark the pairs that `other` has too."""
        if not (len(self) and len(other)):
            return np.zeros(len(self), dtype=bool)
        width = np.ptp(np.append(self.targets, other.targets)) + 1
        return np.isin(self.series * width + self.targets, other.series * width + other.targets)

    def select(self, keep: Bools | Ints) -> "Slots":
        return Slots(self.series[keep], self.targets[keep])

    def distinct(self) -> "Slots":
        return self.select(np.unique(self.series * _PERIODS + self.targets, return_index=True)[1])


NO_SLOTS = Slots(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp))


@dataclass(frozen=True)
class Plan:
    """What the forecasts need of a ledger that is kept apart from them."""

    forecast: Slots
    """The periods that have a forecast, each once."""
    blank: Slots
    """The periods that have a row whose outcome was left empty. That never means zero."""
    lead: int
    """How many periods before a series' first forecast the naive benchmarks may look."""

    @classmethod
    def of(cls, entries: Entries, series: Ints, blank: Slots, delay: int) -> "Plan":
        """Collect the entries' forecasts. `series` has the ledger's code for each of theirs."""
        times, given = entries.times, entries.given
        forecast = Slots(series[entries.series.codes[given]], times.targets[given]).distinct()
        ahead = 1 if times.horizons is None else int(times.horizons.max())
        return cls(forecast, blank, ahead + delay + times.calendar.season)


@dataclass(frozen=True)
class Settled:
    is_open: Bools
    """By row of the ledger, whether its period is not complete."""
    zeros: Slots
    """The periods that have no rows, and count as zero."""
    notes: list[str]
    first_open: int
    """The first period that the ledger as a whole does not cover to its end."""


def _named(ledger: Ledger, slots: Slots) -> str:
    names = [ledger.called(*pair) for pair in zip(slots.targets[:3], slots.series[:3], strict=True)]
    return ", ".join(names) + (f" and {len(slots) - 3:,} more" if len(slots) > 3 else "")


def _first_covered(ledger: Ledger, plan: Plan, layout: Layout) -> int:
    """Return the period of the first row or, under absent zero, perhaps of the first forecast."""
    first = int(ledger.targets.min())
    planned = int(plan.forecast.targets.min(initial=first))
    return planned if layout.absent == "zero" and may_cover(ledger, planned) else first


def _empty_periods(ledger: Ledger, plan: Plan, start: int, first_open: Ints) -> Slots:
    """Return the closed periods without rows, from shortly before each series' first forecast."""
    forecast = plan.forecast
    first = np.full(len(ledger.names), _PERIODS)
    np.minimum.at(first, forecast.series, forecast.targets)
    last = np.full(len(ledger.names), -_PERIODS)
    np.maximum.at(last, forecast.series, forecast.targets)
    first = np.maximum(first - plan.lead, start)
    counts = np.maximum(np.minimum(last + 1, first_open) - first, 0)
    counts[ledger.by_series.sizes == 0] = 0  # a series that is never mentioned has no zeros
    series = np.arange(len(counts)).repeat(counts)
    along = np.arange(len(series)) - (np.cumsum(counts) - counts)[series]
    slots = Slots(series, first[series] + along)
    present = Slots(ledger.by_period.series, ledger.by_period.targets)
    return slots.select(~slots.within(present) & ~slots.within(plan.blank))


def _cut_short(ledger: Ledger, closed: Slots, whole: Ints, own: Slots) -> Iterator[Caution]:
    """Warn of sums that lack days: in these periods of the `whole` ledger, or a series' `own`."""
    periods = whole[np.isin(whole, closed.targets)]
    own = own.select(own.within(closed) & ~np.isin(own.targets, periods)).distinct()
    named = [listing(map(ledger.called, periods), 3), _named(ledger, own)]
    if len(periods) or len(own):
        yield Caution(
            f"{ledger.source} has no rows for many days of {'; '.join(filter(None, named))}. The "
            "other days are summed as they stand.",
            f"If rows are lacking, add them or give {option('exclude')}.",
        )


def _absences(
    ledger: Ledger, plan: Plan, layout: Layout, reach: Reach, first_open: Ints, *, fits: bool
) -> tuple[Slots, list[str]]:
    """Return the periods that count as zero, and notes on the other periods that lack rows."""
    empty = _empty_periods(ledger, plan, _first_covered(ledger, plan, layout), first_open)
    if layout.aggregate != "sum":
        return empty if layout.absent == "zero" else NO_SLOTS, []
    whole, own = partly_covered(ledger, reach.first_open)
    closed = plan.forecast.select(plan.forecast.targets < first_open[plan.forecast.series])
    if layout.absent == "zero":
        return empty, list(_cut_short(ledger, closed, whole, NO_SLOTS))
    notes: list[str] = list(_cut_short(ledger, closed, whole, Slots(*own)))
    if layout.absent == "missing" or not fits:
        lacking = np.ones(len(empty), dtype=bool)
    else:
        lacking = in_an_outage(ledger, empty.series, empty.targets, reach.first_open)
        lacking |= np.isin(empty.targets, whole)
    missing = empty.select(lacking & empty.within(plan.forecast))
    if len(missing):
        cause = f"Not scored, as {ledger.source} has no rows there"
        if layout.absent == "missing" or not fits:
            notes.append(Note(f"{cause}: {_named(ledger, missing)}."))
        else:
            notes.append(
                Caution(
                    f"{cause}, which looks like an outage: {_named(ledger, missing)}.",
                    f"If nothing happened then, give {option('absent', 'zero')}.",
                )
            )
    return empty.select(~lacking), notes


def _late_feeds(ledger: Ledger, reach: Reach, first_open: Ints, used: Slots) -> Iterator[Caution]:
    series = np.flatnonzero(first_open < reach.first_open)
    waiting = used.series[used.targets >= first_open[used.series]]
    series = series[np.isin(series, waiting)]
    if len(series):
        rows = np.flatnonzero(ledger.series == series[0])
        last_date = ledger.date_of(rows[ledger.moments[rows].argmax()])
        yield Caution(
            "Still open, as its outcomes stop before the others do: "
            f"{_named(ledger, Slots(series, first_open[series]))}, and any later period. The last "
            f"row of {ledger.names[series[0]]} is dated {last_date}.",
            f"If no rows are to come, give {option('through', reach.through)}.",
        )


def _open_periods(whole: Ledger, reach: Reach, strays: Bools, layout: Layout) -> Iterator[str]:
    """Name the open periods that have rows, and any rows that were taken as post-dated."""
    is_open = whole.targets >= reach.first_open
    if not is_open.any():
        return
    periods = listing(map(whole.called, np.unique(whole.targets[is_open])))
    if layout.through is not None:
        yield Note(
            f"Not scored, as the ledger is complete only through {reach.through}: {periods}."
        )
        return
    cause = f"Still open, as the outcomes stop before its end: {periods}."
    if strays.any():
        rows = np.flatnonzero(strays)
        first = whole.date_of(rows[whole.moments[rows].argmin()])
        cause += f" Taken as post-dated: {plural(len(rows), 'row')}, from {first}."
    yield Note(cause, f"If the ledger is complete up to a later day, give {option('through')}.")


def _far_beyond(ledger: Ledger, reach: Reach) -> Iterator[Caution]:
    """Warn if the user's date lies whole periods past the last row, as a mistyped year does."""
    periods = np.unique(ledger.as_a_whole.targets)
    usual = np.diff(periods).max(initial=1)
    if reach.first_open - periods[-1] > (usual if ledger.is_finer else UNUSUAL * usual):
        last_date = ledger.date_of(ledger.moments.argmax())
        yield Caution(
            f"{ledger.source} is said to be complete through {reach.through}, but its last row is "
            f"dated {last_date}.",
            f"Check {option('through')}.",
        )


def _before_the_first_row(ledger: Ledger, used: Slots, zeros: Slots) -> str:
    """Say what became of the forecasts for periods that end before the ledger's first row."""
    early = used.select(used.targets < ledger.targets.min())
    if not len(early):
        return ""
    first = ledger.called(ledger.targets.min())
    fate = "count as zero too" if early.within(zeros).any() else "are not scored"
    return f" Its first row is in {first}, and the periods before it {fate}."


def _summary(ledger: Ledger, reach: Reach, used: Slots, zeros: Slots, layout: Layout) -> Pinned:
    flag = "" if layout.through is not None else f" ({option('through')})"
    text = f"{ledger.source} is taken as complete through {reach.through}{flag}."
    count = int(zeros.within(used).sum())
    if count:
        flag = "" if layout.absent else f" ({option('absent')})"
        text += (
            f" In {plural(count, 'case')}, a series has no rows in a period with a forecast, which "
            f"counts as zero{flag}."
        )
    return Pinned(text + _before_the_first_row(ledger, used, zeros))


def applies(layout: Layout) -> bool:
    """Return True if the layout asks for its outcomes to be treated as a ledger."""
    return bool(layout.aggregate) or layout.absent == "zero" or layout.through is not None


def without_effect(layout: Layout, keyword: str, reason: str) -> list[str]:
    """Return a warning that an option changes nothing here, if the user gave it."""
    value = getattr(layout, keyword)
    if value is None or value == "missing":  # outcomes that are absent are missing anyway
        return []
    return [Caution(f"{option(keyword, value)} has no effect, as {reason}.")]


def settle(whole: Ledger, plan: Plan | None, layout: Layout) -> Settled:
    """Apply `aggregate`, `through` and `absent` to a ledger.

    `plan` is None if each row holds its own forecasts, so that no forecast can lack a row.
    """
    strays = post_dated(whole) if layout.aggregate else np.zeros(len(whole.values), dtype=bool)
    notes: list[str] = []
    if layout.through is None:
        ledger = whole.select(~strays)
        reach = inferred_reach(ledger)
        first_open = open_by_series(ledger, reach.first_open, only_recent=layout.absent == "zero")
    else:
        order = layout.date_order or whole.dates.order
        reach = told_reach(whole.calendar, layout.through, order)
        strays &= whole.targets >= reach.first_open  # a row of a complete period is not post-dated
        ledger = whole.select(~strays)
        first_open = np.full(len(ledger.names), reach.first_open)
        notes += _far_beyond(whole, reach)
    is_open = whole.targets >= first_open[whole.series]
    if layout.through is None and not ledger.is_finer:
        is_open[:] = False  # a row that stands for a whole period is complete in itself
    else:
        notes += _open_periods(whole, reach, strays, layout)
    used = Slots(whole.series, whole.targets) if plan is None else plan.forecast
    notes += _late_feeds(ledger, reach, first_open, used)
    zeros = NO_SLOTS
    if plan is not None:
        straddling = list(misfit(ledger)) if layout.aggregate else []
        zeros, on_absences = _absences(ledger, plan, layout, reach, first_open, fits=not straddling)
        notes += [*straddling, *on_absences]
    is_summed = plan is not None and layout.aggregate == "sum"
    if is_summed or ledger.is_finer or layout.through is not None or zeros.within(used).any():
        notes.insert(0, _summary(ledger, reach, used, zeros, layout))
    return Settled(is_open, zeros, notes, reach.first_open)
