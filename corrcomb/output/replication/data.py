"""What `fetch` and `tidy` show."""

import pandas as pd

from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import DisplayTable, pane


def fetch_exhibit(records: list[dict[str, str]]) -> Exhibit:
    rows = [[r["file"], r["status"], r["last_survey"], r["sha256"][:12]] for r in records]
    table = DisplayTable(
        "Downloads", ["File", "Status", "Last survey", "SHA-256"], [pane(rows)], labels=4
    )
    return Exhibit("downloads", pd.DataFrame(records), [table])


def tidy_exhibit(parts: list[pd.DataFrame], tag: str) -> Exhibit:
    """The long data, and for the terminal a line on each variable and kind of forecaster."""
    rows = []
    for part in parts:
        who = part["forecaster"].unique()
        surveys = f"{part['survey'].iloc[0]}–{part['survey'].iloc[-1]}"
        people = f"{len(who)} individuals" if who[0].isdigit() else who[0]
        rows.append([part["variable"].iloc[0], people, surveys, f"{len(part):,}"])
    table = DisplayTable(
        "Survey answers in long form",
        ["Variable", "Forecasters", "Surveys", "Rows"],
        [pane(rows)],
        ["The rows are in the CSV file, or printed with --format csv."],
        labels=3,
    )
    return Exhibit(f"tidy{tag}", pd.concat(parts, ignore_index=True), [table])
