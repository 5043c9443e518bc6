"""A ledger whose outcomes stand in the same table as the forecasts."""

from dataclasses import replace

import numpy as np

from corrcomb.estimators.arrays import Bools
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.ledgers.ledger import Ledger
from corrcomb.readers.building.ledgers.open_periods import told_reach
from corrcomb.readers.building.ledgers.settling import Plan, Slots, applies, settle, without_effect
from corrcomb.readers.building.timeline import periods_of
from corrcomb.readers.layout import Layout


def _noting(entries: Entries, notes: list[str]) -> Entries:
    return replace(entries, notes=(*entries.notes, *notes))


def _rows_of_outcomes(entries: Entries, layout: Layout) -> Bools:
    assert layout.outcome_rows is not None
    column = entries.table.require(layout.outcome_rows.column)
    return column.among(layout.outcome_rows.label.casefold())[entries.rows]


def _up_to_through(entries: Entries, layout: Layout) -> Entries:
    """Empty the outcomes after `through`, in a table whose rows are not dated by their period."""
    if layout.through is None or entries.outcome is None:
        return _noting(entries, without_effect(layout, "through", "no column holds outcomes"))
    reach = told_reach(entries.times.calendar, layout.through, layout.date_order)
    outcome = np.where(entries.times.targets < reach.first_open, entries.outcome, np.nan)
    note = f"Outcomes after {reach.through} are left out."
    return _noting(replace(entries, outcome=outcome), [note])


def settled_entries(entries: Entries, layout: Layout) -> Entries:
    """Empty the outcomes of open periods. If outcomes have their own rows, also add the zeros."""
    if not applies(layout):
        return entries
    times = entries.times
    if layout.outcome_rows is None:
        reason = "the outcomes have no rows of their own, and an empty cell is always missing"
        entries = _noting(entries, without_effect(layout, "absent", reason))
    if entries.outcome is None or times.column is None or not layout.period:
        return _up_to_through(entries, layout)
    known = np.isfinite(entries.outcome)
    if not known.any():
        return entries
    (dates, *_), index = periods_of(entries.table, times.column, layout.date_order)
    slots = Slots(entries.series.codes, times.targets)
    names = entries.series.names
    every_row = index[entries.rows], slots.series, slots.targets, entries.outcome
    ledger = Ledger(entries.table.source, dates, times.calendar, *every_row, names).select(known)
    plan = None
    if layout.outcome_rows is not None:
        blank = slots.select(_rows_of_outcomes(entries, layout) & ~known)
        plan = Plan.of(entries, np.arange(len(names)), blank, delay=0)
    settled = settle(ledger, plan, layout)
    outcome = entries.outcome.copy()
    outcome[np.flatnonzero(known)[settled.is_open]] = np.nan
    outcome[slots.within(settled.zeros)] = 0
    return _noting(replace(entries, outcome=outcome), settled.notes)
