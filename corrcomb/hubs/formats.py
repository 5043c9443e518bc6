"""A round's model output as the bytes of a file, with the column types that the hub declares."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from corrcomb.errors import InputError
from corrcomb.hubs.columns import LEVEL, NOT_APPLICABLE, VALUE, ColumnType
from corrcomb.hubs.config import Hub, RoundSpec
from corrcomb.hubs.files import FORMATS, has_pyarrow

_ARROW_TYPES = {
    "character": "string",
    "double": "float64",
    "integer": "int32",
    "logical": "bool",
    "Date": "date32",
}


@dataclass(frozen=True)
class RoundOutput:
    """One model's rows for one round, which make one file."""

    model: str
    round_id: str
    origin: str
    """The column that dates the round."""
    spec: RoundSpec | None
    """None if the forecasts did not come with a hub's description."""
    frame: pd.DataFrame
    """With just the columns that the round has. Task ids are text."""

    @property
    def date(self) -> str:
        return str(self.frame[self.origin].max())

    @property
    def stem(self) -> str:
        """The name that the hub wants for the file, without its ending."""
        return f"{self.round_id}-{self.model}"

    @property
    def formats(self) -> list[str]:
        """The formats that the round accepts, with CSV first, as that needs no other package."""
        accepted = self.spec.formats if self.spec else FORMATS
        return [one for one in FORMATS if one in accepted] or ["csv"]


def _as_csv(frame: pd.DataFrame) -> bytes:
    """A whole number gets no decimal point, or the hub would not take it for an integer."""
    digits = frame[VALUE].map(lambda value: repr(float(value)).removesuffix(".0"))
    digits = digits.where(frame[VALUE].notna(), NOT_APPLICABLE)
    return frame.assign(**{VALUE: digits}).to_csv(index=False, lineterminator="\n").encode()


def _as_arrow_table(output: RoundOutput, types: Mapping[str, ColumnType]) -> Any:
    import pyarrow as pa

    targets = output.spec.targets if output.spec else ()
    columns = {}
    for name, cells in output.frame.items():
        kind = types.get(str(name), "double" if name in (LEVEL, VALUE) else "character")
        if name == VALUE:
            values = pa.array(cells.to_numpy(), from_pandas=True)
        else:
            texts = cells.map(str)
            # NA is a null, unless the hub lists it as a value, as it may for Namibia.
            is_listed = any(NOT_APPLICABLE in one.allowed.get(str(name), ()) for one in targets)
            may_be_null = name == LEVEL or (bool(targets) and not is_listed)
            nulls = (texts == NOT_APPLICABLE).to_numpy() & may_be_null
            values = pa.array(texts.to_numpy(object), pa.string(), mask=nulls)
        try:
            columns[name] = values.cast(_ARROW_TYPES[kind])
        except (KeyError, ValueError):
            raise InputError(
                f"hub-config gives {name} the type {kind}, which cannot hold the values to be "
                f"written, such as {cells.iloc[0]}."
            ) from None
    return pa.table(columns)


def as_bytes(output: RoundOutput, hub: Hub | None, file_format: str) -> bytes:
    """Write a round's rows in one of `FORMATS`."""
    if file_format == "csv":
        return _as_csv(output.frame)
    if not has_pyarrow():
        raise InputError(
            f"Round {output.round_id} is written as {file_format.capitalize()}, which needs the "
            "extra corrcomb[parquet], or pip install pyarrow."
        )
    import pyarrow as pa
    from pyarrow import parquet

    table = _as_arrow_table(output, hub.types if hub else {})
    sink = pa.BufferOutputStream()
    if file_format == "parquet":
        parquet.write_table(table, sink)
    else:
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
    return bytes(sink.getvalue())
