"""One self-contained page on a backtest, for a reader who was not there when it ran."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.run import BENCHMARK, Backtest
from corrcomb.output import pages
from corrcomb.output.backtests.explorer import explorer_data
from corrcomb.output.backtests.forecast import forecast_table
from corrcomb.output.backtests.measures import SHOWN, Shown
from corrcomb.output.backtests.scores import horizons_table, scores_table, title_of
from corrcomb.output.backtests.workings import Workings, workings
from corrcomb.output.exhibit import SYNTHETIC, Drawing
from corrcomb.output.figures import archives, backtests, outcomes, style
from corrcomb.output.table import Table, pane, scaled
from corrcomb.progress import track
from corrcomb.readers.reading import Reading

_MOST_LISTED = 25
_METHODS = {
    "mean": "the plain average of the forecasts",
    "mean+0.5": "the average, plus half of its last known error",
    "mean+hist": "the same, with the share estimated from the past",
    "ols": "the weights that would have been best so far",
    "ols+hist": "those weights, plus an estimated share of their last known error",
    "gls": "weights and correction estimated together",
    "auto": "leaves the average, and corrects, only as far as the past bears out",
}


def _listed(title: str, first: str, records: pd.DataFrame, columns: dict[str, Shown]) -> Table:
    """The first rows, without the columns that are empty."""
    columns = {name: shown for name, shown in columns.items() if records[name].notna().any()}
    rows = [
        [label, *(shown.form(row[name]) for name, shown in columns.items())]
        for label, row in records.head(_MOST_LISTED).iterrows()
    ]
    more = f"These are the first {_MOST_LISTED} of {len(records):,}."
    header = [first, *(shown.heading for shown in columns.values())]
    return Table(title, header, [pane(rows)], [more] if len(records) > _MOST_LISTED else [])


def _forecasters_table(records: pd.DataFrame) -> Table:
    columns = {
        "n": Shown("n", "{:,.0f}".format, ""),
        "relative_msfe": SHOWN["relative_msfe"],
        "mae": replace(SHOWN["mae"], form=scaled(records["mae"])),
        "wape": SHOWN["wape"],
        "bias": SHOWN["bias"],
        "too_high": Shown("Too high", "{:.0%}".format, ""),
    }
    table = _listed(
        "Each forecaster alone, the most accurate first", "Forecaster", records, columns
    )
    table.notes.append("Each is compared with the plain mean on the forecasts that they gave.")
    return table


def _series_table(records: pd.DataFrame) -> Table:
    columns = {
        "at_stake": Shown("At stake", scaled(records["at_stake"]), ""),
        "wape": SHOWN["wape"],
        "bias": SHOWN["bias"],
        "relative_sse": SHOWN["relative_msfe"],
    }
    return _listed("The series with most at stake", "Series", records.set_index("series"), columns)


def _drawings(run: Backtest, found: Workings) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {
        "gain": partial(backtests.cumulative_gain, run),
        "weights": partial(backtests.weights_and_factors, run, [found.method]),
    }
    if run.archive.several_horizons:
        drawings["horizons"] = partial(archives.gain_by_horizon, run)
    if len(run.archive.series) > 1:
        return drawings | {"series": partial(archives.spread_over_series, run)}
    ahead = found.ahead.frame if found.ahead else None
    return drawings | {
        "outcomes": partial(outcomes.against_forecasts, run, found.method, ahead, found.level)
    }


def report(
    result: Evaluation, reading: Reading, levels: Sequence[float], provenance: list[str]
) -> bytes:
    run, found = result.run, workings(result, levels)
    several, banner = len(run.archive.series) > 1, SYNTHETIC if reading.synthetic else ""
    next_table = None
    if found.ahead and not several:
        next_table = forecast_table(found.ahead, reading, "The next forecasts")
        next_table.notes = found.ahead.explanations
    context = {
        "title": title_of(run, reading.source),
        "source": reading.source,
        "banner": banner,
        "advice": result.advice.text,
        "next_step": result.next_step,
        "conclusion": result.conclusion,
        "sound": not (result.advice.text.startswith("Too short") or reading.warnings),
        "warnings": reading.warnings,
        "assumed": reading.account.assumed,
        "scores": replace(scores_table(result, reading), title="Accuracy of each method"),
        "methods": {name: _METHODS[name] for name in (BENCHMARK, *run.names) if name in _METHODS},
        "reading": [*reading.summary, *reading.notes],
        "notes": [*result.notes],
        "featured": found.method,
        "level": f"{found.level:g}",
        "next": next_table,
        "next_notes": found.notes,
        "horizons": horizons_table(run) if run.archive.several_horizons else None,
        "series": _series_table(found.series),
        "explorer": explorer_data(run, found) if several else None,
        "forecasters": _forecasters_table(found.forecasters),
        "images": {
            name: style.save(name, drawing, banner)[f"{name}.png"]
            for name, drawing in track(_drawings(run, found).items(), "Drawing")
        },
        "provenance": provenance,
    }
    return pages.render("backtest.html", context)
