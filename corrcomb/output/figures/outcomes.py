"""Outcomes against a method's forecasts, and the forecasts still to come."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from corrcomb.backtests.run import Backtest
from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Floats, Ints, row_mean
from corrcomb.output.figures.quantiles import bands
from corrcomb.output.figures.style import legend_below, method_styles, panels, period_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEWEST = 100
_THEIRS = ["#0072B2", "#D55E00", "#CC79A7", "#E69F00"]


def horizon_span(archive: Archive, cells: Ints) -> str:
    """Name the horizons of these cells. The text is empty if the archive has only one horizon."""
    if not (archive.several_horizons and len(cells)):
        return ""
    low = archive.horizons[cells].min()
    high = archive.horizons[cells].max()
    return f"horizon {low}" if low == high else f"horizons {low} to {high}"


def target_step(archive: Archive) -> int:
    """Return the periods between neighbouring targets. A line breaks at any longer step."""
    steps = np.diff(np.unique(archive.targets[archive.has_forecast]))
    return int(steps.min()) if len(steps) else 1


def _history(ax: "Axes", run: Backtest, method: str, rows: Ints, cells: Ints) -> np.ndarray:
    """Draw the outcomes and forecasts at these places, and return their targets."""
    archive = run.archive
    targets = archive.targets[rows, cells]
    gaps = np.flatnonzero(np.diff(targets) > target_step(archive)) + 1
    x = np.insert(targets.astype(float), gaps, np.nan)

    def broken(values: Floats) -> Floats:
        return np.insert(values[rows, cells], gaps, np.nan)

    marker = "." if len(gaps) else None  # a point between two gaps has no line
    ax.plot(x, broken(archive.actual), ".-", color="k", lw=1, ms=2, label="Outcome")
    misses = np.abs(archive.forecasts[rows, cells] - archive.actual[rows, cells, None])
    leaders = np.argsort(row_mean(misses.T), kind="stable")[: len(_THEIRS)]
    for k, colour in zip(leaders, _THEIRS, strict=False):
        name = archive.names[k][:20].lstrip("_")
        own = broken(archive.forecasts[..., k])
        ax.plot(x, own, color=colour, lw=0.6, alpha=0.6, label=name, zorder=1)
    colour = method_styles([method])[method]["color"]
    for low, high in bands(run, method):
        ax.fill_between(x, broken(low), broken(high), color=colour, alpha=0.15, lw=0)
    forecast = broken(run.paths[method].forecast)
    ax.plot(x, forecast, color=colour, lw=1, marker=marker, ms=2, label=method)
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
    """Plot one series' outcomes against the newest scored forecast of each target."""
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
