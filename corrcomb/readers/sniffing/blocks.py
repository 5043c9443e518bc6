"""Were many periods forecast at once? Then each block of them has one origin."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import Floats, Ints, divide, row_mean, shift, zeroed
from corrcomb.notes import option
from corrcomb.readers.building.archive import Built
from corrcomb.readers.building.rows import block_codes
from corrcomb.readers.layout import ONE_BLOCK
from corrcomb.readers.sniffing.draft import Basis, Draft
from corrcomb.readers.sniffing.forecasters import is_calendar_part
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Column
from corrcomb.readers.values.horizons import count_and_unit

_SHORTEST = 3  # periods in a block
_REACTS = 0.2  # a correlation


@dataclass(frozen=True)
class _Blocks:
    column: Column
    codes: Ints
    """For each entry that has a forecast."""
    each: int
    """How many a series has at most."""


def _settled(draft: Draft, name: str, basis: Basis, why: str) -> Draft:
    if name != ONE_BLOCK or draft.table.find(name):
        column = draft.table.require(name, option("blocks"))
        name = column.label
        if _numbers_them(column) and column not in draft.having("period"):
            draft = draft.cast([column], "ignored", basis, "it numbers the blocks")
    return draft.decide("blocks", name, basis, f"Each block was forecast at once, {why}.")


def told_blocks(draft: Draft) -> Draft:
    return (
        _settled(draft, draft.told.blocks, "told", f"by {option('blocks')}")
        if draft.told.blocks
        else draft
    )


def refuse_both(draft: Draft) -> Draft:
    if draft.told.blocks and (timed := draft.having("origin", "horizon")):
        raise InputError(
            f"{option('blocks')} is for data with no origins, and these have {timed[0].title}."
        )
    return draft


def _numbers_them(column: Column) -> bool:
    """Whether it counts from 0 or 1, as in 1, 2, 3 or Fold1, Fold2."""
    if len(column.distinct) > len(column.values) // 2 or column.has_dates:
        return False
    if column.has_numbers and not column.is_whole:
        return False
    found = [count_and_unit(column.texts[code].removesuffix(".0")) for code in column.present]
    counts = sorted(one[0] for one in found if one)
    return len(counts) == len(found) > 1 and counts[0] <= 1 and set(np.diff(counts)) == {1}


def _of_one_length(built: Built, column: Column) -> _Blocks | None:
    """The runs in which a column is constant, if all but each series' first and last are alike."""
    entries = built.entries
    column = entries.table.require(column.label)  # it may have more rows, for other levels
    given = entries.given & column.filled[entries.rows]
    if 2 * len(column.distinct) > len(column.values) or given.sum() < entries.given.sum() / 2:
        return None
    codes = block_codes(entries, column.codes[entries.rows])[given]
    blocks = pd.DataFrame(
        {"series": entries.series.codes[given], "at": entries.times.targets[given]}
    )
    blocks = blocks.groupby(codes).agg(series=("series", "first"), length=("at", "nunique"))
    usual, each = blocks["length"].mode().max(), int(blocks["series"].value_counts().max())
    alike = (blocks["length"] == usual).mean() >= 0.6
    return _Blocks(column, codes, each) if alike and usual >= _SHORTEST else None


def _with_the_one_before(values: Floats, others: Floats) -> float:
    """The correlation with the others' previous value, within each series and then averaged."""
    before = shift(others, 1)
    both = np.isfinite(values + before)
    one, other = (
        zeroed(x - row_mean(x.T)) for x in (np.where(both, v, np.nan) for v in (values, before))
    )
    size = np.sqrt((one**2).sum(axis=0) * (other**2).sum(axis=0))
    return float(divide((one * other).sum(axis=0), size, 0).mean())


def _anyone_reacts(built: Built, blocks: _Blocks) -> bool:
    """A forecast that knew the last outcome moves with that outcome, also within a block."""
    archive, entries = built.archive, built.entries
    labels = np.full(archive.actual.size, -1)
    labels[built.places] = blocks.column.codes[entries.rows[built.placed]]
    labels = labels.reshape(archive.shape)
    within = np.vstack([np.zeros_like(labels[:1], dtype=bool), labels[1:] == labels[:-1]])
    for own in np.moveaxis(archive.forecasts, 2, 0):
        changes = np.where(within, own - shift(own, 1), np.nan)
        if _with_the_one_before(changes, archive.actual - shift(archive.actual, 1)) > _REACTS:
            return True
    return False


def _flat_forecasts(draft: Draft, built: Built) -> Iterator[_Blocks]:
    """One that is constant throughout is just a forecast, such as an inflation target."""
    for column in [] if draft.one("forecaster") else draft.having("forecast"):
        blocks = None if _numbers_them(column) else _of_one_length(built, column)
        if blocks and blocks.each > 1 and not _anyone_reacts(built, blocks):
            yield blocks


def _counters(draft: Draft, built: Built) -> Iterator[_Blocks]:
    for column in draft.having("ignored", "forecast"):
        if draft.findings[column.label].basis == "told" or column.label in PLACES:
            continue
        if _numbers_them(column) and not is_calendar_part(draft, column):
            blocks = _of_one_length(built, column)
            if blocks and 1 < blocks.each <= len(column.present):
                yield blocks


def find_blocks(draft: Draft, built: Built) -> Draft:
    """Two signs that agree settle it. One alone raises the question."""
    if built.entries.times.horizons is not None or draft.told.lag is not None:
        return draft
    counter, flat = next(_counters(draft, built), None), next(_flat_forecasts(draft, built), None)
    if counter and flat and np.array_equal(counter.codes, flat.codes):
        why = f"as {flat.column.title} is flat within each {counter.column.title}"
        return _settled(draft, counter.column.label, "evident", why)
    if not (found := counter or flat):
        return draft
    title = found.column.title
    sign = "numbers blocks" if counter else "is flat within blocks"
    one_ahead = {"lag": 1} | ({"ignore": [found.column.label]} if counter else {})
    raise AmbiguityError(
        f"{draft.table.source}: {title} {sign}, so many periods may have been forecast at once.",
        [
            Offer({"blocks": found.column.label}, "each block was forecast at once"),
            Offer(one_ahead, "each forecast knew the outcome before it"),
        ],
    )
