"""The public archives, and how each is read. docs/evidence.md says where they come from."""

from pathlib import Path
from typing import Any

import corrcomb

_PRICES = {
    "actual": "Real price",
    "ignore": ["DNN Ensemble", "LEAR Ensemble"],
    "lag": 24,
    "min_train": 672,
}
_FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "boe": ("boe_forecasts.csv", {"outcomes": "boe_outcomes.csv"}),
    "flusight": (
        "flusight_medians.csv.gz",
        {"outcomes": "flusight_outcomes.csv.gz", "ignore": "FluSight-ensemble"},
    ),
    "m3": ("m3_statsforecast.csv", {}),
    "prices-NP": ("Forecasts_NP_DNN_LEAR_ensembles.csv", _PRICES),
    "prices-BE": ("Forecasts_BE_DNN_LEAR_ensembles.csv", _PRICES),
    "prices-DE": ("Forecasts_DE_DNN_LEAR_ensembles.csv", _PRICES),
    "french-load": ("french_load.csv", {}),
    "uk-supply": ("../reference/electricity.csv", {}),
}
CHECKED = ["spf", *_FILES]
"""Those whose scores an independent calculation has confirmed."""
OTHERS = [
    *("respicast", "frankfurt-rain", "eia930-load", "car-parts"),
    *("uw-temperature", "imf-weo", "ecb-spf", "solar-flares"),
]
NAMES = [*CHECKED, *OTHERS]


def archive(name: str, folder: Path) -> tuple[Any, dict[str, Any]]:
    """An archive's data and options. `folder` holds `spf`, `archives` and `reference`."""
    if name == "spf":
        variables = ["UNEMP", "CPI", "TBILL", "TBOND"]
        return corrcomb.load_spf(variables, data_dir=folder / "spf", offline=True), {}
    file, options = _FILES.get(name, (f"{name}.csv.gz", {}))
    if "outcomes" in options:
        options = options | {"outcomes": folder / "archives" / options["outcomes"]}
    return folder / "archives" / file, options
