"""A backtest's scores: overall, by group, and forecast by forecast."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.individuals import individual_scores
from corrcomb.backtests.run import Backtest
from corrcomb.backtests.scores import ratios_by
from corrcomb.engine.losses import SQUARED
from corrcomb.output.backtests.answer import conclusion, on_correcting, on_the_test
from corrcomb.output.backtests.measures import SHOWN, Format, Shown, percent
from corrcomb.output.backtests.ranking import (
    change,
    miss_cells,
    partial_coverage,
    plain_header,
    scope,
)
from corrcomb.output.backtests.rows import bound_headings, first_rows, level_format
from corrcomb.output.backtests.stated import stated_settings
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import archives, backtests
from corrcomb.output.table import BLANK, Cell, DisplayTable, Pane, fixed, pane, scaled
from corrcomb.readers.reading import Reading

_MOST_HORIZONS, _FEW_FORECASTERS = 9, 8


def title_of(run: Backtest, source: str) -> str:
    return f"Backtest of {scope(run, source)}"


def drawings(run: Backtest) -> dict[str, Drawing]:
    always: dict[str, Drawing] = {
        "gain": partial(backtests.cumulative_gain, run),
        "weights": partial(backtests.weights_and_factors, run),
    }
    if run.archive.single:
        return always | {"acf": partial(backtests.autocorrelation_panels, run, run.names)}
    return always | {
        "horizons": partial(archives.gain_by_horizon, run),
        "series": partial(archives.spread_over_series, run),
    }


def _drawings(run: Backtest, stem: str) -> dict[str, Drawing]:
    return {f"{stem}-{kind}": drawing for kind, drawing in drawings(run).items()}


def _columns(run: Backtest, scores: pd.DataFrame, *, tests: bool) -> dict[str, Shown]:
    """Those that this table has values for."""
    names = [run.score]
    if run.loss is SQUARED and not run.archive.single:
        names.append("relative_sse")
    names += ["wape", "bias"] if scores["wape"].notna().any() else ["mae"]
    names += ["mae_vs_naive", "robust_p"]
    if tests:
        names += [name for name in ("cw_p", "mcs_p", "ljung_box_p") if scores[name].notna().any()]
    columns = {name: SHOWN[name] for name in ["wis" if run.archive.quantiles else "msfe", *names]}
    for name in scores.filter(regex="^coverage_").columns[: 2 if run.archive.quantiles else None]:
        level = name.removeprefix("coverage_")
        columns[name] = Shown(f"In {level}%", percent, f"the outcomes inside the {level}% interval")
    return columns


def _score_pane(
    scores: pd.DataFrame,
    columns: dict[str, Shown],
    title: str,
    formats: dict[str, Format],
    lowest: float,
    run: Backtest,
) -> Pane:
    def cell(row: dict[Any, Any], name: str) -> Cell:
        if name == "robust_p" and row["method"] == run.benchmark:
            return Cell(BLANK)
        text = formats.get(name, columns[name].form)(row[name])
        return Cell(text, bold=name == run.score and row[name] == lowest)

    rows = [
        [row["method"], row["n"], *(cell(row, name) for name in columns)]
        for row in scores.to_dict("records")
    ]
    return pane(rows, title)


def _score_table(
    title: str,
    run: Backtest,
    parts: list[tuple[str, pd.DataFrame]],
    *,
    tests: bool,
    alike: bool = False,
) -> DisplayTable:
    """If the parts are `alike`, they are about the same outcomes and share their formats."""
    everything = pd.concat([scores for _, scores in parts])
    columns = _columns(run, parts[0][1] if alike else everything, tests=tests)
    panes = []
    for name, scores in parts:
        peers = everything if alike else scores
        formats = {name: scaled(peers[name]) for name in ("msfe", "mae", "wis") if name in peers}
        panes.append(_score_pane(scores, columns, name, formats, peers[run.score].min(), run))
    rivals = f"{run.benchmark_words}'s"
    meanings = {one.heading: one.meaning.replace("{}", rivals) for one in columns.values()}
    if run.scales is not None:
        meanings["Relative"] += ", with each series on the scale of its earlier errors"
    legend = " ".join(f"{heading}: {meaning}." for heading, meaning in meanings.items())
    header = ["Method", "n", *meanings]
    return DisplayTable(title, header, panes, [legend, *partial_coverage(run, columns)])


def horizons_table(run: Backtest) -> DisplayTable:
    ratios = ratios_by(run, "horizon")
    notes = []
    if len(ratios) > _MOST_HORIZONS:
        notes = [f"These are some of the {len(ratios)} horizons; each can be scored apart."]
        ratios = ratios.iloc[np.linspace(0, len(ratios) - 1, _MOST_HORIZONS).astype(int)]
    rows = [[name, *(fixed(value, 3) for value in ratios[name])] for name in run.names]
    header = ["Method", *map(str, ratios.index)]
    return DisplayTable(
        f"Error over {run.benchmark_words}'s, by horizon", header, [pane(rows)], notes
    )


def scores_table(
    result: Evaluation, reading: Reading, *, tests: bool = False, few: int = 0
) -> DisplayTable:
    """Up to `few` forecasters get rows of their own without being asked."""
    run = result.run
    scores = result.scores
    if len(scores) == len(run.names) and 1 < len(run.archive.names) <= few:
        scores = pd.concat([scores, individual_scores(run)])
    scores = scores.reset_index()
    parts = [("", scores[: len(run.names)])]
    if len(scores) > len(run.names):
        parts.append(("Each forecaster, on the forecasts that they gave", scores[len(run.names) :]))
    return _score_table(title_of(run, reading.source), run, parts, tests=tests, alike=True)


def _tables(result: Evaluation, reading: Reading, *, tests: bool, few: int) -> list[DisplayTable]:
    found = [scores_table(result, reading, tests=tests, few=few)]
    return found + ([horizons_table(result.run)] if result.run.archive.several_horizons else [])


def scores_exhibit(result: Evaluation, reading: Reading, stem: str, *, tests: bool) -> Exhibit:
    """Return the scores, with tables for documents only. The command adds the terminal's."""
    scores = result.scores.reset_index()
    formal = _tables(result, reading, tests=tests, few=0)
    stated = stated_settings(result.run.archive, result.run.setup)
    formal[-1].notes += [*stated, *reading.caveats, on_correcting(result.effect)]
    frame = scores.drop(columns="ljung_box_p")
    return Exhibit(stem, frame, [], _drawings(result.run, stem), scores, formal=formal, tag=stem)


def explanation(result: Evaluation, reading: Reading) -> list[DisplayTable]:
    """Return the tables of `--explain`: every method, horizon and test, with their definitions."""
    tables = _tables(result, reading, tests=True, few=_FEW_FORECASTERS)
    tables[0].notes.append(on_the_test(result))
    return tables


def _group_name(series: str | None, horizon: int | None) -> str:
    parts = [series or "", "" if horizon is None else f"horizon {horizon}"]
    return ", ".join(filter(None, parts))


def _plain_table(title: str, run: Backtest, parts: list[tuple[str, pd.DataFrame]]) -> DisplayTable:
    """With the columns of the answer's own table."""
    everything = pd.concat([scores for _, scores in parts])
    in_percent = bool(everything["wape"].notna().all())
    coverages = list(everything.filter(regex="^coverage_").columns)[
        : 1 if run.archive.quantiles else None
    ]
    panes = []
    for name, scores in parts:
        average_miss = scaled(scores["mae"])
        rows = [
            [
                row["method"],
                "" if row["method"] == run.benchmark else change(row[run.score]),
                *miss_cells(
                    row["wape"], row["bias"], None if in_percent else average_miss(row["mae"])
                ),
                *(percent(row[column]) for column in coverages),
            ]
            for row in scores.to_dict("records")
        ]
        panes.append(pane(rows, name))
    return DisplayTable(title, plain_header(run, coverages, in_percent=in_percent), panes)


def groups_exhibit(
    result: Evaluation, reading: Reading, stem: str, by: str, *, tests: bool
) -> Exhibit:
    run = result.run
    scores = result.by(by)
    shown, notes = first_rows(scores, run.archive)
    names = list(map(_group_name, shown["series"], shown["horizon"]))
    parts = [(str(name), rows) for name, rows in shown.groupby(np.array(names), sort=False)]
    table = _score_table(title_of(run, reading.source), run, parts, tests=tests)
    table.notes += [*notes, *stated_settings(run.archive, run.setup), *reading.caveats]
    if len(parts) > 1:
        table.notes.append("Among many groups, some p-values will be small by chance alone.")
    plain = _plain_table(table.title, run, parts)
    plain.notes += [*notes, *reading.caveats]
    frame = scores.drop(columns="ljung_box_p")
    name = re.sub(r"\W+", "-", by.lower())
    return Exhibit(
        f"{stem}-by-{name}",
        frame,
        [table if tests else plain],
        _drawings(run, stem),
        document=scores,
        tag=stem,
        formal=[table],
    )


def detail_exhibit(result: Evaluation, reading: Reading, stem: str) -> Exhibit:
    run = result.run
    frame = result.detail
    shown, notes = first_rows(frame, run.archive)
    labels = ["period", "method"] if run.archive.single else ["origin", "period", "method"]
    bounds = bound_headings(frame)
    is_scaled = bool((frame["scale"] != 1).any())
    panes = []
    for series, own in shown.groupby("series", sort=False):
        value = level_format(own["forecast"], own["error"])
        scale = scaled(own["scale"])
        rows = [
            [
                *(row[name] for name in labels),
                *(value(row[name]) for name in ("forecast", "actual", "error")),
                fixed(row["gamma"], 3),
                *(value(row[name]) for name in bounds),
                *([scale(row["scale"])] if is_scaled else []),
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
        *(["Scale"] if is_scaled else []),
    ]
    notes += [*stated_settings(run.archive, run.setup), *reading.caveats, conclusion(result)]
    table = DisplayTable(title_of(run, reading.source), header, panes, notes, labels=len(labels))
    return Exhibit(f"{stem}-detail", frame, [table], _drawings(run, stem), tag=stem)
