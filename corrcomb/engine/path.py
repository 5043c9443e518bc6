"""What a method gives at each origin of each cell."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.estimators.arrays import Estimates, Floats, Ints, zeroed
from corrcomb.progress import track


@dataclass(frozen=True)
class ForecastPath:
    """A method's forecasts, NaN where it has none, and the estimates behind each."""

    combined: Floats
    correction: Floats
    """NaN where the signal is missing, which leaves the combined forecast as it is."""
    estimates: Estimates = field(default_factory=dict)

    @cached_property
    def forecast(self) -> Floats:
        return self.combined + zeroed(self.correction)

    @property
    def gamma(self) -> Floats:
        return self.estimates.get("gamma", np.broadcast_to(np.nan, self.combined.shape))


def uncorrected(combined: Floats, estimates: Estimates | None = None) -> ForecastPath:
    return ForecastPath(combined, np.broadcast_to(0.0, combined.shape), estimates or {})


def place(whole: Estimates, part: Estimates, rows: Ints, length: int) -> None:
    """Copy `part` into the given rows of `whole`, whose arrays start as `length` rows of NaN."""
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.full((length, *values.shape[1:]), np.nan)
        whole[name][rows] = values


def widened(estimates: Estimates, forecasters: Ints, size: int) -> Estimates:
    """Estimates for some forecasters, among `size` of whom the others have no weight."""
    wide = dict(estimates)
    for name, absent in (("weights", 0.0), ("weights_se", np.nan)):
        if name in estimates:
            wide[name] = np.full((len(estimates[name]), size), absent)
            wide[name][:, forecasters] = estimates[name]
    return wide


def by_cell(archive: Archive, cells: Ints, run: Callable[[Archive, int], Estimates]) -> Estimates:
    """Run each of these cells as an archive of its own, and join the results, which are by row."""
    whole: Estimates = {}
    for cell in track(cells):
        present = np.flatnonzero(archive.given[:, cell].any(axis=0))
        part = widened(run(archive.cell(cell, present), cell), present, len(archive.names))
        for name, values in part.items():
            if name not in whole:
                whole[name] = np.full((*archive.shape, *values.shape[1:]), np.nan)
            whole[name][:, cell] = values
    return whole
