"""A user's backtest: the scores, and whether correcting helped."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from corrcomb.backtests.correcting import Effect, telling_effect
from corrcomb.backtests.decision import Decision, LongerLag, decide
from corrcomb.backtests.groups import By, whole
from corrcomb.backtests.individuals import alone, individual_scores
from corrcomb.backtests.run import BENCHMARK, Backtest, benchmark_of, one_window, run_backtest
from corrcomb.backtests.scores import score, scores_by
from corrcomb.engine.archive import Archive
from corrcomb.engine.intervals import check_levels
from corrcomb.engine.methods import Method, parse_methods
from corrcomb.engine.run import check_size
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import after_training
from corrcomb.errors import InputError, Routine, check_choice, listing

SIMPLE_METHODS = ("mean", "mean+0.5", "mean+hist")
ESTIMATED_METHODS = ("ols", "ols+hist", "gls")


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Out-of-sample accuracy of each method, all on the same periods."""

    scores: pd.DataFrame
    """By method: n, msfe, relative_msfe, mae, and the p-values dm_p and robust_p (both against the
    mean), ljung_box_p, cw_p (against its own uncorrected form) and mcs_p. Then wape, bias,
    relative_sse, mae_vs_naive and relative_rmse, the score that decides. With quantiles
    relative_wis decides, and wis and its three parts follow."""
    notes: tuple[str, ...]
    run: Backtest = field(repr=False)
    """The arrays behind the tables, for corrcomb's own figures. They may change."""
    asked: bool
    """Whether the methods were named."""
    longer_lag: LongerLag | None = field(repr=False)

    @cached_property
    def decision(self) -> Decision:
        """What `recommendation` words. Its fields may change."""
        return decide(self.run, self.effect, self.longer_lag)

    @cached_property
    def effect(self) -> Effect | None:
        """What `conclusion` words."""
        return telling_effect(self.run)

    @property
    def choice(self) -> str:
        """What to use: a method's or a forecaster's name."""
        return self.decision.choice.name

    @property
    def proven(self) -> bool:
        """Whether this record proves the choice better than the plain mean."""
        return self.decision.proven

    @property
    def detail(self) -> pd.DataFrame:
        """One row per period and method: period, method, forecast, actual, error, gamma."""
        return self.run.detail()

    @property
    def weights(self) -> pd.DataFrame:
        """The weights used, indexed by period and method, with a column per forecaster."""
        return self.run.weights()

    def by(self, group: str) -> pd.DataFrame:
        """`scores` for each `"horizon"`, `"series"` or `"cell"`, with those two as columns.

        A column that is constant within each series will do too. `series` then has its labels.
        """
        traits = self.run.archive.traits
        check_choice("group", group, [*get_args(By), *traits])
        labels = None if group in get_args(By) else [one or "(none)" for one in traits[group]]
        scores = scores_by(self.run, group, labels)
        if len(self.scores) == len(self.run.names):
            return scores
        own = [scores_by(one, group, labels).assign(mcs_p=np.nan) for _, one in alone(self.run)]
        return pd.concat([scores, *own], ignore_index=True)


def _estimated_methods(archive: Archive, setup: Setup) -> tuple[list[Method], list[str]]:
    """For one series, the paper's estimated weights if the data allow, and otherwise why not."""
    if len(archive.names) == 1 or not archive.single:
        return [], []
    estimated, skipped = parse_methods(ESTIMATED_METHODS), f"Not run: {listing(ESTIMATED_METHODS)}"
    if min(setup.min_train, setup.window or np.inf) - 2 * archive.lags[0] < 2 * len(archive.names):
        return [], [f"{skipped}, as training is short for so many weights. Try ols-shrink."]
    try:
        check_size(archive, estimated[-1], setup, after_training(archive, setup))
    except InputError as error:
        return [], [f"{skipped}. {error}"]
    return estimated, []


def _default_methods(archive: Archive, setup: Setup) -> tuple[list[Method], list[str]]:
    if one_window(archive):
        return parse_methods([BENCHMARK, benchmark_of(archive)]), []
    if archive.quantiles:
        two_sided = archive.quantiles.levels[0] <= 0.5 <= archive.quantiles.levels[-1]
        more = ["median+0.5"] * bool(two_sided) + ["weights"] * bool(setup.weights)
        return parse_methods(["median", "mean", "pool", *more, "auto"]), []
    names = list(SIMPLE_METHODS)
    if archive.known:
        names.append("mean+reg")
    if setup.weights:
        names += ["weights", "weights+hist"]
    estimated, notes = _estimated_methods(archive, setup)
    return [*parse_methods(names), *estimated, *parse_methods(["auto"])], notes


def evaluate(
    archive: Archive,
    names: Sequence[str],
    setup: Setup,
    levels: Sequence[object] = (),
    *,
    individuals: bool = False,
    longer_lag: LongerLag | None = None,
) -> Evaluation:
    methods, notes = (parse_methods(names), []) if names else _default_methods(archive, setup)
    run = run_backtest(archive, methods, setup, check_levels(levels))
    group = whole(run)
    scores = pd.DataFrame(score(group)).set_index("method")
    if one_window(archive):
        individuals = True
        notes.append("Learning cannot be tested on one window. That takes a second, or more.")
    elif scores[["robust_p", "mcs_p"]].isna().to_numpy().any():
        notes.append(
            "Some p-values are left out: too few periods are scored for this lag,"
            " or too few outcomes are not zero."
        )
    perfect = np.any([group.msfe(name) == 0 for name in (BENCHMARK, *run.names)], axis=0)
    if not group.msfe(BENCHMARK).any():
        notes.append("The mean has no errors, so a method that has any is infinitely worse.")
    elif perfect.any() and not group.single:
        notes.append(
            f"A method or the mean has no errors in {perfect.sum():,} of the series at some "
            "horizon. That has no ratio, and is left out of the method's relative MSFE."
        )
    if individuals:
        scores = pd.concat([scores, individual_scores(run)])
    return Evaluation(scores, (*run.notes, *map(Routine, notes)), run, bool(names), longer_lag)
