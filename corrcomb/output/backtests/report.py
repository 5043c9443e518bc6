"""One self-contained page on a backtest, for a reader who was not there when it ran."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.run import Backtest
from corrcomb.engine.methods import parse_method
from corrcomb.output import pages
from corrcomb.output.backtests.answer import Command, answer, on_the_test
from corrcomb.output.backtests.explorer import explorer_data
from corrcomb.output.backtests.forecast import by_period
from corrcomb.output.backtests.measures import SHOWN, Shown
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.notes.forecast import explanations
from corrcomb.output.backtests.ranking import change, label, shown
from corrcomb.output.backtests.scores import horizons_table, scores_table, title_of
from corrcomb.output.backtests.screen import warnings_and_notes
from corrcomb.output.backtests.workings import Workings, workings
from corrcomb.output.exhibit import SYNTHETIC, Drawing
from corrcomb.output.figures import archives, backtests, outcomes, quantiles, style
from corrcomb.output.figures.ranking import ranking
from corrcomb.output.table import DisplayTable, pane, scaled
from corrcomb.progress import track
from corrcomb.readers.reading import Reading

_MOST_LISTED = 25
_MISS = replace(SHOWN["wape"], heading="Miss, % of actual")


def _listed(
    title: str, first: str, records: pd.DataFrame, columns: dict[str, Shown]
) -> DisplayTable:
    """The first rows, without the columns that are empty."""
    columns = {name: one for name, one in columns.items() if records[name].notna().any()}
    rows = [
        [key, *(one.form(row[name]) for name, one in columns.items())]
        for key, row in records.head(_MOST_LISTED).iterrows()
    ]
    more = f"These are the first {_MOST_LISTED} of {len(records):,}."
    header = [first, *(one.heading for one in columns.values())]
    return DisplayTable(title, header, [pane(rows)], [more] if len(records) > _MOST_LISTED else [])


def _forecasters_table(run: Backtest, records: pd.DataFrame) -> DisplayTable:
    columns = {
        "n": Shown("Forecasts", "{:,.0f}".format, ""),
        run.score: Shown(run.heading, change, ""),
        "mae": Shown("Average miss", scaled(records["mae"]), ""),
        "wape": _MISS,
        "bias": SHOWN["bias"],
        "too_high": Shown("Too high", "{:.0%}".format, ""),
    }
    table = _listed(
        "Each forecaster alone, the most accurate first", "Forecaster", records, columns
    )
    table.notes.append(
        f"Each is compared with {run.benchmark_words} on the forecasts that they gave."
    )
    return table


def _series_table(run: Backtest, records: pd.DataFrame) -> DisplayTable:
    columns = {
        "at_stake": Shown("At stake", scaled(records["at_stake"]), ""),
        "wape": _MISS,
        "bias": SHOWN["bias"],
        run.score: Shown(run.heading, change, ""),
    }
    return _listed("The series with most at stake", "Series", records.set_index("series"), columns)


def _ranking(result: Evaluation) -> Drawing:
    decision, rows = result.decision, shown(result)
    chosen = None if decision.doubts_the_lag else [one.name for one in rows].index(result.choice)
    texts = ["" if one.name == result.run.benchmark else change(one.ratio) for one in rows]
    if decision.doubt == "one window" and chosen is not None:
        texts[chosen] = "not testable yet"
    return partial(
        ranking,
        {label(one): one.ratio for one in rows},
        texts,
        chosen,
        result.run.benchmark_words,
    )


def _drawings(result: Evaluation, found: Workings) -> dict[str, Drawing]:
    """Of the choice. Where that is the mean, the gains are those of the methods that it beat."""
    run = found.run
    if found.method != result.run.benchmark:
        run = replace(run, methods=[run.methods[run.names.index(found.method)]])
    drawings: dict[str, Drawing] = {
        "ranking": _ranking(result),
        "gain": partial(backtests.cumulative_gain, run),
        "weights": partial(backtests.weights_and_factors, run, [found.method]),
    }
    if run.archive.quantiles:
        drawings["coverage"] = partial(quantiles.coverage, found.run, found.method)
    if run.archive.several_horizons:
        drawings["horizons"] = partial(archives.gain_by_horizon, run)
    if len(run.archive.series) > 1:
        return drawings | {"series": partial(archives.spread_over_series, run)}
    ahead = found.ahead.newest if found.ahead else None
    return drawings | {
        "outcomes": partial(outcomes.against_forecasts, run, found.method, ahead, found.level)
    }


def report(
    result: Evaluation,
    reading: Reading,
    levels: Sequence[float],
    command: Command,
    provenance: list[str],
) -> bytes:
    run, found = result.run, workings(result, levels)
    several, banner = len(run.archive.series) > 1, SYNTHETIC if reading.synthetic else ""
    next_table, (warnings, _) = None, warnings_and_notes(reading, backtest_notes(result))
    if found.ahead and not several:
        next_table = by_period(found.ahead, reading, "The next forecasts")
        next_table.notes = explanations(found.ahead)
    benchmark = parse_method(run.loss.benchmark)
    words = answer(result, command)
    context = {
        "title": title_of(run, reading.source),
        "source": reading.source,
        "banner": banner,
        "answer": words,
        "test": on_the_test(result),
        "sound": result.proven and not warnings,
        "warnings": warnings,
        "assumed": words.assumed(reading),
        "all_assumed": reading.account.assumed,
        "scores": replace(scores_table(result, reading), title="Accuracy of each method"),
        "methods": {method.name: method.summary for method in (benchmark, *run.methods)},
        "reading": [*reading.summary, *reading.notes],
        "notes": [*backtest_notes(result)],
        "featured": found.method,
        "level": f"{found.level:g}",
        "next": next_table,
        "next_notes": found.notes,
        "horizons": horizons_table(run) if run.archive.several_horizons else None,
        "series": _series_table(run, found.series),
        "explorer": explorer_data(found.run, found) if several else None,
        "forecasters": _forecasters_table(run, found.forecasters),
        "images": {
            name: style.save(name, drawing, banner)[f"{name}.png"]
            for name, drawing in track(_drawings(result, found).items(), "Drawing")
        },
        "provenance": provenance,
    }
    return pages.render("backtest.html", context)
