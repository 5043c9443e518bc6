"""What a hub says of itself: its task ids, its targets, and which models are its ensembles."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from corrcomb.errors import InputError

TEAM = "corrcomb"
"""The team's part of a model's name, unless the user gives another."""
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_POINTS_OR_QUANTILES = ("quantile", "median", "mean")


@dataclass(frozen=True)
class Target:
    """One that is forecast some steps ahead, by quantiles or by points."""

    keys: Mapping[str, str]
    """The task ids that pick it out. There are none if the hub has one target."""
    time_unit: str
    levels: tuple[float, ...]
    required: tuple[float, ...]
    """Those of the levels that every forecast must have."""
    least: float
    most: float
    whole: bool
    first_horizon: int | None
    allowed: Mapping[str, list[str]]
    """The values of each task id."""


@dataclass(frozen=True)
class Hub:
    folder: Path
    model_output: Path
    task_ids: tuple[str, ...]
    origin: str
    period: str | None
    horizon: str | None
    targets: tuple[Target, ...]
    formats: tuple[str, ...]
    date_of_outcomes: str | None

    @property
    def series(self) -> tuple[str, ...]:
        timed = self.origin, self.period, self.horizon
        return tuple(name for name in self.task_ids if name not in timed)


def _json(path: Path) -> dict[str, Any]:
    """Empty if there is no such file."""
    try:
        return dict(json.loads(path.read_text("utf-8-sig"))) if path.exists() else {}
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None


def _allowed(values: Mapping[str, Any] | None) -> list[Any]:
    return [one for kind in ("required", "optional") for one in (values or {}).get(kind) or ()]


def _targets(task: Mapping[str, Any]) -> Iterator[Target]:
    types = task["output_type"]
    kind = next((types[name] for name in _POINTS_OR_QUANTILES if name in types), None)
    for about in task["target_metadata"]:
        if kind and about["is_step_ahead"]:
            value, ids = kind.get("value", {}), types.get("quantile", {}).get("output_type_id", {})
            yield Target(
                about["target_keys"] or {},
                about["time_unit"],
                tuple(map(float, _allowed(ids))),
                tuple(map(float, ids.get("required") or ())),
                value.get("minimum", -math.inf),
                value.get("maximum", math.inf),
                value.get("type") == "integer",
                min(map(int, _allowed(task["task_ids"].get("horizon"))), default=None),
                {name: list(map(str, _allowed(own))) for name, own in task["task_ids"].items()},
            )


def _described(folder: Path, rounds: list[Any]) -> Hub:
    admin, outcomes = (_json(folder / f"hub-config/{n}.json") for n in ("admin", "target-data"))
    tasks = [task for one in rounds for task in one["model_tasks"] if any(_targets(task))]
    values: dict[str, list[Any]] = {}
    for task in tasks:
        for name, own in task["task_ids"].items():
            values.setdefault(name, []).extend(_allowed(own))
    dated = [n for n, own in values.items() if own and all(_DATE.fullmatch(str(v)) for v in own)]
    named = [one["round_id"] for one in rounds if one["round_id_from_variable"]]
    origin = next(iter(named or dated), None)
    period = next((name for name in dated if name != origin), None)
    horizon = "horizon" if values.get("horizon") else None
    if not tasks or origin is None or not (period or horizon):
        raise InputError(
            f"{folder.resolve().name} has no target that is forecast some steps ahead of a dated "
            "round, by quantiles, medians or means."
        )
    return Hub(
        folder,
        folder / admin.get("model_output_dir", "model-output"),
        tuple(values),
        origin,
        period,
        horizon,
        tuple(target for task in tasks for target in _targets(task)),
        tuple(admin.get("file_format", ["csv"])),
        outcomes.get("date_col"),
    )


def hub_at(folder: Path) -> Hub | None:
    if not (path := folder / "hub-config" / "tasks.json").is_file():
        return None
    try:
        return _described(folder, _json(path)["rounds"])
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} does not follow the hubverse's schema, at {error}.") from None


def ensembles(hub: Hub) -> set[str]:
    """The models that are made from the others' forecasts."""
    found = {path.name for path in hub.model_output.glob(f"{TEAM}-*")}
    for model in _json(hub.folder / "hub-config/admin.json").get("hub_models") or ():
        if model.get("model_type") == "ensemble":
            found.add(f"{model.get('team_abbr')}-{model.get('model_abbr')}")
    for path in (hub.folder / "model-metadata").glob("*.y*ml"):
        try:
            about = yaml.safe_load(path.read_bytes())
        except yaml.YAMLError:
            raise InputError(f"{path} is not valid YAML. Mend it, or move it away.") from None
        if isinstance(about, dict) and about.get("ensemble_of_hub_models") is True:
            found.add(path.stem)
    return found
