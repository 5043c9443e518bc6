"""The verdict of a replication, as a sentence and as tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.errors import listing, plural
from corrcomb.output import wording
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import DisplayTable, fixed, pane
from corrcomb.replication.paper.verdict import COLUMNS, KNOWN, MATCH, MISMATCH, STATED_END_OF_COVID
from corrcomb.replication.run import Replication
from corrcomb.replication.spf.quarters import label

_MOST_LISTED = 30


def headline(result: Replication) -> str:
    if result.synthetic:
        return "Only Table 1 is compared with the paper, as the survey here is synthetic."
    if wrong := result.count(MISMATCH):
        return f"Not replicated: {wrong} of {len(result.verdict)} printed values do not match."
    state = "Incomplete" if result.unbuilt else "Replicated"
    return (
        f"{state}: {result.count(MATCH)} of {len(result.verdict)} printed values match, with "
        f"{plural(result.count(KNOWN), 'known difference')}."
    )


def condition(result: Replication) -> str:
    """The settings that are not the paper's, or else the departure that matters most."""
    own = result.own_settings
    differ = f"These settings differ from the paper's: {listing(own, 12)}." if own else ""
    if result.misses_as_stated is None:
        return differ
    used, stated = label(result.config.exclusions["covid"].end), label(STATED_END_OF_COVID)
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
        for exhibit, cell, published, computed, _, reason in cells.head(most).to_numpy()
    ]
    notes = [f"{mark} {reason}" for reason, mark in marks.items()]
    if len(cells) > most:
        notes.append(f"The other {len(cells) - most} are in verdict.csv.")
    return DisplayTable(
        title, ["Exhibit", "Cell", "Printed", "Computed"], [pane(rows)], notes, labels=2
    )


def misses_table(result: Replication) -> DisplayTable | None:
    """Every printed value that misses under the paper's printed end of COVID."""
    cells = result.misses_as_stated
    if cells is None or cells.empty or result.own_settings:
        return None
    title = f"The {len(cells)} values that miss if COVID ends in {label(STATED_END_OF_COVID)}"
    return _listed(cells, title, partial(wording.printed_cell, config=result.config), len(cells))


def verdict_exhibit(result: Replication) -> Exhibit:
    cells = result.verdict
    counts = [
        [_exhibit_name(str(name)), *((part["status"] == s).sum() for s in (MATCH, KNOWN, MISMATCH))]
        for name, part in cells.groupby("exhibit")
    ]
    unbuilt = [f"Not built: {name}." for name in result.unbuilt]
    header = ["Exhibit", "Match", "Known difference", "Mismatch"]
    summary = DisplayTable(headline(result), header, [pane(counts)], unbuilt)
    caveats = [condition(result)] if condition(result) else []
    plain, formal = [replace(summary, notes=caveats + unbuilt)], [summary]
    for status, title in ((MISMATCH, "Mismatches"), (KNOWN, "Known differences")):
        if not (part := cells[cells["status"] == status]).empty:
            plain.append(_listed(part, title, str))
            formal.append(_listed(part, title, partial(wording.printed_cell, config=result.config)))
    return Exhibit("verdict", cells[COLUMNS], plain, caveats=caveats, formal=formal)
