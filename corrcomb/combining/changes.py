"""What has changed since the earlier run: in the issued values, and in what they come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from corrcomb import __version__
from corrcomb.combining.evidence import without_bound
from corrcomb.combining.record import (
    NO_NUMBER,
    AddedRecord,
    checksums,
    history_lengths,
    series_names,
)
from corrcomb.combining.second_run import SecondRun
from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Bools
from corrcomb.readers.reading import TracedReading

MOST_OVERRIDES = 8


@dataclass(frozen=True)
class ChangedCell:
    heading: str
    series: str
    period: str
    row: int
    position: int
    """The cell's row and column in the frame or sheet, counted from 0."""
    before: float
    """NaN if the cell held text, or a formula with no result."""
    after: float
    formula: bool


@dataclass(frozen=True)
class Causes:
    """The changes to the inputs that came early enough to move an issued value."""

    settings: list[str] = field(default_factory=list)
    """The keywords whose values differ."""
    release: str | None = None
    """The release of the earlier run, if it was another."""
    forecasters_added: list[str] = field(default_factory=list)
    forecasters_removed: list[str] = field(default_factory=list)
    outcomes_revised: int = 0
    outcomes_added: int = 0
    forecasts_edited: int = 0
    """The rows in which a forecast was changed, added or deleted."""
    rows_added: int = 0
    rows_removed: int = 0


@dataclass(frozen=True)
class Changes:
    renewed: list[str]
    not_asked: list[str]
    """Names of the earlier result that are left as they were."""
    moved: int = 0
    moved_bounds: int = 0
    """How many of the values that moved are bounds."""
    largest_move: ChangedCell | None = None
    causes: Causes | None = None
    """None if there is no record of the earlier run."""
    withdrawn: int = 0
    left_empty: int = 0
    overridden: int = 0
    overrides: list[ChangedCell] = field(default_factory=list)
    """The last MOST_OVERRIDES of the cells in which something of the user's was replaced."""
    kept: int = 0
    kept_cells: list[ChangedCell] = field(default_factory=list)
    """The last MOST_OVERRIDES of the cells that were kept, as they may be the user's."""
    borrowed_record: str = ""
    """The run record of another file, if it was taken for this table's."""
    new_series: list[str] = field(default_factory=list)
    shorter_series: list[str] = field(default_factory=list)
    """Those that have lost some of their history."""
    bare_series: list[str] = field(default_factory=list)
    """Those that have lost all of it."""
    gone_series: list[str] = field(default_factory=list)


def _cell(archive: Archive, run: SecondRun, column: int, place: int) -> ChangedCell:
    origin, cell = divmod(int(run.places[place]), archive.shape[1])
    at = column, place
    return ChangedCell(
        run.columns[column].heading,
        archive.series[archive.cell_series[cell]],
        archive.called(archive.targets[origin, cell]),
        int(run.cells.rows[at]),
        int(run.cells.positions[at]),
        float(run.cells.numbers[at]),
        float(run.verdicts.values[at]),
        bool(run.cells.formula[at]),
    )


def _largest_move(archive: Archive, run: SecondRun) -> ChangedCell | None:
    """Return the forecast that moved most, or if none did the bound that moved most."""
    sizes = np.nan_to_num(np.abs(run.verdicts.values - run.cells.numbers)) * run.verdicts.moved
    is_point = np.array([[one.level is None] for one in run.columns])
    if (sizes * is_point).any():
        sizes = sizes * is_point
    if not sizes.any():
        return None
    column, place = np.unravel_index(sizes.argmax(), sizes.shape)
    return _cell(archive, run, int(column), int(place))


def _causes(
    archive: Archive, run: SecondRun, record: AddedRecord, settings: Mapping[str, str]
) -> Causes:
    at = np.unravel_index(run.places, archive.shape)
    origins, targets = archive.cell_origins[at], archive.targets[at]
    last_moved = origins[run.verdicts.moved.any(axis=0)].max()
    matched = run.record_rows >= 0
    outcomes_then = record.outcomes[run.record_rows]
    outcomes_now = checksums(archive.actual[at])
    other_outcome = matched & (outcomes_then != outcomes_now) & (targets <= last_moved)
    other_forecasts = matched & (record.forecasts[run.record_rows] != checksums(archive.mean[at]))

    def count_outcomes(where: Bools) -> int:
        """Count each outcome once, however many horizons forecast it."""
        pairs = np.array([archive.cell_series[at[1]][where], targets[where]])
        return np.unique(pairs, axis=1).shape[1]

    added = [name for name in archive.names if name not in record.forecasters]
    removed = [name for name in record.forecasters if name not in archive.names]
    is_comparable = record.share == 1 and matched.any()
    new_history = ~matched & (outcomes_now != NO_NUMBER) & (targets <= last_moved)
    return Causes(
        [k for k in {**settings, **record.settings} if settings.get(k) != record.settings.get(k)],
        None if record.corrcomb == __version__ else record.corrcomb,
        added,
        removed,
        count_outcomes(other_outcome & (outcomes_then != NO_NUMBER)),
        count_outcomes(other_outcome & (outcomes_then == NO_NUMBER)),
        0 if added or removed else int((other_forecasts & (origins <= last_moved)).sum()),
        int(new_history.sum()) if is_comparable else 0,
        max(len(record.keys) - int(matched.sum()), 0) if matched.any() else 0,
    )


def _series_changes(
    reading: TracedReading, run: SecondRun, record: AddedRecord | None
) -> dict[str, list[str]]:
    """Compare the series with the record's. With no record, a series with no value is new."""
    archive, names = reading.archive, series_names(reading)
    then = record.series if record else None
    if then is None or (len(then) == 1 and then.keys().isdisjoint(names)):
        series = archive.cell_series[run.places % archive.shape[1]]
        old = series[run.cells.filled.any(axis=0)]
        new = np.setdiff1d(series, old) if len(old) else old
        return {"new_series": [archive.series[k] for k in new]}
    now = dict(zip(names, history_lengths(archive).tolist(), strict=True))
    shorter = [name for name in now if now[name] < then.get(name, 0)]
    return {
        "new_series": [name for name in now if name not in then],
        "shorter_series": [name for name in shorter if now[name]],
        "bare_series": [name for name in shorter if not now[name]],
        "gone_series": [name for name in then if name not in now],
    }


def _last_cells(archive: Archive, run: SecondRun, where: Bools) -> list[ChangedCell]:
    last = np.argwhere(where.T)[-MOST_OVERRIDES:].tolist()
    return [_cell(archive, run, column, place) for place, column in last]


def changes_in(
    reading: TracedReading, run: SecondRun, record: AddedRecord | None, settings: Mapping[str, str]
) -> Changes:
    """Sum up a second run. `settings` are this run's, in the form that a record has them."""
    archive, verdicts = reading.archive, run.verdicts
    moved = int(verdicts.moved.sum())
    is_bound = [one.heading != without_bound(one.heading) for one in run.columns]
    return Changes(
        [name for name in reading.earlier if name in run.names],
        [name for name in reading.earlier if name not in run.names],
        moved,
        int(verdicts.moved[is_bound].sum()),
        _largest_move(archive, run),
        _causes(archive, run, record, settings) if record and moved else None,
        run.withdrawn,
        int(verdicts.left_empty.sum()),
        int(verdicts.typed.sum()),
        _last_cells(archive, run, verdicts.typed),
        int(verdicts.kept.sum()) + run.kept_alone,
        _last_cells(archive, run, verdicts.kept),
        record.found_in if record else "",
        **_series_changes(reading, run, record),
    )
