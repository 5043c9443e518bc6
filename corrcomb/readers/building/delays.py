"""When outcomes become known, and what follows for forecasts that have no origin."""

from dataclasses import replace

import numpy as np

from corrcomb.errors import AmbiguityError, InputError, Offer, plural
from corrcomb.notes import option
from corrcomb.readers.building.entries import Entries
from corrcomb.readers.building.outcomes import Outcomes
from corrcomb.readers.layout import Layout
from corrcomb.readers.told import MOST_LAG


def delay_of(entries: Entries, layout: Layout) -> int:
    times = entries.times
    if times.horizons is None:
        if layout.delay is not None:
            raise AmbiguityError(
                "A delay needs a column of origins or horizons, and there is none.",
                [
                    Offer(
                        {"delay": None, "lag": layout.delay + 1}, "forecasts look one period ahead"
                    )
                ],
            )
        return 0
    dated = np.flatnonzero(
        entries.given if times.undated is None else entries.given & ~times.undated
    )
    horizons = times.horizons[dated] if len(dated) else np.ones(1, dtype=np.intp)
    low, high = int(horizons.min()), int(horizons.max())
    if max(high, -low) > MOST_LAG:
        place = entries.place(dated[np.abs(horizons).argmax()])
        raise InputError(f"{place}: horizons run from {low} to {high}. Look for a mistyped date.")
    least = max(1 - low, 0)
    if layout.lag is not None:
        if low < high or layout.delay is not None or layout.lag < low + least:
            delay = max(layout.lag - low, least)
            raise AmbiguityError(
                f"{option('lag', layout.lag)} does not fit: these data have horizons, from {low} "
                f"to {high}, and each one's lag is that horizon plus {option('delay')}.",
                [Offer({"lag": None, "delay": delay}, f"the shortest lag is {low + delay}")],
            )
        return layout.lag - low
    if layout.delay is not None and layout.delay < least:
        raise AmbiguityError(
            f"With {option('delay', layout.delay)}, a forecast at horizon {low} would know its own "
            "outcome.",
            [Offer({"delay": least}, "outcomes come as soon as they can")],
        )
    return least if layout.delay is None else layout.delay


def with_open_origins(entries: Entries, outcomes: Outcomes, delay: int) -> Entries:
    """Date each forecast that has no origin to when its series' last outcome became known."""
    times = entries.times
    if times.undated is None:
        return entries
    open_ = times.undated & entries.given
    if not open_.any():
        return entries
    assert times.horizons is not None
    never, known = np.iinfo(np.int32).min, np.isfinite(outcomes.values)
    last = np.full(len(entries.series.names), never, dtype=np.intp)
    np.maximum.at(last, outcomes.series[known], outcomes.targets[known])
    unseen = np.where(open_, times.targets - 1, times.targets.max())
    first = np.full(len(last), times.targets.max())  # for a new series, with no outcome yet
    np.minimum.at(first, entries.series.codes, unseen)
    ahead = times.targets - np.where(last == never, first, last)[entries.series.codes]
    closed = open_ & (ahead < 1)
    if closed.any():
        raise InputError(
            f"{entries.place(closed.argmax())}: this forecast does not say when it was made, and "
            "it is not for a period after the last outcome. Give its origin, or delete the row."
        )
    return replace(
        entries, times=replace(times, horizons=np.where(open_, ahead - delay, times.horizons))
    )


def late_releases(entries: Entries, outcomes: Outcomes) -> list[str]:
    if outcomes.first is None:
        return []
    forecast = np.isin(outcomes.targets, entries.times.targets[entries.given])
    late = int((forecast & np.isnan(outcomes.first)).sum())
    if not late:
        return []
    flag = option("lag" if entries.times.horizons is None else "delay")
    return [
        f"{plural(late, 'outcome')} of {forecast.sum():,} came out later than {flag} allows. They "
        "are scored, but neither trained on nor used as signals."
    ]
