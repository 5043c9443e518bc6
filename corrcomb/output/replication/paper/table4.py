"""Table 4, its variants, and Figure 4."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.errors import listing, plural
from corrcomb.notes import causes
from corrcomb.output import wording
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import backtests
from corrcomb.output.replication.paper.provenance import command_for
from corrcomb.output.replication.paper.settings import IN_GROWTH, ranges
from corrcomb.output.replication.paper.typesetting import decimals, typeset
from corrcomb.output.table import (
    Cell,
    DisplayTable,
    fixed,
    pane,
    scaled,
    series_name,
    stars,
    stars_note,
)
from corrcomb.replication.paper.config_file import papers_config
from corrcomb.replication.paper.table4 import Table4
from corrcomb.replication.spf.quarters import label

_IMPUTATIONS = {
    "previous": "A missing forecast is replaced by the forecaster's previous one.",
    "mean": "For estimated weights, a missing forecast is replaced by the mean of the others.",
    "none": "No forecast is imputed: weights are estimated on the quarters that are complete.",
}


def _optimal_figures(result: Table4, tag: str) -> dict[str, Drawing]:
    return {
        f"figure4{tag}": partial(
            backtests.autocorrelation_panels,
            result.backtest,
            result.plotted,
            partial(wording.method, short=True),
        ),
        f"table4{tag}-weights": partial(backtests.weights_and_factors, result.backtest),
    }


def _optimal_settings(result: Table4) -> list[str]:
    setup = result.backtest.setup
    return [f"Settings: lag {result.spec.lag}, min-train {setup.min_train}, impute {setup.impute}."]


def _subject(result: Table4) -> str:
    return series_name(result.spec.variable, result.spec.growth)


def _timing(result: Table4) -> str:
    return " in real time" if result.spec.real_time else ""


def _own_settings(result: Table4) -> Iterator[str]:
    """State each setting that differs from the paper's, and that the title does not show."""
    spec = result.spec
    own = result.config.optimal
    papers = papers_config().optimal
    if spec.real_time:
        yield (
            "Weights and corrections use only what was published when each forecast was made, so "
            f"the newest error is {plural(spec.lag, 'quarter')} older than the target."
        )
    if spec.growth:
        yield IN_GROWTH
    first, last = map(label, result.surveys)
    if (first, last) != (papers.surveys.start, papers.surveys.end):
        yield f"The surveys read are those from {first} to {last}."
    if spec.forecasters:
        yield f"The forecasters were chosen by their IDs: {listing(spec.forecasters, 99)}."
    elif own.min_rows != papers.min_rows:
        yield f"The forecasters are those who took part in at least {own.min_rows} surveys."
    if own.min_train != papers.min_train:
        yield f"The first weights are estimated on {plural(own.min_train, 'quarter')}."
    if own.impute != papers.impute:
        yield _IMPUTATIONS[own.impute]
    if spec.weights:
        weights = (f"{wording.method(name)} {weight:g}" for name, weight in spec.weights.items())
        yield f"The fixed weights are: {listing(weights, 99)}."
    if excluded := result.backtest.archive.exclusions:
        yield f"Targets {ranges(excluded)} are neither trained on nor scored."


def _msfe_format(result: Table4, values: "pd.Series[float]") -> Callable[[float], str]:
    digits = result.config.digits
    return scaled(values) if digits is None else partial(fixed, decimals=digits)


def optimal_exhibit(result: Table4, tag: str = "") -> Exhibit:
    run = result.backtest
    spec = result.spec
    config = result.config
    msfe = _msfe_format(result, result.frame["msfe"])
    digits = decimals(config, 4)
    rows = [
        [
            row["method"],
            row["n"],
            msfe(row["msfe"]),
            fixed(row["relative_msfe"], digits),
            Cell(
                fixed(row["matched_relative_msfe"], digits),
                mark=stars(row[f"{config.test}_p"]) * config.stars,
            ),
        ]
        for row in result.frame.to_dict("records")
    ]
    settings = [*_own_settings(result), *([stars_note(config.test)] if config.stars else [])]
    people = len(run.archive.names)
    scored = run.archive.labels(run.scored)
    best = result.hindsight[result.hindsight["chosen_on"] == "all"].set_index("method")["gamma"]
    factors = ", ".join(f"{method} {gamma:.4f}" for method, gamma in best.items())
    table = DisplayTable(
        f"MSFE of individual and combined {_subject(result)} forecasts{_timing(result)}, "
        f"{scored[0]} to {scored[-1]}",
        ["Forecast", "n", "MSFE", "Relative", "Matched"],
        [pane(rows[:people], "Individuals"), pane(rows[people:], "Combinations")],
        [
            f"Horizon {spec.horizon}, lag {spec.lag}. A correction's factor follows the plus sign.",
            f"Relative: to {spec.baseline or 'the mean'} over all quarters. Matched: over the "
            "row's own quarters.",
            f"Best fixed factor in hindsight, on all errors: {factors}.",
            *settings,
            *result.caveats,
        ],
        number=4,
    )
    named = [[wording.method(str(name)), *rest] for name, *rest in rows]
    hindsight = ", ".join(f"{wording.method(str(k), short=True)} {v:.4f}" for k, v in best.items())
    divisor = "that of the mean forecast over all quarters, as in the paper"
    if spec.baseline:
        divisor = f"that of the row “{wording.method(spec.baseline)}” over all quarters"
    formal = replace(
        table,
        header=["Forecasts", "n", "MSFE", "Relative MSFE", "Matched"],
        panes=[pane(named[:people], "Individual forecasts"), pane(named[people:], "Combinations")],
        notes=[
            wording.MSFE,
            f"Forecasts are {plural(spec.horizon, 'quarter')} ahead, n counts the quarters scored, "
            "and γ is the correction factor. OLS and GLS are ordinary and generalised least "
            f"squares. Relative MSFE divides by {divisor}; matched divides by that over the row's "
            "own quarters.",
            f"The best fixed factors in hindsight are: {hindsight}.",
            *settings,
            *causes(result.caveats),
        ],
    )
    exhibit = Exhibit(
        f"table4{tag}",
        result.frame,
        [table],
        _optimal_figures(result, tag),
        caveats=result.caveats,
        formal=[formal],
        command=command_for("opt-table", tag),
        settings=_optimal_settings(result),
        tag=tag,
    )
    return typeset(exhibit, config)


def _variant(
    result: Table4, tag: str, kind: str, frame: pd.DataFrame, table: DisplayTable
) -> Exhibit:
    """Present another view of Table 4, with the same notes on its settings."""
    horizon = result.spec.horizon
    ahead = [f"Forecasts are {plural(horizon, 'quarter')} ahead."] if horizon != 1 else []
    notes = [*table.notes, *ahead, *_own_settings(result)]
    table = replace(table, title=table.title + _timing(result))
    exhibit = Exhibit(
        f"table4{tag}-{kind}",
        frame,
        [replace(table, notes=notes + result.caveats)],
        _optimal_figures(result, tag),
        caveats=result.caveats,
        formal=[replace(table, notes=notes + causes(result.caveats))],
        settings=_optimal_settings(result),
        tag=tag,
    )
    return typeset(exhibit, result.config)


def hindsight_exhibit(result: Table4, tag: str = "") -> Exhibit:
    msfe = _msfe_format(result, result.hindsight["msfe"])
    rounded = partial(fixed, decimals=decimals(result.config, 4))
    rows = [
        [method, f"{sample} errors", rounded(gamma), n, msfe(value), rounded(relative)]
        for method, sample, gamma, n, value, relative in result.hindsight.itertuples(index=False)
    ]
    table = DisplayTable(
        f"The fixed factor that is best in hindsight, {_subject(result)}",
        ["Combination", "Chosen on", "Factor", "n", "MSFE", "Relative"],
        [pane(rows)],
        [
            "Each is chosen with the scored quarters in view, so nobody could have used it.",
            f"Relative is the MSFE over that of {result.spec.baseline or 'the mean'}.",
        ],
        labels=2,
    )
    return _variant(result, tag, "hindsight", result.hindsight, table)


def over_time_exhibit(result: Table4, tag: str = "") -> Exhibit:
    frame = result.detail()
    names = list(result.backtest.archive.names)
    rounded = partial(fixed, decimals=decimals(result.config, 3))
    panes = [
        pane(
            (
                [row["period"], rounded(row["gamma"]), *(rounded(row[name]) for name in names)]
                for row in rows.to_dict("records")
            ),
            str(method),
        )
        for method, rows in frame.groupby("method", sort=False)
    ]
    title = f"Factors and weights over time, {_subject(result)}"
    return _variant(
        result, tag, "detail", frame, DisplayTable(title, ["Target", "Factor", *names], panes)
    )
