"""A table's cells as forecasts and outcomes, each with its series, target and forecaster."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from corrcomb.choices import Decimal
from corrcomb.engine.archives.schedule import Dates, Rounds
from corrcomb.errors import InputError, plural
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.notes import Note, option
from corrcomb.readers.building.labels import Labels, labels_of, series_labels
from corrcomb.readers.building.shapes import medians
from corrcomb.readers.building.timeline import Timeline, read_timeline
from corrcomb.readers.layout import CELLS, Layout, Value
from corrcomb.readers.sources.table import Table, joint_codes


@dataclass(frozen=True)
class Entries:
    """An entry is a row of the table, or one horizon of it if the headings give the horizons."""

    table: Table
    rows: Ints
    times: Timeline
    series: Labels
    forecasters: list[str]
    who: Ints | None
    """In long data, each entry's forecaster. There is then one array of `forecasts`."""
    forecasts: list[Floats]
    outcome: Floats | None
    known: list[Floats]
    decimal: Decimal | None
    notes: tuple[str, ...]
    prices: Floats | None = None
    """By row of the table."""

    @cached_property
    def given(self) -> Bools:
        """The entries that hold a forecast."""
        return np.any([np.isfinite(values) for values in self.forecasts], axis=0)

    @cached_property
    def rounds(self) -> Rounds | None:
        """The rounds of forecasts, if the table says on which day each was made."""
        times = self.times
        if times.made_on is None or times.horizons is None or times.calendar.scale == "second":
            return None
        dated = self.given if times.undated is None else self.given & ~times.undated
        origins = times.targets - times.horizons
        made = Dates(self.series.codes[dated], origins[dated], times.made_on[dated])
        return Rounds(made, times.horizons[dated])

    def without(self, dropped: Bools) -> "Entries":
        return replace(self, forecasts=[np.where(dropped, np.nan, one) for one in self.forecasts])

    def place(self, entry: int | np.intp) -> str:
        return self.table.place(self.rows[entry], self.times.column)


def forecaster_of(value: Value) -> str:
    return value.forecaster or ("forecast" if value.column == CELLS else value.column)


def _by_horizon(entries: Entries, layout: Layout, numbers: dict[Value, Floats]) -> Entries:
    """Repeat the rows for each horizon. Beside an origin, a plain outcome is that date's own."""
    count = len(entries.rows)
    from_origins = layout.origin is not None or bool(layout.rows_are_origins)
    outcomes = {value.horizon or 0: numbers[value] for value in layout.outcomes}
    horizons = sorted(
        {v.horizon or 0 for v in layout.forecasts} | set(outcomes if from_origins else ())
    )
    rows, ahead = np.tile(entries.rows, len(horizons)), np.repeat(horizons, count)

    def end_to_end(arrays: dict[int, Floats]) -> Floats:
        return np.concatenate([arrays.get(h, np.full(count, np.nan)) for h in horizons])

    by_name: dict[str, dict[int, Floats]] = {}
    for value in layout.forecasts:
        name = "" if layout.forecaster else forecaster_of(value)
        by_name.setdefault(name, {})[value.horizon or 0] = numbers[value]
    outcome = None if entries.outcome is None else entries.outcome[rows]
    if from_origins or any(value.horizon is not None for value in layout.outcomes):
        outcome = end_to_end(outcomes) if outcomes else None
    times = entries.times
    rounds = None if times.rounds is None else times.rounds[rows]
    made_on = None if times.made_on is None else times.made_on[rows]
    targets = times.targets[rows] + ahead * from_origins
    return replace(
        entries,
        rows=rows,
        times=replace(times, targets=targets, horizons=ahead, rounds=rounds, made_on=made_on),
        series=Labels(entries.series.codes[rows], entries.series.names),
        forecasters=list(by_name),
        forecasts=[end_to_end(arrays) for arrays in by_name.values()],
        outcome=outcome,
        known=[values[rows] for values in entries.known],
    )


def _keys(times: Timeline) -> list[Ints]:
    return [times.targets] if times.horizons is None else [times.targets, times.horizons]


def _with_outcome_rows(entries: Entries, layout: Layout) -> Entries:
    assert layout.outcome_rows is not None
    column = entries.table.require(layout.outcome_rows.column)
    labelled = column.among(layout.outcome_rows.label.casefold())[entries.rows]
    outcome = np.where(labelled, entries.forecasts[0], np.nan)
    if entries.outcome is not None:
        outcome = np.where(np.isnan(entries.outcome), outcome, entries.outcome)
    return replace(entries.without(labelled), outcome=outcome)


def _named_by_rows(entries: Entries, layout: Layout, name: str) -> Entries:
    table, rows = entries.table, entries.rows
    column = table.require(name)
    column = column if len(rows) == len(table) else column.take(rows)
    keys = [entries.series.codes, *_keys(entries.times)]
    model = labels_of(
        replace(table, locate=lambda k, j: table.locate(rows[k], j)),
        column,
        keys,
        "forecaster",
        entries.given,
    )
    unwanted = np.isin(model.names, layout.leave_out)
    if layout.only:
        unwanted |= ~np.isin(model.names, layout.only)
    entries = entries.without(unwanted[model.codes])
    return replace(entries, forecasters=model.names, who=model.codes)


def _prices(table: Table, layout: Layout) -> Floats | None:
    if layout.weight_by is None:
        return None
    column = table.require(layout.weight_by, option("weight_by"))
    (prices,) = table.numbers([column], layout.decimal).values
    if (prices < 0).any():
        raise InputError(f"{table.place((prices < 0).argmax(), column)}: a weight is negative.")
    return prices


def read_entries(table: Table, layout: Layout) -> Entries:
    values: Sequence[Value] = [*layout.outcomes, *layout.forecasts]
    columns = [table.require(name) for name in [*(v.column for v in values), *layout.known]]
    read = table.numbers(columns, layout.decimal)
    empty = np.all([np.isnan(one) for one in read.values], axis=0)
    numbers = dict(zip(values, read.values, strict=False))
    times = read_timeline(table, layout, empty)
    keys = _keys(times) + [c.codes for c in [table.find(layout.forecaster)] if c]
    if layout.aggregate:  # transactions may share a day, so that is no sign of two series
        keys = [np.arange(len(table))]
    notes = []
    if len(codes := read.missing_codes):
        notes.append(f"Read {codes[0]:g} as missing in {plural(len(codes), 'cell')}.")
    entries = Entries(
        table,
        np.arange(len(table)),
        times,
        series_labels(table, list(map(table.require, layout.series)), keys, ~empty),
        list(map(forecaster_of, layout.forecasts)),
        None,
        [numbers[value] for value in layout.forecasts],
        numbers[layout.outcomes[0]] if layout.outcomes else None,
        read.values[len(values) :],
        read.decimal,
        tuple(notes),
        _prices(table, layout),
    )
    if layout.forecasts[0].horizon is not None:
        entries = _by_horizon(entries, layout, numbers)
    if layout.outcome_rows:
        entries = _with_outcome_rows(entries, layout)
    if layout.origin and layout.leave_out:
        labels = [label.casefold() for label in layout.leave_out]
        entries = entries.without(table.require(layout.origin).among(*labels)[entries.rows])
    return _named_by_rows(entries, layout, layout.forecaster) if layout.forecaster else entries


def _best_ranked(entries: Entries, ranks: Ints) -> tuple[Entries, int]:
    """Keep the highest ranked of the forecasts that claim one place, and count those dropped."""
    keys = [entries.series.codes, *_keys(entries.times)]
    places = joint_codes(keys if entries.who is None else [*keys, entries.who], len(ranks))
    kept, dropped = [], 0
    for values in entries.forecasts:
        best = pd.Series(np.where(np.isnan(values), ranks.min(), ranks)).groupby(places)
        overruled = np.isfinite(values) & (ranks < best.transform("max").to_numpy())
        kept.append(np.where(overruled, np.nan, values))
        dropped += int(overruled.sum())
    return replace(entries, forecasts=kept), dropped


def one_vote_each(entries: Entries, layout: Layout) -> Entries:
    """Leave each forecaster one forecast for each series, target and horizon.

    The last round in a period counts. Within it, the quantile at 0.5 comes before a median, and a
    median before a mean.
    """
    table, times, notes = entries.table, entries.times, list(entries.notes)
    if times.rounds is not None:
        entries, dropped = _best_ranked(entries, times.rounds)
        if dropped:
            cause = (
                f"Where {times.calendar.count()} holds several rounds, the last is used. That "
                f"replaces {plural(dropped, 'earlier forecast')}."
            )
            notes.append(Note(cause, f"A shorter {option('unit')} keeps them all."))
    is_median = medians(table, table.find(layout.statistic), table.find(layout.quantile))[
        entries.rows
    ]
    statistic = table.find(layout.statistic)
    at_a_half = is_median & (statistic is None or statistic.among("quantile")[entries.rows])
    if is_median.any() and (entries.given & ~at_a_half).any():
        entries, _ = _best_ranked(entries, np.add(is_median, at_a_half, dtype=np.intp))
        if means := int((entries.given & ~is_median).sum()):
            notes.append(f"The mean is used for {plural(means, 'forecast')} with no median.")
    if layout.stand_ins and entries.who is not None:
        standing_in = np.isin(entries.forecasters, layout.stand_ins)[entries.who]
        others = np.unique(entries.series.codes[entries.given & ~standing_in])
        entries = entries.without(standing_in & np.isin(entries.series.codes, others))
    return replace(entries, notes=tuple(notes))
