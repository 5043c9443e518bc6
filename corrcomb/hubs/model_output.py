"""The teams' files as one table. Only the rows in use are kept, as a season has millions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from corrcomb.errors import InputError, listing, plural, suggest
from corrcomb.estimators.arrays import Bools
from corrcomb.hubs.columns import KIND, LEVEL, MODEL, VALUE
from corrcomb.hubs.config import Hub, RoundSpec
from corrcomb.hubs.files import Coded, HubFile, as_table, is_table, read_file
from corrcomb.hubs.labels import respelling
from corrcomb.notes import Caution, Note, Routine, option
from corrcomb.progress import track
from corrcomb.readers import headings
from corrcomb.readers.sources.files import MOST_ROWS
from corrcomb.readers.sources.table import Table
from corrcomb.readers.sources.where import Where
from corrcomb.readers.values.text import loosely


@dataclass(frozen=True)
class ModelOutput:
    table: Table
    specs: NDArray[np.int16]
    """For each row, the index of its round's description in `Hub.specs`."""
    cautions: list[str]


def _is_one_of(wanted: set[str], label: str) -> bool:
    return loosely(label) in wanted


@dataclass
class _RowChoice:
    """Applies `where` to one file after another, and keeps the labels that it could have named."""

    where: Where
    respell: Callable[[str, str], str]
    seen: dict[str, set[str]] = field(default_factory=dict)

    def rows(self, file: HubFile, usable: Bools) -> Bools:
        chosen = np.ones(len(file), dtype=bool)
        for name, values in self.where.items():
            column = file.columns.get(name) or Coded.constant("", len(file))
            column = replace(column, labels=[self.respell(name, one) for one in column.labels])
            self.seen.setdefault(name, set()).update(column.take(np.flatnonzero(usable)).used())
            chosen &= column.where(partial(_is_one_of, set(map(loosely, values))))
        return chosen

    def unmatched(self, source: str) -> Iterator[Caution]:
        for name, values in self.where.items():
            labels = sorted(self.seen.get(name, ()))
            present = set(map(loosely, labels))
            for value in values:
                if labels and loosely(value) not in present:
                    cause = f"{source} has no forecast to combine whose {name} is {value!r}."
                    yield Caution(f"{option('where')}: {cause}", suggest(value, labels))


def _by_heading(where: Where, names: Sequence[str], source: str) -> dict[str, list[str]]:
    """Return `where` with its columns spelled as the hub spells them."""
    by_key = {headings.key(name): name for name in names}
    found: dict[str, list[str]] = {}
    for name, values in where.items():
        if headings.key(name) not in by_key:
            hint = suggest(name, names)
            raise InputError(f"{source} has no column {name!r} for {option('where')}. {hint}")
        found.setdefault(by_key[headings.key(name)], []).extend(values)
    return found


@cache
def _level_labels(levels: tuple[float, ...]) -> frozenset[str]:
    return frozenset(f"{level:g}" for level in levels)


def _is(column: Coded, *texts: str) -> Bools:
    return column.where(lambda label: label.casefold() in texts)


def _usable(file: HubFile, spec: RoundSpec, *, quantiles: bool) -> Bools:
    """Return which rows hold a forecast of a target that can be combined, at one of its levels."""
    is_quantile = _is(file.columns[KIND], "quantile")
    is_point = not quantiles and _is(file.columns[KIND], "median", "mean")
    usable = np.zeros(len(file), dtype=bool)
    for target in spec.targets:
        levels = _level_labels(target.levels)
        if not quantiles:
            levels &= {"0.5"}
        rows = is_point | (is_quantile & file.columns[LEVEL].where(levels.__contains__))
        for key, value in target.keys.items():
            rows &= _is(file.columns[key], value.casefold())
        usable |= rows
    return usable


def _round_file(hub: Hub, spec: RoundSpec, path: Path) -> HubFile:
    """Read a file by its round's description, and give its columns their common names."""
    model = path.parent.name
    labelled = {*spec.task_ids, *hub.series, KIND, LEVEL}
    file = read_file(path, f"{model}/{path.name}", labelled, VALUE)
    needed = [name for name in spec.task_ids if any(one.allowed.get(name) for one in spec.targets)]
    file.require([*needed, KIND, LEVEL, VALUE])
    columns = {hub.common_name(spec, name): column for name, column in file.columns.items()}
    return replace(file, columns={**columns, MODEL: Coded.constant(model, len(file))})


def _is_named_for_a_round(hub: Hub, path: Path) -> bool:
    named = tuple(f"{spec.ids[0]}-" for spec in hub.specs if spec.id_column is None)
    return path.name[:4].isdigit() or path.name.startswith(named)


def _too_few_or_many(source: str, rows: int, cautions: Sequence[str]) -> InputError:
    if rows:
        return InputError(
            f"{source} has more than {MOST_ROWS:,} rows of the forecasts asked for. Choose some "
            f"targets or places by {option('where')}."
        )
    if cautions:
        return InputError(" ".join(cautions))
    return InputError(
        f"{source} has 0 rows of the forecasts asked for. Check that its models' files are there, "
        f"and that some of their rows fit {option('where')} if you gave that."
    )


def _notes(skipped: Mapping[str, list[str]], other_rows: int, *, quantiles: bool) -> Iterator[Note]:
    for reason, names in skipped.items():
        if names:
            yield Note(f"Skipped, as {reason}: {listing(dict.fromkeys(names), 3)}.")
    if other_rows:
        kind = Note if quantiles else Routine  # a point forecast is one row in dozens
        yield kind(f"Skipped {plural(other_rows, 'row')} of other targets, output types or levels.")


def model_output(hub: Hub, where: Where, *, quantiles: bool) -> ModelOutput:
    """Read the quantiles, or else the medians and means, of the rows that `where` chooses."""
    source = hub.folder.resolve().name
    names = [*hub.task_ids, KIND, LEVEL, VALUE, MODEL]
    respell = respelling(hub)
    choice = _RowChoice(_by_heading(where, [n for n in names if n != VALUE], source), respell)
    paths = sorted(hub.model_output.glob("*/*"))
    unreadable = [p.name for p in paths if _is_named_for_a_round(hub, p) and not is_table(p)]

    files = []
    specs = []
    other_rounds = []
    other_columns = []
    empty = []
    kept_rows = 0
    other_rows = 0
    for path in track(list(filter(is_table, paths))):
        spec = hub.spec_of(path.name)
        if spec is None:
            other_rounds.append(path.name)
            continue
        file = _round_file(hub, spec, path)
        if not len(file):
            empty.append(path.name)
        known = {*spec.task_ids, *names}
        other_columns += [
            name for name in file.headings if name not in known and headings.key(name)
        ]
        usable = _usable(file, spec, quantiles=quantiles)
        chosen = choice.rows(file, usable)
        other_rows += int((chosen & ~usable).sum())
        files.append(file.select(chosen & usable))
        specs.append(hub.specs.index(spec))
        kept_rows += len(files[-1])
        if kept_rows > MOST_ROWS:
            break

    cautions = list[str](choice.unmatched(source))
    if not 0 < kept_rows <= MOST_ROWS:
        raise _too_few_or_many(source, kept_rows, cautions)
    skipped = {
        "not CSV, Parquet or Arrow": unreadable,
        "their rounds have no target that can be combined": other_rounds,
        "they have no rows": empty,
        "hub-config does not list these columns": other_columns,
    }
    table = as_table(files, source, names, VALUE, respell)
    table = table.noting(*_notes(skipped, other_rows, quantiles=quantiles))
    row_specs = np.array(specs, dtype=np.int16).repeat([len(file) for file in files])
    return ModelOutput(table, row_specs, cautions)
