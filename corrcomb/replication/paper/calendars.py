"""The calendar on which a config's dates are read: the survey's quarters, or a user's periods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from corrcomb.errors import InputError
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.replication.spf.quarters import quarter

Spells = Mapping[str, tuple[int, int]]
"""Named ranges of time, such as COVID. Each is given by its first and its last period."""


def in_spells(spells: Spells, periods: Ints) -> Bools:
    """Return True for each period that lies in any of the spells."""
    inside = np.zeros(len(periods), dtype=bool)
    for first, last in spells.values():
        inside |= (periods >= first) & (periods <= last)
    return inside


@dataclass(frozen=True)
class ScoringPeriod:
    """The targets that one row of Table 3 scores. A config lists these under `periods`."""

    name: str
    first: int | None = None
    last: int | None = None
    without: Spells = field(default_factory=dict)
    description: str = ""

    def spans(self, targets: Ints) -> Bools:
        """Return True for each target between the period's ends, excluded or not."""
        first = -np.inf if self.first is None else self.first
        last = np.inf if self.last is None else self.last
        return (targets >= first) & (targets <= last)

    def scores(self, targets: Ints) -> Bools:
        """Return True for each target between the period's ends that is not excluded."""
        return self.spans(targets) & ~in_spells(self.without, targets)


@dataclass(frozen=True)
class ConfigCalendar:
    """Turns the dates of a config into period numbers."""

    read: Callable[[str], tuple[int, int]]
    """Gives the first and last period within a date. On a monthly calendar, a year has twelve."""
    example: str
    """A date on this calendar, for error messages."""

    def periods_in(self, date: str, key: str) -> tuple[int, int]:
        """Return the first and last period within a date, which the config has under `key`."""
        try:
            return self.read(date)
        except InputError:
            raise InputError(
                f"The config's {key} has {date!r}, which is not on the file's calendar. Write it "
                f"like {self.example}, and leave out `extends` if it comes from there."
            ) from None

    def ends(self, start: str | None, end: str | None, key: str) -> tuple[int | None, int | None]:
        """Return the first and last period of a range. An open end stays None."""
        first = None if start is None else self.periods_in(start, key)[0]
        last = None if end is None else self.periods_in(end, key)[1]
        if first is not None and last is not None and first > last:
            raise InputError(f"The config's {key} is reversed: {start} is after {end}.")
        return first, last


def _one_quarter(date: str) -> tuple[int, int]:
    return quarter(date), quarter(date)


QUARTERS = ConfigCalendar(_one_quarter, "2020Q1")
"""The survey's calendar."""
