"""What a method gives at each origin of each cell."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Estimates, Floats, Ints, zeroed
from corrcomb.progress import track


@dataclass(frozen=True)
class ForecastPath:
    """A method's forecasts, NaN where it has none, and the estimates behind each."""

    combined: Floats
    correction: Floats
    """NaN where the signal is missing, which leaves the combined forecast as it is."""
    estimates: Estimates = field(default_factory=dict)
    issued: Floats | None = None
    """Where a bound applies, the forecast itself: its parts could add up to just beyond it."""

    @cached_property
    def forecast(self) -> Floats:
        return self.combined + zeroed(self.correction) if self.issued is None else self.issued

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


def by_cell(
    archive: Archive, setup: Setup, wanted: Bools, run: Callable[[Archive, Setup, int], Estimates]
) -> Estimates:
    """Run each cell in which something is wanted as an archive of its own, and join the results.

    `run` gets the cell, its setup and its index, and gives arrays by row.
    """
    whole: Estimates = {}
    for cell in track(np.flatnonzero(wanted.any(axis=0)).tolist()):
        present = np.flatnonzero(archive.given[:, cell].any(axis=0))
        explained = None if setup.explained is None else setup.explained[:, [cell]]
        part = run(archive.cell(cell, present), replace(setup, explained=explained), cell)
        for name, absent in (("weights", 0.0), ("weights_se", np.nan)):
            if name in part:
                wide = np.full((archive.shape[0], len(archive.names)), absent)
                wide[:, present] = part[name]
                part[name] = wide
        for name, values in part.items():
            if name not in whole:
                whole[name] = np.full((*archive.shape, *values.shape[1:]), np.nan)
            whole[name][:, cell] = values
    return whole
