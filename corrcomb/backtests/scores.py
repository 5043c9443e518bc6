"""Each method's accuracy in a group of cells, and the tests of it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from corrcomb.backtests.contest import tabled_p
from corrcomb.backtests.groups import Apart, By, Group, groups, whole
from corrcomb.backtests.run import Backtest
from corrcomb.engine.contract import Method
from corrcomb.engine.losses import SQUARED
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Bools, Floats, PerColumn, divide, zeroed
from corrcomb.estimators.autocorrelation import ljung_box_p
from corrcomb.estimators.comparison import clark_west_p, clark_west_terms, dm_test
from corrcomb.estimators.confidence_set import mcs_p

Row = dict[str, PerColumn]


def _clark_west(group: Group, method: Method) -> PerColumn:
    if not method.uncorrected or group.run.loss is not SQUARED:
        return np.nan
    terms = clark_west_terms(group.errors(method.name), group.errors(method.uncorrected))
    if group.single:
        return clark_west_p(group.over_time(terms), group.lag)
    terms *= group.part(group.run.past_precision)
    return clark_west_p(group.by_origin(terms), group.lag)


def _confidence_set(group: Group) -> Floats:
    losses = [group.losses(name) for name in group.run.names]
    return mcs_p(np.array(losses), group.lag)


def _ljung_box(group: Group, errors: Floats) -> PerColumn:
    if not group.single:
        return np.nan
    return ljung_box_p(group.over_time(errors), group.lag)


def _row(group: Group, method: Method) -> Row:
    errors, n = group.errors(method.name), group.total(group.scored)
    differentials = group.differentials(method.name, group.run.benchmark)
    return {
        "method": method.name,
        "n": n,
        "msfe": group.total(group.squares(method.name)) / n,
        "relative_msfe": group.relative(method.name, group.run.reference),
        "mae": group.total(np.abs(errors)) / n,
        "dm_p": dm_test(differentials, group.lag).p,
        "ljung_box_p": _ljung_box(group, errors),
        "robust_p": tabled_p(group, method.name, group.run.benchmark),
        "cw_p": _clark_west(group, method),
    }


def measures(group: Group, name: str) -> Row:
    """Those that planners know."""
    errors, naive, total = group.errors(name), group.naive_misses, group.total
    sizes = np.abs(errors)
    return {
        "wape": divide(total(sizes), group.volume)[()],
        "bias": divide(-total(errors), group.volume)[()],
        "relative_sse": ratio(
            total(group.squares(name)), total(group.squares(group.run.reference))
        ),
        "mae_vs_naive": divide(total(sizes * np.isfinite(naive)), total(zeroed(naive)))[()],
    }


def _interval_scores(group: Group, name: str) -> tuple[Row, Row]:
    """Among the scored forecasts that have an interval: its coverage, and the finer measures."""

    def mean(values: Floats, where: Bools) -> PerColumn:
        return divide(group.total(np.where(where, values, 0)), group.total(where))[()]

    coverage, finer, actual = {}, {}, group.outcomes
    for level, interval in group.run.intervals.get(name, {}).items():
        low, high = group.priced(interval.low), group.priced(interval.high)
        given = group.scored & np.isfinite(low + high)
        outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        widths = np.where(given, high - low, np.nan)
        ranks = pd.DataFrame(widths).rank(method="first").to_numpy()
        thirds = (ranks - 0.5) * divide(3, given.sum(axis=0))
        inside = (outside == 0) * 1.0
        coverage[f"coverage_{level:g}"] = mean(inside, given)
        finer[f"interval_score_{level:g}"] = mean((1 - level / 100) / 2 * widths + outside, given)
        finer[f"narrow_coverage_{level:g}"] = mean(inside, thirds < 1)
        finer[f"wide_coverage_{level:g}"] = mean(inside, thirds > 2)
    return coverage, finer


def _quantile_scores(group: Group, name: str) -> Row:
    """The score's three parts exist where the levels pair up into intervals."""
    spread, quantiles = group.run.archive.distributions, group.run.paths[name].quantiles
    assert quantiles is not None
    above = group.part(quantiles) - group.part(group.run.archive.actual)[..., None]
    lower = 1 - np.sign(spread.levels - 0.5)  # 2 below the median, and 0 above it

    def mean(values: Floats) -> PerColumn:
        return group.total(np.where(group.scored, values, 0)) / group.total(group.scored)

    paired = 1.0 if 2 * len(spread.pairs) == (spread.levels != 0.5).sum() else np.nan
    high = paired * mean((np.maximum(above, 0) * lower).mean(axis=2) * group.prices)
    low = paired * mean((np.maximum(-above, 0) * (2 - lower)).mean(axis=2) * group.prices)
    return {
        "wis": (whole_score := mean(group.loss(name))),
        "relative_wis": group.error_ratio(name, group.run.benchmark),
        "overprediction": high,
        "underprediction": low,
        "dispersion": whole_score - high - low,
    }


def score(group: Group, keys: Mapping[str, PerColumn] | None = None) -> list[Row]:
    """A row per method. `keys` name the group, and stand where earlier releases had them."""
    rows = []
    for method, p in zip(group.run.methods, _confidence_set(group), strict=True):
        coverage, finer = _interval_scores(group, method.name)
        rows.append(
            {
                **_row(group, method),
                "mcs_p": p,
                **coverage,
                **(keys or {}),
                **measures(group, method.name),
                **finer,
                "relative_rmse": group.norm_ratio(method.name, group.run.reference, 2),
                **(_quantile_scores(group, method.name) if group.run.archive.quantiles else {}),
                "relative_mae": group.norm_ratio(method.name, group.run.reference, 1),
            }
        )
    return rows


def scores_by(run: Backtest, by: str, labels: Sequence[str] | None = None) -> pd.DataFrame:
    """A row per group and method. Of `series` and `horizon`, one that is pooled over is empty.

    With `labels`, one for each series, `series` holds the group's label.
    """
    archive, columns, order = run.archive, dict[str, list[Floats]](), []
    series = np.array(labels or archive.series, dtype=object)[archive.cell_series]
    for group in groups(run, by, labels):
        cells = group.cells if isinstance(group, Apart) else group.cells[:1]
        keys = {
            "series": None if by == "horizon" else series[cells],
            "horizon": None if by == "series" or labels else archive.horizons[cells],
        }
        for row in score(group, keys):
            order.append(archive.horizons[cells] if by == "horizon" else cells)
            for name, values in row.items():
                columns.setdefault(name, []).append(np.broadcast_to(values, cells.shape))
    rows = np.argsort(np.concatenate(order), kind="stable")
    return pd.DataFrame({name: np.concatenate(parts)[rows] for name, parts in columns.items()})


def ratios_by(run: Backtest, by: By) -> pd.DataFrame:
    """The score that decides, which is quick: a row per horizon or series, a column per method."""
    group, archive = whole(run), run.archive
    keys = {"horizon": archive.horizons, "series": archive.cell_series}[by][group.cells]
    loss = group.loss if by == "series" else group.scaled_loss
    losses = pd.DataFrame({name: loss(name).sum(axis=0) for name in (run.benchmark, *run.names)})
    sums = losses.groupby(keys).sum()
    ratios = {
        name: ratio(sums[name].to_numpy(), sums[run.benchmark].to_numpy()) for name in run.names
    }
    frame = pd.DataFrame(ratios, sums.index) ** (1 / group.power)
    return frame.rename(index=archive.series.__getitem__) if by == "series" else frame
