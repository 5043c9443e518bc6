"""Name the forecasts that `auto` pulled in, and those that it could not."""

from collections.abc import Iterator

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import SCALE_DECAY, known_scale
from corrcomb.engine.archives.timing import as_known
from corrcomb.engine.combinations.outliers import FEWEST_FORECASTS, WILD_SPREADS
from corrcomb.engine.path import ForecastPath
from corrcomb.errors import plural
from corrcomb.estimators.arrays import Bools, Floats, Ints, zeroed
from corrcomb.estimators.online import error_scale
from corrcomb.notes import Caution, Routine

_FEWEST_ERRORS = 4  # before their size says what is usual


def _worst(archive: Archive, sizes: Floats, among: Bools, cells: Ints) -> str:
    """The arrays have only these cells."""
    row, place, who = np.argwhere(among)[np.abs(sizes[among]).argmax()]
    cell = cells[place]
    series = f" of {archive.series[archive.cell_series[cell]]}" if len(archive.series) > 1 else ""
    period = archive.called(archive.targets[row, cell])
    return f"{archive.forecasts[row, cell, who]:.6g} by {archive.names[who]!r} for {period}{series}"


def _unscreened(archive: Archive, where: Bools) -> Floats:
    """In usual sizes of error and of change, how far each forecast is from the newest outcome."""
    newest = as_known(archive, archive.released)
    changes = as_known(archive, error_scale(archive.training - newest, SCALE_DECAY))
    record = as_known(archive, np.cumsum(archive.usable, axis=0, dtype=float))
    usual = np.where(
        where & (record >= _FEWEST_ERRORS),
        np.fmax(changes, known_scale(archive, archive.training - archive.mean)),
        np.nan,
    )
    return zeroed(np.abs(archive.forecasts - newest[..., None]) / usual[..., None])


def wild_forecasts(
    archive: Archive, method: str, path: ForecastPath, where: Bools
) -> Iterator[str]:
    if (pulls := path.diagnostics.pulled) is None:
        return
    if (pulled := (pulls.amounts != 0) & where[:, pulls.cells, None]).any():
        worst = _worst(archive, pulls.amounts, pulled, pulls.cells)
        wild = plural(int(pulled.sum()), "wild forecast")
        text = f"{method} pulled {wild} towards the others. The worst is {worst}."
        yield text if pulled[archive.awaited[:, pulls.cells]].any() else Routine(text)
    if (few := where & (archive.count < FEWEST_FORECASTS)).any():
        distances = _unscreened(archive, few)
        if count := np.count_nonzero(far := distances > WILD_SPREADS):
            worst = _worst(archive, distances, far, np.arange(archive.shape[1]))
            yield Caution(
                f"With fewer than three forecasters {method} cannot screen out a wild "
                f"one, and {count:,} may be. The worst is {worst}."
            )
