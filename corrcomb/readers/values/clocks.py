"""Hours across a change of the clocks, in times that name no zone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.readers.values.calendars import Calendar
from corrcomb.readers.values.dates import DAY

# Between them these have the dates and hours at which nearly all clocks change.
_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
)
_EPOCH = (pd.Timestamp("1970").toordinal() - 1) * DAY


def _faults(ticks: Ints, groups: Ints, step: int) -> int:
    """Count the missing periods and the repeated rows."""
    missing = np.ptp(ticks) // step + 1 - len(np.unique(ticks))
    return int(missing + pd.DataFrame({"tick": ticks, "group": groups}).duplicated().sum())


def clock_of(local: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """Return the distinct local times in order, with how far each is ahead of UTC.

    A time that comes twice, as the clocks go back, is listed twice, with summer time first.
    """
    pairs = pd.DataFrame({"local": local, "offset": offsets}).drop_duplicates()
    pairs = pairs.sort_values(["local", "offset"], ascending=[True, False])
    return pairs["local"].to_numpy(), pairs["offset"].to_numpy()


def second_time_round(local: Ints, offsets: Ints) -> Bools:
    """Return, by row, whether it lies in the later of two hours that the clocks show alike."""
    return offsets < pd.Series(offsets).groupby(local).transform("max").to_numpy()


def across_clock_changes(
    calendar: Calendar, local: Ints, groups: Ints, empty: Bools
) -> tuple[Calendar, Ints]:
    """Return each row's time in UTC, if some zone's changes explain a missing or a repeated hour.

    Only the order of rows tells the two halves of a repeated hour apart, so they must be in order
    within each of the `groups`. Otherwise the times stay as they are. An `empty` row may stand for
    the hour that the clocks skip.
    """
    fewest, best = _faults(local, groups, calendar.step), (calendar, local)
    if not fewest or calendar.step > 3600:
        return best
    rows = pd.DataFrame({"tick": local, "group": groups})
    moves = np.sign(rows.groupby("group")["tick"].diff().dropna())
    repeat = rows.duplicated(keep="first" if moves.mean() > 0 else "last").to_numpy()
    summer = ~repeat | (abs(moves.mean()) < 0.8)
    times = pd.to_datetime(local - _EPOCH, unit="s")
    for zone in _ZONES:
        zoned = times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        skipped = np.asarray(zoned.isna())
        if (skipped & ~empty).any():
            continue
        zoned = times.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        ticks = zoned.as_unit("s").asi8 + _EPOCH
        faults = _faults(ticks[~skipped], groups[~skipped], calendar.step)
        if faults < fewest:
            clock = clock_of(local, local - ticks)
            phase = int(ticks[0]) % calendar.step
            fewest, best = faults, (replace(calendar, clock=clock, phase=phase), ticks)
    return best
