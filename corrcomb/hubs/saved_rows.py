"""The rows of a saved submission that `combine` does not write, and so must not erase.

A modeller adds such rows by hand, as when the hub requires a mean. Where they cannot be carried
into the new file, the old file is not replaced.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, listing, plural
from corrcomb.estimators.arrays import Bools
from corrcomb.hubs.columns import KIND, NOT_APPLICABLE, VALUE
from corrcomb.hubs.config import Hub
from corrcomb.hubs.files import FORMATS, has_pyarrow, label_of
from corrcomb.hubs.formats import RoundOutput
from corrcomb.notes import Note, option


@lru_cache(maxsize=2**16)
def _meaning(cell: object) -> Hashable:
    """Return one value for all spellings of a label, such as 01, 1 and 1.0, or NA and nothing."""
    text = label_of("", cell).strip()
    if text in ("", NOT_APPLICABLE, "NaN", "nan"):
        return None
    try:
        return float(text)
    except ValueError:
        return text.casefold()


def row_keys(frame: pd.DataFrame, columns: Iterable[str]) -> list[tuple[Hashable, ...]]:
    """Return what each row has in these columns, however a program has respelled it."""
    return list(zip(*(map(_meaning, frame[name].tolist()) for name in columns), strict=True))


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} was not replaced, as {cause}. No file was changed. Choose another "
        f"{option('out')}, or mend or move that file."
    )


def _as_text(path: Path) -> pd.DataFrame:
    """Read every cell of a saved file as text. That does not make the file an input of the run."""
    ending = path.suffix.lower()
    if ending == ".csv":
        frame = pd.read_csv(path, dtype=object, keep_default_na=False)
        if not isinstance(frame.index, pd.RangeIndex):
            raise ValueError("a row has more cells than there are headings")
        return frame.fillna(NOT_APPLICABLE)
    from pyarrow import feather, parquet

    table = parquet.ParquetFile(path).read() if ending == ".parquet" else feather.read_table(path)
    columns = {
        name: [label_of("", cell) or NOT_APPLICABLE for cell in cells]
        for name, cells in table.to_pydict().items()
    }
    if VALUE in columns:
        columns[VALUE] = list(map(str, table[VALUE].cast("float64").fill_null(np.nan).to_pylist()))
    return pd.DataFrame(columns, dtype=object)


def _saved(path: Path) -> pd.DataFrame:
    """Read a saved submission, with its values as numbers and all else as text."""
    try:
        frame = _as_text(path)
        if KIND not in frame or VALUE not in frame:
            raise ValueError(f"it lacks the column {KIND} or {VALUE}")
        values = [np.nan if _meaning(cell) is None else float(cell) for cell in frame[VALUE]]
    except (ValueError, NotImplementedError, OSError) as error:
        cause = str(error).strip().rstrip(".")
        raise _refusal(path, f"it cannot be read as model output: {cause}") from None
    return frame.assign(**{VALUE: values})


def _of_our_kind(saved: pd.DataFrame, hub: Hub | None) -> Bools:
    """Mark the quantiles of the targets that can be combined."""
    combined = np.full(len(saved), hub is None)
    for keys in {tuple(target.keys.items()) for target in (hub.targets if hub else ())}:
        matches = [saved[key] == value for key, value in keys if key in saved]
        combined |= np.all(matches, axis=0)
    return np.asarray(combined & (saved[KIND] == "quantile").to_numpy())


def _merged(path: Path, output: RoundOutput, hub: Hub | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the round's rows together with the saved rows that stay, and then those alone."""
    saved = _saved(path)
    new = output.frame
    known = {*new.columns, *(name for spec in (hub.specs if hub else ()) for name in spec.task_ids)}
    foreign = [name for name in saved.columns if name not in known]
    if foreign:
        raise _refusal(path, f"it has a column that corrcomb does not write: {listing(foreign)}")

    # A file such as week.csv holds last week's round, whose quantiles are meant to be replaced.
    of_this_round = np.zeros(len(saved), dtype=bool)
    if set(saved.columns) == set(new.columns):
        dates = set(row_keys(new, [output.origin]))
        of_this_round[:] = [date in dates for date in row_keys(saved, [output.origin])]
    stranded = ~of_this_round & ~_of_our_kind(saved, hub)
    if stranded.any():
        rows = plural(stranded.sum(), "row")
        raise _refusal(
            path,
            f"it has {rows} that corrcomb did not write, whose {output.origin} or columns are not "
            f"those of round {output.round_id}",
        )
    if not of_this_round.any():
        return new, saved.iloc[:0]

    saved = saved.loc[of_this_round, new.columns]
    labels = new.columns.drop(VALUE)
    saved_keys = row_keys(saved, labels)
    new_keys = row_keys(new, labels)
    written = set(new_keys)
    stays = np.array([key not in written for key in saved_keys])
    if not stays.any():
        return new, saved.iloc[:0]
    place_of = {key: place for place, key in enumerate(saved_keys)}
    places = [*(place_of.get(key, len(saved)) for key in new_keys), *np.flatnonzero(stays)]
    both = pd.concat([new.astype(object), saved[stays].astype(object)], ignore_index=True)
    return both.iloc[np.argsort(places, kind="stable")].astype({VALUE: float}), saved[stays]


def _holds_rows(path: Path) -> bool:
    """Return whether there is a file to read. One that cannot be written is refused later."""
    ending = path.suffix.lower()[1:]
    is_writable = ending == "csv" or (ending in FORMATS and has_pyarrow())
    return is_writable and path.is_file() and path.stat().st_size > 0


def with_saved_rows(
    files: Mapping[Path, RoundOutput], hub: Hub | None
) -> tuple[dict[Path, RoundOutput], list[Note]]:
    """Add to each round the rows of its saved file that it would not write. Also return a note."""
    merged = dict(files)
    kept = {}
    for path, output in files.items():
        if _holds_rows(path):
            frame, own = _merged(path, output, hub)
            merged[path] = replace(output, frame=frame)
            if len(own):
                kept[path] = own[KIND]
    if not kept:
        return merged, []
    kinds = pd.concat(kept.values())
    place = next(iter(kept)).name if len(kept) == 1 else plural(len(kept), "file")
    note = Note(
        f"Kept {plural(len(kinds), 'row')} of {place} that this run does not write "
        f"({listing(kinds.unique())}).",
        "Their values are as they were, so check that they still suit the new quantiles.",
    )
    return merged, [note]
