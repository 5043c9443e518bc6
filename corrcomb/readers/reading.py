"""A user's table of outcomes and forecasts, in any layout, as an archive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.progress import stage
from corrcomb.readers.building.archive import Parts, assemble
from corrcomb.readers.building.entries import read_entries
from corrcomb.readers.building.labels import series_labels
from corrcomb.readers.building.outcomes import load_outcomes
from corrcomb.readers.building.timeline import read_timeline
from corrcomb.readers.sniffing.keys import complete_roles, told_roles
from corrcomb.readers.sniffing.times import time_columns
from corrcomb.readers.sniffing.tools import is_synthetic, with_preset
from corrcomb.readers.sniffing.vetting import vet
from corrcomb.readers.sources.files import load_table
from corrcomb.readers.sources.table import Table
from corrcomb.readers.summary import delay_notes, gap_notes, set_aside, summary
from corrcomb.readers.suspects import suspect_values
from corrcomb.readers.told import Layout
from corrcomb.readers.values.text import text_of


@dataclass(frozen=True)
class Reading:
    source: str
    archive: Archive
    summary: list[str]
    """What each part of the table was taken for."""
    notes: list[str]
    """What was set aside, skipped or assumed."""
    warnings: list[str]
    """Values that look like mistakes, and so cast doubt on any result."""
    synthetic: bool
    inputs: dict[str, str]
    """The SHA-256 of each file, by name."""

    @property
    def lines(self) -> list[str]:
        return [*self.summary, *self.notes, *self.warnings]


def _split_at_commas(table: Table, layout: Layout) -> Layout:
    """`a,b` is two names, unless a column or a label is called just that."""

    def split(given: Sequence[str]) -> list[str]:
        labels = (cell for column in table.columns for cell in column.spellings or ())
        whole = {text_of(cell) for cell in labels} if any("," in name for name in given) else set()
        return [
            part.strip()
            for name in given
            for part in ([name] if table.find(name) or name in whole else name.split(","))
        ]

    lists = {
        name: split(getattr(layout, name)) for name in ("series", "forecasters", "ignore", "known")
    }
    return replace(layout, **lists)  # type: ignore[arg-type]


def _parts(table: Table, layout: Layout) -> Parts:
    if layout.close_gaps and any(column.has_dates for column in table.columns):
        numbers = [column.filled for column in table.columns if column.has_numbers]
        table = table.select(np.any(numbers, axis=0)) if numbers else table
    table, layout = with_preset(table, _split_at_commas(table, layout))
    apart, roles = load_outcomes(layout), told_roles(table, layout)
    roles = replace(roles, time=time_columns(table, layout, roles.time, roles.outcome))
    times = read_timeline(table, roles.time, layout)
    keys = [times.targets] + ([] if times.horizons is None else [times.horizons])
    roles = complete_roles(table, layout, roles, keys, apart)
    series = series_labels(table, roles.series, keys + ([roles.model.codes] if roles.model else []))
    entries = read_entries(table, layout, roles, times, series)
    return Parts(table, layout, roles, times, series, entries, apart)


def read_archive(data: Any, layout: Layout) -> Reading:
    """Read a path, an open file or a frame. A frame keeps its own labels for its periods."""
    with stage("Reading"):
        table = load_table(data, layout)
        synthetic = is_synthetic(table)
        parts = _parts(table, layout)
        archive, outcomes = assemble(parts)
        table = parts.table
        aside, warnings = ({}, []) if layout.forecasters else vet(table.source, archive)
    if aside:
        table.set_aside |= {repr(archive.names[k]): why for k, why in sorted(aside.items())}
        kept = [k for k in range(len(archive.names)) if k not in aside]
        names = [archive.names[k] for k in kept]
        archive = replace(archive, names=names, forecasts=archive.forecasts[..., kept])
    notes = [*set_aside(table.set_aside), *dict.fromkeys(table.notes)]
    return Reading(
        table.source,
        archive,
        summary(parts, archive, outcomes),
        [*notes, *gap_notes(parts.times.calendar, archive), *delay_notes(parts, archive)],
        [*warnings, *suspect_values(archive)],
        synthetic,
        table.digests | outcomes.table.digests,
    )
