"""What do the columns of a separate table of outcomes hold?"""

from dataclasses import replace

from corrcomb.errors import AmbiguityError, Offer, listing
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.layout import OutcomeTable
from corrcomb.readers.sense import FEWEST_TO_TELL
from corrcomb.readers.sniffing.dated_headings import dated_headings
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.forecasters import is_counter
from corrcomb.readers.sniffing.outcome import holds_values, outcome_like
from corrcomb.readers.sniffing.period import are_years, find_period
from corrcomb.readers.sniffing.times import horizons_with
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Told
from corrcomb.readers.values.text import loosely

_NEARLY_ALL = 0.98


def _counterpart(draft: Draft, own: Draft, column: Column, *, alone: bool) -> Column | None:
    """The column that the user names, or that with the same heading, or with the same labels."""
    if other_name := draft.told.among_outcomes.get(column.label):
        return own.table.require(other_name, option("series"))
    labels = set(map(loosely, column.distinct))
    alike = [
        other
        for other in own.free
        if len(labels) > 1 or not column.has_numbers
        if not (other.has_dates or (other.has_only_numbers and not other.is_whole))
        if len(other.distinct) <= 100 * len(labels) and labels <= set(map(loosely, other.distinct))
    ]
    usual = own.named(headings.SERIES) if alone else []
    return next(iter([*own.named([column.key]), *usual, *alike]), None)


def lone_series(draft: Draft) -> Draft:
    """Forecasts for one area, beside the outcomes of many."""
    if draft.apart is None or draft.having("series"):
        return draft
    own = Draft(draft.apart, Told())
    for column in draft.free:
        if len(column.distinct) == 1 and column.present and not column.has_numbers:
            other = _counterpart(draft, own, column, alone=False)
            if other and len(other.distinct) > 1:
                return draft.cast([column], "series", "evident", f"as {other.title} has its name")
    return draft


def _same_periods(draft: Draft, theirs: Column) -> Column | None:
    """Return the column that spells its periods as the outcomes do, or else has their heading."""
    dated = [column for column in draft.free if column.has_dates or are_years(column)]
    dated.sort(key=lambda column: column.key != theirs.key)
    known = set(theirs.texts)
    alike = [c for c in dated if 2 * len(known.intersection(c.texts)) > len(c.texts)]
    return next(iter(alike or [column for column in dated if column.key == theirs.key]), None)


def shared_period(draft: Draft) -> Draft:
    """The column of periods that both tables have is the period. An earlier date is the origin."""
    told = draft.told
    if draft.apart is None or told.period or told.aggregate or draft.one("period"):
        return draft
    theirs = find_period(Draft(draft.apart, Told())).having("period")
    usual = find_period(draft).having("period")
    if len(theirs) != 1 or len(usual) != 1 or usual[0].key in headings.TARGET:
        return draft
    made = usual[0]
    shared = _same_periods(draft, theirs[0])
    if shared is None or shared is made or not made.has_dates:
        return draft
    if (namesake := draft.apart.find(made.label)) and namesake is not theirs[0]:
        return draft
    dated = draft.cast([shared], "period", "evident", "as the outcomes have it too")
    ahead = horizons_with(dated, made)
    if ahead is None or (ahead >= 0).mean() <= 0.5:
        return draft
    restates = not ahead.any() and len(made.distinct) == len(shared.distinct)
    if restates:
        return draft
    if (
        draft.one("origin")
        or draft.named(headings.ORIGIN)
        or (told.lag is not None and ahead.any())
    ):
        return dated
    return dated.cast([made], "origin", "evident", f"as {shared.title} is the period")


def _is_copy(ours: Column, theirs: Column) -> bool:
    """Return True if a column repeats the other table's. Few values could agree by chance."""
    known = set(theirs.texts)
    found = [ours.texts[code] in known for code in ours.present]
    return sum(found) >= _NEARLY_ALL * len(found) and len(found) >= FEWEST_TO_TELL


def namesakes(draft: Draft) -> Draft:
    """Where both tables have the same headings, a column forecasts the outcome of its own name."""
    own, apart = draft.layout.outcome_table, draft.apart
    if own is None or apart is None or own.across or draft.having("forecast"):
        return draft
    ours = draft.table.find(own.outcome)
    if ours is None or outcome_like([ours], Told()) or not holds_values(ours):
        return draft
    found = draft.findings.get(ours.label)
    if (found and found.basis == "told") or _is_copy(ours, apart.require(own.outcome)):
        return draft
    rest = [column for column in draft.free if column is not ours]
    others = [c for c in rest if (theirs := apart.find(c.label)) and holds_values(theirs)]
    if rest and not others:  # beside models, it may be the outcome as it was once known
        reason = f"being taken for an older copy of the outcome ({option('forecasters')})"
        return draft.cast([ours], "ignored", "assumed", reason) if found else draft
    kept = {label: one for label, one in draft.findings.items() if label != ours.label}
    draft = replace(draft, findings=kept)
    draft = draft.cast(others, "ignored", "evident", "for the outcome of the same name")
    if len(others) < len(rest):
        return draft
    return draft.cast([ours], "forecast", "evident", "as the outcome has its name")


def _series(draft: Draft, own: Draft) -> tuple[dict[str, str], list[Column]]:
    """Its column for each of the series' columns, and those that vary but that it lacks."""
    columns, matched, lacking = draft.having("series"), {}, []
    for column in columns:
        if other := _counterpart(draft, own, column, alone=len(columns) == 1):
            matched[column.label] = other.label
            own = own.cast([other], "series", "evident", "")
        elif len(set(map(loosely, column.distinct))) > 1:
            lacking.append(column)
    shared = list(map(draft.table.find, draft.told.shared_outcomes))
    if unclear := [c for c in lacking if c not in shared and "scenario" not in c.key]:
        titles = listing(column.title for column in unclear)
        keywords = {"shared_outcomes": [*draft.told.shared_outcomes, *(c.label for c in unclear)]}
        raise AmbiguityError(
            f"{own.table.source} has no column {titles}, so its outcomes cannot be matched to the "
            f"series. If it has another name there, give {option('series', 'OURS=THEIRS')}.",
            [Offer(keywords, f"the outcomes do not depend on {titles}")],
        )
    return matched, lacking


def _values(own: Draft, forecasts: Table) -> Column:
    told = own.told
    named = own.having("forecast") or outcome_like(own.free, told)
    if told.actual != "actual":
        if not named:
            raise own.table.no_column(told.actual, option("actual"))
        return named[0]
    named = [column for column in named if not is_counter(own, column)]
    if named and (len(named) == 1 or named[0].key in headings.OUTCOME):
        return named[0]
    numbers = [c for c in own.free if holds_values(c) and c.key and not is_counter(own, c)]
    shared = [column for column in numbers if forecasts.find(column.name)]
    for found in [] if named else [own.named(headings.VALUE)[:1], numbers, shared]:
        if len(found) == 1:
            return found[0]
    rivals = named or numbers
    raise AmbiguityError(
        f"{own.table.source}: the outcomes could be {listing((c.title for c in rivals), 30)}.",
        [Offer({"actual": column.label}, f"{column.title} is the outcome") for column in rivals],
    )


def outcome_table(draft: Draft) -> Draft:
    if draft.apart is None:
        return draft
    own = dated_headings(Draft(draft.apart, Told(draft.told.actual, decimal=draft.told.decimal)))
    own = own.cast(filter(None, map(own.table.find, draft.told.ignore)), "ignored", "told", "")
    # Beside `oracle_value`, a hub's `as_of` says where the table came from, not when it was known.
    vintages = [] if own.table.find("oracle_value") else own.named(headings.VINTAGE)
    vintages = [column for column in vintages if column.has_dates or column.is_whole][:1]
    own = own.cast([*vintages, *own.named(["as_of"])], "ignored", "evident", "")
    series, lacking = _series(draft, own)
    own = own.cast(map(own.table.require, series.values()), "series", "evident", "")
    theirs = draft.told.among_outcomes
    parts = {part: theirs.get(name, name) for part, name in draft.layout.period.items()}
    for name in set(parts.values()) & set(theirs.values()):
        own.table.require(name, option("period"))
    if parts and all(map(own.table.find, parts.values())) and not own.one("period"):
        for part, name in parts.items():
            own = own.cast([own.table.require(name)], "period", "evident", "", part=part)
    else:
        hidden = own.cast(outcome_like(own.free, own.told), "outcome", "evident", "")
        found = {k: v for k, v in find_period(hidden).findings.items() if v.role == "period"}
        own = replace(own, findings={**own.findings, **found})
    if not own.one("period"):
        raise AmbiguityError(
            f"{own.table.source} has no column of periods. "
            f"Name it by {option('period', 'OURS=THEIRS')}."
        )
    values, statistic = _values(own, draft.table), own.table.find("output_type")
    layout = OutcomeTable(
        values.label,
        own.layout.period,
        series,
        vintages[0].label if vintages else None,
        statistic.label if statistic else None,
        "across" in own.decisions,
    )
    unused = tuple(name for name in own.layout.ignore if name not in layout.columns)
    sentence = f"The outcomes are {values.title} of {own.table.source}"
    sentence += f", with vintages in {vintages[0].title}" if vintages else ""
    sentence += f", for every {listing(column.title for column in lacking)}" if lacking else ""
    return draft.decide("outcome_table", replace(layout, ignore=unused), "evident", f"{sentence}.")
