"""Each forecaster's own record, on the scored forecasts that they gave."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import whole
from corrcomb.backtests.run import MEAN, Backtest
from corrcomb.backtests.scores import measures, score
from corrcomb.engine.intervals.conformal import intervals_of
from corrcomb.engine.methods import COMBINATIONS, parse_method
from corrcomb.progress import track


def label_of(name: str, run: Backtest) -> str:
    """A name is prefixed if it could be taken for a method's, or by a spreadsheet for a formula."""
    always_ranked = ["auto", *(key for key, entry in COMBINATIONS.items() if entry.repeats)]
    taken = name in (*run.method_names, *always_ranked) or name.startswith(("=", "+", "-", "@"))
    return f"forecaster:{name}" if taken else name


def alone(run: Backtest) -> Iterator[tuple[str, Backtest]]:
    """For each forecaster who has any scored forecast, a backtest with them as its one method."""
    for name, path in track(run.forecasters.items(), "Scoring forecasters"):
        scored, label = run.scored & np.isfinite(path.forecast), label_of(name, run)
        if scored.any():
            own = {label: path}
            paths = {name: run.paths[name] for name in (run.reference, run.benchmark)} | own
            methods = [replace(parse_method(MEAN), name=label)]
            found = intervals_of(run.archive, run.setup, own, ())
            yield name, replace(run, methods=methods, paths=paths, scored=scored, intervals=found)


def records(run: Backtest) -> pd.DataFrame:
    """By forecaster: accuracy, the planners' measures, and the share of forecasts too high."""
    rows = {}
    for name, own in alone(run):
        group, (label,) = whole(own), own.names
        errors, n = group.errors(label), group.counts.sum()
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
    """A row of scores for each forecaster."""
    rows = [row | {"mcs_p": np.nan} for _, one in alone(run) for row in score(whole(one))]
    return pd.DataFrame(rows).set_index("method")
