"""Name the part of a ledger that is not used, and the series that it never mentions."""

from collections.abc import Iterator

import numpy as np

from corrcomb.errors import listing
from corrcomb.estimators.arrays import Bools, Floats
from corrcomb.notes import Caution, Note, Routine
from corrcomb.readers.building.ledgers.ledger import Ledger
from corrcomb.readers.building.ledgers.settling import Plan, Settled, Slots


def _names(ledger: Ledger, among: Bools) -> str:
    return listing(ledger.names[series] for series in np.flatnonzero(among).tolist())


def _amount(values: Floats) -> str:
    return f"{round(float(values.sum()), 6):,.12g}"


def never_mentioned(ledger: Ledger, plan: Plan, settled: Settled) -> Iterator[Note]:
    """Name the series that have forecasts but no row at all. They may have been renamed."""
    mentioned = np.bincount(ledger.series, minlength=len(ledger.names)) > 0
    planned = np.bincount(plan.forecast.series, minlength=len(ledger.names)) > 0
    lacking = planned & ~mentioned
    if not lacking.any():
        return
    cause = f"Not scored, as {ledger.source} has no outcome for it: {_names(ledger, lacking)}."
    if (mentioned & ~planned).any():
        cause += f" Only the ledger has {_names(ledger, mentioned & ~planned)}."
    due = lacking[plan.forecast.series] & (plan.forecast.targets < settled.first_open)
    kind = Caution if due.any() else Routine  # a launch that is still to come has no rows yet
    yield kind(cause, "If a series was renamed, give it one name in both tables.")


def tally(ledger: Ledger, plan: Plan, settled: Settled) -> Iterator[Note]:
    """Split the ledger's total into what is used, and what is left out for each reason."""
    planned = np.bincount(plan.forecast.series, minlength=len(ledger.names)) > 0
    unplanned = ~planned[ledger.series]
    is_open = ~unplanned & settled.is_open
    used = ~settled.is_open & Slots(ledger.series, ledger.targets).within(plan.forecast)
    others = np.bincount(ledger.series[unplanned], minlength=len(ledger.names)) > 0
    reasons = {
        "in open periods": is_open,
        "in periods with no forecast": ~(unplanned | is_open | used),
        f"of series with no forecasts ({_names(ledger, others)})": unplanned,
    }
    parts = [f"{_amount(ledger.values[rows])} {why}" for why, rows in reasons.items() if rows.any()]
    if parts:
        yield Routine(
            f"The outcomes in {ledger.source} add up to {_amount(ledger.values)}, of which "
            f"{_amount(ledger.values[used])} is used. Left out: {'; '.join(parts)}."
        )
