"""A user's next forecasts."""

from dataclasses import replace

from corrcomb.backtests.forecast import Projection
from corrcomb.output.backtests.rows import bound_headings, first_rows, level_format
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import Cell, Table, pane
from corrcomb.output.wording import without_hints
from corrcomb.readers.reading import Reading


def forecast_table(result: Projection, reading: Reading, title: str) -> Table:
    frame = result.frame
    bounds = bound_headings(frame)
    archive, newest, notes = reading.archive, frame, []
    if archive.several_horizons:
        newest = frame[frame["origin"] == frame.groupby("series")["origin"].transform("last")]
    if len(newest) < len(frame):
        notes.append("The CSV also has the forecasts from earlier origins that are still open.")
    shown, more = first_rows(newest.sort_values("stale", kind="stable"), archive)
    panes = []
    for series, own in shown.groupby("series", sort=False):
        stale = bool(own["stale"].any())
        value = level_format(own["forecast"], own["correction"])
        rows = [
            [
                row["period"],
                row["method"],
                value(row["combined"]),
                value(row["correction"]),
                Cell(value(row["forecast"]), bold=True),
                *(value(row[name]) for name in bounds),
            ]
            for row in own.to_dict("records")
        ]
        panes.append(pane(rows, "" if archive.single else f"{series}{' (stale)' * stale}"))
    header = ["Period", "Method", "Combined", "Correction", "Forecast"]
    header += bounds.values()
    notes += [*more, *result.explanations, *reading.caveats]
    return Table(title, header, panes, notes, labels=2)


def forecast_exhibit(result: Projection, reading: Reading, stem: str) -> Exhibit:
    table = forecast_table(result, reading, f"Forecasts from {reading.source}")
    formal = replace(table, notes=without_hints(table.notes))
    return Exhibit(stem, result.frame, [table], caveats=result.explanations, formal=[formal])
