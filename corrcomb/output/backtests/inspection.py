"""How a file was read: each column's role and the grounds for it, and a few forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.notes import printed
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import BLANK, DisplayTable, pane
from corrcomb.readers.layout_file import to_yaml
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.folders import PLACES

_EXAMPLES = 6


def _columns(reading: TracedReading) -> pd.DataFrame:
    account, table = reading.account, reading.built.entries.table
    order = {column.label: k for k, column in enumerate(table.columns)}
    rows: list[tuple[str, str, str, str]] = [
        (label, found.role, found.basis, found.reason)
        for label, found in sorted(account.findings.items(), key=lambda one: order.get(one[0], 0))
        if found.role != "ignored" or label not in PLACES
    ]
    rows += [(label, "left out", one.basis, one.reason) for label, one in account.left_out.items()]
    return pd.DataFrame(rows, columns=["column", "role", "basis", "reason"])


def _examples(archive: Archive) -> pd.DataFrame:
    """Forecasts from all over the archive, by different forecasters where there are several."""
    places = np.argwhere(archive.has_forecast)
    spread = np.unique(np.linspace(0, len(places) - 1, _EXAMPLES).astype(int))
    rows = []
    for turn, (row, cell) in enumerate(places[spread].tolist()):
        present = np.flatnonzero(archive.given[row, cell])
        who = present[turn % len(present)]
        rows.append(
            {
                "series": archive.series[archive.cell_series[cell]],
                "origin": archive.called(archive.cell_origins[row, cell]),
                "target": archive.called(archive.targets[row, cell]),
                "forecaster": archive.names[who],
                "value": archive.forecasts[row, cell, who],
                "outcome": archive.actual[row, cell],
            }
        )
    return pd.DataFrame(rows)


def _number(value: float) -> str:
    return BLANK if np.isnan(value) else f"{value:.6g}"


def inspection_exhibit(reading: TracedReading) -> Exhibit:
    columns, examples = _columns(reading), _examples(reading.archive)
    decisions = reading.account.decisions
    roles = DisplayTable(
        f"How {reading.source} is read",
        ["Column", "Role", "Basis", "Reason"],
        [pane(columns.itertuples(index=False))],
        [f"{one.basis.capitalize()}: {one.sentence}" for one in decisions.values()],
        labels=4,
        wraps=True,
    )
    rows = [
        [series or BLANK, *keys, _number(value), _number(outcome)]
        for series, *keys, value, outcome in examples.itertuples(index=False)
    ]
    header = [name.capitalize() for name in examples.columns]
    shown = DisplayTable(
        "Some forecasts, as understood",
        header,
        [pane(rows)],
        list(map(printed, reading.warnings)),
        labels=4,
        wraps=True,
    )
    document = {
        "columns": columns.to_dict("records"),
        "settings": [
            {"setting": name, "basis": one.basis, "sentence": one.sentence}
            for name, one in decisions.items()
        ],
        "examples": examples.to_dict("records"),
    }
    return Exhibit("inspect", columns, [roles, shown], document=document)


def saved_layout(reading: TracedReading, setup: Setup) -> str:
    """Write the layout as YAML, and pin what would otherwise change as the file grows."""
    archive = reading.archive
    assumed = (reading.assumption.keyword,) if reading.assumption else ()
    layout = replace(reading.account.layout, min_train=setup.min_train, assumed=assumed)
    origins = np.logical_or.reduceat(archive.has_forecast, archive.first_cells, axis=1).sum(axis=0)
    steps = np.unique(archive.steps[origins > 1])
    if len(steps) == 1 and reading.built.entries.times.horizons is not None:
        layout = replace(layout, origin_step=int(steps[0]))
    comments = [f"The layout of {reading.source}, for corrcomb's --layout."]
    return to_yaml(layout, [*comments, *reading.account.assumed])
