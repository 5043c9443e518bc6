"""The sheets that a backtest's workbook has beyond the scores."""

import pandas as pd

from corrcomb.backtests.backtest import Evaluation
from corrcomb.notes import Pinned
from corrcomb.output.backtests.answer import Command, answer
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.ranking import hidden_forecasters, label, scope, shown
from corrcomb.output.backtests.screen import warnings_and_notes
from corrcomb.output.exhibit import SYNTHETIC
from corrcomb.readers.reading import Reading


def sheets(result: Evaluation) -> dict[str, pd.DataFrame]:
    """Return the sheets of series, forecasters and next forecasts, by name."""
    found = result.workings
    series = found.series.assign(method=found.method)
    series[found.run.score] = series.pop(found.run.score)
    forecasters = found.forecasters.rename_axis("forecaster").reset_index()
    tables = {"series": series, "forecasters": forecasters}
    return tables | ({"next forecasts": found.ahead.newest} if found.ahead else {})


def answer_sheet(result: Evaluation, reading: Reading, command: Command) -> list[list[object]]:
    """Return the rows of the first sheet, which says what the first screen says."""
    words = answer(result, command, reading)
    warnings, notes = warnings_and_notes(reading, backtest_notes(result))
    title = f"{SYNTHETIC}. " * reading.synthetic + scope(result.run, reading.source)
    rows: list[list[object]] = [[line] for line in (words.headline, *words.below, *warnings)]
    rows += [[], [title], ["Forecast", result.run.heading, "Miss, % of actual", "Bias"]]
    for one in shown(result):
        chosen = one is result.decision.choice and not result.decision.doubts_the_lag
        rows.append([label(one) + " (use this)" * chosen, one.ratio - 1, one.wape, one.bias])
    hidden = hidden_forecasters(result, shown(result))
    pinned = [note for note in notes if isinstance(note, Pinned)]
    below = *hidden, words.conclusion, *pinned, *words.assumed(reading), f"Next: {words.command}"
    rows.append([])
    return rows + [[line] for line in below]
