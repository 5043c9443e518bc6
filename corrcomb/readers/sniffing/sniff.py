"""Ask each question in turn, and check the answers against the archive that they give."""

from collections.abc import Collection
from dataclasses import dataclass

from corrcomb.errors import AmbiguityError, Offer, plural
from corrcomb.readers import headings
from corrcomb.readers.building.archive import Built, ConflictError, build, check_outcomes
from corrcomb.readers.building.entries import forecaster_of
from corrcomb.readers.building.rows import AGGREGATES
from corrcomb.readers.sniffing import blocks, doubts, merged_rows, past, quantiles, rows, times
from corrcomb.readers.sniffing.cycles import without_cycles
from corrcomb.readers.sniffing.dated_headings import dated_headings
from corrcomb.readers.sniffing.draft import Basis, Draft
from corrcomb.readers.sniffing.flags import split_names, told_columns, told_labels
from corrcomb.readers.sniffing.forecasters import find_forecasts, without_the_rest
from corrcomb.readers.sniffing.horizon_headings import horizon_headings
from corrcomb.readers.sniffing.keys import explain_conflict, find_keys
from corrcomb.readers.sniffing.numbered_rivals import check_numbered
from corrcomb.readers.sniffing.outcome import outcome, refuse_no_outcome
from corrcomb.readers.sniffing.outcome_table import (
    lone_series,
    namesakes,
    outcome_table,
    shared_period,
)
from corrcomb.readers.sniffing.proofs import Candidates, Verdict, verdicts
from corrcomb.readers.sniffing.step import with_calendar
from corrcomb.readers.sniffing.tools import known_tools
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Told


@dataclass(frozen=True)
class Sniffed:
    draft: Draft
    built: Built
    """What the draft's layout builds, so that this need not be done again."""


def _from_the_table(table: Table, apart: Table | None, told: Told) -> Draft:
    draft = Draft(table, split_names(table, told), apart)
    for question in (
        dated_headings,
        told_columns,
        blocks.told_blocks,
        rows.hide_file_dates,
        known_tools,
        outcome,
        shared_period,
        times.find_times,
        rows.dates_from_files,
        rows.refuse_names,
        find_keys,
        lone_series,
        told_labels,
        times.settle_origin,
        blocks.refuse_both,
        past.repeated_past,
    ):
        draft = question(draft)
    if not past.has_outcomes(draft) and "first_horizon" not in draft.decisions:
        refuse_no_outcome(draft)
    for question in (
        outcome_table,
        times.other_times,
        quantiles.by_heading,
        without_the_rest,
        namesakes,
    ):
        draft = question(draft)
    draft = find_forecasts(draft if draft.layout.quantiles else horizon_headings(draft, table))
    by_heading = draft.layout.forecasts[0].horizon is not None
    return draft if by_heading else with_calendar(times.only_date(draft))


def _built(draft: Draft, table: Table) -> Built:
    try:
        return build(table, draft.apart, draft.layout, quantiles=draft.told.quantiles)
    except ConflictError as conflict:
        raise explain_conflict(draft, conflict) from None
    except AmbiguityError as doubt:
        if doubt.ideas != AGGREGATES:
            raise
        raise merged_rows.explain_repeated_outcomes(draft, doubt) from None


def _columns_of(draft: Draft, names: list[str]) -> list[Column]:
    values = draft.layout.forecasts
    return [draft.table.require(value.column) for value in values if forecaster_of(value) in names]


def _ask(draft: Draft, found: Candidates, kept: list[int], open_: list[Verdict]) -> AmbiguityError:
    def labels(columns: list[int]) -> list[str]:
        names = [found.names[k] for k in columns]
        return names if draft.one("forecaster") else [c.label for c in _columns_of(draft, names)]

    doubted = sorted({k for verdict in open_ for k in verdict.columns})
    sound = [k for k in kept if k not in doubted]
    reasons = list(dict.fromkeys(verdict.reason for verdict in open_))
    more = (
        f" There is doubt about {plural(len(reasons) - 2, 'more column')}."
        if len(reasons) > 2
        else ""
    )
    without = {"forecasters": labels(sound)}
    if len(doubted) < len(sound):
        without = {"ignore": labels(doubted)}
    ideas = [Offer(without, f"{found.listing(doubted)} should be left out")] if sound else []
    called = [k for k in sound if doubts.is_called_forecast(found.names[k])]
    if called and called != sound:
        ideas.append(
            Offer({"forecasters": labels(called)}, f"only {found.listing(called)} should count")
        )
    elif len(sound) == len(doubted) == 1:
        ideas.append(Offer({"forecasters": labels(doubted)}, "it is the other way round"))
    if not (sound and any(headings.says(found.names[k], headings.OUTCOME_WORD) for k in doubted)):
        ideas.append(Offer({"forecasters": labels(kept)}, "all of these are forecasts"))
    return AmbiguityError(f"{draft.table.source}: {'; '.join(reasons[:2])}.{more}", ideas)


def _vetted(draft: Draft, built: Built) -> Draft:
    """Without what is proved to be no forecast. Raises if there is doubt."""
    found, long = Candidates(built.archive), draft.one("forecaster") is not None
    reached, aside = verdicts(found, draft.one("quantile") is not None), set[int]()
    for verdict in reached:
        if verdict.proved and (fresh := [k for k in verdict.columns if k not in aside]):
            names = [found.names[k] for k in fresh]
            aside.update(fresh)
            basis: Basis = "assumed" if verdict.debatable else "evident"
            if long:
                draft = draft.leave_out(names, basis, verdict.reason)
            else:
                draft = draft.cast(_columns_of(draft, names), "ignored", basis, verdict.reason)
    kept = [k for k in range(1, len(found.names)) if k not in aside]
    open_ = [verdict for verdict in reached if not verdict.proved]
    if not long:
        own = draft.layout.outcome_table
        heading = own.outcome if own else "".join(c.name for c in draft.having("outcome")[:1])
        siblings = own.ignore if own else [found.names[k] for k in kept]
        open_ += doubts.by_heading(found, kept, heading, siblings)
        assumed = [k for k in kept if draft.assumes(found.names[k])]
        open_ += doubts.unmoved(found, kept, assumed)
    if open_ := [*open_, *doubts.off_scale_alone(found, kept, long=long)]:
        raise _ask(draft, found, kept, open_)
    return draft


def sniff(table: Table, apart: Table | None, told: Told, offered: Collection[str] = ()) -> Sniffed:
    """Raises AmbiguityError where readings compete, with the likeliest first among its ideas.

    `offered` names the keywords of `told` that come from an offer, which unlike the user's own must
    pass every check.
    """
    draft = _from_the_table(table, apart, told)
    built = _built(draft, table)
    check_outcomes(built, told)
    merged_rows.check_aggregate(draft, built, offered)
    rows.ask_if_outcomes_add_up(draft, table, built)
    if (in_blocks := blocks.find_blocks(draft, built)) is not draft:
        draft, built = in_blocks, _built(in_blocks, table)
    while (later := past.known_at_origin(draft, built)) is not draft:
        draft, built = later, _built(later, table)
    if not (told.forecasters or draft.layout.quantiles):
        for check in (without_cycles, _vetted):
            if (checked := check(draft, built)) is not draft:
                draft, built = checked, _built(checked, table)
    draft = merged_rows.check_replaced_rounds(draft, built, offered)
    draft = check_numbered(draft, built, offered)
    if built.entries.decimal and not told.decimal:
        mark = built.entries.decimal
        draft = draft.decide("decimal", mark, "evident", f"The decimal mark is {mark!r}.")
    return Sniffed(past.lag_or_delay(draft, built), built)
