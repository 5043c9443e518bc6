"""Each method's accuracy in a group of cells, and the tests of it."""

from typing import Any

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import By, Group, geometric_ratio, groups, whole
from corrcomb.backtests.run import BENCHMARK, Backtest
from corrcomb.engine.methods import Method
from corrcomb.estimators.arrays import Floats, divide
from corrcomb.estimators.autocorrelation import ljung_box_p
from corrcomb.estimators.comparison import clark_west_p, clark_west_terms, dm_test, robust_p
from corrcomb.estimators.confidence_set import mcs_p


def _clark_west(group: Group, method: Method) -> float:
    if not method.uncorrected:
        return np.nan
    terms = clark_west_terms(group.errors(method.name), group.errors(method.uncorrected))
    if not group.single:
        terms *= group.part(group.run.past_precision)
    return clark_west_p(group.over_time(terms, np.ones(len(group.cells))), group.lag)


def _confidence_set(group: Group) -> Floats:
    names = group.run.names
    scales = np.sum([group.msfe(name) for name in names], axis=0)
    losses = [group.over_time(group.squares(name), scales) for name in names]
    return mcs_p(np.array(losses), group.lag)


def _row(group: Group, method: Method) -> dict[str, Any]:
    errors, n = group.errors(method.name), int(group.counts.sum())
    gaps = group.gaps(method.name, BENCHMARK)
    own = np.where(group.scored, errors, np.nan)[:, 0] if group.single else None
    return {
        "method": method.name,
        "n": n,
        "msfe": float(group.msfe(method.name) @ group.counts / n),
        "relative_msfe": group.relative(method.name, BENCHMARK),
        "mae": float(np.abs(errors).sum() / n),
        "dm_p": dm_test(gaps, group.lag).p,
        "ljung_box_p": np.nan if own is None else ljung_box_p(own, group.lag),
        "robust_p": robust_p(gaps, group.lag),
        "cw_p": _clark_west(group, method),
    }


def _coverage(group: Group, name: str) -> dict[str, float]:
    """The share of outcomes inside the interval, among the scored forecasts that have one."""
    shares = {}
    for (method, level), widths in group.run.widths.items():
        if method == name:
            given = group.scored & np.isfinite(group.part(widths))
            inside = given & (np.abs(group.errors(name)) <= group.part(widths))
            shares[f"coverage_{level:g}"] = float(divide(inside.sum(), given.sum()))
    return shares


def score(group: Group) -> list[dict[str, Any]]:
    """A row per method."""
    methods = zip(group.run.methods, _confidence_set(group).tolist(), strict=True)
    return [
        _row(group, method) | {"mcs_p": p} | _coverage(group, method.name) for method, p in methods
    ]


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
    group, archive = whole(run), run.archive
    keys = {"horizon": archive.horizons, "series": archive.cell_series}[by][group.cells]
    benchmark = group.msfe(BENCHMARK)
    rows = {
        key: [geometric_ratio(group.msfe(name)[own], benchmark[own]) for name in run.names]
        for key, own in pd.Series(keys).groupby(keys).indices.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=run.names)
    return frame.rename(index=archive.series.__getitem__) if by == "series" else frame
