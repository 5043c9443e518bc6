"""A hub's files as two tables. Only the rows in use are kept, as a season has millions."""

import hashlib
import io
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.hubs.config import Hub, Target
from corrcomb.progress import track
from corrcomb.readers.sources.books import read_bytes
from corrcomb.readers.sources.files import MOST_ROWS, MOST_TABLE_BYTES, is_parquet
from corrcomb.readers.sources.folders import stacked
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.sources.where import Where, has_one_of
from corrcomb.readers.values.text import without_midnight

MODEL, KIND, LEVEL, VALUE = "model_id", "output_type", "output_type_id", "value"
OBSERVED, ORACLE, VINTAGE = "observation", "oracle_value", "as_of"
SERIES_FILE, ORACLE_FILE = "time-series", "oracle-output"
_ENDINGS = (".csv", ".parquet", ".arrow")
_LAST_VINTAGE = "2199-12-31"


def _csv(content: bytes) -> pd.DataFrame:
    """Read every column but the values as text, so that the place 01 stays as it is.

    The type "category" would not do: from version 3.1, pandas turns such codes into numbers.
    """
    numbers = VALUE, OBSERVED, ORACLE
    headings = pd.read_csv(io.BytesIO(content), nrows=0).columns
    frame = pd.read_csv(
        io.BytesIO(content),
        dtype={one: float if one in numbers else str for one in headings},
        keep_default_na=False,
        na_values={one: ["", "NA", "NaN", "nan"] for one in numbers},
    )
    if not isinstance(frame.index, pd.RangeIndex):  # pandas has moved every column along
        raise ValueError("its first row has more cells than there are headings")
    return frame


def _frame(content: bytes, name: str) -> pd.DataFrame:
    try:
        if is_parquet(content):
            return pd.read_parquet(io.BytesIO(content))
        if content.startswith(b"ARROW1"):
            return pd.read_feather(io.BytesIO(content))
        return _csv(content)
    except ImportError:
        raise InputError(f"{name} needs the extra corrcomb[parquet].") from None
    except (ValueError, OSError) as error:
        raise InputError(f"Cannot read {name}: {str(error).strip()}.") from None


def _is_table(path: Path) -> bool:
    """In one of the formats that a hub may allow."""
    return path.suffix.lower() in _ENDINGS and not path.name.startswith(".")


def _label(name: str, cell: object) -> str:
    text = without_midnight(cell)
    if name in (LEVEL, "horizon") and text.replace(".", "", 1).lstrip("-").isdigit():
        return f"{float(text):g}"
    return text


def _place(name: str, rows: Ints, row: int, _: int) -> str:
    return f"{name}, row {rows[row] + 2}"


def _table(path: Path, name: str, wanted: Collection[str], needed: Collection[str]) -> Table:
    content = read_bytes(path, MOST_TABLE_BYTES)
    frame, columns = _frame(content, name), list[Column]()
    if absent := [heading for heading in needed if heading not in frame]:
        raise InputError(
            f"{name} lacks {listing(absent)}, which the hub requires. Its headings, read between "
            f"commas, are {listing(repr(str(heading)[:40]) for heading in frame)}."
        )
    for heading in (one for one in wanted if one in frame):
        if heading in (VALUE, OBSERVED, ORACLE):
            columns.append(Column(heading, len(columns), frame[heading].to_numpy(float)))
        else:
            codes, cells = pd.factorize(frame[heading], use_na_sentinel=False)
            merged, labels = pd.factorize(np.array([_label(heading, c) for c in cells], object))
            columns.append(Column(heading, len(columns), merged[codes], labels.tolist()))
    rows, digests = np.arange(len(frame)), {name: hashlib.sha256(content).hexdigest()}
    return Table(name, columns, rows, partial(_place, name, rows), rows, digests=digests)


def of_target(table: Table, target: Target) -> Bools:
    matches = [table.require(key).among(own.casefold()) for key, own in target.keys.items()]
    return np.all([np.ones(len(table), dtype=bool), *matches], axis=0)


def _matching(table: Table, where: Where) -> Bools:
    keep = np.ones(len(table), dtype=bool)
    for name, values in where.items():
        if column := table.find(name):
            keep &= has_one_of(column, values)
    return keep


def _in_use(hub: Hub, table: Table, *, quantiles: bool) -> Bools:
    kind, level, keep = table.require(KIND), table.require(LEVEL), np.zeros(len(table), dtype=bool)
    for target in hub.targets:
        levels = [f"{one:g}" for one in target.levels if quantiles or one == 0.5]
        own = kind.among("quantile") & level.among(*levels)
        keep |= of_target(table, target) & (
            own if quantiles else own | kind.among("median", "mean")
        )
    return keep


def model_output(hub: Hub, where: Where, *, quantiles: bool) -> Table:
    paths = sorted(hub.model_output.glob("*/*"))
    rounds = (path for path in paths if path.name[:4].isdigit())  # their names open with a date
    unread = [path.name for path in rounds if not _is_table(path)]
    headings, tables, others = [*hub.task_ids, KIND, LEVEL, VALUE], [], 0
    for path in track(list(filter(_is_table, paths))):
        table = _table(path, f"{path.parent.name}/{path.name}", headings, headings)
        model = Column(MODEL, len(headings), np.zeros(len(table), np.intp), [path.parent.name])
        table = replace(table, columns=[*table.columns, model])
        asked, used = _matching(table, where), _in_use(hub, table, quantiles=quantiles)
        others += int((asked & ~used).sum())
        kept = table.take(np.flatnonzero(asked & used))  # whose places would keep all rows alive
        tables.append(replace(kept, locate=partial(_place, table.source, kept.positions)))
    name = hub.folder.resolve().name
    if not 0 < (rows := sum(map(len, tables))) <= MOST_ROWS:
        raise InputError(
            f"{name} has {rows:,} rows of the forecasts asked for, and there must be 1 to "
            f"{MOST_ROWS:,}. Choose some targets or places by --where."
        )
    whole = replace(stacked(tables, name), parts=None)
    if unread:
        whole = whole.noting(f"Skipped, as not CSV, Parquet or Arrow: {listing(unread, 3)}.")
    note = f"Skipped {plural(others, 'row')} of other targets, output types or levels."
    return whole.noting(note) if others and quantiles else whole


def _target_file(hub: Hub, stem: str, keys: Sequence[str], value: str) -> Table | None:
    """One file, or a folder of them. Its columns are the keys, the vintage and the observation."""
    folder = hub.folder / "target-data"
    found = [*folder.glob(f"{stem}.*"), *sorted((folder / stem).rglob("*"))]
    dates = [one for one in (hub.date_of_outcomes, keys[0], "date") if one]
    tables = []
    for path in filter(_is_table, found):
        wanted = dict.fromkeys([*dates, *keys, KIND, VINTAGE, value])
        table = _table(path, path.name, wanted, [value])
        if kind := table.find(KIND):
            table = table.select(~kind.among("pmf", "cdf"))
        if not len(table):  # as before a season's first outcome
            continue
        own = {name: table.find(name) for name in [*keys[1:], VINTAGE]}
        for name, equals, text in (part.partition("=") for part in path.relative_to(folder).parts):
            if equals and name in own:  # a folder such as target=cases
                own[name] = Column(name, 0, np.zeros(len(table), np.intp), [unquote(text)])
        own[keys[0]] = next(filter(None, map(table.find, dates)), None) or table.require(dates[0])
        own[OBSERVED] = table.require(value)
        columns = [replace(c, name=n, position=k) for k, (n, c) in enumerate(own.items()) if c]
        tables.append(replace(table, columns=columns))
    return replace(stacked(tables, tables[0].source), parts=None) if tables else None


def _newest_version(oracle: Table) -> Table:
    """Without its own dates, which say when it was made and not when its values were known."""
    undated = replace(oracle, columns=[c for c in oracle.columns if c.name != VINTAGE])
    if (dates := oracle.find(VINTAGE)) is None:
        return undated
    keys = joint_codes([c.codes for c in undated.columns if c.name != OBSERVED], len(oracle))
    ranks = pd.Series(np.argsort(np.argsort(dates.texts))[dates.codes])
    return undated.select((ranks == ranks.groupby(keys).transform("max")).to_numpy())


def target_data(hub: Hub, date: str) -> Table | None:
    """The oracle's values are scored. Methods learn from the time series' vintages, if any."""
    keys = [date, *hub.series]
    history = _target_file(hub, SERIES_FILE, keys, OBSERVED)
    oracle = _target_file(hub, ORACLE_FILE, keys, ORACLE)
    if oracle is None:
        return history
    oracle = _newest_version(oracle)
    if history is None or not history.find(VINTAGE):
        return oracle
    last = Column(VINTAGE, len(oracle.columns) + 1, np.zeros(len(oracle), np.intp), [_LAST_VINTAGE])
    oracle = replace(oracle, columns=[*oracle.columns, last])
    return replace(stacked([history, oracle], f"{history.source} and {oracle.source}"), parts=None)
