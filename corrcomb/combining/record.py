"""The record of what `combine` added to a table, which the next run reads back.

It names our columns, so that they need not be inferred. It also holds the values that were issued
and checksums of what they came from, so that the next run can say what has changed.
"""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrcomb import __version__
from corrcomb.combining.issuing import Issued
from corrcomb.combining.placing import own_entries
from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.readers.reading import TracedReading

VERSION = 1
MOST_NUMBERS = 40_000
"""A record stays small enough for a workbook's properties. A larger table keeps its newest rows."""
MOST_SERIES = 5_000
NO_NUMBER = 0
"""The checksum of a missing number."""

Keys = NDArray[np.uint64]
Checksums = NDArray[np.uint16]


def _packed(values: NDArray[Any], kind: str) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype(kind).tobytes()).decode()


def _unpacked(text: str, kind: str) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(text, validate=True), kind)


@dataclass(frozen=True)
class AddedRecord:
    """What one run added. The arrays have an element for each recorded row."""

    corrcomb: str
    """The release that wrote it."""
    names: list[str]
    """The headings, or in a long table the forecasters' names, that are ours."""
    asked: list[str]
    """The headings of `values` that this run issued. The others are left from earlier runs."""
    forecasters: list[str]
    settings: dict[str, str]
    series: dict[str, int] | None
    """The length of each series' history. None if there are more than MOST_SERIES."""
    share: float
    """The share of the table's rows that are recorded."""
    keys: Keys
    outcomes: Checksums
    forecasts: Checksums
    values: dict[str, Floats]
    """The issued values in single precision, by the method's or the bound's heading."""
    found_in: str = ""
    """The run record of another file, if this was found there by its values. It is not stored."""

    def rows_of(self, keys: Keys) -> Ints:
        """Return the recorded row that has each key, or -1."""
        return pd.Index(self.keys).get_indexer(pd.Index(keys))

    def values_at(self, heading: str, rows: Ints) -> Floats:
        """Return the values issued in these recorded rows, with NaN for the row -1."""
        if heading not in self.values:
            return np.full(len(rows), np.nan)
        return np.append(self.values[heading], np.nan)[rows]

    def as_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "corrcomb": self.corrcomb,
            "names": self.names,
            "asked": self.asked,
            "forecasters": self.forecasters,
            "settings": self.settings,
            "series": self.series,
            "share": self.share,
            "keys": _packed(self.keys, "<u8"),
            "outcomes": _packed(self.outcomes, "<u2"),
            "forecasts": _packed(self.forecasts, "<u2"),
            "values": {name: _packed(values, "<f4") for name, values in self.values.items()},
        }

    @classmethod
    def from_json(cls, fields: Any) -> "AddedRecord | None":
        """Return None for a record that is damaged, or that has a version we do not know."""
        try:
            if fields["version"] != VERSION:
                return None
            series = fields["series"]
            record = cls(
                str(fields["corrcomb"]),
                list(map(str, fields["names"])),
                list(map(str, fields["asked"])),
                list(map(str, fields["forecasters"])),
                dict(fields["settings"]),
                None if series is None else {name: int(n) for name, n in series.items()},
                float(fields["share"]),
                _unpacked(fields["keys"], "<u8"),
                _unpacked(fields["outcomes"], "<u2"),
                _unpacked(fields["forecasts"], "<u2"),
                {k: _unpacked(text, "<f4").astype(float) for k, text in fields["values"].items()},
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            return None
        arrays: list[NDArray[Any]] = [record.outcomes, record.forecasts, *record.values.values()]
        is_whole = all(len(array) == len(record.keys) for array in arrays) and record.values
        return record if is_whole and pd.Index(record.keys).is_unique else None


def checksums(values: Floats) -> Checksums:
    """Return 16 bits for each number, which show that it changed without giving it away."""
    with np.errstate(over="ignore"):
        bits = (values + 0.0).astype(np.float32).view(np.uint32)
    return np.where(np.isnan(values), NO_NUMBER, bits % 65521 + 1).astype(np.uint16)


def _text_hashes(texts: Sequence[str]) -> Keys:
    encoded = (text.encode(errors="replace") for text in texts)
    return np.array([zlib.crc32(text) for text in encoded], dtype=np.uint64)


def series_names(reading: TracedReading) -> Sequence[str]:
    """Return the names of the series. A lone series goes by the label that all of its rows have.

    The archive leaves a lone series unnamed, although it may have company in the next run.
    """
    if any(reading.archive.series):
        return reading.archive.series
    columns = reading.own_table.columns
    labels = (one.texts[0] for one in columns if len(one.spellings or ()) == 1 and one.filled.all())
    return [next(labels, "")]


def row_keys(reading: TracedReading, places: Ints) -> Keys:
    """Hash the series, period and horizon of each place in the flattened archive.

    A horizon counts only if the table states it. One that follows from the lag or from the last
    outcome changes from run to run, while the row stays the same.
    """
    archive, entries = reading.archive, reading.built.entries
    rows, cells = np.unravel_index(places, archive.shape)
    series_codes, series = pd.factorize(archive.cell_series[cells])
    period_codes, periods = pd.factorize(archive.targets[rows, cells])
    names = series_names(reading)
    keys = _text_hashes([names[k] for k in series.tolist()])[series_codes] << np.uint64(32)
    keys += _text_hashes([archive.called(period) for period in periods])[period_codes]
    if entries.times.horizons is not None and entries.table.parts is None:
        keys += archive.horizons[cells].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return keys


def history_lengths(archive: Archive) -> Ints:
    """Count each series' forecasts that have an outcome, at the horizon that has the most."""
    return np.maximum.reduceat(archive.observed.sum(axis=0), archive.first_cells)


def own_places(reading: TracedReading) -> Ints:
    """Return the places in the flattened archive that the table given back has forecasts for."""
    is_own = np.zeros(reading.archive.actual.size, dtype=bool)
    is_own[own_entries(reading)[1]] = True
    return np.flatnonzero(is_own)


def _newest(archive: Archive, places: Ints, count: int) -> Ints:
    if len(places) <= count:
        return places
    origins = archive.cell_origins.ravel()[places]
    return np.sort(places[np.argsort(origins, kind="stable")[-count:]])


def record_of_run(
    reading: TracedReading,
    columns: Sequence[Issued],
    names: Sequence[str],
    settings: Mapping[str, str],
    previous: AddedRecord | None,
) -> AddedRecord:
    """Record the `columns` that the table now holds under `names`.

    What the `previous` record knows of columns that were not asked for this time is carried on.
    """
    archive = reading.archive
    asked = [column.heading for column in columns]
    left = [heading for heading in (previous.values if previous else ()) if heading not in asked]
    every_place = own_places(reading)
    places = _newest(archive, every_place, MOST_NUMBERS // (3 + len(asked) + len(left)))
    keys, first = np.unique(row_keys(reading, places), return_index=True)
    at = np.unravel_index(places[first], archive.shape)
    values = {column.heading: column.values[at] for column in columns}
    ours = list(names)
    if previous:
        known = {name.casefold() for name in previous.names}
        unasked = [name for name in reading.earlier if name not in ours]
        if unasked:
            ours += [name for name in unasked if name.casefold() in known]
            rows = previous.rows_of(keys)
            values |= {heading: previous.values_at(heading, rows) for heading in left}
    series = None
    if len(archive.series) <= MOST_SERIES:
        series = dict(zip(series_names(reading), history_lengths(archive).tolist(), strict=True))
    return AddedRecord(
        __version__,
        ours,
        asked,
        list(archive.names),
        dict(settings),
        series,
        len(places) / len(every_place),
        keys,
        checksums(archive.actual[at]),
        checksums(archive.mean[at]),
        values,
    )
