"""Run a regression on many cells at once: those with the same lag and the same forecasters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Estimates, Ints, alike, any_in_column
from corrcomb.progress import track

BATCH = 2**19
"""The limit on a batch's origins times its cells times the regression's columns squared."""


def in_batches(
    archive: Archive,
    setup: Setup,
    wanted: Bools,
    run: Callable[[Archive, Setup, Ints], Estimates],
    columns: int | None,
) -> Estimates:
    """Run a regression on batches of similar cells, and join the results.

    Only cells in which a forecast is `wanted`, (origin, cell), are run. `run` is given a batch as
    an archive of its own, the batch's setup, and the indices of its cells in `archive`. It returns
    named arrays of (origin, cell, ...). `columns` is the number of the regression's columns, which
    limits the size of a batch. If it is None, each batch is one cell.
    """
    cells = np.flatnonzero(wanted.any(axis=0))
    present = any_in_column(archive.given)
    most = max(BATCH // (archive.shape[0] * columns**2), 1) if columns else 1
    whole: Estimates = {}
    for members in track(alike(np.column_stack([archive.lags, present])[cells], most)):
        own = cells[members]
        forecasters = np.flatnonzero(present[own[0]])
        explained = None if setup.explained is None else setup.explained[:, own]
        part = run(archive.part(own, forecasters), replace(setup, explained=explained), own)
        for name, absent in (("weights", 0.0), ("weights_se", np.nan)):
            if name in part and len(forecasters) < len(archive.names):
                wide = np.full((*part[name].shape[:2], len(archive.names)), absent)
                wide[..., forecasters] = part[name]
                part[name] = wide
        for name, values in part.items():
            if name not in whole:
                whole[name] = np.full((*archive.shape, *values.shape[2:]), np.nan)
            whole[name][:, own] = values
    return whole
