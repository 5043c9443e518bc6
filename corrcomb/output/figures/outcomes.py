"""Outcomes against a method's forecasts, and the forecasts still to come."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from corrcomb.backtests.run import Backtest
from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Ints, row_mean
from corrcomb.output.figures.quantiles import bands
from corrcomb.output.figures.style import legend_below, method_styles, panels, period_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEWEST = 100
_THEIRS = ["#0072B2", "#D55E00", "#CC79A7", "#E69F00"]


def horizon_span(archive: Archive, cells: Ints) -> str:
    """Empty if the archive has only one."""
    if not (archive.several_horizons and len(cells)):
        return ""
    low, high = archive.horizons[cells].min(), archive.horizons[cells].max()
    return f"horizon {low}" if low == high else f"horizons {low} to {high}"


def _history(ax: "Axes", run: Backtest, method: str, rows: Ints, cells: Ints) -> np.ndarray:
    """Draw the forecasts at these places, and return their targets."""
    targets = run.archive.targets[rows, cells]
    ax.plot(targets, run.archive.actual[rows, cells], ".-", color="k", lw=1, ms=2, label="Outcome")
    misses = np.abs(run.archive.forecasts[rows, cells] - run.archive.actual[rows, cells, None])
    leaders = np.argsort(row_mean(misses.T), kind="stable")[: len(_THEIRS)]
    for k, colour in zip(leaders, _THEIRS, strict=False):
        own, name = run.archive.forecasts[rows, cells, k], run.archive.names[k][:20].lstrip("_")
        ax.plot(targets, own, color=colour, lw=0.6, alpha=0.6, label=name, zorder=1)
    colour = method_styles([method])[method]["color"]
    for low, high in bands(run, method):
        ax.fill_between(
            targets, low[rows, cells], high[rows, cells], color=colour, alpha=0.15, lw=0
        )
    ax.plot(targets, run.paths[method].forecast[rows, cells], color=colour, lw=1, label=method)
    return targets


def _to_come(ax: "Axes", run: Backtest, ahead: pd.DataFrame, level: float) -> np.ndarray:
    """Draw each open target's newest forecast, and return those targets."""
    archive = run.archive
    periods = {archive.label(t): t for t in archive.targets[archive.awaited].tolist()}
    own = ahead.drop_duplicates("period", keep="last")
    targets = np.array([periods[period] for period in own["period"]], dtype=int)
    if len(own):
        (style,) = method_styles(own["method"][:1]).values()
        low, high = (own.get(f"{side}_{level:g}", own["forecast"]) for side in ("lo", "hi"))
        label = f"{level:g}% interval"
        ax.vlines(targets, low, high, color=style["color"], lw=3, alpha=0.35, label=label)
        ax.plot(targets, own["forecast"], "D", color=style["color"], ms=3, label="Next forecast")
    return targets


def against_forecasts(
    run: Backtest, method: str, ahead: pd.DataFrame | None, level: float
) -> "Figure":
    """For one series: the newest scored forecast of each target."""
    archive = run.archive
    rows, cells = (index[-_NEWEST:] for index in archive.newest_by_target(0, run.scored))
    figure, axes = panels(1, 2.8, columns=1)
    (ax,) = axes
    targets = _history(ax, run, method, rows, cells)
    if ahead is not None:
        targets = np.sort(np.append(targets, _to_come(ax, run, ahead, level)))
    period_ticks(ax, targets, archive.label, season=archive.season)
    horizon = horizon_span(archive, cells)
    ax.set_title(", ".join(filter(None, [archive.series[0][:60], horizon])))
    legend_below(figure, axes, ncols=4)
    return figure
