"""Each method's accuracy in a group of cells, and the tests of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from corrcomb.backtests.groups import By, Group, geometric_ratio, groups, whole
from corrcomb.backtests.run import BENCHMARK, Backtest
from corrcomb.engine.methods import Method
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Bools, Floats, divide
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


def measures(group: Group, name: str) -> dict[str, float]:
    """Those that planners know."""
    errors, naive = group.errors(name), group.naive_misses
    sizes, matched = np.abs(errors), np.isfinite(naive)
    own, usual = (float(group.msfe(one) @ group.counts) for one in (name, BENCHMARK))
    return {
        "wape": float(divide(sizes.sum(), group.volume)),
        "bias": float(divide(-errors.sum(), group.volume)),
        "relative_sse": ratio(own, usual),
        "mae_vs_naive": float(divide(sizes.sum(where=matched), naive.sum(where=matched))),
    }


def _interval_scores(group: Group, name: str) -> tuple[dict[str, float], dict[str, float]]:
    """Among the scored forecasts that have an interval: its coverage, and the finer measures."""
    coverage, finer, actual = {}, {}, group.part(group.run.archive.actual)
    for level, interval in group.run.intervals.get(name, {}).items():
        low, high = group.part(interval.low), group.part(interval.high)
        given = group.scored & np.isfinite(low + high)
        outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        widths = np.where(given, high - low, np.nan)
        thirds = pd.DataFrame(widths).rank(method="first").sub(0.5).to_numpy() * divide(
            3, given.sum(axis=0)
        )

        def mean(values: Floats, where: Bools) -> float:
            return float(divide(values[where].sum(), where.sum()))

        inside = (outside == 0) * 1.0
        coverage[f"coverage_{level:g}"] = mean(inside, given)
        finer[f"interval_score_{level:g}"] = mean((1 - level / 100) / 2 * widths + outside, given)
        finer[f"narrow_coverage_{level:g}"] = mean(inside, thirds < 1)
        finer[f"wide_coverage_{level:g}"] = mean(inside, thirds > 2)
    return coverage, finer


def score(group: Group, keys: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
    """A row per method. `keys` name the group, and stand where earlier releases had them."""
    rows = []
    for method, p in zip(group.run.methods, _confidence_set(group).tolist(), strict=True):
        coverage, finer = _interval_scores(group, method.name)
        rows.append(
            {
                **_row(group, method),
                "mcs_p": p,
                **coverage,
                **(keys or {}),
                **measures(group, method.name),
                **finer,
            }
        )
    return rows


def scores_by(run: Backtest, by: By) -> pd.DataFrame:
    """A row per group and method. Of `series` and `horizon`, one that is pooled over is empty."""
    archive, rows = run.archive, []
    for group in groups(run, by):
        cell = group.cells[0]
        series = None if by == "horizon" else archive.series[archive.cell_series[cell]]
        horizon = None if by == "series" else int(archive.horizons[cell])
        rows += score(group, {"series": series, "horizon": horizon})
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
