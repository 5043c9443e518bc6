"""A hub's outcomes, from its two standard data sets in `target-data/`.

`oracle-output` holds the values that forecasts are scored on. `time-series` holds the observations,
perhaps with each vintage. Either is one file, or a folder of files that may be partitioned as in
`oracle-output/target_end_date=2025-01-04/part-0.parquet`.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing
from corrcomb.hubs.columns import KIND, OBSERVED, ORACLE, VINTAGE
from corrcomb.hubs.config import Hub
from corrcomb.hubs.files import Coded, HubFile, as_table, is_table, label_of, read_file
from corrcomb.hubs.labels import respelling
from corrcomb.readers.sources.table import Table, joint_codes

TIME_SERIES = "time-series"
ORACLE_OUTPUT = "oracle-output"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_LAST_VINTAGE = "2199-12-31"


def _partitions(path: Path) -> dict[str, str]:
    """Return the columns and labels that a file's folders stand for, as in target=cases."""
    found = {}
    for folder in path.parent.parts:
        name, equals, text = folder.partition("=")
        if equals:
            found[unquote(name)] = "" if text == _NULL_PARTITION else label_of(name, unquote(text))
    return found


def _outcome_file(hub: Hub, path: Path, value: str, period: str) -> HubFile:
    """Read a file's outcomes, with its column of dates named `period`."""
    relative = path.relative_to(hub.folder / "target-data")
    dates = [hub.date_of_outcomes, period, *(spec.period for spec in hub.specs), "target_end_date"]
    date_names = list(dict.fromkeys(filter(None, [*dates, "date"])))
    labelled = {*date_names, *hub.series, KIND, VINTAGE}
    file = read_file(path, relative.as_posix(), labelled, value)
    file.require([value])

    columns = dict(file.columns)
    for name, label in _partitions(relative).items():
        if name in labelled:
            columns[name] = Coded.constant(label, len(file))
    date_name = next((name for name in date_names if name in columns), None)
    if date_name is None and len(file):
        raise InputError(f"{file.name} has no column of dates. It needs {listing(date_names[:1])}.")
    if date_name:
        columns[period] = columns.pop(date_name)
    file = replace(file, columns=columns)
    if KIND in columns:  # for these types, the oracle marks a category and gives no value
        file = file.select(columns[KIND].where(lambda kind: kind.casefold() not in ("pmf", "cdf")))
    return file


def _data_set(hub: Hub, stem: str, value: str, period: str) -> list[HubFile]:
    folder = hub.folder / "target-data"
    paths = [*folder.glob(f"{stem}.*"), *sorted((folder / stem).rglob("*"))]
    files = (_outcome_file(hub, path, value, period) for path in paths if is_table(path))
    return [file for file in files if len(file)]  # a file is empty before a season's first outcome


def _has(files: Sequence[HubFile], column: str) -> bool:
    return any(column in file.columns for file in files)


def _table(hub: Hub, files: Sequence[HubFile], period: str) -> Table:
    keys = [name for name in (*hub.series, VINTAGE) if _has(files, name)]
    data_sets = dict.fromkeys(file.name.partition("/")[0] for file in files)
    source = " and ".join(data_sets)
    return as_table(files, source, [period, *keys, OBSERVED], OBSERVED, respelling(hub))


def _newest_version(hub: Hub, oracle: Sequence[HubFile], period: str) -> list[HubFile]:
    """Keep each of the oracle's values only in its newest version, and drop the versions' dates.

    Those dates say when the oracle was made, and not when its values became known.
    """
    if not _has(oracle, VINTAGE):
        return list(oracle)
    table = _table(hub, oracle, period)
    versions = table.require(VINTAGE)
    keys = [column.codes for column in table.columns if column.name not in (OBSERVED, VINTAGE)]
    ranks = pd.Series(np.argsort(np.argsort(versions.texts))[versions.codes])
    newest = ranks == ranks.groupby(joint_codes(keys, len(table))).transform("max")
    by_file = np.split(newest.to_numpy(), np.cumsum([len(file) for file in oracle])[:-1])
    kept = [file.select(rows) for file, rows in zip(oracle, by_file, strict=True)]
    return [
        replace(file, columns={name: own for name, own in file.columns.items() if name != VINTAGE})
        for file in kept
    ]


def target_data(hub: Hub, period: str) -> Table | None:
    """Return the outcomes, with their dates in the column `period`, or None if there are none.

    The oracle's values are scored. If the time series has vintages, methods learn from those, and
    the oracle joins them as the last vintage.
    """
    history = _data_set(hub, TIME_SERIES, OBSERVED, period)
    oracle = _newest_version(hub, _data_set(hub, ORACLE_OUTPUT, ORACLE, period), period)
    if not oracle:
        return _table(hub, history, period) if history else None
    if not _has(history, VINTAGE):
        return _table(hub, oracle, period)
    last_vintage = [
        replace(file, columns={**file.columns, VINTAGE: Coded.constant(_LAST_VINTAGE, len(file))})
        for file in oracle
    ]
    return _table(hub, [*history, *last_vintage], period)
