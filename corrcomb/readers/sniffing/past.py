"""Do the rounds repeat a past that was already known? And how old is the newest known outcome?"""

import re

import numpy as np

from corrcomb.errors import AmbiguityError, Offer, plural
from corrcomb.notes import option
from corrcomb.readers.building.archive import Built
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.times import horizons_with

_KNOWN = 0.1  # of the error one horizon on: a figure that near is a record, and no forecast
_DAY_AHEAD = re.compile(r"(?i)day[ _-]?ahead")


def _may_forecast_the_past(draft: Draft, lowest: int) -> bool:
    """A hub's horizon -1 forecasts a week that is not yet reported. A delay can say so too."""
    delay = draft.told.delay
    return draft.one("statistic") is not None or (delay is not None and delay >= 1 - lowest)


def repeated_past(draft: Draft) -> Draft:
    """Before the archive is built: a long past, or one that is all the outcomes there are."""
    origin, horizon = draft.one("origin"), draft.one("horizon")
    if "first_horizon" in draft.decisions or not (horizon or (origin and draft.one("period"))):
        return draft
    if horizon is None:
        assert origin is not None
        ahead = horizons_with(draft, origin)
    else:
        ahead = draft.table.numbers([horizon]).values[0] if horizon.is_whole else None  # type: ignore[assignment]
    if ahead is None or not np.nanmin(ahead) < 0 <= np.nanmax(ahead):
        return draft
    lowest = int(np.nanmin(ahead))
    if not has_outcomes(draft) and not draft.one("statistic"):  # a hub's teams give no outcomes
        sentence = "Each round's figures for past periods are outcomes, and the newest is scored."
        return draft.decide("first_horizon", 0, "assumed", sentence)
    repeats = "across" in draft.decisions or lowest < -1
    if repeats and not _may_forecast_the_past(draft, lowest):
        sentence = (
            "Figures for periods before their round's own are no forecasts "
            f"({option('delay', 1 - lowest)})."
        )
        return draft.decide("first_horizon", 0, "assumed", sentence)
    return draft


def has_outcomes(draft: Draft) -> bool:
    return bool(draft.apart or draft.one("outcome") or "outcome_rows" in draft.decisions)


def known_at_origin(draft: Draft, built: Built) -> Draft:
    """Values at horizon -1 or 0 that all but equal the outcome were known at the time."""
    archive = built.archive
    lowest = int(archive.horizons.min())
    if lowest > 0 or not archive.several_horizons or _may_forecast_the_past(draft, lowest):
        return draft

    def typical_miss(horizon: int) -> float:
        cells = archive.horizons == horizon
        both = (archive.actual[:, cells], archive.released[:, cells])
        misses = np.fmin(*(np.abs(archive.mean[:, cells] - outcomes) for outcomes in both))
        return (
            float(np.quantile(misses[np.isfinite(misses)], 0.5 if lowest else 0.9))
            if np.isfinite(misses).any()
            else np.nan
        )

    later = typical_miss(int(archive.horizons[archive.horizons > lowest].min()))
    if typical_miss(lowest) < _KNOWN * later * (1 if lowest else 1e-6):
        sentence = (
            f"The values at horizon {lowest} repeat known outcomes, so they are no forecasts."
        )
        return draft.decide("first_horizon", lowest + 1, "evident", sentence)
    return draft


def lag_or_delay(draft: Draft, built: Built) -> Draft:
    times, told, delay = built.entries.times, draft.told, built.archive.delay
    calendar = times.calendar
    if times.horizons is not None:
        if told.delay is not None or told.lag is not None:
            return draft
        newest = f"{calendar.count(delay)} before their own" if delay else "their own"
        sentence = f"Rounds knew outcomes up to {newest} period ({option('delay', delay)})."
        cutoffs = (origin := draft.one("origin")) and origin.key == "cutoff" and not delay
        vintages = draft.layout.outcome_table is not None and draft.layout.outcome_table.vintage
        checked = cutoffs or draft.layout.blocks or vintages or not has_outcomes(draft)
        return draft.decide("delay", delay, "evident" if checked else "assumed", sentence)
    if told.lag is not None:
        return draft
    named = [column for column in draft.having("forecast") if _DAY_AHEAD.search(column.name)]
    if named and calendar.scale == "second" and (daily := 86_400 // calendar.step) > 1:
        raise AmbiguityError(
            f"{draft.table.source}: {named[0].title} was made a day ahead, but a period is "
            f"{calendar.count()}, so a lag of 1 would use outcomes that were not known.",
            [
                Offer({"lag": daily * 3 // 2}, "it is made at noon for all of the next day"),
                Offer({"lag": daily}, "it is made at midnight, or 24 hours ahead"),
                Offer({"lag": 1}, f"it is made {calendar.count()} ahead after all"),
            ],
        )
    before = calendar.count() if calendar.scale != "number" else plural(1, "period")
    sentence = (
        f"Each forecast knew the outcome of {before} before ({option('lag')}, {option('blocks')})."
    )
    return draft.decide("lag", 1, "assumed", sentence)
