"""In what steps do the periods go, and how are the dates written?"""

import numpy as np

from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.building.timeline import joined, origin_column, periods_of
from corrcomb.readers.layout import Layout
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.values.horizons import unit_named


def with_calendar(draft: Draft) -> Draft:
    """Of the ways to read the periods, take the one that leaves the fewest gaps."""
    table, told = draft.table, draft.told
    layout: Layout = draft.layout
    origin, horizon = origin_column(table, layout), draft.one("horizon")
    if (column := joined(table, layout.period) if layout.period else origin) is None:
        basis = "told" if told.period else "evident" if table.from_frame else "assumed"
        sentence = (
            "No column holds periods, so the rows are taken in order, oldest first "
            f"({option('period')})."
        )
        return draft.decide("step", None, basis, sentence)  # type: ignore[arg-type]
    readings = periods_of(table, column, told.date_order)[0]
    periods = readings[0]
    if origin and origin.has_dates and not periods.spans:  # years, beside the months of rounds
        periods = next((one for one in readings if one.spans), periods)
    order = periods.order
    if origin and origin.has_dates and origin is not column:
        order = order or periods_of(table, origin, None)[0][0].order
    if order and not told.date_order:
        draft = draft.decide(
            "date_order", order, "evident", f"Dates are regular only in the order {order}."
        )
    units = (
        [unit_named(word) for word in headings.words(horizon.name) if len(word) > 1]
        if horizon
        else []
    )
    unit = next(filter(None, units), None) if periods.spans else None
    if unit:
        draft = draft.decide(
            "horizon_unit", unit, "evident", f"Horizons are in {unit}s, by their heading."
        )
    if told.unit and periods.spans:
        return draft.decide("step", f"1 {told.unit}", "told", f"The step is 1 {told.unit}.")
    step = periods.calendar.count()
    if not periods.spans and (origin or horizon):
        step = "1 period"
    elif unit and not layout.period and periods.calendar.scale != "business day":
        step = f"1 {unit}"
    if periods.yearless:
        ends = (
            periods.calendar.label(int(end(periods.ticks(periods.calendar))))
            for end in (np.min, np.max)
        )
        return draft.decide(
            "step",
            step,
            "assumed",
            f"The months have no year, and run from {' to '.join(map(str, ends))}.",
        )
    return draft.decide("step", step, "evident", f"The periods go in steps of {step}.")
