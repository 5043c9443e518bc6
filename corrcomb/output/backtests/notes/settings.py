"""What the options for a user's own forecasts need, from the methods and from the table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from corrcomb.engine.contract import Method
from corrcomb.engine.setup import Setup
from corrcomb.output.unused import Need, unused
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.told import Told

Job = Literal["backtest", "forecast", "combine", "fit"]

_SCORING = {"min_train", "exclude", "lag", "delay", "loss", "weight_by"}
_INTERVALS = {"min_train", "exclude", "lag", "delay"}


def _read_by(method: Method, job: Job) -> set[str]:
    """Return the options that shape a method's result, going by the method's traits."""
    combination = method.combination
    correction = method.correction
    correction_learns = correction is not None and correction.learns
    options = {*combination.takes, *(correction.takes if correction else ())}
    if combination.imputes:
        options.add("impute")
    if combination.follows_loss:
        options.add("loss")
    if (combination.learns and combination.uses_window) or correction_learns:
        options.add("window")
    if combination.learns or correction_learns:
        options.add("exclude")
    if combination.learns or combination.repeats or correction:
        options |= {"lag", "delay"}
    if job in ("forecast", "fit") and not correction_learns:
        # Training only holds back early forecasts, which matter if a correction learns from them.
        options.discard("min_train")
    return options


def _by_a_method(keyword: str, reason: str, remedy: str = "", left: str = "") -> Need[set[str]]:
    """Return the need of an option that it be among those which the methods or the job read."""
    return Need((keyword,), lambda used: keyword in used, reason, remedy, left)


_OF_THE_METHODS = [
    _by_a_method("weights", "the method weights is not run", "Add it to the methods."),
    _by_a_method("known", "no method has +reg", left="only sets its columns aside"),
    _by_a_method("reg_lags", "no method has +reg"),
    _by_a_method("signal", "no method has +NUMBER, +hist or +guarded"),
    _by_a_method("impute", "no method fills in missing forecasts"),
    _by_a_method("window", "no method learns from a window"),
    _by_a_method("exclude", "nothing is learned or scored"),
    _by_a_method("min_train", "no forecast here waits for a period of training"),
    _by_a_method("lag", "no method uses past outcomes"),
    _by_a_method("delay", "no method uses past outcomes"),
    _by_a_method("loss", "nothing is scored, and only auto and greedy learn under it"),
    _by_a_method("weight_by", "nothing is scored", left="only sets its column aside"),
]


def unused_by_methods(
    job: Job, methods: Sequence[Method], setup: Setup, *, intervals: bool = False
) -> list[str]:
    """Warn of each option that the user set, and that neither the methods nor the job read."""
    used = {keyword for method in methods for keyword in _read_by(method, job)}
    if job == "backtest":
        used |= _SCORING
    if job == "forecast":
        used.add("lag")  # It is also the horizon that the table shows.
    if intervals:
        used |= _INTERVALS
    return unused(setup.given, _OF_THE_METHODS, used)


@dataclass(frozen=True)
class _Read:
    """A table as it was read, and what the user had said about it."""

    reading: TracedReading
    told: Told

    def may_have_ambiguous_dates(self) -> bool:
        """Return False if every date starts with its year, or is a small whole number."""
        layout = self.reading.account.layout
        if layout.across or layout.outcome_table or self.told.future is not None:
            return True
        names = [*layout.period.values(), layout.origin]
        columns = filter(None, map(self.reading.own_table.find, names))
        texts = [text for column in columns for text in column.texts]
        texts += map(str, self.told.exclude)
        return not all(re.match(r"\d{4}(\D|$)|-?\d{1,3}$", text) for text in texts)

    def shares_outcomes(self) -> bool:
        """Return True if the table of outcomes lacks a column that names the series."""
        layout = self.reading.account.layout
        table = layout.outcome_table
        return table is not None and not set(layout.series) <= set(table.series)

    def counts_in_the_unit(self) -> bool:
        return self.reading.account.layout.step == f"1 {self.told.unit}"

    def has_headings_as_told(self) -> bool:
        layout = self.reading.account.layout
        by_horizon = any(value.horizon is not None for value in layout.forecasts)
        if self.told.across == "horizons":
            return by_horizon
        return layout.across or self.told.across == "forecasters"


_OF_THE_TABLE: list[Need[_Read]] = [
    Need(("date_order",), _Read.may_have_ambiguous_dates, "no date is written like 01/02/24"),
    Need(("unit",), _Read.counts_in_the_unit, "the periods are not dates"),
    Need(("across",), _Read.has_headings_as_told, "the rows already say what is forecast when"),
    Need(
        ("shared_outcomes",),
        _Read.shares_outcomes,
        "there is no table of outcomes that lacks a column of the series",
    ),
    Need(
        ("bounds_level",),
        lambda read: read.reading.account.layout.quantiles,
        "no bounds are read from headings, which takes {quantiles}",
    ),
]


def unused_in_reading(given: Iterable[str], reading: TracedReading, told: Told) -> list[str]:
    """Warn of each option that the user set, and that has no meaning for this table."""
    return unused(given, _OF_THE_TABLE, _Read(reading, told))
