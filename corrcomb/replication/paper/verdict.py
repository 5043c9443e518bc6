"""Compare what was computed with what the paper prints. Nothing else reads the printed values."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from corrcomb.replication.paper.table3 import Table3
from corrcomb.replication.spf.quarters import quarter

if TYPE_CHECKING:
    import pandas as pd

    from corrcomb.replication.paper.table1 import Bates
    from corrcomb.replication.paper.table4 import Table4

Values = dict[tuple[str, str], float | str]
"""Computed values by exhibit and cell."""

MATCH, KNOWN, MISMATCH = "match", "known-difference", "mismatch"
INPUT, RESULT = "input", "result"
COLUMNS = ["exhibit", "cell", "published", "computed", "status", "counts_as"]

STATED_END_OF_COVID = quarter("2022Q4")


def _printed(name: str) -> list[dict[str, str]]:
    with (Path(__file__).with_name("published") / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def departures() -> list[tuple[str, str]]:
    """Return what the paper's text says, each with what its numbers rest on instead."""
    return [(row["says"], row["rests_on"]) for row in _printed("departures.csv")]


def differing(result: Table3) -> dict[str, str]:
    """Return the printed value of each cell of Table 3 that the computed one does not round to."""
    values = grid_values(result)
    return {
        row["cell"]: row["published"]
        for row in _printed("values.csv")
        if row["exhibit"] == "table3"
        and not agrees(values.get(("table3", row["cell"])), row["published"])
    }


def bates_values(result: "Bates") -> Values:
    errors = result.errors.set_index("month")
    values: Values = {
        ("table1", f"{month}/{name}"): error
        for name in errors
        for month, error in errors[name].items()
    }
    values |= {("table1", f"msfe/{name}"): msfe for name, msfe in result.msfe.items()}
    return values | {
        ("text", "bates/autocorrelation-percent"): 100 * result.autocorrelation,
        ("text", "bates/gain-from-combining-percent"): 100 * result.gain_from_combining,
        ("text", "bates/gain-from-correcting-percent"): 100 * result.gain_from_correcting,
    }


def grid_values(result: Table3) -> Values:
    values: Values = {}
    for row in result.periods():
        values |= {("table2", f"{row['period']}/{end}"): row[end] for end in ("start", "end")}
    for row in result.rows:
        name = f"{row['variable']}/{row['period']}"
        values["table3", f"{name}/{row['gamma']}"] = row["relative_rmsfe"]
        values.setdefault(("table3", f"{name}/bold"), "none")
        if row["best"]:
            values["table3", f"{name}/bold"] = row["gamma"]
        if name == "CPI/post-covid":
            values["text", f"{name}/{row['gamma']}/gain-percent"] = (
                100 - 100 * row["relative_rmsfe"]
            )
    if pane := result.panes.get("UNEMP"):
        factors = pane.factors[pane.scorable]
        values["text", "UNEMP/historical-factor/lowest"] = factors.min(initial=math.inf)
        values["text", "UNEMP/historical-factor/highest"] = factors.max(initial=-math.inf)
    return values


def optimal_values(result: "Table4") -> Values:
    scores = result.frame.set_index("method")
    values: Values = {
        ("table4", f"{method}/{name}"): value
        for name in ("msfe", "relative_msfe")
        for method, value in scores[name].items()
    }
    relative = scores["relative_msfe"].to_dict()
    for base, better in (("mean", "0.65"), ("ols", "0.7")):
        gain = relative.get(f"{base}+0.5", math.nan) - relative.get(f"{base}+{better}", math.nan)
        values["text", f"{base}+{better}/further-gain-percent"] = 100 * gain
    values["text", "forecasters"] = len(result.backtest.archive.names)
    return values


def agrees(computed: float | str | None, printed: str) -> bool:
    """Return True if the computed value rounds to the printed digits. Labels must be equal."""
    if computed is None or isinstance(computed, str):
        return computed == printed
    return f"{computed:.{len(printed.partition('.')[2])}f}" == printed


def compare(values: Mapping[str, Values]) -> "pd.DataFrame":
    """Return a row for every printed value of the studies given: bates, grid or optimal.

    `counts_as` tells a result from an input, such as a date, that is only compared with itself.
    A known difference holds only while the computed value equals the right one.
    """
    import pandas as pd

    known = {(row["exhibit"], row["cell"]): row for row in _printed("differences.csv")}
    rows = []
    for row in _printed("values.csv"):
        if row["source"] not in values:
            continue
        place = row["exhibit"], row["cell"]
        computed = values[row["source"]].get(place)
        difference = known.get(place)
        hit = agrees(computed, difference["right"] if difference else row["published"])
        status = MISMATCH if not hit else KNOWN if difference else MATCH
        reason = difference["reason"] if difference and hit else ""
        rows.append([*place, row["published"], computed, status, row["counts_as"], reason])
    return pd.DataFrame(rows, columns=[*COLUMNS, "reason"], dtype=object)
