"""Table 4: individual forecasters, their mean and optimal weights, with and without correction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrcomb.backtests.baseline import against_baseline
from corrcomb.backtests.run import Backtest, run_backtest
from corrcomb.engine.corrections.signals import lagged_error
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Floats, divide, zeroed
from corrcomb.estimators.comparison import dm_test, loss_differentials, robust_p
from corrcomb.notes import Caution, Note, option
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.config_file import papers_config
from corrcomb.replication.paper.corrected import ends_early
from corrcomb.replication.paper.table4_settings import Table4Spec, idle_in_table4
from corrcomb.replication.spf.archive import base_changes, bases_differ, estimated_outcomes
from corrcomb.replication.spf.catalog import outcome_caveats
from corrcomb.replication.spf.individuals import panel_archive, regulars
from corrcomb.replication.spf.quarters import label, quarter
from corrcomb.replication.spf.source import SurveySource
from corrcomb.replication.spf.surveys import Surveys


@dataclass(frozen=True)
class Table4:
    spec: Table4Spec
    config: Config
    surveys: tuple[int, int]
    """The first and the last survey that were read."""
    backtest: Backtest
    frame: pd.DataFrame
    """The table itself, with a row for each forecaster and method."""
    hindsight: pd.DataFrame
    plotted: list[str]
    caveats: list[str]
    cut_short: list[str]
    """A warning, if the data end before the config's last survey."""
    warnings: list[str]
    """That warning, and those on a changed panel and on settings that had no effect."""

    def detail(self) -> pd.DataFrame:
        """Return each method's forecast, factor and weights in each quarter that is scored."""
        weights = self.backtest.weights().reset_index(drop=True)
        return self.backtest.detail().drop(columns=["series", "origin", "horizon"]).join(weights)


def _survey_span(config: Config, surveys: Surveys) -> tuple[int, int]:
    """Return the first and last survey to read, as far as the data reach."""
    span = config.optimal.surveys
    first = quarter(span.start)
    last = surveys.last if span.end is None else min(quarter(span.end), surveys.last)
    return first, max(last, first)


def combine_panel(source: SurveySource, config: Config, spec: Table4Spec) -> Backtest:
    """Choose the panel of forecasters, and run each method on it out of sample."""
    settings = config.optimal
    surveys = source.surveys("individual", spec.variable)
    first, last = _survey_span(config, surveys)
    ids = spec.forecasters or regulars(surveys, first, last, settings.min_rows)
    releases = source.first_releases(spec.variable) if spec.growth else None
    archive = replace(
        panel_archive(surveys, first, last, ids, spec.horizon, releases),
        delay=spec.lag - spec.horizon,
        exclusions=list(config.spells(settings.exclude).values()),
    )
    setup = Setup(settings.min_train, impute=settings.impute, weights=spec.weights)
    backtest = run_backtest(archive, parse_methods(spec.all_methods), setup)
    return against_baseline(backtest, spec.baseline) if spec.baseline else backtest


def errors_by_row(backtest: Backtest) -> dict[str, Floats]:
    """Return the errors of each forecaster and method by quarter, with NaN where not scored."""
    archive = backtest.archive
    errors = {
        name: np.where(backtest.scored, archive.actual - archive.forecasts[..., k], np.nan)
        for k, name in enumerate(archive.names)
    }
    errors |= {name: backtest.errors(name) for name in backtest.names}
    return {name: values[:, 0] for name, values in errors.items()}


def _score(errors: Floats, reference: Floats) -> dict[str, float]:
    msfe = mean_square(errors)
    relative = ratio(msfe, mean_square(reference))
    return {"n": int(np.isfinite(errors).sum()), "msfe": msfe, "relative_msfe": relative}


def _scores(backtest: Backtest, horizon: int) -> pd.DataFrame:
    """Score each row against the reference, which is the mean unless there is a baseline.

    An individual is scored where they gave a forecast. As in the paper, `relative_msfe` still
    divides by the reference's MSFE over all quarters. `matched_relative_msfe` and the tests use
    the same quarters for both. At horizon h, a forecast is h + 1 quarters past the last outcome.
    """
    reference = backtest.errors(backtest.reference)[:, 0]
    rows = []
    for name, errors in errors_by_row(backtest).items():
        matched = ratio(mean_square(errors), mean_square(reference[np.isfinite(errors)]))
        differentials = loss_differentials(errors, reference)
        rows.append(
            {
                "method": name,
                **_score(errors, reference),
                "matched_relative_msfe": matched,
                "robust_p": robust_p(differentials, horizon + 1),
                "dm_p": dm_test(differentials, horizon + 1).p,
            }
        )
    return pd.DataFrame(rows)


def _hindsight(backtest: Backtest) -> pd.DataFrame:
    """Find each combination's best fixed factor, on all its errors and on the scored ones.

    The paper's "fixed opt." is best on all errors. The mean's errors begin before the scored
    quarters, on which another factor is best.
    """
    archive = backtest.archive
    reference = backtest.errors(backtest.reference)
    samples = {"all": archive.has_forecast & ~archive.excluded, "scored": backtest.scored}
    bases = [method.base for method in backtest.methods if not method.combination.uncorrected]
    rows = []
    for base in dict.fromkeys(bases):
        errors = archive.actual - backtest.paths[base].forecast
        lagged = lagged_error(archive, backtest.paths[base].forecast)
        signal = zeroed(lagged.values)
        for name, sample in samples.items():
            pairs = sample & np.isfinite(errors) & ~lagged.excluded
            gamma = float(divide(errors[pairs] @ signal[pairs], signal[pairs] @ signal[pairs], 0))
            score = _score(backtest.errors(base) - gamma * signal, reference)
            rows.append({"method": base, "chosen_on": name, "gamma": gamma} | score)
    return pd.DataFrame(rows)


def _caveats(source: SurveySource, spec: Table4Spec, backtest: Backtest) -> Iterator[str]:
    targets = backtest.archive.targets[backtest.scored]
    if spec.lag <= spec.horizon:
        yield Note(
            "The errors used here are published after the forecast.",
            f"Try {option('real_time', True)}.",
        )
    if not spec.growth:
        bases = base_changes(source, spec.variable)
        if bases_differ(bases, targets - spec.horizon, targets + 1).any():
            yield Note(
                "Some errors here are changes of base year.", "Try Table 3, which can drop them."
            )
        if estimated_outcomes(source, spec.variable, targets).any():
            yield Note(
                "The 2025Q3 outcome here is the panel's own estimate.",
                "An earlier optimal.surveys.end in the config leaves it out.",
            )
    yield from outcome_caveats(spec.variable)


def _changed_panel(surveys: Surveys, config: Config, names: Sequence[str]) -> Iterator[str]:
    """Warn if other forecasters have enough rows than would in the paper's span of surveys."""
    min_rows = config.optimal.min_rows
    first, last = _survey_span(config, surveys)
    papers_span = _survey_span(papers_config(), surveys)
    try:
        usual = regulars(surveys, *papers_span, min_rows)
    except InputError:
        usual = []
    if usual and [f"id-{number}" for number in usual] != list(names):
        yield Caution(
            f"The surveys from {label(first)} to {label(last)} change the panel: {len(names)} "
            f"forecasters have at least {min_rows} rows in them, against {len(usual)} in the "
            f"paper's surveys of {label(papers_span[0])} to {label(papers_span[1])}.",
            f"To keep that panel, give {option('forecasters', usual)}.",
        )


def table4(source: SurveySource, config: Config, spec: Table4Spec | None = None) -> Table4:
    """Make Table 4, by default as the config specifies it."""
    spec = spec or Table4Spec.of(config)
    backtest = combine_panel(source, config, spec)
    surveys = source.surveys("individual", spec.variable)
    span = _survey_span(config, surveys)

    data_end = surveys.last
    if spec.growth:
        data_end = min(data_end, source.first_releases(spec.variable).last)
    wanted = config.optimal.surveys.end
    cut_short = ends_early(spec.variable, data_end, quarter(wanted) if wanted else None)
    warnings = [*cut_short, *idle_in_table4(config, spec, papers_config())]
    if not spec.forecasters:
        warnings += _changed_panel(surveys, config, backtest.archive.names)
    if span[1] > (config.last_survey_of(spec.variable) or span[1]):
        warnings.append(
            Caution(
                f"Table 4 reads the surveys up to {label(span[1])}, past the config's last_survey.",
                "Its own last survey is optimal.surveys.end.",
            )
        )

    plotted = config.optimal.plotted
    if not plotted or not set(plotted) <= set(backtest.names):
        plotted = backtest.names
    return Table4(
        spec=spec,
        config=config,
        surveys=span,
        backtest=backtest,
        frame=_scores(backtest, spec.horizon),
        hindsight=_hindsight(backtest),
        plotted=plotted,
        caveats=list(_caveats(source, spec, backtest)),
        cut_short=cut_short,
        warnings=warnings,
    )
