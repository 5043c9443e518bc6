"""Which columns only count, or repeat a cycle, and do not move with the outcome?

Such a column describes the calendar, and is no forecast. A constant is a forecast, and so is a
seasonal pattern that the outcome follows or that lies among the outcomes.
"""

import numpy as np
import pandas as pd

from corrcomb.estimators.arrays import Floats, Ints, rank_correlation
from corrcomb.notes import option
from corrcomb.readers.building.archive import Built
from corrcomb.readers.sense import FEWEST_ROWS, MOVES
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sources.table import joint_codes

_GLANCE = 1200  # rows: three turns of a yearly cycle of days
_OFF_CENTRE = 0.5  # standard deviations of the outcome
_FEW_SERIES = 8  # the first so many are enough to tell


def _counts(values: Floats, series: Ints) -> bool:
    """Return True if whole numbers go up or down in equal steps, and at times start again."""
    steps = np.diff(values)[np.diff(series) == 0]
    moves = steps[steps != 0]
    if len(moves) < FEWEST_ROWS - 1 or (values % 1).any():
        return False
    step = pd.Series(moves).mode()[0]
    restarts = values[1:][(np.diff(series) == 0) & (np.diff(values) * step < 0)]
    in_step = int((moves == step).sum())
    is_regular = in_step + len(restarts) == len(moves) and len(np.unique(restarts)) <= 1
    return bool(is_regular and in_step > len(restarts))


def _cycles(values: Floats, series: Ints) -> bool:
    """Return True if every series repeats itself after the same number of rows, thrice or more."""
    longest = min(np.bincount(series).max(), _GLANCE) // 3
    for length in np.flatnonzero(values[2 : longest + 1] == values[0]) + 2:
        same = series[length:] == series[:-length]
        repeats = same.sum() >= FEWEST_ROWS and (values[length:] == values[:-length])[same].all()
        if repeats:
            return bool(np.diff(values)[np.diff(series) == 0].any())
    return False


def _lies_among(values: Floats, outcomes: Floats) -> bool:
    """Return True if the values could be outcomes, as those of a seasonal forecast could."""
    is_coarser = not (values % 1).any() and (outcomes % 1).any()
    is_central = abs(values.mean() - outcomes.mean()) <= _OFF_CENTRE * outcomes.std()
    is_within = outcomes.min() <= values.min() and values.max() <= outcomes.max()
    return bool(is_central and is_within and not is_coarser)


def _outcome_by_entry(built: Built) -> Floats:
    entries = built.entries
    targets = joint_codes([entries.series.codes, entries.times.targets], len(entries.rows))
    by_target = np.full(targets.max() + 1, np.nan)
    by_target[targets[built.placed]] = built.archive.actual.ravel()[built.places]
    return by_target[targets]


def _is_calendar(values: Floats, outcomes: Floats, series: Ints) -> bool:
    """The three arrays run by series, and within each in order of time."""
    both = np.isfinite(values + outcomes)
    if both.sum() < FEWEST_ROWS:
        return False
    given = np.isfinite(values)
    counts = _counts(values[given], series[given])
    if not (counts or _cycles(values[given], series[given])):
        return False
    values, outcomes = values[both], outcomes[both]
    moves = rank_correlation(values, outcomes) > min(MOVES, 2 / np.sqrt(len(values)))
    return not moves and (counts or not _lies_among(values, outcomes))


def without_cycles(draft: Draft, built: Built) -> Draft:
    """Set such columns aside, among those that only the default made forecasts."""
    entries, times = built.entries, built.entries.times
    guessed = [entries.table.require(c.label) for c in draft.having("forecast")]
    guessed = [column for column in guessed if draft.assumes(column.label)]
    suspects = [
        column
        for column in guessed
        if column.is_whole or 3 * len(pd.unique(column.values[:_GLANCE])) <= _GLANCE
    ]
    if not suspects or len(draft.having("forecast")) < 2 or len(entries.rows) > len(entries.table):
        return draft
    first = np.flatnonzero(entries.series.codes < _FEW_SERIES)
    origins = times.targets if times.horizons is None else times.targets - times.horizons
    rounds = origins if times.rounds is None else times.rounds
    order = first[np.lexsort([times.targets[first], rounds[first], entries.series.codes[first]])]
    outcomes, series = _outcome_by_entry(built)[order], entries.series.codes[order]
    numbers = entries.table.numbers(suspects, entries.decimal).values
    found = [
        column
        for column, values in zip(suspects, numbers, strict=True)
        if _is_calendar(values[entries.rows[order]], outcomes, series)
    ]
    if not 0 < len(found) < len(draft.having("forecast")):
        return draft
    reason = f"being only a count or a cycle ({option('forecasters')})"
    return draft.cast(found, "ignored", "assumed", reason)
