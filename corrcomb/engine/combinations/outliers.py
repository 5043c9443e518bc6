"""Pull each forecast to within reach of the others, so that one wild value cannot prevail."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Pool
from corrcomb.engine.corrections.hierarchical_ridge import real_errors, scale_of
from corrcomb.engine.path import ForecastPath, uncorrected
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats, Ints, divide, row_median, zeroed

FEWEST = 3
"""Forecasts. Of two that disagree, nothing says which is wild."""
SPREADS = 10
_MAD_TO_SD = 1.4826
_BORNE_OUT = 0.5  # of the median's miss
_CREDIT = 2  # times as far as a forecaster has rightly gone

Combination = Callable[[Archive, Setup, Bools], ForecastPath]


@dataclass(frozen=True)
class _Doubts:
    """The cells that hold a forecast over ten spreads from the median. Arrays have only those."""

    cells: Ints
    median: Floats
    spread: Floats
    """The larger of the forecasts' own and that of the median's recent errors."""
    away: Floats
    rightly: Bools


def _doubts(archive: Archive, errors: Floats) -> _Doubts:
    median = archive.median
    spread, furthest = scale_of(archive, errors), np.zeros(archive.shape)
    for own in np.moveaxis(archive.forecasts, 2, 0):
        np.fmax(furthest, np.abs(own - median), out=furthest)
    doubtful = ~(furthest <= SPREADS * spread)  # elsewhere their own spread can change nothing
    apart = row_median(np.abs(archive.forecasts[doubtful] - median[doubtful, None]))
    spread[doubtful] = np.fmax(_MAD_TO_SD * apart, spread[doubtful])
    spread = np.where((spread > 0) & (archive.count >= FEWEST), spread, np.inf)
    cells = np.flatnonzero((furthest > SPREADS * spread).any(axis=0))
    forecasts, outcomes = archive.forecasts[:, cells], archive.training[:, cells, None]
    middle = median[:, cells, None]
    rightly = np.abs(outcomes - forecasts) < _BORNE_OUT * np.abs(outcomes - middle)
    return _Doubts(cells, middle, spread[:, cells, None], np.abs(forecasts - middle), rightly)


def _own_credit(archive: Archive, doubts: _Doubts) -> Floats:
    """As known at each origin, the furthest that each forecaster has rightly gone in this cell."""
    furthest = np.maximum.accumulate(np.where(doubts.rightly, doubts.away, 0))
    rows = archive.known_rows[:, doubts.cells, None]
    return np.where(rows < 0, 0, np.take_along_axis(furthest, np.maximum(rows, 0), axis=0))


def _true_calls(archive: Archive, doubts: _Doubts) -> tuple[Floats, Floats]:
    """From each forecaster's wild forecasts in any series: how far the true ones went, as a root
    mean square of spreads, and the chance that the next is true. Under half true earns nothing, and
    the first may be luck."""
    spreads = doubts.away / doubts.spread
    wild = (spreads > SPREADS) & np.isfinite(archive.training[:, doubts.cells, None])
    usable = np.zeros(archive.shape, dtype=bool)
    usable[:, doubts.cells] = wild.any(axis=2)
    pool, (distances, chances) = Pool(archive, Setup(), usable), np.zeros((2, *wild.shape))
    places, known = pool.places[:, doubts.cells], pool.known[:, doubts.cells]

    def so_far(where: Bools, values: Floats | None = None) -> Floats:
        return np.cumsum(np.bincount(places[where], values, pool.size))

    for k in np.flatnonzero((wild & doubts.rightly).any(axis=(0, 1))):
        true = wild[..., k] & doubts.rightly[..., k]
        hits, calls = so_far(true), so_far(wild[..., k])
        usual = np.sqrt(divide(so_far(true, spreads[..., k][true] ** 2), hits, 0))
        distances[..., k] = (usual * (2 * hits >= calls))[known]
        chances[..., k] = (np.maximum(hits - 1, 0) / (calls + 1) * (2 * hits >= calls))[known]
    return distances, chances * (spreads > SPREADS)


def _pulled_in(archive: Archive, doubts: _Doubts, credit: Floats) -> Archive:
    if not len(doubts.cells):
        return archive
    limit, forecasts = np.fmax(SPREADS * doubts.spread, _CREDIT * credit), archive.forecasts
    within = np.clip(forecasts[:, doubts.cells], doubts.median - limit, doubts.median + limit)
    forecasts = forecasts.copy(order="K")
    forecasts[:, doubts.cells] = within
    return archive.pulled_in(forecasts)


def _with_pulls(path: ForecastPath, given: Archive, screened: Archive, cells: Ints) -> ForecastPath:
    """The estimate `pulled` is what the screen takes off each forecast."""
    pulled: Floats = np.broadcast_to(0.0, given.forecasts.shape)
    if len(cells):
        pulled = np.zeros(pulled.shape)  # its pages take memory only once they are written
        pulled[:, cells] = zeroed(given.forecasts[:, cells] - screened.forecasts[:, cells])
    return replace(path, estimates=path.estimates | {"pulled": pulled})


def _following(path: ForecastPath, archive: Archive, cells: Ints, chances: Floats) -> ForecastPath:
    """A wild forecast takes as much of the weight as it is likely to be true."""
    if not chances.any():
        return path
    chances = chances / np.maximum(chances.sum(axis=2, keepdims=True), 1)
    weights, combined = np.array(path.estimates["weights"]), path.combined.copy()
    weights[:, cells] = weights[:, cells] * (1 - chances.sum(axis=2, keepdims=True)) + chances
    away = zeroed(archive.forecasts[:, cells] - combined[:, cells, None])
    combined[:, cells] += np.vecdot(chances, away)
    return uncorrected(combined, path.estimates | {"weights": weights})


def by_cell(
    combination: Combination, archive: Archive, setup: Setup, wanted: Bools
) -> ForecastPath:
    """Each forecast is pulled to within ten spreads of the median, unless its author has rightly
    been further out in that cell. They may then go twice as far again."""
    doubts = _doubts(archive, archive.training - archive.median)
    screened = _pulled_in(archive, doubts, _own_credit(archive, doubts))
    return _with_pulls(combination(screened, setup, wanted), archive, screened, doubts.cells)


def across_series(
    combination: Combination, archive: Archive, setup: Setup, wanted: Bools
) -> ForecastPath:
    """The same, where true calls in any series count, and earn weight for the next."""
    doubts = _doubts(archive, real_errors(archive, archive.median))
    distances, chances = _true_calls(archive, doubts)
    shared = distances * np.where(distances > 0, doubts.spread, 0)
    screened = _pulled_in(archive, doubts, np.maximum(_own_credit(archive, doubts), shared))
    path = _following(combination(screened, setup, wanted), screened, doubts.cells, chances)
    return _with_pulls(path, archive, screened, doubts.cells)
