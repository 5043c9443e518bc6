"""The verdict of a replication, as a sentence and as tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.errors import listing, plural
from corrcomb.output import wording
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import DisplayTable, fixed, pane
from corrcomb.replication.paper.verdict import (
    COLUMNS,
    KNOWN,
    MATCH,
    MISMATCH,
    RESULT,
    STATED_END_OF_COVID,
)
from corrcomb.replication.run import Replication
from corrcomb.replication.spf.quarters import label

_MOST_LISTED = 30
_INPUTS = "Inputs are errors and dates that we took from the paper, so they are not counted."


def headline(result: Replication) -> str:
    """Say how many of the paper's results match. Inputs, such as dates, are not counted."""
    if result.synthetic:
        return "Only Table 1 is compared with the paper, as the survey here is synthetic."
    cells = result.verdict
    statuses = cells["status"][cells["counts_as"] == RESULT]
    wrong = int((statuses == MISMATCH).sum())
    wrong_inputs = result.count(MISMATCH) - wrong
    if wrong or wrong_inputs:
        inputs = f", nor do {wrong_inputs} of its inputs" if wrong_inputs else ""
        return f"Not replicated: {wrong} of {len(statuses)} printed results do not match{inputs}."
    state = "Incomplete" if result.unbuilt else "Replicated"
    known = plural(int((statuses == KNOWN).sum()), "known difference")
    matches = int((statuses == MATCH).sum())
    which = "results that could be checked" if result.unbuilt else "printed results"
    return f"{state}: {matches} of {len(statuses)} {which} match, with {known}."


def condition(result: Replication) -> str:
    """Name the settings that are not the paper's, or else the departure that matters most."""
    own = result.own_settings
    differ = f"These settings differ from the paper's: {listing(own, 12)}." if own else ""
    if result.misses_as_stated is None:
        return differ
    used = result.config.exclusions["covid"].end
    stated = label(STATED_END_OF_COVID)
    if used == stated:
        return f"This takes COVID to end in {stated}, as the paper prints."
    if own:
        return differ
    return (
        f"This takes COVID to end in {used}. The paper prints {stated}, and with that date "
        f"{len(result.misses_as_stated)} printed values miss."
    )


def _exhibit_name(key: str) -> str:
    return key.capitalize().replace("Table", "Table ")


def _listed(
    cells: pd.DataFrame, title: str, name_of: Callable[[str], str], most: int = _MOST_LISTED
) -> DisplayTable:
    reasons = [reason for reason in dict.fromkeys(cells["reason"]) if reason]
    marks = {reason: f"({chr(ord('a') + k)})" for k, reason in enumerate(reasons)}
    rows = [
        [
            _exhibit_name(exhibit),
            f"{name_of(cell)} {marks.get(reason, '')}".strip(),
            published,
            computed if isinstance(computed, str) else fixed(computed, 4),
        ]
        for exhibit, cell, published, computed, _, _, reason in cells.head(most).to_numpy()
    ]
    notes = [f"{mark} {reason}" for reason, mark in marks.items()]
    if len(cells) > most:
        notes.append(f"The other {len(cells) - most} are in verdict.csv.")
    return DisplayTable(
        title, ["Exhibit", "Cell", "Printed", "Computed"], [pane(rows)], notes, labels=2
    )


def misses_table(result: Replication) -> DisplayTable | None:
    """List every printed value that misses under the paper's printed end of COVID."""
    cells = result.misses_as_stated
    if cells is None or cells.empty or result.own_settings:
        return None
    title = f"The {len(cells)} values that miss if COVID ends in {label(STATED_END_OF_COVID)}"
    return _listed(cells, title, partial(wording.printed_cell, config=result.config), len(cells))


def verdict_exhibit(result: Replication) -> Exhibit:
    cells = result.verdict
    counts = []
    for name, part in cells.groupby("exhibit"):
        statuses = part["status"][part["counts_as"] == RESULT]
        by_status = [(statuses == status).sum() for status in (MATCH, KNOWN, MISMATCH)]
        counts.append([_exhibit_name(str(name)), *by_status, len(part) - len(statuses)])
    header = ["Exhibit", "Match", "Known difference", "Mismatch", "Inputs"]
    notes = [_INPUTS, *(f"Not built: {name}." for name in result.unbuilt)]
    summary = DisplayTable(headline(result), header, [pane(counts)], notes)
    caveats = [condition(result)] if condition(result) else []
    plain = [replace(summary, notes=caveats + notes)]
    formal = [summary]
    for status, title in ((MISMATCH, "Mismatches"), (KNOWN, "Known differences")):
        part = cells[cells["status"] == status]
        if not part.empty:
            plain.append(_listed(part, title, str))
            formal.append(_listed(part, title, partial(wording.printed_cell, config=result.config)))
    return Exhibit("verdict", cells[COLUMNS], plain, caveats=caveats, formal=formal)
