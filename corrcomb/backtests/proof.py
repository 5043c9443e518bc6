"""Decide whether a gain is proven. The headline and the verdict on correcting both ask here.

A gain is proven if it passes the test in `contest`, and three further checks:

1. It still passes without the series that favours it most.
2. It still passes without the period that favours it most.
3. It is still a gain when the earlier rounds, which are not scored, are counted too.

The last two guard against rare spikes. Between two spikes, unbiased forecasts look biased, and a
correction gains a little in each period until the next spike takes it all back.
"""

from dataclasses import dataclass
from typing import Literal

from corrcomb.backtests.contenders import beside
from corrcomb.backtests.contest import (
    Contest,
    LeftOut,
    contest,
    without_its_best_period,
    without_its_best_series,
)
from corrcomb.backtests.run import Backtest
from corrcomb.engine.path import ForecastPath

Flaw = Literal["one series", "one period", "earlier rounds"]
"""The check that a gain failed, although it passed the test."""


@dataclass(frozen=True)
class Proof:
    """The verdict on one forecast's gain over a rival."""

    contest: Contest
    tried: int
    """The number of forecasts that this one was picked from, for which the test allows."""
    flaw: Flaw | None = None
    left_out: LeftOut | None = None
    """The series or period on which the gain rests, if that is the flaw."""

    @property
    def holds(self) -> bool:
        """Return True if the gain is proven."""
        return self.contest.gains(self.tried) and self.flaw is None


def prove(run: Backtest, name: str, path: ForecastPath, rival: str, tried: int = 1) -> Proof:
    """Test the forecasts in `path`, which are called `name`, against a rival in `run.paths`."""
    group = beside(run, name, path)
    result = contest(group, name, rival)
    if not result.gains(tried):
        return Proof(result, tried)

    left_out = without_its_best_series(group, name, rival)
    if left_out and not left_out.rest.gains(tried):
        return Proof(result, tried, "one series", left_out)

    left_out = without_its_best_period(group, name, rival)
    if left_out and not left_out.rest.gains(tried):
        return Proof(result, tried, "one period", left_out)

    all_rounds = run.all_rounds
    if all_rounds and rival in all_rounds.paths:
        overall = contest(beside(all_rounds, name, path), name, rival)
        if not overall.worth_it:
            return Proof(result, tried, "earlier rounds")
    return Proof(result, tried)
