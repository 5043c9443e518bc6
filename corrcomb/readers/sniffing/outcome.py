"""Where are the outcomes?"""

from collections.abc import Sequence

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.layout import CELLS, OutcomeRows
from corrcomb.readers.offers import MOST_OFFERS
from corrcomb.readers.sniffing.bounds import CERTAIN_BOUND
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.forecasters import is_calendar_part, is_counter
from corrcomb.readers.sniffing.horizon_headings import families
from corrcomb.readers.sniffing.other_sheets import outcomes_elsewhere
from corrcomb.readers.sniffing.outcome_signs import Candidate, ranked
from corrcomb.readers.sources.table import Column
from corrcomb.readers.told import Told
from corrcomb.readers.values.levels import in_headings
from corrcomb.readers.values.text import text_of

_MOST_LABELS = 2000


class UndecidedError(AmbiguityError):
    """Many columns could equally be the outcome, so to offer any of them would be arbitrary."""


def _says_outcome(name: str) -> bool:
    other = headings.says(name, headings.FORECAST_WORD) or headings.says(
        name, headings.MEASURE_WORD
    )
    return headings.says(name, headings.OUTCOME_WORD) and not other


def holds_values(column: Column) -> bool:
    return (column.has_numbers and not column.has_dates) or column.has_events


def outcome_like(columns: Sequence[Column], told: Told) -> list[Column]:
    """The columns with a standard heading, or else those with a word such as `actual` in theirs."""
    named = [column for key in told.outcome_names for column in columns if column.key == key]
    if named or told.actual != "actual":
        return named or [column for column in columns if column.label == told.actual]
    worded = [column for column in columns if _says_outcome(column.name)]
    return list(filter(holds_values, worded)) or [c for c in worded if not c.filled.any()]


def outcome_label(column: Column, told: Told) -> str | None:
    """The cell that marks the rows of outcomes, if this column has one."""
    if column.spellings is None or len(column.spellings) > _MOST_LABELS:
        return None
    texts = {headings.key(cell): text_of(cell) for cell in column.spellings}
    found = [texts[key] for key in told.outcome_names if key in texts][:1]
    if not found and told.actual == "actual":
        found = [text for text in texts.values() if _says_outcome(text)]
    return found[0] if len(found) == 1 else None


def _offers(columns: Sequence[Column]) -> list[Offer]:
    return [Offer({"actual": column.label}, f"{column.title} is the outcome") for column in columns]


def _in_rows(draft: Draft) -> Draft:
    told, beside = draft.told, draft.one("outcome")
    model = draft.one("forecaster")
    for column in [model] if model else [] if draft.apart else draft.free:
        label = outcome_label(column, told)
        if label is None or (beside and headings.key(label) != told.outcome_names[0]):
            continue
        if beside and not (model or column.key in headings.FORECASTER):
            continue
        standard = headings.key(label) in told.outcome_names
        rows, sentence = (
            OutcomeRows(column.label, label),
            f"The rows of {label!r} hold the outcomes.",
        )
        draft = draft.decide("outcome_rows", rows, "evident" if standard else "assumed", sentence)
        return (
            draft
            if model
            else draft.cast([column], "forecaster", "evident", "as it names the outcome too")
        )
    return draft


def outcome(draft: Draft) -> Draft:
    table, told = draft.table, draft.told
    if "outcome_rows" in draft.decisions:
        return draft
    found = outcome_like(draft.free, told)
    if draft.apart:
        standard = [column for column in found if column.key in told.outcome_names]
        return draft.cast(
            standard or found, "ignored", "evident", f"replaced by {option('outcomes')}"
        )
    if not found:
        return _in_rows(draft)
    first = table.require(told.actual) if found[0].key == told.outcome_names[0] else found[0]
    if sum(column.key == first.key for column in found) > 1:
        raise InputError(f"{table.source} uses the name {first.name!r} twice. Rename one of them.")
    if first.key == told.outcome_names[0] or first.label == told.actual:
        basis_and_reason = (
            ("evident", "by its heading") if told.actual == "actual" else ("told", option("actual"))
        )
        return _in_rows(draft.cast([first], "outcome", *basis_and_reason))  # type: ignore[arg-type]
    rivals = [column for column in found if holds_values(column)]
    if len({tuple(w for w in headings.words(c.name) if not w.isdigit()) for c in rivals}) > 1:
        raise AmbiguityError(
            f"{table.source}: each of {listing(c.title for c in rivals)} could be the outcome.",
            _offers(rivals),
        )
    if first.key in told.outcome_names:
        return draft.cast([first], "outcome", "evident", "by its heading")
    return draft.cast(
        rivals or [first], "outcome", "assumed", f"by a word in the heading ({option('actual')})"
    )


def likeliest_outcomes(draft: Draft) -> list[Candidate]:
    """Rank the columns of numbers. Those that are named like something else come last."""
    columns = [
        c
        for c in draft.free
        if holds_values(c) and not (is_counter(draft, c) or is_calendar_part(draft, c))
        if not CERTAIN_BOUND.fullmatch(c.key)
    ]
    numbered = [one.column for own in families(columns) if len(own) > 2 for one in own]
    forecasts = [
        c
        for c in columns
        if headings.says(c.name, headings.FORECAST_WORD)
        or any(in_headings([c.name], None))
        or c.key in ("mean", "median", "consensus", "ensemble", "naive")
    ]
    measures = [c for c in columns if headings.says(c.name, headings.MEASURE_WORD)]
    named = list(dict.fromkeys([*numbered, *forecasts, *measures]))
    others = [c for c in (*draft.having("forecast"), *named) if c not in measures]
    if plain := [column for column in columns if column not in named]:
        last = [Candidate(column, 0, is_tracked=False, miss=np.inf) for column in named]
        return [*ranked(draft, plain, others), *last]
    return ranked(draft, columns, draft.having("forecast"))


def _worth_offering(candidates: Sequence[Candidate]) -> list[Column]:
    """Return all candidates if they are few, and otherwise only those with signs of an outcome."""
    tracked = [one for one in candidates if one.is_tracked or one.points] or candidates
    if len(tracked) > MOST_OFFERS:
        tracked = [one for one in tracked if one.points]
    return [one.column for one in tracked]


def refuse_no_outcome(draft: Draft) -> None:
    """Unless none is needed, and none can be hiding among the columns."""
    table, told = draft.table, draft.told
    unclaimed = [column.label for column in draft.free if holds_values(column)]
    described = told.forecasters or draft.one("statistic")
    if not told.needs_outcomes and described and not unclaimed and told.actual == "actual":
        return
    elsewhere = (
        f"Name it with {option('actual')}, or add {option('outcomes')} if they are in another file."
    )
    if told.actual != "actual":
        raise table.no_column(told.actual, option("actual"))
    if draft.one("statistic") and not unclaimed:  # the teams of a hub give no outcomes
        raise InputError(f"{table.source} has only forecasts. Add {option('outcomes')}.")
    candidates = likeliest_outcomes(draft)
    ideas = _offers(_worth_offering(candidates))
    too_few_columns = len(candidates) < (1 if draft.having("forecast") else 2)
    if table.find(CELLS) or too_few_columns:  # so perhaps some rows hold the outcomes
        labels = [
            c
            for c in (*draft.having("forecaster", "series"), *draft.free)
            if c.spellings and len(c.distinct) <= 12 and not c.has_dates
        ]
        texts = [text for column in labels for text in column.texts]
        texts.sort(key=lambda text: headings.says(text, headings.FORECAST_WORD))
        ideas = [
            Offer({"actual": text}, f"the rows of {text!r} are the outcomes") for text in texts
        ]
    names = listing((column.title for column in table.columns if holds_values(column)), 30)
    none = "no row" if table.find(CELLS) else f"none of {names}"
    if not told.needs_outcomes and not draft.one("forecaster"):
        everyone = [*told.forecasters, *unclaimed]
        ideas.insert(2, Offer({"forecasters": everyone}, "there are no outcomes yet"))
    cause = f"{table.source}: {none} is called the outcome. {elsewhere}"
    error = UndecidedError if candidates and not ideas else AmbiguityError
    raise error(cause, [*outcomes_elsewhere(draft), *ideas])
