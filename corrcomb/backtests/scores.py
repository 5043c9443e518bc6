"""Measure and test each method's accuracy in a group of cells, as docs/scores.md defines."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from corrcomb.backtests.contest import tabled_p
from corrcomb.backtests.groups import Apart, By, Group, groups
from corrcomb.backtests.run import Backtest
from corrcomb.engine.contract import Method
from corrcomb.engine.losses import SQUARED
from corrcomb.estimators.accuracy import ratio
from corrcomb.estimators.arrays import Bools, Floats, PerColumn, divide, zeroed
from corrcomb.estimators.autocorrelation import ljung_box_p
from corrcomb.estimators.comparison import clark_west_p, clark_west_terms, dm_test
from corrcomb.estimators.confidence_set import mcs_p
from corrcomb.estimators.distributions import mean_over_levels

Row = dict[str, PerColumn]


def _clark_west(group: Group, method: Method) -> PerColumn:
    """Return Clark and West's p-value for a correction, or NaN if the test does not apply."""
    if not method.uncorrected or group.run.loss is not SQUARED:
        return np.nan
    terms = clark_west_terms(group.errors(method.name), group.errors(method.uncorrected))
    if group.single:
        return clark_west_p(group.over_time(terms), group.lag)
    terms *= group.part(group.run.past_precision)
    return clark_west_p(group.by_origin(terms), group.lag)


def _confidence_set(group: Group) -> Floats:
    """Return each method's p-value in the model confidence set."""
    losses = [group.losses(name) for name in group.run.names]
    return mcs_p(np.array(losses), group.lag)


def _ljung_box(group: Group, errors: Floats) -> PerColumn:
    """Return the Ljung-Box p-value of one cell's errors, or NaN for a group of several cells."""
    if not group.single:
        return np.nan
    return ljung_box_p(group.over_time(errors), group.lag)


def _row(group: Group, method: Method) -> Row:
    """Return the first columns of a method's scores: its errors and the tests of them."""
    errors = group.errors(method.name)
    n = group.total(group.scored)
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
    """Return the measures that planners use: WAPE, bias and two ratios of unscaled errors."""
    total = group.total
    naive = group.naive_misses
    errors = group.errors(name)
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
    """Score a method's intervals, on the scored forecasts that have one.

    The first result has the coverage at each level. The second has the interval score, and the
    coverage of the narrowest and the widest third of each cell's intervals.
    """

    def mean(values: Floats, where: Bools) -> PerColumn:
        return divide(group.total(np.where(where, values, 0)), group.total(where))[()]

    coverage = {}
    finer = {}
    actual = group.outcomes
    for level, interval in group.run.intervals.get(name, {}).items():
        low, high = group.priced(interval.low), group.priced(interval.high)
        given = group.scored & np.isfinite(low + high)
        if group.run.archive.quantiles and group.issued is not None:
            ends = list(group.run.archive.distributions.pairs[level])
            given &= group.issued[..., ends].all(axis=2)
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
    """Return the weighted interval score (WIS), its ratio to the benchmark's, and its parts.

    The parts are overprediction, underprediction and dispersion. They are NaN unless the levels
    pair up into central intervals.
    """
    spread = group.run.archive.distributions
    quantiles = group.run.paths[name].quantiles
    assert quantiles is not None
    above = group.part(quantiles) - group.part(group.run.archive.actual)[..., None]
    lower = 1 - np.sign(spread.levels - 0.5)  # 2 below the median, and 0 above it

    def mean(values: Floats) -> PerColumn:
        return group.total(np.where(group.scored, values, 0)) / group.total(group.scored)

    issued = group.issued
    symmetric = issued is None or (issued == issued[..., ::-1]).all()
    paired = 1.0 if symmetric and 2 * len(spread.pairs) == (spread.levels != 0.5).sum() else np.nan
    too_high = mean_over_levels(np.maximum(above, 0) * lower, issued)
    too_low = mean_over_levels(np.maximum(-above, 0) * (2 - lower), issued)
    high = paired * mean(too_high * group.prices)
    low = paired * mean(too_low * group.prices)
    whole_score = mean(group.loss(name))
    return {
        "wis": whole_score,
        "relative_wis": group.error_ratio(name, group.run.benchmark),
        "overprediction": high,
        "underprediction": low,
        "dispersion": whole_score - high - low,
    }


def score(group: Group, keys: Mapping[str, PerColumn] | None = None) -> list[Row]:
    """Return a row of scores for each method.

    `keys` are columns that name the group. They stand in the middle of the row, because the order
    of columns is fixed and later measures were added after them.
    """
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
    """Return a row of scores for each group and method.

    The columns `series` and `horizon` name the group, and are empty where the group pools over
    them. If `labels` gives a label for each series, the column `series` holds the group's label.
    """
    archive = run.archive
    columns: dict[str, list[Floats]] = {}
    order = []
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
    """Return the score that decides, with a row per horizon or series and a column per method.

    This runs no tests, so it is much quicker than `scores_by`.
    """
    group = run.whole
    archive = run.archive
    keys = {"horizon": archive.horizons, "series": archive.cell_series}[by][group.cells]
    loss = group.loss if by == "series" else group.scaled_loss
    losses = pd.DataFrame({name: loss(name).sum(axis=0) for name in (run.benchmark, *run.names)})
    sums = losses.groupby(keys).sum()
    ratios = {
        name: ratio(sums[name].to_numpy(), sums[run.benchmark].to_numpy()) for name in run.names
    }
    frame = pd.DataFrame(ratios, sums.index) ** (1 / group.power)
    return frame.rename(index=archive.series.__getitem__) if by == "series" else frame
