"""One self-contained page on a backtest, for a reader who was not there when it ran."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from corrcomb.backtests import individuals
from corrcomb.backtests.backtest import BacktestResult
from corrcomb.backtests.forecast import Projection, project
from corrcomb.backtests.run import BENCHMARK, Backtest
from corrcomb.backtests.scores import ratios_by
from corrcomb.errors import InputError
from corrcomb.output import pages
from corrcomb.output.backtests.forecast import forecast_table
from corrcomb.output.backtests.scores import horizons_table, scores_table, title_of
from corrcomb.output.exhibit import SYNTHETIC, Drawing, Exhibit
from corrcomb.output.figures import archives, backtests, outcomes, style
from corrcomb.output.table import Table, fixed, pane, scaled
from corrcomb.progress import track
from corrcomb.readers.reading import Reading

_USUAL_LEVEL = 80.0
_MOST_DRAWN = 4
_MOST_LISTED = 25
_ENDS = 5
_METHODS = {
    "mean": "the plain average of the forecasts",
    "mean+0.5": "the average, plus half of its last known error",
    "mean+hist": "the same, with the share estimated from the past",
    "ols": "the weights that would have been best so far",
    "ols+hist": "those weights, plus an estimated share of their last known error",
    "gls": "weights and correction estimated together",
    "auto": "leaves the average, and corrects, only as far as the past bears out",
}


def _featured(run: Backtest) -> str:
    """The method whose forecasts are shown. Picking the winner would flatter it."""
    return "auto" if "auto" in run.names else run.names[-1]


def _drawn_series(run: Backtest, ratios: "pd.Series[float]") -> tuple[list[int], str]:
    """All the series if they are few, and otherwise a spread from the best to the worst."""
    places = [run.archive.series.index(name) for name in ratios.sort_values().index]
    if len(places) <= _MOST_DRAWN:
        return sorted(places), ""
    picks = np.linspace(0, len(places) - 1, _MOST_DRAWN).round().astype(int)
    which = f"{_MOST_DRAWN} of the {len(places):,} series, from the largest gain to the smallest"
    return [places[k] for k in picks], f" These are {which}."


def _next(run: Backtest, level: float) -> tuple[Projection | None, list[str]]:
    if not run.archive.awaited.any():
        return None, ["There is no next forecast, as every target in the data has its outcome."]
    try:
        found = project(run.archive, [_featured(run)], run.setup, [level])
    except InputError as error:
        return None, [f"There is no next forecast: {error}"]
    return found, found.notes


def _forecasters_table(run: Backtest) -> Table:
    records = individuals.records(run).sort_values("relative_msfe")
    size, one = scaled(records["mae"]), len(run.archive.series) == 1
    rows = [
        [
            name,
            f"{row['n']:,.0f}",
            fixed(row["relative_msfe"], 3),
            size(row["mae"]),
            size(row["bias"]) if one else f"{row['bias_share']:+.0%}",
            f"{row['too_high']:.0%}",
        ]
        for name, row in records.head(_MOST_LISTED).iterrows()
    ]
    unit = "" if one else ", as a share of their root mean squared error in each series"
    notes = [
        "Each is compared with the plain mean on the forecasts that they gave. Bias is the average "
        f"of forecast less outcome{unit}."
    ]
    if len(records) > _MOST_LISTED:
        notes.append(f"These are the most accurate {_MOST_LISTED} of {len(records):,}.")
    header = ["Forecaster", "n", "Relative", "MAE", "Bias", "Too high"]
    return Table("Each forecaster alone", header, [pane(rows)], notes)


def _ends_table(ratios: "pd.Series[float]") -> Table:
    ordered = ratios.sort_values()
    parts = {"": ordered}
    if len(ordered) > 2 * _ENDS:
        parts = {"Lowest": ordered[:_ENDS], "Highest": ordered[-_ENDS:]}
    panes = [
        pane(([k, fixed(v, 3)] for k, v in part.items()), title) for title, part in parts.items()
    ]
    note = "Among many series, some gain or lose by luck alone."
    return Table(f"{ratios.name}, series by series", ["Series", "Relative"], panes, [note])


def report(
    result: BacktestResult, reading: Reading, levels: Sequence[float], exhibit: Exhibit
) -> bytes:
    run, featured = result.run, _featured(result.run)
    level, ratios = levels[0] if levels else _USUAL_LEVEL, ratios_by(run, "series")[featured]
    (series, which), (projection, next_notes) = _drawn_series(run, ratios), _next(run, level)
    ahead, next_table = None, None
    if projection:
        drawn = [run.archive.series[k] for k in series]
        ahead = projection.frame[projection.frame["series"].isin(drawn)]
        next_table = forecast_table(replace(projection, frame=ahead), reading, "The next forecasts")
        next_table.notes = projection.explanations
    drawings: dict[str, Drawing] = {
        "outcomes": partial(outcomes.against_forecasts, run, featured, series, ahead, level),
        "gain": partial(backtests.cumulative_gain, run),
        "weights": partial(backtests.weights_and_factors, run, [featured]),
    }
    several_horizons, several_series = run.archive.several_horizons, len(ratios) > 1
    if several_horizons:
        drawings["horizons"] = partial(archives.gain_by_horizon, run)
    if several_series:
        drawings["series"] = partial(archives.spread_over_series, run)
    banner = SYNTHETIC if exhibit.synthetic else ""
    context = {
        "title": title_of(run, reading.source),
        "source": reading.source,
        "banner": banner,
        "conclusion": result.conclusion,
        "sound": result.conclusion.startswith("Correcting helped") and not reading.warnings,
        "warnings": reading.warnings,
        "assumed": reading.account.assumed,
        "scores": replace(scores_table(result, reading), title="Accuracy of each method"),
        "methods": {name: _METHODS[name] for name in (BENCHMARK, *run.names) if name in _METHODS},
        "reading": [*reading.summary, *reading.notes],
        "notes": [*result.notes],
        "featured": featured,
        "level": f"{level:g}",
        "which": which,
        "next": next_table,
        "next_notes": next_notes,
        "horizons": horizons_table(run) if several_horizons else None,
        "ends": _ends_table(ratios) if several_series else None,
        "forecasters": _forecasters_table(run),
        "images": {
            name: style.save(name, drawing, banner)[f"{name}.png"]
            for name, drawing in track(drawings.items(), "Drawing")
        },
        "provenance": exhibit.provenance,
    }
    return pages.render("backtest.html", context)
