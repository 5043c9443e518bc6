"""The quantiles of a table, in rows or in columns, as one more axis of its archive."""

from collections.abc import Iterator

import numpy as np

from corrcomb.engine.archives.archive import Distributions
from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.estimators.distributions import completed
from corrcomb.notes import Routine
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.shapes import row_levels
from corrcomb.readers.layout import Layout

Given = tuple[Ints | int, Floats, Floats]
"""The forecaster, level and value of each placed entry."""


def given_quantiles(
    entries: Entries, layout: Layout, placed: Ints, who: Ints | None
) -> Iterator[Given]:
    table, rows = entries.table, entries.rows[placed]
    if layout.quantiles and layout.forecasts[0].horizon is not None:
        raise InputError("Quantiles cannot have their horizon in the heading.")
    if layout.aggregate == "sum" or (layout.aggregate and layout.quantiles):
        raise InputError("Quantiles do not add up, and can be averaged only if they are in rows.")
    if not layout.quantiles:
        levels = row_levels(
            table, table.find(layout.statistic), table.require(layout.quantile or "")
        )
        for k, values in enumerate(entries.forecasts):
            yield k if who is None else who, levels[rows], values[placed]
        return
    columns = [table.require(one.column) for one in layout.quantiles]
    names = [value.forecaster for value in layout.forecasts]
    for one, values in zip(
        layout.quantiles, table.numbers(columns, entries.decimal).values, strict=True
    ):
        k = names.index(one.forecaster)
        own = np.where(np.isfinite(entries.forecasts[k][placed]), values[rows], np.nan)
        yield k if who is None else who, np.array([one.level]), own


def tidied(
    source: str, values: Floats, levels: Floats, names: list[str], origins: Ints
) -> tuple[Distributions, list[str], list[str]]:
    """Sort and complete the quantiles. Return them, the forecasters who remain, and notes.

    `values` are (origin, cell, forecaster, level), and `origins` are (origin, cell).
    """
    flat = values.reshape(-1, len(levels))
    notes: list[str] = []
    counts = np.isfinite(flat).sum(axis=1)
    given = np.isfinite(values) & (counts > 1).reshape(*values.shape[:3], 1)
    given_by_any = given.any(axis=2)  # (origin, cell, level)
    # Where nothing was forecast, nothing is scored, so no level need be marked as lacking there.
    issued = given_by_any | ~given_by_any.any(axis=2, keepdims=True)
    by_level = np.moveaxis(given_by_any, 2, 0)
    first_origins = np.array([origins.min(where=own, initial=origins.max()) for own in by_level])
    crossing = int((flat < np.fmax.accumulate(flat, axis=1)).any(axis=1).sum())
    if crossing:
        notes.append(f"Sorted the quantiles of {plural(crossing, 'forecast')}, as they cross.")
        flat[counts == len(levels)] = np.sort(flat[counts == len(levels)])
    partial = (counts > 0) & (counts < len(levels))
    if partial.any():
        flat[partial] = completed(flat[partial], levels)
        of_cell = given_by_any.any(axis=0)  # (cell, level)
        lacking = (of_cell[:, None] & ~given).any(axis=3) & given.any(axis=3)
        if (of_cell.any(axis=1) & ~of_cell.all(axis=1)).any():
            notes.append(
                Routine(
                    "Series or horizons differ in their levels. Each is scored on its own levels, "
                    "and any other quantile of it is estimated from those."
                )
            )
        if filled := int(lacking.sum()):
            notes.append(
                f"Filled in the missing levels of {plural(filled, 'forecast')} from those given."
            )
        if points := int((partial & (counts == 1)).sum()):
            notes.append(f"Left out {plural(points, 'forecast')} with only one level.")
    kept = np.isfinite(values[..., 0]).any(axis=(0, 1))
    if not kept.any():
        raise InputError(f"{source} has no forecast with two levels or more.")
    if not kept.all():
        notes.append(f"Left out, as they give no quantiles: {listing(np.array(names)[~kept])}.")
        values, names = values[:, :, kept], np.array(names)[kept].tolist()
    distributions = Distributions(
        levels, values, first_origins if len(levels) > 1 else None, None if issued.all() else issued
    )
    return distributions, names, notes
