"""Score each forecaster alone, on the scored forecasts that they gave."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.backtests.run import MEAN, Backtest
from corrcomb.backtests.scores import measures, score
from corrcomb.engine.intervals.conformal import intervals_of
from corrcomb.engine.methods import COMBINATIONS, parse_method
from corrcomb.progress import track


def label_of(name: str, run: Backtest) -> str:
    """Return the label of a forecaster's row in the scores.

    The name gets the prefix `forecaster:` if a method has the same name, or if a spreadsheet would
    take it for a formula.
    """
    always_ranked = ["auto", *(key for key, entry in COMBINATIONS.items() if entry.repeats)]
    taken = name in (*run.method_names, *always_ranked) or name.startswith(("=", "+", "-", "@"))
    return f"forecaster:{name}" if taken else name


def alone(run: Backtest) -> Iterator[tuple[str, Backtest]]:
    """Yield each forecaster's name, and a backtest whose one method is that forecaster.

    A forecaster who gave none of the scored forecasts is skipped.
    """
    for name, path in track(run.forecasters.items(), "Scoring forecasters"):
        scored = run.scored & np.isfinite(path.forecast)
        if scored.any():
            label = label_of(name, run)
            own = {label: path}
            paths = {name: run.paths[name] for name in (run.reference, run.benchmark)} | own
            methods = [replace(parse_method(MEAN), name=label)]
            found = intervals_of(run.archive, run.setup, own, ())
            yield name, replace(run, methods=methods, paths=paths, scored=scored, intervals=found)


def records(run: Backtest) -> pd.DataFrame:
    """Return each forecaster's accuracy, WAPE, bias and share of forecasts that were too high."""
    rows = {}
    for name, own in alone(run):
        group = own.whole
        label = own.names[0]
        errors = group.errors(label)
        n = group.counts.sum()
        rows[name] = {
            "n": n,
            "relative_msfe": group.relative(label, run.reference),
            "mae": np.abs(errors).sum() / n,
            **measures(group, label),
            "too_high": (errors < 0).sum() / n,
            run.score: group.error_ratio(label, run.benchmark),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def individual_scores(run: Backtest) -> pd.DataFrame:
    """Return a row for each forecaster, with the same columns as the methods' scores."""
    rows = [row | {"mcs_p": np.nan} for _, one in alone(run) for row in score(one.whole)]
    return pd.DataFrame(rows).set_index("method")
