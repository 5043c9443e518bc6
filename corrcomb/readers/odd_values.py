"""Values that are used as they stand, but look like mistakes. Each gets a warning."""

from collections.abc import Iterator

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import listing
from corrcomb.estimators.arrays import Floats, row_mean, zeroed
from corrcomb.notes import Caution, option

_COPY = 1e-6  # of the outcome's size, as for a copy in 32-bit floats
_WILD = 1000  # times the typical error


def _where(archive: Archive, row: int, cell: int) -> str:
    series = archive.series[archive.cell_series[cell]]
    period = archive.called(archive.targets[row, cell])
    return f"{period} of {series}" if len(archive.series) > 1 else f"period {period}"


def _closing_zeros(archive: Archive) -> Iterator[str]:
    """Spreadsheets show 0 for an outcome that is still to come."""
    zero = archive.actual == 0
    if not zero.any():
        return
    nonzero = np.isfinite(archive.actual) & ~zero
    last_in_cell = archive.targets.max(axis=0, where=nonzero, initial=archive.targets.min())
    last_nonzero = archive.by_cell(np.maximum.reduceat(last_in_cell, archive.first_cells))
    at_the_end = archive.targets > last_nonzero
    zero_earlier = np.logical_or.reduceat((zero & ~at_the_end).any(axis=0), archive.first_cells)
    never_zero_before = ~archive.by_cell(zero_earlier) & (nonzero.sum(axis=0) >= 4)
    closing = zero & at_the_end & never_zero_before & archive.has_forecast
    if closing.any():
        series = np.array(archive.series)[np.unique(archive.cell_series[closing.any(axis=0)])]
        whose = f" of {listing(series)}" if len(archive.series) > 1 else ""
        yield Caution(
            f"The last outcomes{whose} are zero ({listing(archive.labels(closing), 6)}), "
            "and no earlier one is. They are scored.",
            "If they are still to come, leave them empty.",
        )


def _wild_values_and_copies(archive: Archive) -> Iterator[str]:
    def misses(who: int, step: int = 1) -> Floats:
        errors = archive.forecasts[::step, :, who] - archive.actual[::step]
        return np.abs(errors, out=errors)

    largest = np.array([np.fmax.reduce(misses(who)) for who in range(len(archive.names))]).T
    level = np.fmax.reduce(np.abs(archive.actual), axis=0)[:, None]
    copies = np.isfinite(largest).any(axis=0) & ~(largest > _COPY * level).any(axis=0)
    if copies.any():
        yield Caution(
            f"{listing(np.array(archive.names)[copies])} equals the outcome in every period.",
            f"If that is a copy of it, add it to {option('ignore')}.",
        )
    # The median of some rows is quick, and near enough. Few cells have errors so far apart.
    step = max(1, archive.shape[0] // (8 if archive.shape[1] > 100 else 200))
    least = np.fmax.reduce(largest, axis=1) / _WILD
    small = sum((misses(who, step) < least).sum(axis=0) for who in range(len(archive.names)))
    if not len(cells := np.flatnonzero(small >= 4)):
        return
    some = np.abs(archive.forecasts[::step, cells] - archive.actual[::step, cells, None])
    sample = np.sort(np.moveaxis(some, 1, 0).reshape(len(cells), -1), axis=1)
    count = np.isfinite(sample).sum(axis=1)
    typical = sample[np.arange(len(sample)), count // 2 - (count > 1)]
    # Where errors are usually nil, as in a series that is mostly zero, any other would look wild.
    judged = (count >= 8) & (typical > 1e-9 * np.abs(zeroed(row_mean(archive.forecasts[0, cells]))))
    wild = judged[:, None] & (largest[cells] > _WILD * typical[:, None])
    if wild.any():
        place, who = np.argwhere(wild)[0]
        cell = cells[place]
        row = int(np.nanargmax(misses(who)[:, cell]))
        name, value = repr(archive.names[who]), archive.forecasts[row, cell, who]
        if abs(archive.actual[row, cell]) > abs(value):
            name, value = "The outcome", archive.actual[row, cell]
        yield Caution(
            f"{name} is {value:.10g} in {_where(archive, row, cell)}, which is off "
            f"by over {_WILD:,} times the typical error. The mean takes it in.",
            "Check that cell.",
        )


def suspect_values(archive: Archive) -> list[str]:
    return [*_closing_zeros(archive), *_wild_values_and_copies(archive)]
