"""Recognise what an earlier `combine` added to a table, so that it is no forecaster.

A name is no proof, as anyone may call a column `auto`. So the method is run again without that
column, and the values must agree.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from corrcomb.combining.additions import NewTable
from corrcomb.combining.issuing import Request, issue
from corrcomb.combining.placing import additions
from corrcomb.combining.renewing import names_in, renewed
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.contract import Method
from corrcomb.engine.methods import parse_method
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Floats
from corrcomb.readers.reading import Sources, TracedReading, hints_of, read_plainly
from corrcomb.readers.sniffing.arithmetic import rounding
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Told

_BOUND, _LEVEL_OR_HORIZON = re.compile(r"-(lo|hi)-[\d.]+"), re.compile(r"([ _(]|-q?\d).*")
_MOST_LABELS, _MOST_TRIALS = 2000, 4
_NEAR, _SAME = 0.25, 0.02
"""How far values may have moved, in disagreements between the forecasters. Revised outcomes and
other settings move a correction, and few people would give a column such a name as `mean+hist`."""
_AVERAGES = ("mean", "median")


def _method(name: str) -> Method | None:
    """Of a name such as `auto`, `auto-lo-80`, `auto_q0.1` or `auto Lag 1`."""
    name = _BOUND.sub("", name)
    if not name[:1].islower():
        return None
    candidates = [name]
    if any(map(str.isdigit, name)):
        candidates.append(_LEVEL_OR_HORIZON.sub("", name))
    for text in candidates:
        with suppress(InputError):
            if (method := parse_method(text)).name == text:
                return method
    return None


def _labels(column: Column) -> list[str]:
    """Its texts, if they could be forecasters' names. A `median` beside `quantile` is none."""
    few = 1 < len(column.spellings or ()) <= _MOST_LABELS
    return column.texts if few and {"quantile", "0.5"}.isdisjoint(column.texts) else []


def _suspects(table: Table, told: Told, asked: Collection[str]) -> dict[str, Method]:
    """In the table's order. The last outcome is a forecast that people make for themselves."""
    names = [name for column in table.columns for name in (column.name, *_labels(column))]
    theirs = {*told.forecasters, told.actual, told.value}
    found = {name: method for name in names if name not in theirs and (method := _method(name))}
    found = {
        name: method
        for name, method in found.items()
        if method.name in asked or not method.combination.repeats
        if method.name == _BOUND.sub("", name) or method.name not in names
    }
    methods = {method.name for method in found.values()}
    left_to_the_sniffer = methods <= {*_AVERAGES} - {*asked} and not told.quantiles
    return {} if left_to_the_sniffer else found


def _without(names: Sequence[str], table: Table) -> Table:
    table = replace(table, columns=[one for one in table.columns if one.name not in names])
    for column in table.columns:
        if set(names).intersection(_labels(column)) and not set(names).issuperset(column.texts):
            return table.select(column.by_row([text not in names for text in column.texts]))
    return table


def _disagreement(archive: Archive, combined: Floats) -> float:
    """Among the forecasters, up to half their error. Or the method's with them, if that is more."""
    spread = np.abs(archive.deviations[archive.given]).mean()
    if archive.observed.any():
        spread = min(spread, np.abs(archive.actual - archive.mean)[archive.observed].mean() / 2)
    moves = np.abs(combined - archive.mean)
    return float(max(spread, moves[np.isfinite(moves)].mean()))


def _agrees(reading: TracedReading, name: str, names: Sequence[str], setup: Setup) -> bool:
    """Whether the method would add all these names, with the values that the table has."""
    method = parse_method(name)
    issued = issue(reading.archive, Request([method], []), setup, only_open=False)
    added = additions(reading, issued.columns, same_shape=True)
    table, again = reading.own_table, renewed(reading, added)
    strangers = {one for one in names if not _BOUND.search(one)} - {*names_in(added)}
    if isinstance(again, NewTable) or strangers:
        return False
    pairs = [np.zeros((2, 0))]
    for one in again.renewals:
        (cells,) = table.numbers([table.require(one.name)], reading.built.entries.decimal).values
        pairs.append(np.array([cells[np.searchsorted(table.positions, one.rows)], one.values]))
    both = np.hstack(pairs)
    then, now = both[:, np.isfinite(both).all(axis=0)]
    if not len(then):
        return False
    distances = np.abs(then - now)
    moved = np.where(distances > _rounding(then), distances, 0).mean()
    disagreement = _disagreement(reading.archive, issued.paths[name].forecast)
    return bool(moved <= (_NEAR if method.correction else _SAME) * disagreement)


def _rounding(values: Floats) -> float:
    """The most by which --round can have moved them."""
    steps = [10**power for power in range(1, 13) if not (values % 10**power).any()]
    return float(max(rounding(values[:, None])[0], max(steps, default=0) * values.any() / 2))


def read_without_earlier(
    sources: Sources, told: Told, setup_of: Callable[[TracedReading], Setup], asked: Collection[str]
) -> TracedReading | None:
    """None if the table has nothing from an earlier run. `asked` are the methods to be added."""
    try:
        suspects = _suspects(sources.forecasts.table(hints_of(told)), told, asked)
    except InputError:
        return None
    by_method: dict[str, list[str]] = {}
    for name, method in suspects.items():
        by_method.setdefault(method.name, []).append(name)
    for first in range(min(len(by_method), _MOST_TRIALS)):  # a user's own stand before ours
        ours = list(by_method)[first:]
        names = tuple(name for method_name in ours for name in by_method[method_name])
        rest = replace(sources, without=partial(_without, names))
        own = replace(told, ignore=[name for name in told.ignore if name not in names])
        with suppress(InputError):
            past = replace(read_plainly(replace(rest, future=None), own), earlier=names)
            if all(_agrees(past, one, by_method[one], setup_of(past)) for one in ours):
                reading = read_plainly(rest, own) if sources.future else past
                note = f"From an earlier combine, and so no forecasters: {listing(names, 6)}."
                return replace(reading, earlier=names, notes=[note, *reading.notes])
    return None
