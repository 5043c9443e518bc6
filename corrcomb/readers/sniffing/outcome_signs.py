"""If no heading says so, which column do the others track?

Forecasts of one thing are often nearer to each other than to its outcome, so distance alone would
pick a forecast. Each candidate is therefore set against the columns on its scale, its *trackers*,
and scores points for every sign of an outcome that it shows.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats, Ints, divide, row_mean, row_median
from corrcomb.readers import headings
from corrcomb.readers.building.timeline import read_timeline
from corrcomb.readers.sense import FEWEST_ROWS, FEWEST_TO_TELL
from corrcomb.readers.sniffing.arithmetic import rounding
from corrcomb.readers.sniffing.doubts import is_called_forecast
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.step import with_calendar
from corrcomb.readers.sources.table import Column, combinations, joint_codes

_MOST_ROWS, _MOST_COLUMNS = 2000, 60
_FEW_COLUMNS = 15
_NEAR = 2  # a tracker's typical miss, in standard deviations of the candidate
_STANDS_APART = 1.5  # times a typical tracker's distance from the rest
_MISSPELT = 3  # points for a heading such as `actul`
_LEADS, _LEAD_MARGIN = 0.3, 0.15  # partial correlations


@dataclass(frozen=True)
class Candidate:
    column: Column
    points: float
    """For the signs that it shows. With none, it cannot be told from a forecast."""
    is_tracked: bool
    miss: float
    """How far the trackers that are called forecasts miss it, in its standard deviations."""


def _in_time_order(draft: Draft) -> tuple[Ints, Ints, Ints]:
    """Return some rows by series and time, with each one's series and target."""
    table = draft.table
    targets = np.arange(len(table))
    with suppress(InputError):
        layout = with_calendar(draft).layout
        times = read_timeline(table, layout, np.zeros(len(table), dtype=bool))
        targets = times.targets
    keys = [column.codes for column in draft.having("series", "forecaster", "horizon")]
    series = joint_codes(keys, len(table))
    rows = np.lexsort([targets, series])[:_MOST_ROWS]
    return rows, series[rows], targets[rows]


class _Columns:
    """Some rows of all the columns of numbers, in order of time."""

    def __init__(self, draft: Draft, columns: Sequence[Column]) -> None:
        rows, series, self.targets = _in_time_order(draft)
        self.columns: list[Column] = []
        values = [np.empty((len(rows), 0))]
        for column in columns[:_MOST_COLUMNS]:
            with suppress(InputError):
                (own,) = draft.table.numbers([column], draft.told.decimal).values
                values.append(own[rows, None])
                self.columns.append(column)
        self.values = np.hstack(values)
        self.goes_on = (np.diff(series) == 0) & (np.diff(self.targets) > 0)
        """For each row but the last, whether the next is a later period of the same series."""
        self.slack = rounding(self.values)
        self.spread = np.sqrt(row_mean((self.values - row_mean(self.values.T)).T ** 2))
        steps = np.abs(np.diff(self.values, axis=0))[self.goes_on]
        self.changes = row_mean(steps.T) if len(steps) else self.spread
        by_column = self.values.T
        self.distances = np.array([row_mean(np.abs(by_column - one)) for one in by_column])

    def trackers(self, k: int) -> list[int]:
        """Return the other columns that vary, and that lie near this one on both their scales."""
        near = self.distances[k] < _NEAR * np.fmin(self.spread[k], 2 * self.spread)
        return [j for j in np.flatnonzero(near).tolist() if j != k]

    def middle(self, columns: Sequence[int]) -> Floats:
        return row_median(self.values[:, columns])

    def miss(self, k: int, others: Sequence[int]) -> float:
        return float(row_mean(np.abs(self.values[:, k] - self.middle(others))))

    def lead(self, k: int, others: Sequence[int]) -> float:
        """Correlate a column with the others' next median, given their present one."""
        middle = self.middle(others)
        rows = np.column_stack([self.values[:-1, k], middle[1:], middle[:-1]])[self.goes_on]
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) < FEWEST_TO_TELL:
            return 0
        given = np.column_stack([np.ones(len(rows)), rows[:, 2]])
        own, following = (rows[:, :2] - given @ np.linalg.lstsq(given, rows[:, :2])[0]).T
        correlation = divide(own @ following, np.sqrt((own @ own) * (following @ following)), 0)
        return float(correlation)

    def values_per_target(self, k: int) -> int:
        return combinations([self.targets, np.unique(self.values[:, k], return_inverse=True)[1]])


def _without(group: Sequence[int], k: int) -> list[int]:
    return [j for j in group if j != k]


def _is_followed(found: _Columns, k: int, trackers: list[int]) -> bool:
    """Forecasts react to the last outcome more than to each other."""
    own = found.lead(k, trackers)
    chance = 1 / np.sqrt(max(found.goes_on.sum(), 1))
    if own < max(_LEADS, 3 * chance):
        return False
    margin = max(_LEAD_MARGIN, 2.5 * chance)
    return all(own > found.lead(j, [k, *_without(trackers, j)]) + margin for j in trackers)


def _is_repeated(found: _Columns, k: int, trackers: list[int]) -> bool:
    """A naive forecast is the last outcome."""
    before, after = found.values[:-1][found.goes_on, k], found.values[1:][found.goes_on]
    same = np.abs(after[:, trackers] - before[:, None]) <= found.slack[k] + found.slack[trackers]
    changes = np.abs(after[:, k] - before) > 2 * found.slack[k]
    return changes.sum() >= FEWEST_ROWS and bool((same[changes].mean(axis=0) > 0.9).any())


def _stands_apart(found: _Columns, k: int, trackers: list[int]) -> bool:
    """The outcome has surprises that no forecast has, so it changes more and lies apart."""
    if len(trackers) < 2 or found.changes[k] <= np.median(found.changes[trackers]):
        return False
    among = [found.miss(j, _without(trackers, j)) for j in trackers]
    return found.miss(k, trackers) > _STANDS_APART * float(np.median(among))


def _is_centre(found: _Columns, k: int, trackers: list[int]) -> bool:
    """Forecasts that err independently are each nearer to the outcome than to one another."""
    return len(trackers) > 1 and all(
        found.distances[j, k] < 0.9 * found.distances[j, _without(trackers, j)].min()
        for j in trackers
    )


def _ends_first(found: _Columns, k: int, trackers: list[int]) -> bool:
    """The newest forecasts have no outcome yet."""
    last = [found.targets[np.isfinite(found.values[:, j])].max() for j in (k, *trackers)]
    return bool(last[0] < min(last[1:]))


def _is_rounded(found: _Columns, k: int, trackers: list[int]) -> bool:
    """Outcomes are published to fewer digits than models give."""
    return bool((found.slack[k] > 5 * found.slack[trackers]).all())


def _is_shared(found: _Columns, k: int, trackers: list[int]) -> bool:
    """Rows that forecast one period repeat its outcome, while their forecasts differ."""
    return found.values_per_target(k) <= 0.6 * min(map(found.values_per_target, trackers))


def _is_named_apart(found: _Columns, k: int, trackers: list[int]) -> bool:
    """Its trackers are called forecasts, or all have a word in their headings that it lacks."""
    own, *names = (found.columns[j].name for j in (k, *trackers))
    if all(headings.says(name, headings.FORECAST_WORD) for name in names):
        return True
    shared = set.intersection(*(set(headings.words(name)) for name in names))
    return len(names) > 1 and bool(shared - set(headings.words(own)))


def _is_testable(found: _Columns, k: int, trackers: list[int]) -> bool:
    """In a table of many variables, a few columns share a scale and show signs by chance."""
    is_crowd = len(found.columns) > _FEW_COLUMNS and 2 * len(trackers) < len(found.columns)
    names = (found.columns[j].name for j in trackers)
    are_called = all(headings.says(name, headings.FORECAST_WORD) for name in names)
    return len(found.values) >= FEWEST_ROWS and (are_called or not is_crowd)


_SIGNS = (
    (_is_shared, 3),
    (_is_repeated, 3),
    (_is_followed, 2),
    (_ends_first, 2),
    (_is_named_apart, 2),
    (_stands_apart, 1.5),
    (_is_rounded, 1.5),
    (_is_centre, 1),
)


def ranked(draft: Draft, candidates: Sequence[Column], others: Sequence[Column]) -> list[Candidate]:
    """Return the candidates, the likeliest outcome first. `others` can only be forecasts."""
    ends = [*candidates[:1], *candidates[-1:]]
    found = _Columns(draft, list(dict.fromkeys([*ends, *candidates, *others])))
    scored = []
    for column in candidates:
        points: float = _MISSPELT * bool(
            get_close_matches(column.key, headings.OUTCOME, cutoff=0.85)
        )
        k = found.columns.index(column) if column in found.columns else None
        if k is None or not (trackers := found.trackers(k)):
            scored.append(Candidate(column, points, is_tracked=False, miss=np.inf))
            continue
        signs = _SIGNS if _is_testable(found, k, trackers) else ()
        points += sum(worth for shows, worth in signs if shows(found, k, trackers))
        called = [j for j in trackers if is_called_forecast(found.columns[j].name)]
        miss = found.miss(k, called) / found.spread[k] if called else np.inf
        scored.append(Candidate(column, points, is_tracked=True, miss=miss))
    return sorted(scored, key=lambda one: (-one.points, not one.is_tracked, one.miss))
