"""Fans of quantiles, and how often outcomes fall below each level."""

from typing import TYPE_CHECKING

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.estimators.arrays import Floats
from corrcomb.output.figures.style import GREY, legend_beside, method_styles, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BANDS = 3


def bands(run: Backtest, method: str) -> list[tuple[Floats, Floats]]:
    """The low and high side of a few nested intervals, or of all the levels of one tail."""
    if (quantiles := run.paths[method].quantiles) is None:
        return []
    pairs = list(run.archive.distributions.pairs.values()) or [(0, -1)]
    some = pairs[:: -(-len(pairs) // _MOST_BANDS)]
    return [(quantiles[..., low], quantiles[..., high]) for low, high in some]


def coverage(run: Backtest, method: str) -> "Figure":
    """Outcomes that equal a quantile count half."""
    figure, (ax,) = panels(1, 2.8)
    levels, actual = run.archive.distributions.levels, run.archive.actual[run.scored, None]
    styles = method_styles(dict.fromkeys([run.benchmark, method]))
    lines = ax.plot([0, 100], [0, 100], color=GREY, lw=0.6, ls=":")
    for name, style in styles.items():
        quantiles = run.paths[name].quantiles
        assert quantiles is not None
        below = (1 + np.sign(quantiles[run.scored] - actual)).mean(axis=0) / 2
        lines += ax.plot(100 * levels, 100 * below, marker="o", ms=3, **style)
    ax.set(xlabel="Level of the quantile, %", ylabel="Outcomes below it, %")
    ax.set_title("Coverage against level")
    legend_beside(ax, lines, ["ideal", *styles])
    return figure
