"""Add to a frame of any library, and give back one of the same kind."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from corrcomb.combining.additions import Additions, NewColumns, NewRows, NewTable, Renewal, Texts
from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Floats
from corrcomb.readers.sources.files import flattened, has_own_index
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.text import text_of


def _wrapped(native: Any) -> "nw.DataFrame[Any]":
    try:
        return nw.from_native(native, eager_only=True)
    except nw.exceptions.DuplicateError:
        raise InputError("The DataFrame uses a column's name twice. Rename one.") from None
    except TypeError:
        raise InputError(
            f"combine gives back frames of pandas, polars or Arrow, not a {type(native).__name__}."
        ) from None


def collected(data: Any) -> Any:
    """Compute a lazy frame, so that this happens only once. Return anything else as it is."""
    if isinstance(data, pd.DataFrame):
        return data
    frame = nw.from_native(data, pass_through=True)
    return frame.collect().to_native() if isinstance(frame, nw.LazyFrame) else data


def as_pandas(native: Any) -> pd.DataFrame:
    return native if isinstance(native, pd.DataFrame) else _wrapped(native).to_pandas()


def as_lazy_as(data: Any, result: Any) -> Any:
    """Make the result lazy if the user's `data` were lazy."""
    frame = None if isinstance(data, pd.DataFrame) else nw.from_native(data, pass_through=True)
    if not isinstance(frame, nw.LazyFrame):
        return result
    return _wrapped(result).lazy(frame.implementation).to_native()


def _numbers(frame: "nw.DataFrame[Any]", name: str, values: Floats) -> "nw.Series[Any]":
    """Make a column of floats for this frame. Outside pandas, a missing value is null."""
    series = nw.new_series(name, values, nw.Float64, backend=frame.implementation)
    return series if frame.implementation.is_pandas_like() else series.fill_nan(None)


def with_columns(native: Any, added: NewColumns) -> Any:
    frame = _wrapped(native)
    columns = [_numbers(frame, name, values) for name, values in added.spread(len(frame)).items()]
    return frame.with_columns(columns).to_native()


def is_empty(data: Any) -> bool:
    frame = data if isinstance(data, pd.DataFrame) else nw.from_native(data, pass_through=True)
    return isinstance(frame, pd.DataFrame | nw.DataFrame) and len(frame) == 0


def with_empty_columns(native: Any, names: Sequence[str]) -> Any:
    nothing = NewColumns(np.zeros(0, dtype=np.intp), dict.fromkeys(names, np.zeros(0)))
    return with_columns(native, nothing)


def _labels(frame: "nw.DataFrame[Any]", name: str, texts: Texts, kind: Any) -> "nw.Series[Any]":
    if kind.is_numeric():
        numbers = pd.to_numeric(pd.Series(texts.cells), errors="coerce").to_numpy(float)
        return _numbers(frame, name, numbers[texts.codes]).cast(kind)
    cells = [
        None if is_missing(cell) and not isinstance(cell, str) else str(cell)
        for cell in texts.cells
    ]
    return nw.new_series(name, cells, nw.String, backend=frame.implementation)[texts.codes]


def _with_rows(native: Any, added: NewRows) -> Any:
    """Append the new rows, and widen the type of any column that cannot hold their cells."""
    frame = _wrapped(native)
    names = frame.columns
    kinds = frame.schema
    columns = []
    for position, values in added.values.items():
        name = names[position]
        kind = kinds[name]
        if not kind.is_float():
            kind = nw.Float64() if kind.is_numeric() else nw.String()
        columns.append(_numbers(frame, name, values).cast(kind))
    for k, (position, texts) in enumerate(added.labels.items()):
        name = names[position]
        is_forecaster = k == 0
        columns.append(_labels(frame, name, texts, nw.String() if is_forecaster else kinds[name]))
    changed = [frame[one.name].cast(one.dtype) for one in columns if kinds[one.name] != one.dtype]
    frame = frame.with_columns(changed) if changed else frame
    new = frame[added.rows].drop([names[position] for position in added.emptied])
    new = new.with_columns(columns)
    if frame.implementation.is_pyarrow():  # which has several types of text
        schema = frame.to_native().select(new.columns).schema
        new = _wrapped(new.to_native().cast(schema))
    whole = nw.concat([frame, new], how="diagonal")
    for name in (names[position] for position in added.labels):
        if kinds[name] in (nw.Categorical, nw.Enum):
            whole = whole.with_columns(whole[name].cast(nw.Categorical))
    return whole.to_native()


def _with_pandas_rows(frame: pd.DataFrame, added: NewRows) -> pd.DataFrame:
    """Append the new rows. An index of keys is copied like a column, and row numbers count on."""
    whole: pd.DataFrame = _with_rows(flattened(frame), added)
    if has_own_index(frame):
        levels = list(whole.columns[: frame.index.nlevels])
        return whole.set_index(levels).rename_axis(frame.index.names)
    after = frame.index.max() + 1
    return whole.set_axis(frame.index.append(pd.RangeIndex(after, after + len(added.rows))))


def with_periods_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Write periods as text, for libraries and files that have no type for a month or quarter."""
    periods = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.PeriodDtype)]
    return frame.astype(dict.fromkeys(periods, str))


def _like(native: Any, table: pd.DataFrame) -> Any:
    """Convert a pandas table to the library of the user's `native` frame."""
    if isinstance(native, pd.DataFrame):
        return table
    columns = {
        str(name): cells.astype(object).where(cells.notna(), None).tolist()
        for name, cells in with_periods_as_text(table).items()
    }
    return nw.from_dict(columns, backend=_wrapped(native).implementation).to_native()


def _with_renewals(native: Any, renewals: Sequence[Renewal]) -> Any:
    frame = _wrapped(native)
    for one in renewals:
        name = next(name for name in frame.columns if text_of(name) == one.name)
        values = pd.to_numeric(frame[name].to_numpy(), errors="coerce").astype(float)
        values[one.rows] = one.values
        frame = frame.with_columns(_numbers(frame, name, values))
    return frame.to_native()


def added_to(native: Any, added: Additions) -> Any:
    """Return a frame of the same library as `native`, with the additions and renewals."""
    if isinstance(added, NewTable):
        return _like(native, added.frame)
    native = _with_renewals(native, added.renewals) if added.renewals else native
    if isinstance(added, NewColumns):
        return with_columns(native, added) if added.values else native
    if not len(added.rows):
        return native
    return (_with_pandas_rows if isinstance(native, pd.DataFrame) else _with_rows)(native, added)
