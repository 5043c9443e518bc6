"""Table 4, its variants, and Figure 4."""

from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.errors import plural
from corrcomb.output import wording
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import backtests
from corrcomb.output.replication.paper.provenance import command_for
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
from corrcomb.replication.paper.table4 import Table4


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


def _left_out(result: Table4) -> list[str]:
    archive = result.backtest.archive
    spells = [f"{archive.label(first)}-{archive.label(last)}" for first, last in archive.exclusions]
    return [f"Targets {', '.join(spells)} are neither trained on nor scored."] if spells else []


def optimal_exhibit(result: Table4, tag: str = "") -> Exhibit:
    run, spec = result.backtest, result.spec
    msfe, scored = scaled(result.frame["msfe"]), run.archive.labels(run.scored)
    starred, test = result.config.stars, result.config.test
    rows = [
        [
            row["method"],
            row["n"],
            msfe(row["msfe"]),
            fixed(row["relative_msfe"], 4),
            Cell(fixed(row["matched_relative_msfe"], 4), mark=stars(row[f"{test}_p"]) * starred),
        ]
        for row in result.frame.to_dict("records")
    ]
    marks = [*_left_out(result), *([stars_note(test)] if starred else [])]
    people = len(run.archive.names)
    best = result.hindsight[result.hindsight["chosen_on"] == "all"].set_index("method")["gamma"]
    factors = ", ".join(f"{method} {gamma:.4f}" for method, gamma in best.items())
    table = DisplayTable(
        f"MSFE of individual and combined {_subject(result)} forecasts, "
        f"{scored[0]} to {scored[-1]}",
        ["Forecast", "n", "MSFE", "Relative", "Matched"],
        [pane(rows[:people], "Individuals"), pane(rows[people:], "Combinations")],
        [
            f"Horizon {spec.horizon}, lag {spec.lag}. A correction's factor follows the plus sign.",
            "Relative: to the mean over all quarters. Matched: over the row's own quarters.",
            f"Best fixed factor in hindsight, on all errors: {factors}.",
            *marks,
            *result.caveats,
        ],
        number=4,
    )
    named = [[wording.method(str(name)), *rest] for name, *rest in rows]
    hindsight = ", ".join(f"{wording.method(str(k), short=True)} {v:.4f}" for k, v in best.items())
    formal = replace(
        table,
        header=["Forecasts", "n", "MSFE", "Relative MSFE", "Matched"],
        panes=[pane(named[:people], "Individual forecasts"), pane(named[people:], "Combinations")],
        notes=[
            wording.MSFE,
            f"Forecasts are {plural(spec.horizon, 'quarter')} ahead, n counts the quarters scored, "
            "and γ is the correction factor. OLS and GLS are ordinary and generalised least "
            "squares. Relative MSFE divides by that of the mean forecast over all quarters, as in "
            "the paper; matched divides by that over the row's own quarters.",
            f"The best fixed factors in hindsight are: {hindsight}.",
            *marks,
            *wording.without_hints(result.caveats),
        ],
    )
    return Exhibit(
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


def _variant(
    result: Table4, tag: str, kind: str, frame: pd.DataFrame, table: DisplayTable
) -> Exhibit:
    table = replace(table, notes=table.notes + _left_out(result))
    return Exhibit(
        f"table4{tag}-{kind}",
        frame,
        [replace(table, notes=table.notes + result.caveats)],
        _optimal_figures(result, tag),
        caveats=result.caveats,
        formal=[replace(table, notes=table.notes + wording.without_hints(result.caveats))],
        settings=_optimal_settings(result),
        tag=tag,
    )


def hindsight_exhibit(result: Table4, tag: str = "") -> Exhibit:
    msfe = scaled(result.hindsight["msfe"])
    rows = [
        [method, f"{sample} errors", fixed(gamma, 4), n, msfe(value), fixed(relative, 4)]
        for method, sample, gamma, n, value, relative in result.hindsight.itertuples(index=False)
    ]
    table = DisplayTable(
        f"The fixed factor that is best in hindsight, {_subject(result)}",
        ["Combination", "Chosen on", "Factor", "n", "MSFE", "Relative"],
        [pane(rows)],
        ["Each is chosen with the scored quarters in view, so nobody could have used it."],
        labels=2,
    )
    return _variant(result, tag, "hindsight", result.hindsight, table)


def over_time_exhibit(result: Table4, tag: str = "") -> Exhibit:
    frame, names = result.detail(), list(result.backtest.archive.names)
    panes = [
        pane(
            (
                [row["period"], fixed(row["gamma"], 3), *(fixed(row[name], 3) for name in names)]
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
