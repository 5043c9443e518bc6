"""Each series at a glance, for finding those that need attention."""

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import whole
from corrcomb.backtests.run import Backtest
from corrcomb.estimators.arrays import divide


def series_records(run: Backtest, method: str) -> pd.DataFrame:
    """By series' index, the most at stake first: that is its summed absolute error."""
    group, errors = whole(run), whole(run).errors(method)
    actual = group.outcomes
    at_stake, volume = (group.by_series(np.abs(one).sum(axis=0)) for one in (errors, actual))
    changes_sign = (group.by_series((actual > 0).sum(axis=0)) > 0) & (
        group.by_series((actual < 0).sum(axis=0)) > 0
    )
    volume = np.where(changes_sign, 0, volume)
    own, usual = (
        group.by_series(group.msfe(name) * group.counts) for name in (method, run.reference)
    )
    losses = [group.series_losses(name) for name in (method, run.benchmark)]
    index = np.unique(run.archive.cell_series[group.cells])
    columns = {
        "series": np.array(run.archive.series, dtype=object)[index],
        "n": group.by_series(group.counts).astype(int),
        "at_stake": at_stake,
        "wape": divide(at_stake, volume),
        "bias": divide(group.by_series(-errors.sum(axis=0)), volume),
        "relative_sse": divide(own, usual),
        run.score: divide(losses[0], losses[1]) ** (1 / group.power),
    }
    return pd.DataFrame(columns, index).sort_values("at_stake", ascending=False, kind="stable")
