"""A hub's models: which are ensembles of the others, and which names a new model may have."""

import re
from pathlib import Path

from corrcomb.errors import InputError
from corrcomb.files import mark_as_input
from corrcomb.hubs.config import TEAM, Hub, read_json
from corrcomb.yaml_files import read_yaml

_ENSEMBLE_KEY = "ensemble_of_hub_models"
_FORBIDDEN = re.compile(r"\W", re.ASCII)


def _is_ensemble(path: Path) -> bool:
    """Return whether a model's metadata file says that it is made from the hub's other models."""
    mark_as_input(path)
    text = path.read_bytes().decode("utf-8-sig", errors="replace")
    try:
        about = read_yaml(text, str(path)).content
    except InputError:
        # Another team's slip, such as a key given twice, is no reason to refuse the whole hub.
        return bool(re.search(rf"^{_ENSEMBLE_KEY}:\s*(true|yes)\b", text, re.MULTILINE | re.I))
    return isinstance(about, dict) and about.get(_ENSEMBLE_KEY) is True


def ensembles(hub: Hub) -> set[str]:
    """Return the names of the models that are made from the other models' forecasts."""
    found = {path.name for path in hub.model_output.glob(f"{TEAM}-*")}
    for model in read_json(hub.folder / "hub-config" / "admin.json").get("hub_models") or ():
        if model.get("model_type") == "ensemble":
            found.add(f"{model.get('team_abbr')}-{model.get('model_abbr')}")
    metadata = (hub.folder / "model-metadata").glob("*.y*ml")
    return found | {path.stem for path in metadata if _is_ensemble(path)}


def has_metadata(hub: Hub, model: str) -> bool:
    folder = hub.folder / "model-metadata"
    return any((folder / f"{model}{ending}").is_file() for ending in (".yml", ".yaml"))


def model_of_method(method: str) -> str:
    """Return the name under which a method is submitted, such as corrcomb-median_0_5."""
    return f"{TEAM}-{_FORBIDDEN.sub('_', method)}"


def longest_parts(hub: Hub | None) -> tuple[int | None, int | None]:
    """Return the most characters that the hub allows in the team's part and the model's part."""
    schema = read_json(hub.folder / "hub-config" / "model-metadata-schema.json") if hub else {}
    fields = schema.get("properties", {})
    team, model = (fields.get(part, {}).get("maxLength") for part in ("team_abbr", "model_abbr"))
    return team, model


def acceptable_name(name: str, hub: Hub | None) -> str:
    """Return the name nearest to this one that hubValidations accepts, which may be itself."""
    team, _, model = name.partition("-")
    longest_team, longest_model = longest_parts(hub)
    team = _FORBIDDEN.sub("_", team)[:longest_team] or "myteam"
    model = _FORBIDDEN.sub("_", model)[:longest_model] or "ensemble"
    return f"{team}-{model}"
