"""Evaluate methods on a user's archive: the scores, what to use, and whether correcting helped."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from corrcomb.backtests.baseline import against_baseline
from corrcomb.backtests.correcting import Effect, telling_effect
from corrcomb.backtests.decision import Decision, decide
from corrcomb.backtests.groups import By
from corrcomb.backtests.individuals import alone, individual_scores
from corrcomb.backtests.run import MEAN, Backtest, one_window, run_backtest
from corrcomb.backtests.scores import score, scores_by
from corrcomb.backtests.unscored import Unscored, unscored
from corrcomb.backtests.workings import Workings, workings
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import after_training
from corrcomb.engine.intervals.conformal import check_levels
from corrcomb.engine.losses import loss_of
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.run import check_size
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, check_choice
from corrcomb.readers.account import Assumption

SIMPLE_METHODS = ("mean", "mean+0.5", "mean+hist")
ESTIMATED_METHODS = ("ols", "ols+hist", "gls")


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Out-of-sample accuracy of each method, all on the same periods."""

    scores: pd.DataFrame
    """By method: n, msfe, relative_msfe, mae, and the p-values dm_p and robust_p (both against the
    mean), ljung_box_p, cw_p (against its own uncorrected form) and mcs_p. Then wape, bias,
    relative_sse, mae_vs_naive and relative_rmse, the score that decides. With quantiles
    relative_wis decides, and wis and its three parts follow. Last is relative_mae, which decides
    under absolute loss."""
    skipped: InputError | Literal["short"] | None = field(repr=False)
    """Why the paper's estimated weights were not among the usual methods."""
    run: Backtest = field(repr=False)
    """The arrays behind the tables, for corrcomb's own figures. They may change."""
    asked: bool
    """Whether the user named the methods."""
    _assumed: Assumption | None = field(repr=False)

    @property
    def longer_lag(self) -> None:
        """Always None, as no file gives evidence for a lag. Programs may still read it."""

    @cached_property
    def decision(self) -> Decision:
        """Decide what to use. `recommendation` puts this into words. Its fields may change."""
        return decide(self.run, self.effect, self._assumed)

    @cached_property
    def effect(self) -> Effect | None:
        """Judge the correction itself. `conclusion` puts this into words."""
        return telling_effect(self.run)

    @cached_property
    def unscored(self) -> Unscored | None:
        """Measure the series and volume that are not scored, if they are more than a little."""
        return unscored(self.run)

    @cached_property
    def workings(self) -> Workings:
        """Compute what the report and the workbook add to the scores. Its fields may change."""
        return workings(self.run, self.decision.choice)

    @property
    def choice(self) -> str:
        """What to use: a method's or a forecaster's name."""
        return self.decision.choice.name

    @property
    def proven(self) -> bool:
        """Whether this record proves the choice better than the plain mean, or the baseline."""
        return self.decision.proven

    @property
    def detail(self) -> pd.DataFrame:
        """One row per period and method: period, method, forecast, actual, error, gamma.

        The last column is `scale`. The headline compares the errors after dividing them by it.
        """
        return self.run.detail().assign(scale=self.run.detail_scales())

    @property
    def weights(self) -> pd.DataFrame:
        """The weights used, indexed by period and method, with a column per forecaster."""
        return self.run.weights()

    def by(self, group: str) -> pd.DataFrame:
        """Give `scores` for each `"horizon"`, `"series"` or `"cell"`.

        The columns `series` and `horizon` name the group. `group` may also be a column that is
        constant within each series, and `series` then has that column's labels.
        """
        traits = self.run.archive.traits
        check_choice("group", group, [*get_args(By), *traits])
        labels = None if group in get_args(By) else [one or "(none)" for one in traits[group]]
        scores = scores_by(self.run, group, labels)
        if len(self.scores) == len(self.run.names):
            return scores
        own = [scores_by(one, group, labels).assign(mcs_p=np.nan) for _, one in alone(self.run)]
        return pd.concat([scores, *own], ignore_index=True)


def _why_not_estimated(archive: Archive, setup: Setup) -> InputError | Literal["short"] | None:
    """Return why the defaults leave out the paper's estimated weights, or None if they do not."""
    training_periods = min(setup.min_train, setup.window or np.inf) - 2 * archive.lags[0]
    if training_periods < 2 * len(archive.names):
        return "short"
    most_demanding = parse_methods(ESTIMATED_METHODS)[-1]
    try:
        check_size(archive, most_demanding, setup, after_training(archive, setup))
    except InputError as error:
        return error.with_traceback(None)
    return None


def _default_methods(archive: Archive, setup: Setup, *, estimated: bool) -> list[str]:
    """Return the methods that are scored if the user names none."""
    if one_window(archive):
        return [MEAN, loss_of(archive, setup).benchmark]
    if archive.quantiles:
        names = ["median", "mean", "pool"]
        if archive.quantiles.two_sided:
            names.append("median+0.5")
        if setup.weights:
            names.append("weights")
        return [*names, "auto"]
    names = list(SIMPLE_METHODS)
    if setup.loss == "absolute":
        names.append("median")
    if archive.known:
        names.append("mean+reg")
    if setup.weights:
        names += ["weights", "weights+hist"]
    return [*names, *(ESTIMATED_METHODS if estimated else ()), "auto"]


def evaluate(
    archive: Archive,
    names: Sequence[str],
    setup: Setup,
    levels: Sequence[object] = (),
    *,
    individuals: bool = False,
    baseline: str | None = None,
    assumed: Assumption | None = None,
) -> Evaluation:
    """Backtest the methods in `names`, or else the default methods, and score them.

    `levels` are the percentages of intervals. `individuals` adds a row of scores for each
    forecaster. `assumed` is the lag or delay, if neither the file nor the user gave it.
    """
    usual = archive.single and len(archive.names) > 1 and not (names or archive.quantiles)
    skipped = _why_not_estimated(archive, setup) if usual else None
    methods = names or _default_methods(archive, setup, estimated=usual and not skipped)
    run = run_backtest(archive, parse_methods(methods), setup, check_levels(levels))
    if baseline is not None:
        run = against_baseline(run, baseline)
    scores = pd.DataFrame(score(run.whole)).set_index("method")
    if individuals or one_window(archive):
        scores = pd.concat([scores, individual_scores(run)])
    return Evaluation(scores, skipped, run, bool(names), assumed)
