"""A backtest's scores: overall, by group, and forecast by forecast."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.backtests.backtest import BacktestResult
from corrcomb.backtests.groups import By
from corrcomb.backtests.run import BENCHMARK, Backtest
from corrcomb.backtests.scores import ratios_by
from corrcomb.errors import plural
from corrcomb.output.backtests.rows import bound_headings, first_rows, level_format
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import archives, backtests
from corrcomb.output.table import BLANK, Cell, Pane, Table, fixed, p_value, pane, scaled
from corrcomb.readers.reading import Reading

_MOST_HORIZONS = 9


def title_of(run: Backtest, source: str) -> str:
    archive, scored = run.archive, run.archive.labels(run.scored)
    parts = [plural(len(archive.names), "forecaster"), f"{scored[0]} to {scored[-1]}"]
    if archive.single:
        parts.append(f"lag {archive.lags[0]}")
    else:
        cells = run.scored.any(axis=0)
        series, horizons = (len(set(ids[cells])) for ids in (archive.cell_series, archive.horizons))
        parts[:0] = [f"{series:,} series", plural(horizons, "horizon")]
    if run.setup.window:
        parts.append(f"window {run.setup.window}")
    for spell in archive.exclusions:
        parts.append(f"without {' to '.join(dict.fromkeys(str(archive.label(t)) for t in spell))}")
    if run.setup.signal != "lagged-error":
        parts.append(f"signal {run.setup.signal}")
    return f"Backtest of {source}: {', '.join(parts)}"


def _drawings(run: Backtest, stem: str) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {
        f"{stem}-gain": partial(backtests.cumulative_gain, run),
        f"{stem}-weights": partial(backtests.weights_and_factors, run),
    }
    if run.archive.single:
        return drawings | {f"{stem}-acf": partial(backtests.autocorrelation_panels, run, run.names)}
    return drawings | {
        f"{stem}-horizons": partial(archives.gain_by_horizon, run),
        f"{stem}-series": partial(archives.spread_over_series, run),
    }


def _score_pane(scores: pd.DataFrame, columns: dict[str, str], title: str = "") -> Pane:
    msfe, mae, lowest = scaled(scores["msfe"]), scaled(scores["mae"]), scores["relative_msfe"].min()

    def test(row: dict[Any, Any], name: str) -> str:
        against_itself = name == "robust_p" and row["method"] == BENCHMARK
        if name.startswith("coverage_"):
            return fixed(row[name], 3)
        return BLANK if against_itself else p_value(row[name])

    rows = [
        [
            row["method"],
            row["n"],
            msfe(row["msfe"]),
            Cell(fixed(row["relative_msfe"], 4), bold=row["relative_msfe"] == lowest),
            mae(row["mae"]),
            *(test(row, name) for name in columns),
        ]
        for row in scores.to_dict("records")
    ]
    return pane(rows, title)


def _score_table(title: str, run: Backtest, parts: list[tuple[str, pd.DataFrame]]) -> Table:
    columns = {"robust_p": "p", "cw_p": "CW p", "mcs_p": "MCS p"}
    pooled = "" if run.archive.single else ", as a geometric mean over series and horizons"
    legend = (
        "MSFE: mean squared forecast error. MAE: mean absolute error. Relative: MSFE over the "
        f"mean's{pooled}. A small p says that this truly differs from 1; a small CW p "
        "(Clark-West) that the correction predicts errors; a small MCS p (model confidence set) "
        "that another row is better"
    )
    if any(scores["ljung_box_p"].notna().any() for _, scores in parts):
        columns["ljung_box_p"] = "LB p"
        legend += "; a small LB p (Ljung-Box) that the errors are still autocorrelated"
    legend += "."
    for name in parts[0][1].filter(regex="^coverage_").columns:
        columns[name] = f"In {name.removeprefix('coverage_')}%"
    header = ["Method", "n", "MSFE", "Relative", "MAE", *columns.values()]
    return Table(
        title, header, [_score_pane(rows, columns, name) for name, rows in parts], [legend]
    )


def horizons_table(run: Backtest) -> Table:
    ratios, notes = ratios_by(run, "horizon"), []
    if len(ratios) > _MOST_HORIZONS:
        notes = [f"These are some of the {len(ratios)} horizons; each can be scored apart."]
        ratios = ratios.iloc[np.linspace(0, len(ratios) - 1, _MOST_HORIZONS).astype(int)]
    rows = [[name, *(fixed(value, 3) for value in ratios[name])] for name in run.names]
    header = ["Method", *map(str, ratios.index)]
    return Table("Relative MSFE by horizon", header, [pane(rows)], notes)


def scores_table(result: BacktestResult, reading: Reading) -> Table:
    run, scores = result.run, result.scores.reset_index()
    parts = [("", scores[: len(run.names)])]
    if len(scores) > len(run.names):
        parts.append(("Each forecaster, on the forecasts that they gave", scores[len(run.names) :]))
    return _score_table(title_of(run, reading.source), run, parts)


def scores_exhibit(result: BacktestResult, reading: Reading, stem: str) -> Exhibit:
    run, scores = result.run, result.scores.reset_index()
    tables = [scores_table(result, reading)]
    if run.archive.several_horizons:
        tables.append(horizons_table(run))
    tables[-1].notes += [*reading.caveats, result.conclusion]
    frame = scores.drop(columns="ljung_box_p")
    return Exhibit(stem, frame, tables, _drawings(run, stem), document=scores.to_dict("records"))


def _group_name(series: str | None, horizon: int | None) -> str:
    parts = [series or "", "" if horizon is None else f"horizon {horizon}"]
    return ", ".join(filter(None, parts))


def groups_exhibit(result: BacktestResult, reading: Reading, stem: str, by: By) -> Exhibit:
    run, scores = result.run, result.by(by)
    shown, notes = first_rows(scores, run.archive)
    names = list(map(_group_name, shown["series"], shown["horizon"]))
    parts = [(str(name), rows) for name, rows in shown.groupby(np.array(names), sort=False)]
    table = _score_table(title_of(run, reading.source), run, parts)
    table.notes += [*notes, *reading.caveats]
    if len(parts) > 1:
        table.notes.append("Among many groups, some p-values will be small by chance alone.")
    frame, document = scores.drop(columns="ljung_box_p"), scores.to_dict("records")
    return Exhibit(f"{stem}-by-{by}", frame, [table], _drawings(run, stem), document=document)


def detail_exhibit(result: BacktestResult, reading: Reading, stem: str) -> Exhibit:
    run, frame = result.run, result.detail
    shown, notes = first_rows(frame, run.archive)
    labels = ["period", "method"] if run.archive.single else ["origin", "period", "method"]
    panes, bounds = [], bound_headings(frame)
    for series, own in shown.groupby("series", sort=False):
        value = level_format(own["forecast"], own["error"])
        rows = [
            [
                *(row[name] for name in labels),
                *(value(row[name]) for name in ("forecast", "actual", "error")),
                fixed(row["gamma"], 3),
                *(value(row[name]) for name in bounds),
            ]
            for row in own.to_dict("records")
        ]
        panes.append(pane(rows, "" if run.archive.single else str(series)))
    header = [
        *map(str.capitalize, labels),
        "Forecast",
        "Actual",
        "Error",
        "Factor",
        *bounds.values(),
    ]
    notes += [*reading.caveats, result.conclusion]
    table = Table(title_of(run, reading.source), header, panes, notes, labels=len(labels))
    return Exhibit(f"{stem}-detail", frame, [table], _drawings(run, stem))
