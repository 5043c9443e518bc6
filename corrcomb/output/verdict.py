"""The verdict of a replication, as a sentence and as tables."""

from corrcomb.errors import plural
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import Table, fixed, pane
from corrcomb.paper.verdict import COLUMNS, KNOWN, MATCH, MISMATCH
from corrcomb.replication import Replication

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


def _exhibit_name(key: str) -> str:
    return key.capitalize().replace("Table", "Table ")


def verdict_exhibit(result: Replication) -> Exhibit:
    cells = result.verdict
    counts = [
        [_exhibit_name(str(name)), *((part["status"] == s).sum() for s in (MATCH, KNOWN, MISMATCH))]
        for name, part in cells.groupby("exhibit")
    ]
    unbuilt = [f"Not built: {name}." for name in result.unbuilt]
    header = ["Exhibit", "Match", "Known difference", "Mismatch"]
    tables = [Table(headline(result), header, [pane(counts)], unbuilt)]
    for status, title in ((MISMATCH, "Mismatches"), (KNOWN, "Known differences")):
        if (part := cells[cells["status"] == status]).empty:
            continue
        reasons = [reason for reason in dict.fromkeys(part["reason"]) if reason]
        marks = {reason: f"({chr(ord('a') + k)})" for k, reason in enumerate(reasons)}
        rows = [
            [
                _exhibit_name(exhibit),
                f"{cell} {marks.get(reason, '')}".strip(),
                published,
                computed if isinstance(computed, str) else fixed(computed, 4),
            ]
            for exhibit, cell, published, computed, _, reason in part.head(_MOST_LISTED).to_numpy()
        ]
        notes = [f"{mark} {reason}" for reason, mark in marks.items()]
        if len(part) > _MOST_LISTED:
            notes.append(f"The other {len(part) - _MOST_LISTED} are in verdict.csv.")
        header = ["Exhibit", "Cell", "Printed", "Computed"]
        tables.append(Table(title, header, [pane(rows)], notes, labels=2))
    return Exhibit("verdict", cells[COLUMNS], tables)
