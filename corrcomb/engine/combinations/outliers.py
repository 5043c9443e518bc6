"""Screen out wild forecasts, so that one mistyped or runaway value cannot ruin a combination.

This is Hampel's (1974) identifier. A forecast is *wild* if it lies over ten spreads from the median
of the forecasts, and it is then pulled in to that distance. A wild forecast that turns out to be
right is a *true call*, and lets its author go further the next time.
"""

from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import SCALE_DECAY, known_scale
from corrcomb.engine.archives.panel_sums import PanelSums
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.path import ForecastPath, Pulled
from corrcomb.estimators.arrays import Bools, Floats, Ints, divide, row_median, zeroed
from corrcomb.estimators.online import error_scale

FEWEST_FORECASTS = 3
"""The screen needs this many forecasts. If two disagree, nothing says which of them is wild."""
WILD_SPREADS = 10
"""A forecast is wild if it lies more than this many spreads from the median."""
FEWEST_ERRORS = 4
"""A cell needs this many errors before their size says what is usual."""
_NEW_LEVEL_SHARE = 0.5
"""At a new level, forecasts may differ from their median by this share of its change of level."""
_MAD_TO_SD = 1.4826
_TRUE_CALL = 0.5
"""A forecast came true if its absolute error was under this share of the median's."""
_CREDIT = 2
"""A forecaster may go this many times as far from the median as they have rightly gone before."""


@dataclass(frozen=True)
class Suspects:
    """The *suspect cells*, which hold a wild forecast at some origin, and the forecasts in them."""

    cells: Ints
    """(suspect cell,): the indices of these cells in the archive."""
    median: Floats
    """(origin, suspect cell, 1): the median of the forecasts."""
    spread: Floats
    """(origin, suspect cell, 1 or forecaster): the unit of distance from the median.

    It is infinite for a forecast that is not to be screened.
    """
    distance: Floats
    """(origin, suspect cell, forecaster): each forecast's absolute distance from the median."""
    came_true: Bools
    """(origin, suspect cell, forecaster): whether it missed by under half of the median's miss."""


@dataclass(frozen=True)
class Screen:
    """The result of screening an archive."""

    archive: Archive
    """The archive with its wild forecasts pulled in."""
    pulled: Pulled
    chances: Floats
    """(origin, suspect cell, forecaster): the chance that a wild forecast is true, or else zero."""


def find_suspects(archive: Archive, median_errors: Floats) -> Suspects:
    """Find the cells that hold a wild forecast. `median_errors` is (origin, cell).

    The spread is the larger of two robust standard deviations: that of the forecasts around their
    median, and that of the median's known errors.
    """
    median = archive.median
    furthest = np.zeros(archive.shape)
    for extreme in (np.fmin, np.fmax):
        np.fmax(furthest, np.abs(extreme.reduce(archive.forecasts, axis=2) - median), out=furthest)
    spread = known_scale(archive, median_errors)
    # The forecasts' own spread is costly, and matters only where the errors' spread is exceeded.
    doubtful = ~(furthest <= WILD_SPREADS * spread)
    deviations = np.array([own[doubtful] for own in np.moveaxis(archive.forecasts, 2, 0)])
    deviations -= median[doubtful]
    mad = row_median(np.abs(deviations, out=deviations).T)
    spread[doubtful] = np.fmax(_MAD_TO_SD * mad, spread[doubtful])
    spread = np.where((spread > 0) & (archive.count >= FEWEST_FORECASTS), spread, np.inf)

    cells = np.flatnonzero((furthest > WILD_SPREADS * spread).any(axis=0))
    forecasts = archive.forecasts[:, cells]
    outcomes = archive.training[:, cells, None]
    middle = median[:, cells, None]
    came_true = np.abs(outcomes - forecasts) < _TRUE_CALL * np.abs(outcomes - middle)
    return Suspects(cells, middle, spread[:, cells, None], np.abs(forecasts - middle), came_true)


def _as_known_in(archive: Archive, cells: Ints, values: Floats) -> Floats:
    """Return the values beside the newest known outcome, or zero while there is none.

    `values` and the result are (origin, one of `cells`, any last axis).
    """
    rows = archive.known_rows[:, cells, None]
    return np.where(rows < 0, 0, np.take_along_axis(values, np.maximum(rows, 0), axis=0))


def excuse_new_levels(archive: Archive, suspects: Suspects, median_errors: Floats) -> Suspects:
    """Clear the forecasts that look wild only because past errors say nothing of this level.

    Two of a few forecasts often agree by chance, which makes the forecasts' own spread tiny. The
    errors' spread guards against that, but a new item has no errors, and an item whose sales have
    jumped has only the small errors of its old level. So a forecast is not wild if its distance
    from the median is at most half of the median's distance from the *usual level*.

    The usual level is the decayed mean of the medians whose errors give the spread. It is zero
    until there are four such errors. `median_errors` is (origin, cell).
    """
    import pandas as pd

    cells = suspects.cells
    if not len(cells):
        return suspects
    has_error = np.abs(median_errors[:, cells]) > 0
    medians = pd.DataFrame(np.where(has_error, archive.median[:, cells], np.nan))
    levels = medians.ewm(alpha=1 - SCALE_DECAY, min_periods=FEWEST_ERRORS, ignore_na=True).mean()
    usual_level = _as_known_in(archive, cells, zeroed(levels.to_numpy())[..., None])
    excused = suspects.distance <= _NEW_LEVEL_SHARE * np.abs(suspects.median - usual_level)
    excused &= suspects.distance > WILD_SPREADS * suspects.spread
    return replace(suspects, spread=np.where(excused, np.inf, suspects.spread))


def _own_credit(archive: Archive, suspects: Suspects) -> Floats:
    """Return the furthest that each forecaster has rightly been from the median in the same cell.

    The result is (origin, suspect cell, forecaster), and uses the outcomes known at each origin.
    """
    furthest = np.maximum.accumulate(np.where(suspects.came_true, suspects.distance, 0))
    return _as_known_in(archive, suspects.cells, furthest)


def _true_calls(archive: Archive, suspects: Suspects) -> tuple[Floats, Floats]:
    """Sum up each forecaster's earlier wild forecasts in all series.

    Returns two arrays of (origin, suspect cell, forecaster). The first is the root mean square
    distance of the true calls from the median, in spreads. The second is the chance that the
    present forecast, if it is wild, is true: (true calls - 1) / (wild forecasts + 1), since the
    first true call may be luck. Both are zero unless at least half of the wild forecasts were true.
    """
    spreads = suspects.distance / suspects.spread
    wild = (spreads > WILD_SPREADS) & np.isfinite(archive.training[:, suspects.cells, None])
    usable = np.zeros(archive.shape, dtype=bool)
    usable[:, suspects.cells] = wild.any(axis=2)
    panel = PanelSums(archive, usable)
    first_held = panel.first_held[:, suspects.cells]
    known = panel.known[:, suspects.cells]

    def so_far(where: Bools, values: Floats | None = None) -> Floats:
        """Count the places marked in `where`, or sum their `values`, up to each release."""
        return np.cumsum(np.bincount(first_held[where], values, panel.size))

    distances = np.zeros(wild.shape)
    chances = np.zeros(wild.shape)
    for k in np.flatnonzero((wild & suspects.came_true).any(axis=(0, 1))):
        true = wild[..., k] & suspects.came_true[..., k]
        hits = so_far(true)
        calls = so_far(wild[..., k])
        credible = 2 * hits >= calls
        usual_distance = np.sqrt(divide(so_far(true, spreads[..., k][true] ** 2), hits, 0))
        distances[..., k] = (usual_distance * credible)[known]
        chances[..., k] = (np.maximum(hits - 1, 0) / (calls + 1) * credible)[known]
    return distances, chances * (spreads > WILD_SPREADS)


def _winsorize(archive: Archive, suspects: Suspects, credit: Floats) -> tuple[Archive, Pulled]:
    """Return the archive with its wild forecasts pulled in, and what was taken off each.

    A forecast may lie ten spreads from the median, or twice its author's `credit` if that is more.
    `credit` is (origin, suspect cell, forecaster), in the outcome's units.
    """
    cells = suspects.cells
    given = archive.forecasts[:, cells]
    limit = np.fmax(WILD_SPREADS * suspects.spread, _CREDIT * credit)
    clipped = np.clip(given, suspects.median - limit, suspects.median + limit)
    pulled = Pulled(cells, zeroed(given - clipped))
    if not len(cells):
        return archive, pulled
    forecasts = archive.forecasts.copy(order="K")
    forecasts[:, cells] = clipped
    return archive.pulled_in(forecasts), pulled


def screen_by_cell(archive: Archive, suspects: Suspects) -> Screen:
    """Pull in wild forecasts, allowing for their authors' true calls in the same cell only."""
    screened, pulled = _winsorize(archive, suspects, _own_credit(archive, suspects))
    return Screen(screened, pulled, chances=np.zeros(suspects.distance.shape))


def screen_across_series(archive: Archive, suspects: Suspects) -> Screen:
    """Pull in wild forecasts, allowing for their authors' true calls in any series."""
    spreads, chances = _true_calls(archive, suspects)
    shared_credit = spreads * np.where(spreads > 0, suspects.spread, 0)
    credit = np.maximum(_own_credit(archive, suspects), shared_credit)
    screened, pulled = _winsorize(archive, suspects, credit)
    return Screen(screened, pulled, chances)


def follow_true_calls(path: ForecastPath, screen: Screen) -> ForecastPath:
    """Give each wild forecast a share of the weight equal to its chance of being true.

    `path` combines the screened forecasts. The result also records what the screen took off them.
    """
    path = path.with_diagnostics(pulled=screen.pulled)
    if not screen.chances.any():
        return path
    cells = screen.pulled.cells
    chances = screen.chances / np.maximum(screen.chances.sum(axis=2, keepdims=True), 1)
    weights = np.array(path.weights)
    weights[:, cells] = weights[:, cells] * (1 - chances.sum(axis=2, keepdims=True)) + chances
    combined = path.combined.copy()
    distances = zeroed(screen.archive.forecasts[:, cells] - combined[:, cells, None])
    combined[:, cells] += np.vecdot(chances, distances)
    return replace(path, combined=combined, weights=weights)


def unscreened_distances(archive: Archive, where: Bools) -> Floats:
    """Return how far each forecast lies from the newest known outcome: (origin, cell, forecaster).

    This can point to a wild forecast where there are too few forecasters for the screen. The unit
    is the usual size of the mean's error or of the outcome's change, whichever is larger. The
    distance is zero outside `where`, (origin, cell), and until a cell has four known errors.
    """
    newest = as_known(archive, archive.released)
    usual_change = as_known(archive, error_scale(archive.training - newest, SCALE_DECAY))
    usual_error = known_scale(archive, archive.training - archive.mean)
    known_errors = as_known(archive, np.cumsum(archive.usable, axis=0, dtype=float))
    judged = where & (known_errors >= FEWEST_ERRORS)
    unit = np.where(judged, np.fmax(usual_change, usual_error), np.nan)
    return zeroed(np.abs(archive.forecasts - newest[..., None]) / unit[..., None])
