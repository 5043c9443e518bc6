"""One self-contained page on a backtest, for a reader who was not there when it ran."""

import math
from dataclasses import replace
from functools import partial

import pandas as pd

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.run import Backtest
from corrcomb.backtests.scores import measures
from corrcomb.backtests.workings import Workings
from corrcomb.engine.methods import parse_method
from corrcomb.notes import Pinned
from corrcomb.output import pages
from corrcomb.output.backtests.answer import Command, answer, on_the_test
from corrcomb.output.backtests.explorer import explorer_data
from corrcomb.output.backtests.forecast import by_period
from corrcomb.output.backtests.measures import SHOWN, Shown
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.notes.forecast import explanations, next_notes
from corrcomb.output.backtests.ranking import change, hidden_forecasters, label, shown
from corrcomb.output.backtests.scores import horizons_table, scores_table, title_of
from corrcomb.output.backtests.screen import warnings_and_notes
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
    """Make a table of the first records, and leave out the columns that are empty."""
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
    decision = result.decision
    rows = shown(result)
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


def _opening(result: Evaluation, found: Workings) -> str:
    """Give the figure that a planner would quote: the miss, as a share of the outcomes.

    There is none where the answer itself holds that the scores cannot be relied on.
    """
    if result.decision.doubts_the_lag or result.decision.doubt == "one window":
        return ""
    run = found.run
    names = (run.benchmark, found.method)
    subject = "the miss of the central forecast" if run.archive.quantiles else "the miss"
    shares = [float(measures(run.whole, name)["wape"]) for name in names]
    before, after = (f"{share:.1%}" for share in shares)
    unit = " of the actual total" if run.archive.prices is None else " of the weighted actual total"
    sizes = shares
    if not all(map(math.isfinite, shares)):  # outcomes that change sign have no meaningful total
        sizes = [abs(run.whole.errors(name)).sum() / run.scored.sum() for name in names]
        before, after = map(scaled(sizes), sizes)
        unit = " on average"
    if found.method == run.benchmark:
        return f"With {run.benchmark_words}, {subject} was {before}{unit}."
    moved = f"{'fell' if sizes[1] < sizes[0] else 'rose'} from {before} to {after}"
    if before == after:
        moved = f"stayed at {before}"
    return f"With {found.method} in place of {run.benchmark_words}, {subject} {moved}{unit}."


def _featured_run(result: Evaluation, found: Workings) -> Backtest:
    """Keep only the choice among the methods. If the benchmark won, keep those that it beat."""
    run = found.run
    if found.method == result.run.benchmark:
        return run
    return replace(run, methods=[run.methods[run.names.index(found.method)]])


def _total_gain(run: Backtest) -> str:
    """Say where the first line of the chart of gains ends, and out of how much."""
    method = run.rivals[0]
    saved = float(backtests.saved_so_far(run, method)[-1])
    total = float(run.whole.scaled_loss(run.benchmark).sum())

    def amount(value: float) -> str:
        return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"

    verb = "saved" if saved >= 0 else "added"
    return (
        f"Over all {run.scored.sum():,} scored forecasts, the {backtests.loss_words(run)} of "
        f"{run.benchmark_words} sums to {amount(total)}, and {method} {verb} {amount(abs(saved))}."
    )


def _drawings(result: Evaluation, found: Workings) -> dict[str, Drawing]:
    run = _featured_run(result, found)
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
    command: Command,
    provenance: list[str],
) -> bytes:
    """Return the page. `provenance` has the lines that say what made it."""
    run = result.run
    found = result.workings
    several = len(run.archive.series) > 1
    banner = SYNTHETIC if reading.synthetic else ""
    notes = backtest_notes(result)
    warnings, unusual = warnings_and_notes(reading, notes)
    next_table = None
    if found.ahead and not several:
        next_table = by_period(found.ahead, reading, "The next forecasts")
        next_table.notes = explanations(found.ahead)
    benchmark = parse_method(run.loss.benchmark)
    words = answer(result, command, reading)
    opening = _opening(result, found)
    if opening and (words.condition or words.rivals):
        opening += " That holds on the condition below."
    context = {
        "title": title_of(run, reading.source),
        "source": reading.source,
        "banner": banner,
        "opening": opening,
        "total_gain": _total_gain(_featured_run(result, found)),
        "fan": quantiles.fan_words(run.archive),
        "answer": words,
        "test": on_the_test(result),
        "sound": result.proven and not warnings,
        "warnings": warnings,
        "hidden": hidden_forecasters(result, shown(result)),
        "pinned": [note for note in unusual if isinstance(note, Pinned)],
        "assumed": words.assumed(reading),
        "all_assumed": reading.account.assumed,
        "scores": replace(scores_table(result, reading), title="Accuracy of each method"),
        "methods": {method.name: method.summary for method in (benchmark, *run.methods)},
        "reading": [*reading.summary, *reading.notes],
        "notes": list(notes),
        "featured": found.method,
        "level": f"{found.level:g}",
        "next": next_table,
        "next_notes": next_notes(found),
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
