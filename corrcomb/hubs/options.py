"""What the options for reading mean for a hub. Each takes effect, or is named in a caution."""

from collections.abc import Iterator
from dataclasses import fields

from corrcomb.hubs.outcomes import HubOutcomes
from corrcomb.notes import Caution, option
from corrcomb.readers.told import Told

OWN_DESCRIPTION = (
    *("layout", "series", "period", "origin", "horizon", "model", "value", "quantile"),
    *("unit", "aggregate", "blocks", "lag", "known", "weight_by", "close_gaps", "future"),
)
"""With any of these the user describes the files, which are then read as any others."""
_ALWAYS_USED = (
    *("exclude", "delay", "outcomes", "forecasters", "ignore", "quantiles", "where"),
    *("absent", "through"),
)
_FOR_OTHER_OUTCOMES = (
    *("actual", "sheet", "outcomes_sheet"),
    *("date_order", "decimal", "shared_outcomes"),
)
"""These describe a table of outcomes that is not the hub's standard target data."""
_NO_OPTIONS = ("among_outcomes", "needs_outcomes")


def describes_the_files(told: Told) -> bool:
    values = (getattr(told, name) for name in OWN_DESCRIPTION)
    return told.future is not None or any(values)


def unused_options(told: Told, outcomes: HubOutcomes) -> Iterator[Caution]:
    """Yield a caution for each option that was given and has no effect on this hub."""
    has_other_outcomes = outcomes.table is not None and not outcomes.is_standard
    defaults = Told()
    for name in (field.name for field in fields(Told)):
        if name in (*OWN_DESCRIPTION, *_ALWAYS_USED, *_NO_OPTIONS):
            continue
        given = getattr(told, name)
        if given == getattr(defaults, name) or given == []:
            continue
        if name not in _FOR_OTHER_OUTCOMES:
            reason = "a hub's files are read as hub-config describes them"
            yield Caution(f"{option(name)} has no effect, as {reason}.", "Leave it out.")
        elif not has_other_outcomes:
            yield Caution(
                f"{option(name)} has no effect on a hub's own files.",
                f"It would apply to a table named with {option('outcomes')}.",
            )
