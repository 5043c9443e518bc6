"""The evidence that a column is from an earlier `combine`: its name, bounds, record or values."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.choices import Decimal
from corrcomb.combining.additions import NewTable
from corrcomb.combining.cells import last_digit, numbers_in
from corrcomb.combining.issuing import Issued, Request, issue
from corrcomb.combining.placing import additions
from corrcomb.combining.record import AddedRecord
from corrcomb.combining.renewing import names_in, renewed, spelled_as_before
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.contract import Method
from corrcomb.engine.methods import COMBINATIONS, parse_method
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats
from corrcomb.readers import headings
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sniffing.arithmetic import rounding
from corrcomb.readers.sources.table import Column, Table

AVERAGES = ("mean", "median")
"""Methods whose names people often give to columns of their own."""
_BOUND = re.compile(r"-(lo|hi)-[\d.]+", re.IGNORECASE)
_LEVEL_OR_HORIZON = re.compile(r"([ _(]|-q?\d).*")
_FIRST_WORDS = ("auto", "gls-", "fgls-", *COMBINATIONS)
_MOST_LABELS = 2000
_MOST_CELLS = 200_000
_SAME_TABLE = 0.9
"""The least share of a column's values that the record of a file with another name must hold."""
_ALIGNED = 0.4
"""The least cosine between two runs' departures from the plain mean."""
_NEAR = 0.25
_SAME = 0.02
"""How far the values of a corrected method and of any other may have moved, as a share of the
forecasters' disagreement. Revised outcomes and other settings move a correction, and few people
would give a column of their own a name such as `mean+hist`."""


def without_bound(name: str) -> str:
    """Return `auto` for `auto-lo-80`."""
    return _BOUND.sub("", name)


def method_named(name: str) -> Method | None:
    """Return the method in a name such as `auto`, `AUTO-LO-80`, `auto_q0.1` or `auto Lag 1`."""
    name = without_bound(name).lower()
    if not name.startswith(_FIRST_WORDS):
        return None
    candidates = [name]
    if any(map(str.isdigit, name)):
        candidates.append(_LEVEL_OR_HORIZON.sub("", name))
    for text in candidates:
        try:
            method = parse_method(text)
        except InputError:
            continue
        if method.name == text:
            return method
    return None


def is_distinctive(name: str) -> bool:
    """Return True for a method that few would compute or name for themselves, unlike `mean`."""
    return name == "auto" or "+" in name


def labels_in(column: Column) -> list[str]:
    """Return a column's texts if they could name forecasters. A column of statistics does not."""
    few = 1 < len(column.spellings or ()) <= _MOST_LABELS
    return column.texts if few and {"quantile", "0.5"}.isdisjoint(column.texts) else []


@dataclass(frozen=True, eq=False)
class Candidate:
    """A heading, or a label in a long table, that may stand for a forecaster or for our result."""

    name: str
    table: Table
    column: Column
    is_label: bool

    def numbers(self, decimal: Decimal | None) -> list[Floats]:
        """Return the heading's numbers, or those of each column in the rows with the label."""
        if not self.is_label:
            return [numbers_in(self.table, self.column, decimal)]
        rows = self.table.select(self.column.by_row([t == self.name for t in self.column.texts]))
        return [numbers_in(rows, column, decimal) for column in rows.columns if column.has_numbers]


def candidates_in(table: Table, model: str | None) -> list[Candidate]:
    """List the headings of the columns that are not text, and the labels, in the table's order.

    A series may be called `auto` too. So if a column is known to name the forecasters, by its
    heading or as the `model`, the labels of the other columns do not count.
    """
    naming = [column for column in table.columns if column.key in headings.FORECASTER]
    naming = list(filter(None, [table.find(model)])) or naming or table.columns
    found = []
    for column in table.columns:
        if column.spellings is None or column.has_numbers or not column.filled.any():
            found.append(Candidate(column.name, table, column, is_label=False))
        if column in naming:
            found += [Candidate(label, table, column, is_label=True) for label in labels_in(column)]
    return found


def _shared_count(cells: Floats, issued: Floats, step: float, shift: int) -> int:
    """Count the cells that pair off with issued values, once moved by `shift` in their last digit.

    Numbers are compared to five significant digits, or to `step` if they are rounded further.
    """

    def counts(values: Floats, moved: int) -> "pd.Series[int]":
        size = np.abs(np.where(values == 0, 1, values))
        unit = np.maximum(step, 10.0 ** (np.floor(np.log10(size)) - 4))
        return pd.Series((np.round(values / unit) + moved) * unit).astype("float32").value_counts()

    with np.errstate(over="ignore"):
        ours, theirs = counts(issued, 0).align(counts(cells, shift), join="inner")
    return int(np.minimum(ours, theirs).sum())


def _holds_recorded_values(cells: Floats, record: AddedRecord) -> bool:
    cells = cells[np.isfinite(cells)]
    issued = np.concatenate(list(record.values.values()))
    issued = issued[np.isfinite(issued)]
    step = last_digit(cells[:_MOST_CELLS])
    shared = _shared_count(cells, issued, step, 0)
    by_chance = np.mean([_shared_count(cells, issued, step, shift) for shift in (-1, 1)])
    expected = record.share * len(cells)
    return bool(shared >= by_chance + max(expected - by_chance, 0) / 2)


def is_recorded(candidate: Candidate, record: AddedRecord, decimal: Decimal | None) -> bool:
    """Return True if the record names the candidate, and its cells hold the values that we issued.

    A record can outlive its table, so the name is not enough. The numbers are matched in any
    order, as rows may have been sorted, added or dropped. Of those that would not match by chance,
    half must match. An empty column passes, as nothing in it can be lost.
    """
    if candidate.name.casefold() not in map(str.casefold, record.names):
        return False
    if candidate.is_label and {*record.forecasters}.isdisjoint(candidate.column.texts):
        return False
    return any(_holds_recorded_values(cells, record) for cells in candidate.numbers(decimal))


def _held_count(cells: Floats, issued: Floats) -> int:
    """Count the cells that hold issued values, or return 0 unless nearly all do."""
    cells, issued = cells[np.isfinite(cells)], issued[np.isfinite(issued)]
    shared = _shared_count(cells, issued, last_digit(cells[:_MOST_CELLS]), 0)
    return shared if shared >= _SAME_TABLE * len(cells) else 0


def closest_record(
    candidates: Sequence[Candidate],
    records: Iterable[tuple[str, AddedRecord]],
    decimal: Decimal | None,
) -> tuple[str, AddedRecord] | None:
    """Choose among named records the one that best holds the candidates' values, if any does.

    This finds the record of a result that was renamed. A `mean` cannot lead to one, as the user's
    own has the same values as ours. Of two records that hold as many values, the smaller wins.
    """
    numbers = {
        one.name.lower(): one.numbers(decimal)
        for one in candidates
        if method_named(one.name) and is_distinctive(without_bound(one.name).lower())
    }
    best, best_score = None, (0, 0)
    for name, record in records if numbers else ():
        held = sum(
            _held_count(cells, issued)
            for heading, issued in record.values.items()
            for cells in numbers.get(heading, [])
        )
        score = held, -len(record.keys)
        if held and score > best_score:
            best, best_score = (name, record), score
    return best


def with_our_bounds(names: Collection[str]) -> list[str]:
    """Return the methods' names that stand beside a pair of bounds, with those of the bounds.

    Tools such as statsforecast name bounds as we do, and give them for every model. So bounds are
    no evidence in a table where a forecaster that is not named like a method has them too.
    """
    lower = {name.lower() for name in names}

    def is_paired(name: str) -> bool:
        sides = {name.lower().replace("-lo-", "-hi-"), name.lower().replace("-hi-", "-lo-")}
        return sides <= lower

    bounds = [name for name in names if _BOUND.search(name) and is_paired(name)]
    found = []
    for bound in bounds:
        method, stem = method_named(bound), without_bound(bound)
        if method is None:
            return []
        centres = [stem] if stem in names else [n for n in names if n.lower() == stem.lower()]
        if centres and not method.combination.repeats:
            found += [*centres, bound]
    return found


def _cells_and_values(
    reading: TracedReading, columns: Sequence[Issued], names: Collection[str]
) -> tuple[Floats, Floats]:
    """Pair the table's numbers under `names` with the values that would be put in their cells.

    There are no pairs if one of the names, other than a bound's, would not be added at all.
    """
    added = spelled_as_before(reading, additions(reading, columns, same_shape=True))
    again = renewed(reading, added)
    strangers = {name for name in names if name == without_bound(name)} - {*names_in(added)}
    pairs = [np.zeros((2, 0))]
    if not (isinstance(again, NewTable) or strangers):
        table = reading.own_table
        for one in again.renewals:
            cells = numbers_in(table, table.require(one.name), reading.built.entries.decimal)
            pairs.append(np.array([cells[np.searchsorted(table.positions, one.rows)], one.values]))
    both = np.hstack(pairs)
    cells, values = both[:, np.isfinite(both).all(axis=0)]
    return cells, values


def lies_among_the_forecasts(reading: TracedReading, method: str, names: Collection[str]) -> bool:
    """Return True if the table's numbers under `names` could be an average of its forecasts."""
    forecasts = reading.archive.forecasts
    limits = []
    for limit in (np.fmin, np.fmax):
        column = Issued(method, method, None, limit.reduce(forecasts, axis=2))
        cells, values = _cells_and_values(reading, [column], names)
        limits.append(values)
    if not len(cells):
        return False
    slack = _rounding(cells)
    return bool(((cells >= limits[0] - slack) & (cells <= limits[1] + slack)).mean() >= 0.9)


def _disagreement(archive: Archive, combined: Floats) -> float:
    """Return how far the forecasters typically are from their mean, up to half their error.

    If the `combined` forecasts are further from that mean, return their distance.
    """
    spread = np.abs(archive.deviations[archive.given]).mean()
    if archive.observed.any():
        spread = min(spread, np.abs(archive.actual - archive.mean)[archive.observed].mean() / 2)
    moves = np.abs(combined - archive.mean)
    return float(max(spread, moves[np.isfinite(moves)].mean()))


def _rounding(values: Floats) -> float:
    """Return the most by which the option `round` can have moved these values."""
    steps = [10**power for power in range(1, 13) if not (values % 10**power).any()]
    return float(max(rounding(values[:, None])[0], max(steps, default=0) * values.any() / 2))


def _is_more_than_a_mean(cells: Floats, values: Floats, means: Floats) -> bool:
    """Tell our `auto` from a user's own that is near it only because both are near the mean.

    Ours departs from the `means` in the same directions as the `values` of a new run. Or else it is
    exactly the mean where the new run is, as it is before anything has been learned.
    """
    old, new = cells - means, values - means
    if old @ new > _ALIGNED * np.linalg.norm(old) * np.linalg.norm(new):
        return True
    unlearned = np.isclose(values, means, rtol=1e-9, atol=0)
    agree = np.abs(cells - means)[unlearned] <= _rounding(cells)
    return bool(2 * agree.sum() >= len(agree))


def is_reproduced(
    reading: TracedReading, method: Method, names: Collection[str], setup: Setup
) -> bool:
    """Return True if running the method again comes near the table's numbers under `names`.

    This is the last resort, for a result that has neither a record nor bounds.
    """
    issued = issue(reading.archive, Request([method], []), setup, only_open=False)
    cells, values = _cells_and_values(reading, issued.columns, names)
    if not len(cells):
        return False
    distances = np.abs(cells - values)
    moved = np.where(distances > _rounding(cells), distances, 0).mean()
    disagreement = _disagreement(reading.archive, issued.paths[method.name].forecast)
    if moved > (_NEAR if method.correction else _SAME) * disagreement:
        return False
    if method.name != "auto" or reading.archive.quantiles:
        return True
    (column,) = issued.columns
    is_given = np.isfinite(column.values)
    plain = replace(column, values=np.where(is_given, reading.archive.mean, np.nan))
    return _is_more_than_a_mean(cells, values, _cells_and_values(reading, [plain], names)[1])
