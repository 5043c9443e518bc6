"""What a hub says of itself in `hub-config/`: its rounds, and the targets of each.

The terms are the hubverse's. A *round* is one occasion on which teams submit. A *task id* is a
column that says what is forecast, such as the location. An *output type* is a way to give a
forecast, such as by quantiles. Each entry of `rounds` in `tasks.json` describes one round, or a run
of rounds that ask for the same things. Entries may differ in every respect.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from corrcomb.errors import InputError
from corrcomb.files import mark_as_input
from corrcomb.hubs.columns import DATE, NOT_APPLICABLE, ColumnType, column_types, listed

TEAM = "corrcomb"
"""The team's part of a model's name, unless the user gives another."""
_POINTS_OR_QUANTILES = ("quantile", "median", "mean")
_TARGET_DATES = ("target_end_date", "target_date")


@dataclass(frozen=True)
class Target:
    """A quantity that is forecast some steps ahead, by quantiles or by points."""

    name: str
    keys: Mapping[str, str]
    """The task ids that pick it out. There are none if the hub has one target."""
    time_unit: str
    levels: tuple[float, ...]
    required_levels: tuple[float, ...]
    least: float
    most: float
    whole: bool
    """Whether its values must be whole numbers."""
    first_horizon: int | None
    allowed: Mapping[str, list[str]]
    """The values that each task id may take. A task id that does not apply has none."""
    required: Mapping[str, list[str]]
    """Those of the allowed values that a submission must include."""
    required_types: tuple[str, ...]
    """The output types that a submission must include."""


@dataclass(frozen=True, eq=False)
class RoundSpec:
    """One entry of `rounds` in `tasks.json`."""

    ids: tuple[str, ...]
    """The ids of the rounds that it describes, with which their files' names begin."""
    id_column: str | None
    """The task id that holds the round's id, unless the round has a fixed name."""
    task_ids: tuple[str, ...]
    origin: str
    """The task id that dates the round."""
    period: str | None
    """The task id that holds the date of the outcome."""
    horizon: str | None
    dates: tuple[str, ...]
    """The values that `origin` may take, in order."""
    targets: tuple[Target, ...]
    formats: tuple[str, ...]
    other_demands: tuple[tuple[str, str], ...]
    """Each output type and target that every submission needs, apart from those of `targets`."""


@dataclass(frozen=True)
class Hub:
    """A hub's description. Where rounds name their dates differently, the newest's names serve."""

    folder: Path
    model_output: Path
    specs: tuple[RoundSpec, ...]
    """Oldest first. Entries that have no target that can be combined are left out."""
    other_ids: frozenset[str]
    """The ids of the rounds that are left out."""
    types: Mapping[str, ColumnType]
    date_of_outcomes: str | None
    """The column of dates in the target data, if the hub declares it."""

    @property
    def origin(self) -> str:
        return self.specs[-1].origin

    @property
    def period(self) -> str | None:
        return next((spec.period for spec in reversed(self.specs) if spec.period), None)

    @property
    def horizon(self) -> str | None:
        return next((spec.horizon for spec in reversed(self.specs) if spec.horizon), None)

    def common_name(self, spec: RoundSpec, task_id: str) -> str:
        """Return the name that a round's task id has in the table of all rounds."""
        names = {spec.origin: self.origin, spec.period: self.period}
        return names.get(task_id) or task_id

    @cached_property
    def task_ids(self) -> tuple[str, ...]:
        """The task ids of all rounds, under their common names."""
        names = (self.common_name(spec, name) for spec in self.specs for name in spec.task_ids)
        return tuple(dict.fromkeys(names))

    @cached_property
    def series(self) -> tuple[str, ...]:
        """The task ids that tell series apart, which are all but those of time."""
        ids = (self.common_name(spec, spec.id_column) for spec in self.specs if spec.id_column)
        of_time = {self.origin, self.period, self.horizon, *ids}
        return tuple(name for name in self.task_ids if name not in of_time)

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        return tuple(target for spec in self.specs for target in spec.targets)

    @cached_property
    def allowed(self) -> dict[str, set[str]]:
        """For each task id of the series, the values that it may take in any round."""
        return {
            name: {value for target in self.targets for value in target.allowed.get(name, ())}
            for name in self.series
        }

    @cached_property
    def stand_ins(self) -> dict[str, str]:
        """For each task id that some targets lack, the value that their rows are given.

        If the task id has only one value, a series goes on unbroken when a round adds the task id.
        Otherwise nothing says which value was meant, and those rows form series of their own.
        """
        return {
            name: next(iter(values)) if len(values) == 1 else NOT_APPLICABLE
            for name, values in self.allowed.items()
            if not all(target.allowed.get(name) for target in self.targets)
        }

    @cached_property
    def _spec_by_id(self) -> dict[str, RoundSpec]:
        return {round_id: spec for spec in self.specs for round_id in spec.ids}

    def spec_of(self, file_name: str) -> RoundSpec | None:
        """Return the description of a file's round, or None if that round has nothing to combine.

        A hub may hold files of rounds that it no longer lists. Such a file goes by the last
        description that had begun by its date.
        """
        hyphens = [k for k, character in enumerate(file_name) if character == "-"]
        for end in reversed(hyphens):
            if file_name[:end] in self._spec_by_id:
                return self._spec_by_id[file_name[:end]]
            if file_name[:end] in self.other_ids:
                return None
        date = DATE.match(file_name)
        if date is None:
            return self.specs[-1]
        begun = [spec for spec in self.specs if spec.dates[0] <= date[0]]
        return begun[-1] if begun else self.specs[0]


def read_json(path: Path) -> dict[str, Any]:
    """Read one of a hub's JSON files. A file that does not exist counts as empty."""
    if not path.exists():
        return {}
    mark_as_input(path)
    try:
        return dict(json.loads(path.read_text("utf-8-sig")))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None


def _required_types(task: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the output types that a task requires.

    Before version 4 of the schema, a type was required if any of its ids were.
    """
    required = []
    for name, about in task["output_type"].items():
        by_ids = about.get("output_type_id", {}).get("required")
        by_samples = about.get("output_type_id_params", {}).get("is_required")
        if about.get("is_required", by_ids or by_samples):
            required.append(name)
    return tuple(required)


def _target_name(about: Mapping[str, Any]) -> str:
    return str(about.get("target_id") or "/".join((about["target_keys"] or {}).values()))


def _targets(task: Mapping[str, Any]) -> Iterator[Target]:
    """Yield the targets of one of a round's `model_tasks` that can be combined."""
    types = task["output_type"]
    output = next((types[name] for name in _POINTS_OR_QUANTILES if name in types), None)
    if not output:
        return
    value = output.get("value", {})
    levels = types.get("quantile", {}).get("output_type_id", {})
    task_ids = task["task_ids"]
    for about in task["target_metadata"]:
        if about["is_step_ahead"]:
            yield Target(
                name=_target_name(about),
                keys=about["target_keys"] or {},
                time_unit=about["time_unit"],
                levels=tuple(map(float, listed(levels))),
                required_levels=tuple(map(float, levels.get("required") or ())),
                least=value.get("minimum", -math.inf),
                most=value.get("maximum", math.inf),
                whole=value.get("type") == "integer",
                first_horizon=min(map(int, listed(task_ids.get("horizon"))), default=None),
                allowed={name: list(map(str, listed(own))) for name, own in task_ids.items()},
                required={
                    name: list(map(str, own.get("required") or ()))
                    for name, own in task_ids.items()
                },
                required_types=_required_types(task),
            )


def _round_ids(entry: Mapping[str, Any]) -> tuple[str, ...]:
    if not entry["round_id_from_variable"]:
        return (str(entry["round_id"]),)
    values = (listed(task["task_ids"].get(entry["round_id"])) for task in entry["model_tasks"])
    return tuple(dict.fromkeys(str(value) for own in values for value in own))


def _other_demands(entry: Mapping[str, Any], exempt: set[str]) -> Iterator[tuple[str, str]]:
    """Yield the output types and targets that a round demands, among those that are not combined.

    hubValidations demands a task if all its task ids have required values, but for the `exempt`.
    """
    for task in entry["model_tasks"]:
        applying = [
            own for name, own in task["task_ids"].items() if listed(own) and name not in exempt
        ]
        if not any(_targets(task)) and all(own.get("required") for own in applying):
            for output_type in _required_types(task):
                for about in task["target_metadata"]:
                    yield output_type, _target_name(about)


def _spec(entry: Mapping[str, Any], defaults: Mapping[str, Any]) -> RoundSpec | None:
    """Describe an entry of `rounds`. Return None if it has no dated target that can be combined."""
    targets = tuple(target for task in entry["model_tasks"] for target in _targets(task))
    values: dict[str, set[str]] = {}
    for task in entry["model_tasks"]:
        for name in task["task_ids"]:
            values[name] = {value for one in targets for value in one.allowed.get(name, ())}
    dated = [name for name, own in values.items() if own and all(map(DATE.fullmatch, own))]
    target_dates = [name for name in dated if name in (defaults.get("date_col"), *_TARGET_DATES)]
    other_dates = [name for name in dated if name not in target_dates]

    id_column = entry["round_id"] if entry["round_id_from_variable"] else None
    if id_column in dated:
        origin = id_column
    else:
        origin = min(other_dates, key=lambda name: len(values[name]), default=None)
    period = next((name for name in [*target_dates, *other_dates] if name != origin), None)
    horizon = "horizon" if values.get("horizon") else None
    if origin is None or not (period or horizon):
        return None

    derived = entry.get("derived_task_ids", defaults.get("derived_task_ids")) or ()
    return RoundSpec(
        ids=_round_ids(entry),
        id_column=id_column,
        task_ids=tuple(values),
        origin=origin,
        period=period,
        horizon=horizon,
        dates=tuple(sorted(values[origin])),
        targets=targets,
        formats=tuple(entry.get("file_format") or defaults.get("file_format") or ["csv"]),
        other_demands=tuple(_other_demands(entry, {str(id_column), *derived})),
    )


def _described(folder: Path, tasks: Mapping[str, Any]) -> Hub:
    admin = read_json(folder / "hub-config" / "admin.json")
    outcomes = read_json(folder / "hub-config" / "target-data.json")
    specs = []
    other_ids: set[str] = set()
    for entry in tasks["rounds"]:
        spec = _spec(entry, {**admin, **outcomes, **tasks})
        if spec:
            specs.append(spec)
        else:
            other_ids.update(_round_ids(entry))
    if not specs:
        raise InputError(
            f"{folder.resolve().name} has no target that is forecast some steps ahead of a dated "
            "round, by quantiles, medians or means."
        )
    return Hub(
        folder=folder,
        model_output=folder / admin.get("model_output_dir", "model-output"),
        specs=tuple(sorted(specs, key=lambda spec: spec.dates[0])),
        other_ids=frozenset(other_ids),
        types=column_types(tasks),
        date_of_outcomes=outcomes.get("date_col"),
    )


def is_hub(folder: Path) -> bool:
    return (folder / "hub-config" / "tasks.json").is_file()


def hub_at(folder: Path) -> Hub | None:
    """Read the description of the hub in this folder. Return None if the folder is no hub."""
    if not is_hub(folder):
        return None
    path = folder / "hub-config" / "tasks.json"
    try:
        return _described(folder, read_json(path))
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{path} does not follow the hubverse's schema, at {error}.") from None
