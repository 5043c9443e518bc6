"""Measure each series separately, to find the series that need attention."""

import numpy as np
import pandas as pd

from corrcomb.backtests.run import Backtest
from corrcomb.estimators.arrays import Bools, Floats, divide


def series_records(run: Backtest, method: str) -> pd.DataFrame:
    """Return a row of the method's measures for each scored series, indexed as in the archive.

    The rows are sorted by `at_stake`, the series' summed absolute error, with the largest first.
    """
    group = run.whole

    def summed(values: Floats | Bools) -> Floats:
        return group.by_series(values.sum(axis=0))

    errors = group.errors(method)
    at_stake = summed(np.abs(errors))
    changes_sign = (summed(group.outcomes > 0) > 0) & (summed(group.outcomes < 0) > 0)
    volume = np.where(changes_sign, 0, summed(np.abs(group.outcomes)))
    own_squares = group.by_series(group.msfe(method) * group.counts)
    reference_squares = group.by_series(group.msfe(run.reference) * group.counts)
    loss_ratios = divide(group.series_losses(method), group.series_losses(run.benchmark))
    columns = {
        "series": np.array(run.archive.series, dtype=object)[group.series],
        "n": group.by_series(group.counts).astype(int),
        "at_stake": at_stake,
        "wape": divide(at_stake, volume),
        "bias": divide(-summed(errors), volume),
        "relative_sse": divide(own_squares, reference_squares),
        run.score: loss_ratios ** (1 / group.power),
    }
    records = pd.DataFrame(columns, group.series)
    return records.sort_values("at_stake", ascending=False, kind="stable")
