"""An archive's gains by horizon, and their spread over series."""

from typing import TYPE_CHECKING

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.backtests.scores import ratios_by
from corrcomb.output.figures.style import GREY, legend_beside, method_styles, panels, ratio_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 150
_LABEL = "Error over {}'s (below 1 is a gain)"


def gain_by_horizon(run: Backtest) -> "Figure":
    figure, (ax,) = panels(1, 2.8)
    ratios = ratios_by(run, "horizon")
    styles = method_styles(run.names)
    names = run.rivals
    marker = "o" if len(ratios) <= 30 else None
    ax.axhline(1, color=GREY, lw=0.6)
    handles = [ax.plot(ratios[name], marker=marker, ms=3.5, **styles[name])[0] for name in names]
    ax.set_xticks(ratios.index[:: -(-len(ratios) // 12)])
    ax.set(title=_LABEL.format(run.benchmark_words), xlabel="Horizon")
    legend_beside(ax, handles, names)
    return figure


def spread_over_series(run: Backtest) -> "Figure":
    """Plot percentiles of the series' error ratios. If the series are few, each also gets a dot."""
    ratios = ratios_by(run, "series")
    styles = method_styles(run.names)
    names = run.rivals
    figure, (ax,) = panels(1, 0.42 * len(names) + 0.7)
    jitter = np.random.default_rng(0).uniform(0.16, 0.4, len(ratios))
    ax.axvline(1, color=GREY, lw=0.6)
    labels = []
    for k, name in enumerate(names):
        values = np.clip(ratios[name].to_numpy(), 1e-3, 1e3)
        colour = styles[name]["color"]
        low, lower, middle, upper, high = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])
        ax.hlines(k, low, high, color=colour, lw=1)
        ax.hlines(k, lower, upper, color=colour, lw=6)
        ax.plot(middle, k, "o", color="white", mec="k", ms=5)
        if len(values) <= _MOST_DOTS:
            ax.plot(values, k + jitter, ".", color=colour, ms=2.5, alpha=0.6)
        labels.append(f"{name}\ngains in {(values < 1).mean():.0%}")
    ax.set_yticks(range(len(names)), labels)
    ax.set(ylim=(len(names) - 0.4, -0.5), xlabel=_LABEL.format(run.benchmark_words))
    ax.set_title(f"Over {len(ratios):,} series: the median, the middle half and the middle 90%")
    ratio_axis(ax)
    return figure
