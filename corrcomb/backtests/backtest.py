"""A user's backtest: the scores, and whether correcting helped."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import By, whole
from corrcomb.backtests.individuals import alone, individual_scores
from corrcomb.backtests.recommendation import Advice, LongerLag, recommend
from corrcomb.backtests.run import BENCHMARK, Backtest, one_window, run_backtest
from corrcomb.backtests.scores import score, scores_by
from corrcomb.backtests.verdict import conclusion
from corrcomb.engine.archive import Archive
from corrcomb.engine.intervals import check_levels
from corrcomb.engine.methods import Method, parse_methods
from corrcomb.engine.run import check_size
from corrcomb.engine.setup import Setup
from corrcomb.engine.timing import after_training
from corrcomb.errors import InputError, check_choice, listing, plural

SIMPLE_METHODS = ("mean", "mean+0.5", "mean+hist")
ESTIMATED_METHODS = ("ols", "ols+hist", "gls")


@dataclass(frozen=True)
class Setting:
    """What a recommendation needs to know of how the backtest was asked for."""

    command: Callable[[str, Mapping[str, object]], str] = (
        "corrcomb.forecast(data, {!r}, **{})".format
    )
    """Spells out the forecast with a method and some more keywords."""
    longer_lag: LongerLag | None = None


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Out-of-sample accuracy of each method, all on the same periods."""

    scores: pd.DataFrame
    """By method: n, msfe, relative_msfe, mae, and the p-values dm_p and robust_p (both against the
    mean), ljung_box_p, cw_p (against its own uncorrected form) and mcs_p. Then wape, bias,
    relative_sse and mae_vs_naive."""
    conclusion: str
    """Whether correcting helped, and how sure that is."""
    notes: tuple[str, ...]
    run: Backtest = field(repr=False)
    """The arrays behind the tables, for corrcomb's own figures. They may change."""
    reading: str = ""
    """How the data were read."""
    setting: Setting = field(default=Setting(), repr=False)

    @cached_property
    def advice(self) -> Advice:
        return recommend(self.run, self.setting.longer_lag)

    @property
    def next_step(self) -> tuple[str, str]:
        """A sentence, and the command that makes the recommended forecast."""
        ready = self.run.archive.awaited.any()
        lead = "To make the forecast:" if ready else "Once there are forecasts still to come:"
        return lead, self.setting.command(self.advice.method, self.advice.keywords)

    @property
    def recommendation(self) -> str:
        """What to use, how much better it is and how sure that is, and the command that uses it."""
        lead, command = self.next_step
        return f"{self.advice.text} {lead}\n{command}"

    @property
    def detail(self) -> pd.DataFrame:
        """One row per period and method: period, method, forecast, actual, error, gamma."""
        return self.run.detail()

    @property
    def weights(self) -> pd.DataFrame:
        """The weights used, indexed by period and method, with a column per forecaster."""
        return self.run.weights()

    def by(self, group: By) -> pd.DataFrame:
        """`scores` for each `"horizon"`, `"series"` or `"cell"`, with those two as columns."""
        check_choice("group", group, get_args(By))
        scores = scores_by(self.run, group)
        if len(self.scores) == len(self.run.names):
            return scores
        own = [scores_by(one, group).assign(mcs_p=np.nan) for _, one in alone(self.run)]
        return pd.concat([scores, *own], ignore_index=True)

    def summary(self) -> str:
        table = self.scores.to_string(float_format="{:.4g}".format)
        return f"{self.recommendation}\n\n{table}\n\n{self.conclusion}\n\n{self.reading}".rstrip()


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
        return parse_methods([BENCHMARK]), []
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
) -> Evaluation:
    methods, notes = (parse_methods(names), []) if names else _default_methods(archive, setup)
    run = run_backtest(archive, methods, setup, check_levels(levels))
    group = whole(run)
    scores = pd.DataFrame(score(group)).set_index("method")
    notes += run.notes
    if one_window(archive):
        individuals = True
        notes.append("Learning cannot be tested on one window. That takes a second, or more.")
    elif scores[["robust_p", "mcs_p"]].isna().to_numpy().any():
        notes.append("Some p-values are left out: too few periods are scored for this lag.")
    perfect = np.any([group.msfe(name) == 0 for name in (BENCHMARK, *run.names)], axis=0)
    if not group.msfe(BENCHMARK).any():
        notes.append("The mean has no errors, so a method that has any is infinitely worse.")
    elif perfect.any() and not group.single:
        notes.append(
            f"In {plural(perfect.sum(), 'cell')} a method or the mean has no errors. Such a cell "
            "has no ratio, and is left out of that method's relative MSFE."
        )
    verdict = conclusion(group, scores)
    if individuals:
        scores = pd.concat([scores, individual_scores(run)])
    return Evaluation(scores, verdict, tuple(notes), run)
