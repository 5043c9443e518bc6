"""Name the wild forecasts that `auto` pulled in, and those that it could not screen."""

from collections.abc import Iterator

from corrcomb.backtests.wild import WildForecasts, pulled_in, unscreened
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.path import ForecastPath
from corrcomb.errors import plural
from corrcomb.estimators.arrays import Bools
from corrcomb.notes import Caution, Note, Routine


def _worst(archive: Archive, wild: WildForecasts) -> str:
    row, cell, who = wild.worst
    series = f" of {archive.series[archive.cell_series[cell]]}" if len(archive.series) > 1 else ""
    period = archive.called(archive.targets[row, cell])
    return f"{archive.forecasts[row, cell, who]:.6g} by {archive.names[who]!r} for {period}{series}"


def wild_forecasts(
    archive: Archive, method: str, path: ForecastPath, where: Bools
) -> Iterator[Note]:
    pulled = pulled_in(archive, path, where)
    if pulled:
        kind = Note if pulled.any_open else Routine
        yield kind(
            f"{method} pulled {plural(pulled.count, 'wild forecast')} towards the others. "
            f"The worst is {_worst(archive, pulled)}."
        )
    suspects = unscreened(archive, path, where)
    if suspects:
        yield Caution(
            f"With fewer than three forecasters {method} cannot screen out a wild "
            f"one, and {suspects.count:,} may be. The worst is {_worst(archive, suspects)}."
        )
