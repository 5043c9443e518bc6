"""Measure how much of an archive a backtest does not score."""

from dataclasses import dataclass

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Bools, divide

A_LITTLE = 0.05
"""A smaller share of the series or of the volume is not worth a line in the answer."""


@dataclass(frozen=True)
class Unscored:
    """What the scores leave out. Volume is the sum of absolute outcomes, times any prices."""

    series: list[str]
    """The names of the series that have no scored forecast."""
    volume: float
    """Their share of the volume of the whole record."""
    recent_volume: float
    """The share of the volume since `since` that is not scored. It includes the first rounds of
    series that began late."""
    since: int
    """The first target that is scored in any series."""


def _volume(archive: Archive, where: Bools) -> float:
    """Sum the volume at these places. An outcome counts once, however many horizons have it."""
    rows, cells = np.nonzero(where)
    if archive.several_horizons and len(rows):
        targets = archive.targets[rows, cells]
        outcome_ids = archive.cell_series[cells] * (np.ptp(targets) + 1) + targets
        _, firsts = np.unique(outcome_ids, return_index=True)
        rows, cells = rows[firsts], cells[firsts]
    prices = 1 if archive.prices is None else archive.prices[rows, cells]
    return float(np.nansum(np.abs(archive.actual[rows, cells] * prices)))


def unscored(run: Backtest) -> Unscored | None:
    """Return what is not scored among several series, or None if that is only a little."""
    archive = run.archive
    if len(archive.series) == 1:
        return None
    absent = np.ones(len(archive.series), dtype=bool)
    absent[run.whole.series] = False
    scorable = archive.observed & ~archive.excluded
    in_scored_rounds = scorable & (archive.cell_origins >= run.whole.origins[0])
    if not absent.any() and run.scored[in_scored_rounds].all():
        return None

    in_absent_series = scorable & archive.by_cell(absent)
    volume = divide(_volume(archive, in_absent_series), _volume(archive, scorable), 0)
    since = int(archive.targets[run.scored].min())
    recent = scorable & (archive.targets >= since)
    recent_volume = 1 - divide(_volume(archive, run.scored), _volume(archive, recent), 1)
    if max(absent.mean(), float(volume)) < A_LITTLE and recent_volume < 2 * A_LITTLE:
        return None
    names = [archive.series[index] for index in np.flatnonzero(absent).tolist()]
    return Unscored(names, float(volume), float(recent_volume), since)
