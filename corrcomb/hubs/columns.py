"""The columns of a hub's files: their standard names, and the types that the hub declares."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal

MODEL = "model_id"
KIND = "output_type"
LEVEL = "output_type_id"
VALUE = "value"
OBSERVED = "observation"
ORACLE = "oracle_value"
VINTAGE = "as_of"

NOT_APPLICABLE = "NA"
"""How a CSV file spells a task id that does not apply to the row's target."""
DATE = re.compile(r"\d{4}-\d\d-\d\d")

ColumnType = Literal["character", "double", "integer", "logical", "Date"]
"""The hubverse's names for types, which are R's."""


def listed(values: Mapping[str, Any] | None) -> list[Any]:
    """Return the required and the optional values that `tasks.json` lists for a column."""
    values = values or {}
    return [*(values.get("required") or ()), *(values.get("optional") or ())]


def _type_of(value: object) -> ColumnType:
    if isinstance(value, bool):
        return "logical"
    if isinstance(value, int):
        return "integer"
    if isinstance(value, float):
        return "double"
    return "Date" if DATE.fullmatch(str(value)) else "character"


def _types_in(task: Mapping[str, Any]) -> Iterator[tuple[str, ColumnType]]:
    """Yield each column of one of a round's `model_tasks`, with each type that it must hold."""
    columns = list(task["task_ids"].items())
    for about in task["output_type"].values():
        columns.append((LEVEL, about.get("output_type_id")))
        if "type" in about.get("output_type_id_params", {}):
            yield LEVEL, about["output_type_id_params"]["type"]
        yield VALUE, about.get("value", {}).get("type", "double")
    for name, values in columns:
        for value in listed(values):
            if value != NOT_APPLICABLE:
                yield name, _type_of(value)


def _simplest(types: Collection[ColumnType]) -> ColumnType:
    if len(types) == 1:
        return next(iter(types))
    return "double" if set(types) == {"integer", "double"} else "character"


def column_types(tasks: Mapping[str, Any]) -> dict[str, ColumnType]:
    """Return the type of each column that has any listed value, from the content of `tasks.json`.

    A column has one type in all rounds: the simplest that can hold all its values. So levels are
    written as text if any output type of any round has ids that are text.
    """
    found: dict[str, set[ColumnType]] = {}
    for entry in tasks["rounds"]:
        for task in entry["model_tasks"]:
            for name, kind in _types_in(task):
                found.setdefault(name, set()).add(kind)
    types = {name: _simplest(kinds) for name, kinds in found.items()}
    if tasks.get("output_type_id_datatype", "auto") != "auto":
        types[LEVEL] = tasks["output_type_id_datatype"]
    return types
