"""Each method's accuracy in a group of cells, and the tests of it."""

from typing import Any

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import By, Group, geometric_ratio, groups, whole
from corrcomb.backtests.run import BENCHMARK, Backtest
from corrcomb.engine.methods import Method
from corrcomb.estimators.accuracy import dm_test, ljung_box_p, loss_gaps
from corrcomb.estimators.arrays import Floats


def gaps_over_time(group: Group, method: str, benchmark: str) -> Floats:
    """The method's squared errors less the benchmark's.

    Cells are scaled by both sides' MSFE. The benchmark's alone would favour it wherever it was
    lucky, and over thousands of cells that bias would look like evidence.
    """
    gaps = loss_gaps(group.errors(method), group.errors(benchmark))
    return group.over_time(gaps, group.msfe(method) + group.msfe(benchmark))


def _row(group: Group, method: Method) -> dict[str, Any]:
    errors, n = group.errors(method.name), int(group.counts.sum())
    gaps = gaps_over_time(group, method.name, BENCHMARK)
    classic = dm_test(gaps, group.lag)
    own = np.where(group.scored, errors, np.nan)[:, 0] if group.single else None
    return {
        "method": method.name,
        "n": n,
        "msfe": float(group.msfe(method.name) @ group.counts / n),
        "relative_msfe": group.relative(method.name, BENCHMARK),
        "mae": float(np.abs(errors).sum() / n),
        "dm_p": classic.p,
        "ljung_box_p": np.nan if own is None else ljung_box_p(own, group.lag),
    }


def score(group: Group) -> list[dict[str, Any]]:
    """A row per method."""
    return [_row(group, method) for method in group.run.methods]


def scores_by(run: Backtest, by: By) -> pd.DataFrame:
    """A row per group and method. Of `series` and `horizon`, one that is pooled over is empty."""
    archive, rows = run.archive, []
    for group in groups(run, by):
        cell = group.cells[0]
        series = None if by == "horizon" else archive.series[archive.cell_series[cell]]
        horizon = None if by == "series" else int(archive.horizons[cell])
        rows += [row | {"series": series, "horizon": horizon} for row in score(group)]
    return pd.DataFrame(rows)


def ratios_by(run: Backtest, by: By) -> pd.DataFrame:
    """Relative MSFE alone, which is quick: a row per horizon or series, a column per method."""
    group = whole(run)
    msfe = pd.DataFrame({name: group.msfe(name) for name in run.names})
    benchmark, archive = group.msfe(BENCHMARK), run.archive
    keys = {"horizon": archive.horizons, "series": archive.cell_series}[by][group.cells]
    values = msfe.to_numpy()
    rows = {
        key: [geometric_ratio(column, benchmark[members]) for column in values[members].T]
        for key, members in msfe.groupby(keys).indices.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=run.names)
    return frame.rename(index=archive.series.__getitem__) if by == "series" else frame
