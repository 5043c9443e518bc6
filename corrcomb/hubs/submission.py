"""Combined quantiles as a hub's model output: its columns, levels, bounds and whole numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from corrcomb.combining.issuing import Issue
from corrcomb.combining.placing import own_entries
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.hubs.config import TEAM, Hub, hub_at
from corrcomb.hubs.tables import KIND, LEVEL, MODEL, VALUE, of_target
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Table
from corrcomb.readers.values.text import without_midnight


@dataclass(frozen=True)
class Submission:
    frame: pd.DataFrame
    """With the model's name in its first column."""
    origin: str
    """The column of the rounds."""
    hub: Hub | None


def is_wanted(reading: TracedReading, *, same_shape: bool, outcomes_named: bool) -> bool:
    """Always for a whole hub with its own outcomes. Otherwise the usual table is the default."""
    folder, layout = reading.own_source.folder, reading.account.layout
    if not (reading.own_source.several and reading.archive.quantiles):
        return False
    is_whole_hub = folder is not None and hub_at(folder) is not None and not outcomes_named
    return (layout.statistic, layout.quantile) == (KIND, LEVEL) and bool(
        layout.origin and (same_shape or is_whole_hub)
    )


def model_ids(reading: TracedReading, methods: Sequence[str], name: str | None) -> list[str]:
    if name is None:
        return [f"{TEAM}-" + re.sub(r"[^\w+]", "_", method) for method in methods]
    if len(methods) > 1 or not re.fullmatch(r"[\w+]+-[\w+]+", name, re.ASCII):
        raise InputError("For a hub, --name is one method's TEAM-MODEL, as in myteam-ensemble.")
    if name in reading.archive.names:
        raise InputError(
            f"{name} is among the models that are combined. If that is an earlier result, add "
            f"--ignore {name}, or say ensemble_of_hub_models: true in its metadata."
        )
    return [name]


def _by_the_rules(
    hub: Hub | None, tasks: Table, values: Floats, levels: Floats
) -> tuple[Floats, Bools]:
    """The values, (task, level), as the hub takes them, and which of them it asks for."""
    if hub is None:
        return values, np.isfinite(values)
    values, asked = values.copy(), np.zeros(values.shape, dtype=bool)
    for target in hub.targets:
        rows = of_target(tasks, target)
        for name, allowed in target.allowed.items():  # a hub may hold rounds that it has withdrawn
            rows &= tasks.require(name).where(partial(_is_among, allowed))
        if rows.any() and (absent := set(target.required).difference(levels.tolist())):
            raise InputError(f"The hub requires levels that no model gives: {listing(absent)}.")
        own = np.clip(values[rows], target.least, target.most)
        values[rows] = own.round() if target.whole else own
        asked[rows] |= np.isin(levels, target.levels)
    return values, asked & np.isfinite(values)


def submission(reading: TracedReading, issued: Issue, name: str | None = None) -> Submission:
    layout, entries = reading.account.layout, reading.built.entries
    folder = reading.own_source.folder
    hub = (hub_at(folder) or hub_at(folder.resolve().parent)) if folder else None
    own, places = own_entries(reading)
    places, first = np.unique(places, return_index=True)
    others = (*PLACES, layout.forecaster, KIND, LEVEL, VALUE)
    names = hub.task_ids if hub else [c.name for c in entries.table.columns if c.name not in others]
    tasks = replace(entries.table, columns=list(map(entries.table.require, names)))
    tasks, levels = tasks.take(entries.rows[own[first]]), reading.archive.distributions.levels
    texts = {
        column.name: np.array(list(map(without_midnight, column.distinct)), object)[column.codes]
        for column in tasks.columns
    }
    models, frames = model_ids(reading, list(issued.paths), name), []
    for model, path in zip(models, issued.paths.values(), strict=True):
        assert path.quantiles is not None
        values = issued.request.rounded(path.quantiles.reshape(-1, len(levels))[places])
        values, asked = _by_the_rules(hub, tasks, values, levels)
        rows, at = np.nonzero(asked)
        labels = {heading: cells[rows] for heading, cells in texts.items()}
        given = {KIND: "quantile", LEVEL: levels[at], VALUE: values[asked]}
        frames.append(pd.DataFrame({MODEL: model, **labels, **given}))
    if not sum(map(len, frames)):
        raise InputError(f"{reading.source}: hub-config allows none of these forecasts.")
    return Submission(pd.concat(frames, ignore_index=True), str(layout.origin), hub)


def _is_among(allowed: Sequence[str], cell: object) -> bool:
    return not allowed or without_midnight(cell) in allowed


def as_csv(rows: pd.DataFrame) -> bytes:
    """A whole number has no decimal point, or the hub would not take it for one."""
    digits = rows[VALUE].map(lambda value: repr(float(value)).removesuffix(".0"))
    rows = rows.drop(columns=MODEL).assign(**{VALUE: digits})
    return rows.to_csv(index=False, lineterminator="\n").encode()


def as_parquet(rows: pd.DataFrame, hub: Hub | None) -> bytes:
    rows = rows.drop(columns=MODEL)
    if hub:
        for name in filter(None, (hub.origin, hub.period)):
            rows[name] = pd.to_datetime(rows[name]).dt.date
        whole = [hub.horizon, all(target.whole for target in hub.targets) and VALUE]
        rows = rows.astype(dict.fromkeys(filter(None, whole), "int32"))
    return rows.to_parquet(index=False)
