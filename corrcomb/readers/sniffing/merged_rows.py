"""Does a reading merge rows that one of its unused columns tells apart?

Rows are merged when they are summed or averaged, and when a later round replaces an earlier one. A
column that distinguishes such rows is a key: it names a series, a forecaster or an origin.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.estimators.arrays import Ints, row_median
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.building.archive import Built
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.forecasters import is_calendar_part
from corrcomb.readers.sniffing.keys import names_things, offers_for
from corrcomb.readers.sniffing.period import says_origin
from corrcomb.readers.sources.folders import FILE, FOLDER, PLACES
from corrcomb.readers.sources.table import Column, Table, combinations, joint_codes
from corrcomb.readers.values.dates import is_month
from corrcomb.readers.values.text import loosely

_NEARLY_ALL = 0.9
_WELL_FILLED = 0.5  # the share of a key's labels that an average group of merged rows has
_FEW_LABELS = 10
_RARELY = 10  # times fewer repeats of a label within a group than chance would give
_TIME_OF_YEAR = re.compile(
    r"spring|summer|autumn|fall|winter|[qh]|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)


def _repeats(keys: Sequence[Ints]) -> int:
    """Count the rows whose keys an earlier row has too."""
    return len(keys[0]) - combinations(keys)


def _in_groups(groups: Ints) -> Ints:
    """Return the positions whose group has more than one member."""
    return np.flatnonzero(np.bincount(groups)[groups] > 1)


def _places(entries: Entries, draft: Draft) -> Ints:
    """Give one code to the entries that forecast one thing at one horizon, by one forecaster."""
    levels = [entries.table.find(c.label) for c in draft.having("statistic", "quantile")]
    keys = [entries.series.codes, entries.times.targets, entries.times.horizons, entries.who]
    keys += [column.codes[entries.rows] for column in levels if column]
    return joint_codes([key for key in keys if key is not None], len(entries.rows))


def _may_be_key(column: Column) -> bool:
    return len(column.distinct) > 1 and (column.is_whole or not column.has_only_numbers)


def _unused(draft: Draft, table: Table, offered: Collection[str]) -> list[Column]:
    """Return the unused columns that could be keys, but for those that the user left out."""
    return [
        column
        for column in table.columns
        if (found := draft.findings.get(column.label)) and found.role == "ignored"
        if not found.restates and (found.basis != "told" or "ignore" in offered)
        if _may_be_key(column) and column.label != draft.layout.blocks
    ]


def _undated_names(column: Column) -> Ints:
    """Return each row's code for its label, less any words that only give a time of year.

    `Spring` and `Autumn` then have one code. Files lose the numbers in their names too, so that
    `north_2021-03` and `north_2021-09` have one code, and `south_2021-04` has another.
    """

    def undated(text: str) -> str:
        words = headings.words(text)
        own = [word for word in words if not (is_month(word) or _TIME_OF_YEAR.fullmatch(word))]
        if column.label == FILE or len(own) < len(words):
            own = [word for word in own if not word.isdecimal()]
        return " ".join(own)

    names = np.array(list(map(undated, column.texts)), dtype=object)
    return pd.factorize(names)[0][column.codes]


def _describes_rounds(table: Table, column: Column, rows: Ints, places: Ints, rounds: Ints) -> bool:
    """Return True if a column is named like an origin, or flags or counts the rounds."""
    if says_origin(column) or column.has_events:
        return True
    if not column.is_whole or names_things(column):
        return False
    order = np.lexsort([rounds, places])
    values = table.numbers([column]).values[0][rows[order]]
    steps = np.diff(values)[np.diff(places[order]) == 0]
    return not (steps > 0).any() or not (steps < 0).any()


def check_replaced_rounds(draft: Draft, built: Built, offered: Collection[str]) -> Draft:
    """Ask what a column is, if it tells a period's last round from those that it replaces."""
    entries, table = built.entries, built.entries.table
    if entries.times.rounds is None:
        return draft
    places = _places(entries, draft)
    filled = np.any([table.require(value.column).filled for value in draft.layout.forecasts], 0)
    live = np.flatnonzero(filled[entries.rows] & np.isin(places, places[entries.given]))
    merged = live[_in_groups(places[live])]
    if not len(merged):
        return draft
    rows, places, rounds = entries.rows[merged], places[merged], entries.times.rounds[merged]
    groups = combinations([places])
    for column in _unused(draft, table, offered):
        if column.has_dates or is_calendar_part(replace(draft, table=table), column):
            continue
        names = column.codes if column.has_only_numbers else _undated_names(column)
        labels = combinations([names])
        per_group = combinations([places, names[rows]]) / groups
        recurs = 2 * labels <= combinations([entries.times.rounds, names[entries.rows]])
        by_luck = column.has_only_numbers and per_group < _WELL_FILLED * labels
        if per_group < 1.5 or not recurs or (by_luck and not names_things(column)):
            continue
        if _describes_rounds(table, column, rows, places, rounds):
            reason = f"being taken to describe the rounds ({option('model')})"
            draft = draft.cast([column], "ignored", "assumed", reason)
            continue
        raise AmbiguityError(
            f"{table.source}: {column.title} tells apart forecasts that were made in the same "
            f"period. If only the last should count, give {option('ignore', column.label)}.",
            list(offers_for(draft, draft.table.require(column.label))),
        )
    return draft


def _keys_among(columns: Sequence[Column], rows: Ints, groups: Ints) -> list[Column]:
    """Return the columns that together tell the rows of each group apart, and not by luck.

    An invoice number tells any rows apart, and so does a customer's name if there are many. A key
    has few labels, or most of its labels occur in each group, or they repeat within a group far
    less often than chance would have it.
    """
    count = combinations([groups])
    sizes = np.bincount(groups)
    pairs = (sizes * (sizes - 1) // 2).sum()
    keys = []
    for column in columns:
        labels = len(column.distinct)
        per_group = combinations([groups, column.codes[rows]]) / count
        recurs = 2 * labels <= len(column.values)
        left = _repeats([groups, column.codes[rows]])
        by_chance = pairs * ((np.bincount(column.codes) / len(column.codes)) ** 2).sum()
        is_exact = (labels <= _FEW_LABELS and not left) or by_chance > _RARELY * (left + 1)
        is_full = per_group >= max(_WELL_FILLED * labels, 1.5)
        if recurs and (is_exact or is_full):
            keys.append(column)
    left = _repeats([groups, *(column.codes[rows] for column in keys)])
    return keys if left <= (1 - _NEARLY_ALL) * _repeats([groups]) else []


def check_aggregate(draft: Draft, built: Built, offered: Collection[str]) -> None:
    """Refuse to offer a sum or a mean of rows that have one date and differ in a key."""
    entries, table = built.entries, built.entries.table
    if "aggregate" not in offered or entries.times.column is None:
        return
    dated = [_places(entries, draft), entries.times.column.codes[entries.rows]]
    dated += [] if entries.times.rounds is None else [entries.times.rounds]
    groups = joint_codes(dated, len(entries.rows))
    if not len(merged := _in_groups(groups)):
        return
    columns = _unused(draft, table, offered)
    guessed = [table.require(c.label) for c in draft.having("forecast") if draft.assumes(c.label)]
    if len(draft.having("forecast")) > 1:
        columns += filter(_may_be_key, guessed)
    if keys := _keys_among(columns, entries.rows[merged], groups[merged]):
        titles = listing(column.title for column in keys)
        raise InputError(f"{table.source}: rows that differ in {titles} cannot be merged.")


def _best_labels(draft: Draft, key: Column, values: Column) -> list[str]:
    """Order a key's labels: those in the file's name, then by their outcomes' typical size."""
    assert draft.apart is not None
    (outcomes,) = draft.apart.numbers([values], draft.told.decimal).values
    (forecasts,) = draft.table.numbers(draft.having("forecast")[:1], draft.told.decimal).values
    distances = (pd.Series(outcomes).groupby(key.codes).median() - row_median(forecasts)).abs()
    labels = [key.texts[code] for code in distances.sort_values().index]
    return sorted(labels, key=lambda label: not _is_named_in(label, draft.table.source))


def _is_named_in(label: str, name: str) -> bool:
    return {*headings.words(label)} <= {*headings.words(name)}


def explain_repeated_outcomes(draft: Draft, error: AmbiguityError) -> AmbiguityError:
    """Put the key that tells repeated outcomes apart in place of offers to average them."""
    apart, own = draft.apart, draft.layout.outcome_table
    if apart is None or own is None or own.across:
        return error
    used = [*own.period.values(), *own.series.values(), *filter(None, [own.vintage])]
    groups = joint_codes([apart.require(name).codes for name in used], len(apart))
    if not len(merged := _in_groups(groups)):
        return error
    unused = [apart.require(name) for name in own.ignore]
    unused += filter(None, map(apart.find, (FILE, FOLDER)))
    keys = _keys_among(list(filter(_may_be_key, unused)), merged, groups[merged])
    if not keys:
        return error
    cause = f"{apart.source} has an outcome for each {listing(key.title for key in keys)}"
    series = [column.label for column in draft.having("series")]
    matches = {
        column.label: key
        for key in keys
        for column in draft.table.columns[::-1]
        if column.label not in series and not column.has_dates and _may_be_key(column)
        if 2 * len({*map(loosely, column.distinct)} & {*map(loosely, key.distinct)})
        > len(column.distinct)
    }
    if matches:
        ours = {key: label for label, key in matches.items()}
        pairs = [
            label if label == key.label else f"{label}={key.label}" for key, label in ours.items()
        ]
        meaning = f"{listing(map(repr, ours.values()))} names the same series"
        return AmbiguityError(f"{cause}.", [Offer({"series": [*series, *pairs]}, meaning)])
    cause += ", but no column of the forecasts says which of them is forecast."
    names = [name for place in filter(None, map(draft.table.find, PLACES)) for name in place.texts]
    if sum(any(_is_named_in(label, name) for name in names) for label in keys[0].texts) > 1:
        return AmbiguityError(f"{cause} The files' names do. Add that to each file as a column.")
    ideas = [Offer({"aggregate": "sum"}, "the forecasts are of their total")]
    kept = [f"{name}={value}" for name, own in draft.told.where.items() for value in own]
    for label in _best_labels(draft, keys[0], apart.require(own.outcome))[:2]:
        ideas.append(
            Offer({"where": [*kept, f"{keys[0].label}={label}"]}, f"the forecasts are of {label!r}")
        )
    return AmbiguityError(cause, ideas)
