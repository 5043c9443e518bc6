"""Are the headings dates? If so, are they the periods that are forecast, or the rounds?"""

from dataclasses import replace

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.building.shapes import melted
from corrcomb.readers.layout import CELLS, HEADINGS, OutcomeRows
from corrcomb.readers.sniffing.draft import Basis, Draft
from corrcomb.readers.sniffing.outcome import outcome_label, outcome_like
from corrcomb.readers.sources.table import Column
from corrcomb.readers.told import Told
from corrcomb.readers.values.dates import is_date, is_month
from corrcomb.readers.values.numbers import is_missing
from corrcomb.readers.values.text import text_of


def _is_timed(column: Column) -> bool:
    """Whether it holds dates or years, but for a few labels."""
    cells = [text for text in column.texts if not is_missing(text)]
    years = [
        text for text in cells if len(text) == 4 and text[:2] in ("19", "20") and text.isdigit()
    ]
    return len(cells) > 1 and (column.has_dates or 4 * len(years) > 3 * len(cells))


def _is_triangle(across: list[Column]) -> bool:
    """Each round covers a stretch of its own, so many cells are empty."""
    return bool(np.mean([column.filled.mean() for column in across]) < 0.9)


def _stand_for_time(
    across: list[Column], labels: list[Column], side: Column | None, told: Told
) -> bool:
    """Whole numbers as headings may also be forecasters or horizons."""
    has_outcomes = bool(outcome_like(labels, told))
    if not all(is_date(column.name) or is_month(column.name) for column in across):
        named = any(column.filled.any() and not column.has_numbers for column in labels)
        return named and side is None and not has_outcomes
    if across[0].name.isdecimal() and has_outcomes:
        return side is not None and _is_triangle(across)
    return True


def _which_way(draft: Draft, labels: list[Column], side: Column) -> tuple[bool, Basis, str]:
    """Whether a triangle's headings are the periods, and why. `side` dates its rows."""
    told = draft.told
    if told.across or told.origin or told.period:
        return (
            told.across == "periods" or (not told.across and bool(told.origin)),
            "told",
            "by a flag",
        )
    if outcome_label(side, told):
        return True, "evident", "as a row holds the outcomes"
    if outcome_like(labels, told):
        return False, "evident", "as a column holds the outcomes"
    if side.key in headings.ORIGIN or headings.says(side.name, headings.ORIGIN_WORD):
        return True, "evident", f"as {side.title} names the rounds"
    if side.key in headings.TARGET:
        return False, "evident", f"as {side.title} names the periods"
    raise AmbiguityError(
        f"{draft.table.source} has dates both as headings and in {side.title}. Either could say "
        "when the forecasts were made.",
        [
            Offer({"across": "periods"}, "each row is a round of forecasts"),
            Offer({"across": "origins"}, "each column is a round of forecasts"),
        ],
    )


def _rounds_down(draft: Draft, side: Column) -> Draft:
    """Among the rounds, one row may hold the outcomes."""
    label = outcome_label(side, draft.told)
    if label is not None:
        rows = OutcomeRows(side.label, label)
        draft = draft.decide(
            "outcome_rows", rows, "evident", f"The row {label!r} holds the outcomes."
        )
    texts = [text_of(cell) for cell in side.distinct if not (is_date(cell) or is_missing(cell))]
    if others := [text for text in texts if text != label and text not in draft.told.ignore]:
        place = draft.table.place(side.among(others[0].casefold()).argmax(), side)
        raise AmbiguityError(
            f"{place}: cannot read {listing(map(repr, others))} as the date of a round.",
            [Offer({"ignore": others}, "that should be left out")],
        )
    return draft


def dated_headings(draft: Draft) -> Draft:
    table, told = draft.table, draft.told
    dated = [table.columns[j] for j in headings.dated([column.name for column in table.columns])]
    if told.across in ("periods", "origins") and not dated:
        dated = [column for column in table.columns if is_date(column.name)]
        if not dated:
            raise InputError(
                f"{option('across', told.across)}: no heading of {table.source} is a date."
            )
    if told.across in ("horizons", "forecasters") or not dated:
        return draft
    labels = [column for column in table.columns if column not in dated]
    unwanted = [column for column in dated if column in map(table.find, told.ignore)]
    across = [column for column in dated if column not in unwanted]
    named = table.find(told.origin or next(iter(told.period), None))
    side = named or next(filter(_is_timed, labels), None)
    if not told.across and not _stand_for_time(across, labels, side, told):
        return draft

    long = melted(table, across)
    draft = replace(draft, table=long).decide("across", True, "evident", "The headings are dates.")
    draft = draft.cast([long.require(CELLS)], "forecast", "evident", "under dated headings")
    if side is None:
        return draft.cast([long.require(HEADINGS)], "period", "evident", "as nothing else is dated")
    are_periods, basis, reason = _which_way(draft, labels, side)
    draft = draft.cast(
        [long.require(HEADINGS)], "period" if are_periods else "origin", basis, reason
    )
    if not (told.origin or told.period):
        draft = draft.cast([side], "origin" if are_periods else "period", basis, reason)
    return _rounds_down(draft, side) if are_periods else draft
