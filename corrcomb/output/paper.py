"""The paper's four tables, each with its figures. `tag` ends the names of their files."""

from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import backtests
from corrcomb.output.figures import paper as figures
from corrcomb.output.table import BLANK, STARS, Cell, Table, fixed, pane, scaled, series_name, stars
from corrcomb.paper.table1 import Bates
from corrcomb.paper.table3 import Table3, periods
from corrcomb.paper.table4 import Table4


def _span(row: dict[Any, Any]) -> str:
    return f"{row['start']}–{row['end']}" if isinstance(row["start"], str) else "no data"


def bates_exhibit(result: Bates, tag: str = "") -> Exhibit:
    rows = [
        [month, f"{es:g}", f"{bj:g}", fixed(combined, 1), fixed(corrected, 3)]
        for month, es, bj, combined, corrected in result.errors.itertuples(index=False)
    ]
    gain = result.gain_from_correcting
    table = Table(
        "Errors in forecasts of passenger miles flown, 1953",
        ["Month", "ES", "BJ", "Combined", "Corrected"],
        [pane(rows), pane([["MSFE", *(fixed(msfe, 2) for msfe in result.msfe.values())]])],
        [
            "ES is exponential smoothing and BJ is Box-Jenkins (Bates and Granger 1969).",
            f"Combining lowers the better forecast's MSFE by {result.gain_from_combining:.0%}.",
            f"Adding {result.gamma:g} times the last error "
            + (
                f"lowers it by a further {gain:.0%}." if gain >= 0 else f"raises it by {-gain:.0%}."
            ),
            f"The combined errors have an autocorrelation of {result.autocorrelation:.0%}.",
        ],
        number=1,
    )
    drawing = partial(figures.bates_surface, result)
    return Exhibit(f"table1{tag}", result.errors, [table], {f"figure1{tag}": drawing})


def _star_notes(frame: pd.DataFrame) -> tuple[dict[str, str], list[str]]:
    """The mark of each period that leaves quarters out, and what the marks mean."""
    left_out = {r["period"]: r["excluded"] for r in frame.to_dict("records")}
    kinds = [text for text in dict.fromkeys(left_out.values()) if text]
    marks = {text: "*" * (k + 1) for k, text in enumerate(kinds)}
    notes = [f"{mark} Without targets {text}." for text, mark in marks.items()]
    return {name: marks.get(text, "") for name, text in left_out.items()}, notes


def periods_exhibit(result: Table3) -> Exhibit:
    frame = periods(result)
    marks, notes = _star_notes(frame)
    rows = [
        [_span(row) + marks[row["period"]], row["period"], row["description"]]
        for row in frame.to_dict("records")
    ]
    notes.append("Table 3 shows the targets that each variable's data allow within these.")
    table = Table("Periods", ["Targets", "Name", "Description"], [pane(rows)], notes, 2, labels=3)
    return Exhibit("table2", frame, [table])


def _grid_row(cells: list[dict[Any, Any]], mark: str, starred: bool) -> list[object]:
    first = cells[0]
    label = _span(first) + mark if first["n"] else f"{first['period']}: no data"
    entries = [
        Cell(fixed(cell["relative_rmsfe"], 2), cell["best"], stars(cell["robust_p"]) * starred)
        for cell in cells
    ]
    return [label, first["n"], *entries, next((c["gamma"] for c in cells if c["best"]), BLANK)]


def grid_exhibit(result: Table3, tag: str = "", *, starred: bool = False) -> Exhibit:
    spec, (marks, notes), panes = result.spec, _star_notes(periods(result)), []
    for variable, records in groupby(result.frame.to_dict("records"), itemgetter("variable")):
        by_period = groupby(records, itemgetter("period"))
        rows = [_grid_row(list(cells), marks[name], starred) for name, cells in by_period]
        panes.append(pane(rows, series_name(variable, spec.growth)))
    gammas = list(dict.fromkeys(result.frame["gamma"]))
    recipe = spec.recipe
    settings = [f"Horizon {recipe.horizon}", f"signal {recipe.signal}"]
    settings += ["guarded"] * recipe.guard + ["rebased errors dropped"] * recipe.drop_rebased
    table = Table(
        f"RMSFE of the corrected {spec.consensus} forecast, relative to uncorrected",
        ["Targets", "n", *gammas, "best"],
        panes,
        [
            f"{', '.join(settings)}. hist: the factor estimated from the past.",
            " ".join(["Bold: the best fixed factor, if it gains.", *notes]),
            *[STARS] * starred,
            *result.caveats,
        ],
        number=3,
        groups=["", "", *["Fixed factor" if len(gammas) > 3 else ""] * (len(gammas) - 1), "", ""],
        plain_only=1,
    )
    drawings: dict[str, Drawing] = {
        f"figure3{tag}" + f"-and-{name.lower()}" * bool(k): partial(
            figures.factor_path, result, name
        )
        for k, name in enumerate(result.panes)
    }
    drawings[f"figure5{tag}"] = partial(figures.factor_curves, result)
    return Exhibit(f"table3{tag}", result.frame, [table], drawings, caveats=result.caveats)


def _optimal_figures(result: Table4, tag: str) -> dict[str, Drawing]:
    return {
        f"figure4{tag}": partial(backtests.autocorrelation_panels, result.backtest, result.plotted),
        f"table4{tag}-weights": partial(backtests.weights_and_factors, result.backtest),
    }


def optimal_exhibit(result: Table4, tag: str = "") -> Exhibit:
    run, spec = result.backtest, result.spec
    msfe, scored = scaled(result.frame["msfe"]), run.archive.labels(run.scored)
    rows = [
        [method, n, msfe(value), fixed(relative, 4), fixed(matched, 4)]
        for method, n, value, relative, matched in result.frame.itertuples(index=False)
    ]
    people = len(run.archive.names)
    best = result.hindsight[result.hindsight["chosen_on"] == "all"].set_index("method")["gamma"]
    factors = ", ".join(f"{method} {gamma:.4f}" for method, gamma in best.items())
    table = Table(
        f"MSFE of individual and combined {spec.variable} forecasts, {scored[0]} to {scored[-1]}",
        ["Forecast", "n", "MSFE", "Relative", "Matched"],
        [pane(rows[:people], "Individuals"), pane(rows[people:], "Combinations")],
        [
            f"Horizon {spec.horizon}, lag {spec.lag}. A correction's factor follows the plus sign.",
            "Relative: to the mean over all quarters. Matched: over the row's own quarters.",
            f"Best fixed factor in hindsight, on all errors: {factors}.",
            *result.caveats,
        ],
        number=4,
    )
    drawings = _optimal_figures(result, tag)
    return Exhibit(f"table4{tag}", result.frame, [table], drawings, caveats=result.caveats)


def _variant(result: Table4, tag: str, kind: str, frame: pd.DataFrame, table: Table) -> Exhibit:
    table.notes += result.caveats
    drawings = _optimal_figures(result, tag)
    return Exhibit(f"table4{tag}-{kind}", frame, [table], drawings, caveats=result.caveats)


def hindsight_exhibit(result: Table4, tag: str = "") -> Exhibit:
    msfe = scaled(result.hindsight["msfe"])
    rows = [
        [method, f"{sample} errors", fixed(gamma, 4), n, msfe(value), fixed(relative, 4)]
        for method, sample, gamma, n, value, relative in result.hindsight.itertuples(index=False)
    ]
    table = Table(
        f"The fixed factor that is best in hindsight, {result.spec.variable}",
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
    title = f"Factors and weights over time, {result.spec.variable}"
    return _variant(result, tag, "detail", frame, Table(title, ["Target", "Factor", *names], panes))
