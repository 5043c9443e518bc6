"""Are the rows periods at all? Or are they names, or transactions within a period?"""

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import row_median
from corrcomb.notes import option
from corrcomb.readers.building.archive import Built, build
from corrcomb.readers.building.rows import AGGREGATES
from corrcomb.readers.building.timeline import joined, periods_of, read_timeline
from corrcomb.readers.layout import ROW_ORDER
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.step import with_calendar
from corrcomb.readers.sources.folders import EARLIER_FILE_DATE, FILE_DATE, PLACES
from corrcomb.readers.sources.table import Table, combinations

_WELL_FILLED = 0.7  # the share of series and periods that have a row
_SHORTEST_SPANS = {"month": 360, "week": 80}  # in days, for so many of them to be a record


def hide_file_dates(draft: Draft) -> Draft:
    """They count only where the table's own columns leave something open."""
    columns = filter(None, map(draft.table.find, (FILE_DATE, EARLIER_FILE_DATE)))
    unused = [column for column in columns if column in draft.free]
    return draft.cast(unused, "ignored", "evident", "not needed")


def dates_from_files(draft: Draft) -> Draft:
    period, origin = map(draft.table.find, (FILE_DATE, EARLIER_FILE_DATE))
    if period is None or draft.having("period", "origin") or draft.told.period:
        return draft
    draft = draft.cast(
        [period], "period", "assumed", f"as nothing else is dated ({option('period')})"
    )
    if origin and not draft.one("horizon") and draft.told.lag is None:
        return draft.cast([origin], "origin", "assumed", f"as it comes first ({option('lag')})")
    return draft


def refuse_names(draft: Draft) -> Draft:
    """With no dates, rows are taken as periods only if they do not each have a name."""
    table = draft.table
    if draft.having("period", "origin") or ROW_ORDER in draft.told.period:
        return draft
    first = next(column for column in table.columns if column.filled.any())
    own = not first.has_numbers and not first.has_events and len(first.distinct) == len(table) > 1
    if not own or first.label in PLACES:
        return draft
    ideas = [
        Offer({"sheet": name}, f"the data are on the sheet {name}") for name in table.other_sheets
    ]
    raise AmbiguityError(
        f"{table.source}: each row has a name in {first.title} and none has a date, so the rows "
        "are hardly periods. A backtest needs the same things forecast again and again.",
        [
            *([] if draft.told.sheet else ideas),
            Offer({"period": ROW_ORDER}, "the rows are periods after all, the oldest first"),
        ],
    )


def series_of_transactions(draft: Draft) -> Draft:
    """Repeats say nothing here. A series is a label that has rows in most periods."""
    table = draft.table
    if draft.told.series or not draft.one("period"):
        return draft
    layout = with_calendar(draft).layout
    targets = read_timeline(table, layout, np.zeros(len(table), dtype=bool)).targets
    chosen, periods = [column.codes for column in draft.having("series")], len(np.unique(targets))
    coded = draft.apart is not None  # a number that both tables have is a key too
    texts = [c for c in draft.free if not c.has_numbers or (coded and c.is_whole)]
    texts = [c for c in texts if not (c.has_dates or c.label in PLACES)]
    for column in sorted(texts, key=lambda column: len(column.distinct)):
        names = [*chosen, column.codes]
        if draft.apart is not None:
            fits = draft.apart.find(column.name) is not None and (
                not column.has_numbers or 4 * len(column.distinct) <= len(table)
            )
        else:
            more = combinations(names) > (combinations(chosen) if chosen else 1)
            fits = more and combinations(
                [*names, targets]
            ) >= _WELL_FILLED * periods * combinations(names)
        if fits:
            draft, chosen = (
                draft.cast(
                    [column],
                    "series",
                    "assumed",
                    f"as each of its labels occurs in most periods ({option('series')})",
                ),
                names,
            )
    return draft


def aggregate_offers(draft: Draft, table: Table) -> list[Offer]:
    """By the longest period that leaves a record, where the dates are days."""
    layout = draft.layout
    if layout.aggregate or not layout.period:
        return []
    periods = periods_of(table, joined(table, layout.period), layout.date_order)[0][0]
    days = [span.first.toordinal() for span in periods.spans]
    if draft.told.unit or not days or periods.calendar.scale == "month":
        return AGGREGATES
    units = [unit for unit, span in _SHORTEST_SPANS.items() if np.ptp(days) >= span]
    sums = [
        Offer({"aggregate": "sum", "unit": unit}, f"the rows of each {unit} add up")
        for unit in [*units[:1], *(["day"] if periods.calendar.scale == "second" else [])]
    ]
    return [*sums, *AGGREGATES]


def _typical_miss(built: Built) -> float:
    archive = built.archive
    return float(row_median(np.abs(archive.actual - archive.mean).ravel()))


def ask_if_outcomes_add_up(draft: Draft, table: Table, built: Built) -> None:
    """Of several outcomes in a period, one is picked. Ask if their sum fits far better."""
    if draft.apart is None or not built.picked:
        return
    try:
        summed = build(table, draft.apart, draft.decide("aggregate", "sum", "told", "").layout)
    except InputError:
        return
    if _typical_miss(summed) < _typical_miss(built) / 2:
        raise AmbiguityError(
            f"{draft.apart.source} has several dates in each period that is forecast, and their "
            "sum is far nearer to the forecasts than any one.",
            AGGREGATES,
        )
