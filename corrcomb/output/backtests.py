"""Results for a user's own file. `source` is its name, and `stem` starts the files' names."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from corrcomb.backtests.backtest import BacktestResult
from corrcomb.backtests.fit import FitResult
from corrcomb.engine.backtest import BENCHMARK
from corrcomb.errors import plural
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.figures import backtests as performance
from corrcomb.output.table import BLANK, Cell, Table, fixed, p_value, pane, scaled


def backtest_exhibit(result: BacktestResult, source: str, stem: str, *, detail: bool) -> Exhibit:
    run, scores = result._run, result.scores.reset_index()
    scored, setup = run.panel.labels(run.scored), run.setup
    title = (
        f"Backtest of {source}: {plural(len(run.panel.names), 'forecaster')}, "
        f"{scored[0]} to {scored[-1]}, lag {setup.lag}"
    ) + f", window {setup.window}" * bool(setup.window)
    drawings = {
        f"{stem}-gain": partial(performance.cumulative_gain, run),
        f"{stem}-weights": partial(performance.weights_and_factors, run),
        f"{stem}-acf": partial(performance.autocorrelation_panels, run, list(result.scores.index)),
    }
    if detail:
        frame = result.detail
        value = _level_format(frame["forecast"], frame["error"])
        rows = [
            [period, method, value(forecast), value(actual), value(error), fixed(gamma, 3)]
            for period, method, forecast, actual, error, gamma in frame.itertuples(index=False)
        ]
        header = ["Period", "Method", "Forecast", "Actual", "Error", "Factor"]
        table = Table(title, header, [pane(rows)], [result.conclusion], labels=2)
        return Exhibit(f"{stem}-detail", frame, [table], drawings)

    msfe, mae, lowest = scaled(scores["msfe"]), scaled(scores["mae"]), scores["msfe"].min()
    rows = [
        [
            row["method"],
            row["n"],
            msfe(row["msfe"]),
            Cell(fixed(row["relative_msfe"], 4), bold=row["msfe"] == lowest),
            mae(row["mae"]),
            BLANK if row["method"] == BENCHMARK else p_value(row["dm_p"]),
            p_value(row["ljung_box_p"]),
        ]
        for row in scores.to_dict("records")
    ]
    notes = [
        "Relative and DM p (Diebold-Mariano) compare with the mean. A small LB p (Ljung-Box) says "
        "that the errors which remain are still autocorrelated.",
        result.conclusion,
    ]
    table = Table(
        title, ["Method", "n", "MSFE", "Relative", "MAE", "DM p", "LB p"], [pane(rows)], notes
    )
    frame = scores.drop(columns="ljung_box_p")
    return Exhibit(stem, frame, [table], drawings, document=scores.to_dict("records"))


def _level_format(
    levels: "pd.Series[float]", changes: "pd.Series[float]"
) -> Callable[[float], str]:
    """Enough decimals to show a small change in a large level."""
    return max(scaled(levels), scaled(changes, 2), key=lambda form: len(form(0.0)))


def forecast_exhibit(frame: pd.DataFrame, source: str, stem: str) -> Exhibit:
    value = _level_format(frame["forecast"], frame["correction"])
    rows = [
        [period, method, value(combined), value(correction), Cell(value(forecast), bold=True)]
        for period, method, combined, correction, forecast in frame.itertuples(index=False)
    ]
    header = ["Period", "Method", "Combined", "Correction", "Forecast"]
    return Exhibit(stem, frame, [Table(f"Forecasts from {source}", header, [pane(rows)], labels=2)])


def fit_exhibit(result: FitResult, source: str, stem: str) -> Exhibit:
    # In the CSV a name follows `weight:` or `known:`, so no spreadsheet takes it for a formula.
    frame, rows = result.terms.reset_index(), []
    for term, estimate, error in frame.itertuples(index=False):
        in_units = "intercept" in term or term.startswith("known:")
        value = scaled([estimate]) if in_units else partial(fixed, decimals=4)
        rows.append([term.replace(":", " ", 1), value(estimate), value(error)])
    notes = [f"Fitted on {plural(result.n, 'period')}, {result.start} to {result.end}."]
    if result.loglik is not None:
        notes.append(f"Log-likelihood: {result.loglik:.4f}.")
    if not result.converged:
        notes.append("The fit did not converge.")
    title = f"{result.method} fitted to {source}"
    table = Table(title, ["Term", "Estimate", "Std. error"], [pane(rows)], notes)
    return Exhibit(stem, frame, [table], document=result.to_dict())
