"""Small made-up hubs in the hubverse's format, whose rounds can be described one by one."""

import json
from itertools import product

import numpy as np
import pandas as pd

WEEKS = pd.date_range("2025-01-04", periods=16, freq="7D").strftime("%Y-%m-%d").tolist()
DATES = WEEKS[2:13]
MODELS = {"a-one": 0.9, "b-two": 1.0, "c-three": 1.2}
LEVELS = [0.1, 0.5, 0.9]
ORIGIN, PERIOD = "reference_date", "target_end_date"


def task(dates, target="cases", levels=LEVELS, value="double", types=None, **task_ids):
    """Return one of a round's `model_tasks`. A task id given as None is left out."""
    ids = {ORIGIN: dates, "target": [target], "horizon": [0, 1], "location": ["01", "02"]}
    ids |= {PERIOD: WEEKS, **task_ids}
    quantile = {
        "is_required": True,
        "output_type_id": {"required": levels},
        "value": {"type": value, "minimum": 0},
    }
    about = {"target_id": target, "target_keys": {"target": target}}
    return {
        "task_ids": {
            name: own if isinstance(own, dict) else {"required": None, "optional": own or None}
            for name, own in ids.items()
            if own is not None
        },
        "output_type": {"quantile": quantile, **(types or {})},
        "target_metadata": [about | {"is_step_ahead": True, "time_unit": "week"}],
    }


def entry(*tasks, name=None, by=ORIGIN, **more):
    """Return an entry of `rounds`, for one round with a `name` or for a run of dated rounds."""
    ids = {"round_id_from_variable": name is None, "round_id": name or by}
    return {**ids, "model_tasks": list(tasks), **more}


def values_of(task_id):
    return [*(task_id["required"] or ()), *(task_id["optional"] or ())]


def truth(week, location):
    return 100 + 30 * np.sin(WEEKS.index(week) / 2) + 10 * int(location)


def _rows(one_task, date, factor):
    ids = {name: values_of(own) or ["NA"] for name, own in one_task["task_ids"].items()}
    origin = next(iter(ids))
    if date not in ids[origin]:
        return
    has_period = ids.pop(PERIOD, None)
    ids[origin] = [date]
    for cells in product(*ids.values()):
        row = dict(zip(ids, cells, strict=True))
        week = WEEKS[WEEKS.index(date) + row["horizon"]]
        if has_period:
            row[PERIOD] = week
        centre = factor * truth(week, row["location"]) + WEEKS.index(date) % 3
        for level in one_task["output_type"]["quantile"]["output_type_id"]["required"]:
            value = round(centre + 40 * (level - 0.5), 3)
            yield row | {"output_type": "quantile", "output_type_id": level, "value": value}


def oracle(targets=("cases",)):
    rows = product(WEEKS[:12], ["01", "02"], targets)
    frame = pd.DataFrame(rows, columns=[PERIOD, "location", "target"])
    return frame.assign(oracle_value=list(map(truth, frame[PERIOD], frame["location"])))


def write_hub(folder, *entries, outcomes=None, formats=("csv",), **more):
    """Write a hub in which each model has answered every task with quantiles, as CSV."""

    def write(name, text):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)

    entries = entries or [entry(task(DATES))]
    write("hub-config/tasks.json", json.dumps({"rounds": entries, **more}))
    write("hub-config/admin.json", json.dumps({"file_format": formats}))
    write("model-metadata/corrcomb-median.yml", "ensemble_of_hub_models: true")
    outcomes = oracle() if outcomes is None else outcomes
    write("target-data/oracle-output.csv", outcomes.to_csv(index=False))
    for one in entries:
        tasks = [own for own in one["model_tasks"] if "quantile" in own["output_type"]]
        dates = {date for own in tasks for date in values_of(next(iter(own["task_ids"].values())))}
        for date, (model, factor) in product(dates, MODELS.items()):
            rows = pd.DataFrame([row for own in tasks for row in _rows(own, date, factor)])
            round_id = date if one["round_id_from_variable"] else one["round_id"]
            write(f"model-output/{model}/{round_id}-{model}.csv", rows.to_csv(index=False))
    return folder
