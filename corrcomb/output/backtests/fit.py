"""A method's parameters."""

from collections.abc import Callable
from functools import partial

from corrcomb.backtests.fit_result import FitResult
from corrcomb.engine.setup import Setup
from corrcomb.errors import plural
from corrcomb.output.backtests.stated import stated_settings
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import DisplayTable, fixed, pane, scaled
from corrcomb.readers.reading import Reading

_MEANINGS = {
    "towards:": "towards: how far the combination moves from the mean to the one named.",
    "trust": "trust: the share of the learned move away from the mean that is made.",
    "gamma": "gamma: the share of the newest known error that is added.",
    "signal:": "signal: the factor on another predictor of the error (see docs/method.md).",
}


def _legend(terms: list[str]) -> list[str]:
    """Explain those of the terms whose names do not explain themselves."""
    meanings = [
        text for start, text in _MEANINGS.items() if any(term.startswith(start) for term in terms)
    ]
    return [" ".join(meanings)] if meanings else []


def _format(term: str, estimate: float) -> Callable[[float], str]:
    in_units = "intercept" in term or term.startswith("known:")
    return scaled([estimate]) if in_units else partial(fixed, decimals=4)


def fit_exhibit(result: FitResult, reading: Reading, setup: Setup, stem: str) -> Exhibit:
    # In the CSV a name follows `weight:` or `known:`, so no spreadsheet takes it for a formula.
    frame = shown = result.terms.reset_index()
    header, sample = ["Term", "Estimate", "Std. error"], plural(result.n, "period")
    notes = []
    if not reading.archive.single:
        frame = result.cells
        estimates = frame.groupby("term", sort=False)["estimate"]
        shown = estimates.agg(["mean", "min", "max"]).reset_index()
        header, sample = ["Term", "Average", "Lowest", "Highest"], plural(result.n, "forecast")
        cells = plural(len(frame) // len(shown), "pair")
        notes.append(f"Over {cells} of a series and a horizon. The CSV has each one's own.")
    rows = [
        [term.replace(":", " ", 1), *map(_format(term, values[0]), values)]
        for term, *values in shown.itertuples(index=False)
    ]
    explanation = [result.explanation] if result.explanation else []
    notes += _legend(list(result.terms.index))
    notes += explanation
    notes.append(f"Fitted on {sample}, {result.start} to {result.end}.")
    if result.loglik is not None:
        notes.append(f"Log-likelihood: {result.loglik:.4f}.")
    if not result.converged:
        notes.append("The fit did not converge.")
    notes += stated_settings(reading.archive, setup)
    title = f"{result.method} fitted to {reading.source}"
    table = DisplayTable(title, header, [pane(rows)], [*notes, *reading.caveats])
    return Exhibit(stem, frame, [table], document=result.to_dict(), caveats=explanation)
