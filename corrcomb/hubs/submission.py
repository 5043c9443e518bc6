"""Combined quantiles as a hub's model output, with each round's columns, levels and bounds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrcomb.combining.issuing import Issue
from corrcomb.combining.placing import own_entries
from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.hubs import validation
from corrcomb.hubs.columns import KIND, LEVEL, MODEL, NOT_APPLICABLE, VALUE
from corrcomb.hubs.config import Hub, RoundSpec, Target, hub_at, is_hub
from corrcomb.hubs.formats import RoundOutput
from corrcomb.hubs.labels import of_target
from corrcomb.hubs.models import model_of_method
from corrcomb.hubs.paths import model_named_by, to_be_written
from corrcomb.hubs.reading import HubReading
from corrcomb.hubs.saved_rows import with_saved_rows
from corrcomb.notes import Note, option
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Table
from corrcomb.readers.values.text import without_midnight

_Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Submission:
    rounds: list[RoundOutput]
    """By model, and then from the oldest round to the newest. They include any rows that stay
    from the saved files."""
    hub: Hub | None
    notes: list[str]
    """First the reasons why the hub would reject the files, as cautions, and then other notes."""
    frame: pd.DataFrame
    """All rounds in one table, with the model's name in its first column. It has no saved rows."""
    root: Path | None
    """The folder of the hub, or else the folder that was read."""


def is_wanted(reading: TracedReading, *, same_shape: bool, outcomes_named: bool) -> bool:
    """Return whether `combine` gives model output, and not its usual table.

    It always does for a whole hub with its own outcomes, and otherwise only with `same_shape`.
    """
    folder = reading.own_source.folder
    layout = reading.account.layout
    if not (reading.own_source.several and reading.archive.quantiles):
        return False
    has_hub_columns = (layout.statistic, layout.quantile) == (KIND, LEVEL) and bool(layout.origin)
    is_whole_hub = folder is not None and is_hub(folder) and not outcomes_named
    return has_hub_columns and (same_shape or is_whole_hub)


def _models(reading: TracedReading, methods: Sequence[str], name: str | None) -> list[str]:
    if name is None:
        return list(map(model_of_method, methods))
    if len(methods) > 1:
        raise InputError(
            f"For a hub, {option('name')} is one method's TEAM-MODEL, as in myteam-ensemble. "
            "Ask for one method at a time."
        )
    if name in reading.archive.names:
        raise InputError(
            f"{name} is among the models that are combined. If that is an earlier result, add "
            f"{option('ignore', name)}, or say ensemble_of_hub_models: true in its metadata."
        )
    return [name]


def _hub_of(reading: TracedReading) -> Hub | None:
    """Return the hub that was read, or the one whose `model-output` was read as plain files."""
    if isinstance(reading, HubReading):
        return reading.hub
    folder = reading.own_source.folder
    return (hub_at(folder) or hub_at(folder.resolve().parent)) if folder else None


def _tasks(reading: TracedReading) -> tuple[Table, Ints]:
    """Return a row of task ids for each forecast, and its place in the flattened (origin, cell)."""
    entries = reading.built.entries
    own, places = own_entries(reading)
    places, first = np.unique(places, return_index=True)
    table = entries.table
    rows = entries.rows[own[first]]
    if isinstance(reading, HubReading):
        rows = table.row_numbers[rows] - 1
        table = reading.own_table
    others = (*PLACES, reading.account.layout.forecaster, KIND, LEVEL, VALUE)
    columns = [column for column in table.columns if column.name not in others]
    return replace(table, columns=columns).take(rows), places


def _texts(tasks: Table, name: str) -> _Texts:
    column = tasks.require(name)
    return np.array(list(map(without_midnight, column.distinct)), dtype=object)[column.codes]


def _is_among(allowed: set[str], cell: object) -> bool:
    return without_midnight(cell) in allowed


def _name_in(tasks: Table, hub: Hub, spec: RoundSpec, task_id: str) -> str:
    common = hub.common_name(spec, task_id)
    return common if tasks.find(common) else task_id


def _asked_for(tasks: Table, hub: Hub, spec: RoundSpec, target: Target) -> Bools:
    """Return which tasks a round allows for a target. A hub may hold files that it would not."""
    rows = of_target(tasks, target)
    for task_id, allowed in target.allowed.items():
        if allowed:
            column = tasks.require(_name_in(tasks, hub, spec, task_id))
            rows &= column.where(partial(_is_among, set(allowed)))
    return rows


def _long(labels: dict[str, _Texts], values: Floats, levels: Floats) -> pd.DataFrame:
    """Return a row for each task and level that has a value. `values` are (task, level)."""
    given = np.isfinite(values)
    tasks, at_level = np.nonzero(given)
    columns = {name: cells[tasks] for name, cells in labels.items()}
    return pd.DataFrame(
        {**columns, KIND: "quantile", LEVEL: levels[at_level], VALUE: values[given]}
    )


def _for_rounds(
    tasks: Table, hub: Hub, spec: RoundSpec, values: Floats, levels: Floats
) -> tuple[pd.DataFrame, Bools]:
    """Return the rows for the rounds of one description, and which tasks those rounds allow.

    `values` are (task, level). Each is brought within its target's bounds, and rounded if need be.
    """
    allowed_values = np.full(values.shape, np.nan)
    allowed_tasks = np.zeros(len(tasks), dtype=bool)
    labels = {name: np.full(len(tasks), NOT_APPLICABLE, dtype=object) for name in spec.task_ids}
    for target in spec.targets:
        rows = _asked_for(tasks, hub, spec, target)
        if not rows.any():
            continue
        absent = sorted(set(target.required_levels).difference(levels.tolist()))
        if absent:
            raise InputError(f"The hub requires levels that no model gives: {listing(absent)}.")
        block = np.ix_(rows, np.isin(levels, target.levels))
        bounded = np.clip(values[block], target.least, target.most)
        allowed_values[block] = bounded.round() if target.whole else bounded
        allowed_tasks |= rows
        for task_id, allowed in target.allowed.items():
            if allowed:
                labels[task_id][rows] = _texts(tasks, _name_in(tasks, hub, spec, task_id))[rows]
    return _long(labels, allowed_values, levels), allowed_tasks


def _split(
    model: str, frame: pd.DataFrame, origin: str, spec: RoundSpec | None
) -> Iterator[RoundOutput]:
    """Yield the rows of each round."""
    if spec and spec.id_column is None:
        if len(frame):
            yield RoundOutput(model, spec.ids[0], origin, spec, frame)
        return
    for round_id, rows in frame.groupby((spec and spec.id_column) or origin):
        yield RoundOutput(model, str(round_id), origin, spec, rows)


def submission(
    reading: TracedReading, issued: Issue, name: str | None = None, out: Path | None = None
) -> Submission:
    """Lay out each method's quantiles as model output.

    `name` is the model's, for one method. `out` is the file or folder that is to be written.
    """
    hub = _hub_of(reading)
    tasks, places = _tasks(reading)
    levels = reading.archive.distributions.levels
    models = _models(reading, list(issued.paths), name)
    if name is None and len(models) == 1:
        models = [model_named_by(out, hub) or models[0]]

    rounds: list[RoundOutput] = []
    frames = []
    allowed = np.full(len(tasks), hub is None)
    for model, path in zip(models, issued.paths.values(), strict=True):
        assert path.quantiles is not None
        values = issued.request.rounded(path.quantiles.reshape(-1, len(levels))[places])
        if hub is None:
            labels = {column.name: _texts(tasks, column.name) for column in tasks.columns}
            frames.append((model, _long(labels, values, levels)))
            rounds += _split(*frames[-1], str(reading.account.layout.origin), None)
            continue
        for spec in hub.specs:
            frame, allowed_here = _for_rounds(tasks, hub, spec, values, levels)
            allowed |= allowed_here
            if len(frame):
                frames.append((model, frame))
                rounds += _split(model, frame, spec.origin, spec)
    if not rounds:
        raise InputError(f"{reading.source}: hub-config allows none of these forecasts.")
    rounds.sort(key=lambda one: (models.index(one.model), one.date))

    root = hub.folder if hub else reading.own_source.folder
    if out is None:
        notes = list[str](validation.notes(hub, rounds))
    else:
        files, kept = with_saved_rows(to_be_written(rounds, out, root), hub)
        written = {output.stem: output for output in files.values()}
        rounds = [written.get(output.stem, output) for output in rounds]
        notes = [*validation.notes(hub, list(written.values())), *kept]
        notes += validation.file_name_notes(out, rounds[-1], hub)
    if not allowed.all():
        count = plural(int((~allowed).sum()), "forecast")
        place = tasks.place((~allowed).argmax())
        notes.append(Note(f"Left out {count} that hub-config does not ask for, as in {place}."))
    return Submission(rounds, hub, notes, _in_one_table(frames), root)


def _in_one_table(frames: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    table = pd.concat([frame.assign(**{MODEL: model}) for model, frame in frames])
    task_ids = table.columns.drop([MODEL, KIND, LEVEL, VALUE])
    return table[[MODEL, *task_ids, KIND, LEVEL, VALUE]].reset_index(drop=True)
