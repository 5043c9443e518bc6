"""`backtest` on a made-up hub, beside the time that hubdata needs just to read it.

The hub has the size of CDCgov/rsv-forecast-hub in 2025-26: about 250 CSV files and two million
rows, of which a third are samples. Its counts are small, so that many quantiles are tied.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm
from timing import CORRCOMB, Row, race, run

import corrcomb

WEEKS = pd.date_range("2025-09-13", periods=41, freq="7D").strftime("%Y-%m-%d").to_numpy()
ROUNDS = range(1, 37)
HORIZONS = [-1, 0, 1, 2, 3]
PLACES = [f"{k:02}" for k in range(1, 54)]
TARGETS = ["admissions", "visits"]
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
SAMPLES = 72
MODELS = {f"team{k}-model": TARGETS[k % 2] for k in range(7)}
"""The target that each model forecasts. The first also gives samples."""


def _tasks() -> dict[str, object]:
    task_ids = {
        "reference_date": WEEKS[ROUNDS].tolist(),
        "target": TARGETS,
        "horizon": HORIZONS,
        "location": PLACES,
        "target_end_date": WEEKS.tolist(),
    }
    value = {"type": "double", "minimum": 0}
    task = {
        "task_ids": {name: {"required": None, "optional": own} for name, own in task_ids.items()},
        "output_type": {
            "quantile": {"output_type_id": {"required": LEVELS.tolist()}, "value": value},
            "sample": {"output_type_id_params": {"type": "character"}, "value": value},
        },
        "target_metadata": [
            {"target_keys": {"target": target}, "is_step_ahead": True, "time_unit": "week"}
            for target in TARGETS
        ],
    }
    entry = {"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": [task]}
    return {"rounds": [entry]}


def _rows(week: int, target: str, kind: str, ids: list[str], values: np.ndarray) -> pd.DataFrame:
    """Lay out `values`, which are (place, horizon, id), as model output."""
    index = pd.MultiIndex.from_product([PLACES, HORIZONS, ids])
    rows = index.to_frame(index=False, name=["location", "horizon", "output_type_id"])
    return rows.assign(
        reference_date=WEEKS[week],
        target=target,
        target_end_date=WEEKS[week + rows["horizon"]],
        output_type=kind,
        value=values.ravel(),
    )


def write_hub(folder: Path) -> None:
    def write(name: str, text: str) -> None:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)

    rng = np.random.default_rng(0)
    wave = 0.02 + np.exp(-(((np.arange(len(WEEKS)) - 18) / 7) ** 2))
    means = np.outer(rng.lognormal(4, 1, len(PLACES)), wave)
    index = pd.MultiIndex.from_product([TARGETS, PLACES, WEEKS])
    oracle = index.to_frame(index=False, name=["target", "location", "target_end_date"])
    oracle["oracle_value"] = rng.poisson(np.tile(means.ravel(), len(TARGETS)))
    write("hub-config/tasks.json", json.dumps(_tasks()))
    write("hub-config/admin.json", json.dumps({"file_format": ["csv"]}))
    write("target-data/oracle-output.csv", oracle.to_csv(index=False))
    (folder / "model-metadata").mkdir()
    for k, (model, target) in enumerate(MODELS.items()):
        for week in ROUNDS:
            centres = means[:, week + np.array(HORIZONS), None]
            centres = centres * rng.lognormal(0, 0.3, centres.shape)
            quantiles = centres * np.exp(0.3 * norm.ppf(LEVELS))
            quantiles = quantiles.round() if k % 3 == 0 else quantiles
            parts = [_rows(week, target, "quantile", list(map(str, LEVELS)), quantiles)]
            if k == 0:
                draws = rng.poisson(centres.repeat(SAMPLES, axis=2))
                parts.append(
                    _rows(week, target, "sample", [f"s{j}" for j in range(SAMPLES)], draws)
                )
            text = pd.concat(parts).to_csv(index=False)
            write(f"model-output/{model}/{WEEKS[week]}-{model}.csv", text)


def _medians_agree(folder: Path) -> bool:
    import hubdata

    keys = ["reference_date", "target", "location", "horizon", "output_type_id"]
    teams = hubdata.connect_hub(folder).to_table().to_pandas().query("output_type == 'quantile'")
    ours = corrcomb.combine(folder, "median", quantiles=True)
    types = {**dict.fromkeys(keys, str), "output_type_id": float}
    wanted, found = (rows.astype(types).groupby(keys)["value"].median() for rows in (teams, ours))
    return wanted.index.equals(found.index) and bool(np.allclose(wanted, found))


def hub(_: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_hub(folder)
        ours = partial(run, CORRCOMB, "backtest", folder, "--quantiles")
        program = f"import hubdata; hubdata.connect_hub({str(folder)!r}).to_table()"
        times = race(ours, partial(run, sys.executable, "-c", program), rounds=3)
        yield Row(
            "backtest HUB / hubdata's reading of it", *times, 10, False, _medians_agree(folder)
        )
