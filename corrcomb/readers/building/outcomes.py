"""Outcomes that stand beside the forecasts, or in the past that each round repeats."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.engine.archives.schedule import Dates, Rounds, in_time
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers.building.entries import Entries


@dataclass(frozen=True)
class Outcomes:
    """Values, each with its series and target."""

    series: Ints
    targets: Ints
    values: Floats
    rows: Ints
    place: Callable[[int], str]
    """Where one of the `rows` is."""
    first: Floats | None = None
    """With vintages, the first release if it came in time, and otherwise NaN."""
    notes: tuple[str, ...] = ()
    released_on: Ints | None = None
    """The day of the first release, if it has one."""
    picked: bool = False
    """Whether the table has several dates in a period, of which only one was used."""


def beside(entries: Entries, outcome: Floats) -> Outcomes:
    rows = np.arange(len(outcome))
    return Outcomes(entries.series.codes, entries.times.targets, outcome, rows, entries.place)


def newest_and_first(all_: Outcomes, vintages: Ints, timely: Bools, days: Ints | None) -> Outcomes:
    """Keep the newest vintage of each outcome to score on, and its first to learn from."""
    order = np.lexsort([vintages, all_.targets, all_.series])
    same = (np.diff(all_.series[order]) == 0) & (np.diff(all_.targets[order]) == 0)
    clash = same & (np.diff(vintages[order]) == 0) & (np.diff(all_.values[order]) != 0)
    if clash.any():
        one, other = map(all_.place, all_.rows[order[clash.argmax() :][:2]])
        raise InputError(f"{one}: this vintage is given twice, with another value in {other}.")
    oldest, newest = order[np.append(True, ~same)], order[np.append(~same, True)]
    return replace(
        all_,
        series=all_.series[newest],
        targets=all_.targets[newest],
        values=all_.values[newest],
        rows=all_.rows[newest],
        first=np.where(timely[oldest], all_.values[oldest], np.nan),
        released_on=None if days is None else days[oldest],
    )


def from_the_past(entries: Entries, past: Bools, delay: int, rounds: Rounds | None) -> Outcomes:
    """Take the outcomes from the past periods that each round repeats.

    Each round is a vintage, whose figure for a period is the median of those that its forecasters
    give.
    """
    times, rows = entries.times, np.flatnonzero(past & entries.given)
    assert times.horizons is not None
    if not len(rows):
        raise InputError(f"{entries.table.source} has no outcomes: no round repeats the past.")
    series, targets = entries.series.codes[rows], times.targets[rows]
    vintages = -times.horizons[rows] if times.rounds is None else times.rounds[rows]
    figures = pd.DataFrame(np.column_stack(entries.forecasts)[rows]).median(axis=1)
    agreed = figures.groupby([series, targets, vintages]).transform("median").to_numpy()
    found = Outcomes(series, targets, agreed, rows, entries.place)
    days = None if times.made_on is None else times.made_on[rows]
    timely = in_time(Dates(series, targets - times.horizons[rows], days), targets, delay, rounds)
    return newest_and_first(found, vintages, timely, days)
