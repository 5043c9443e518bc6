"""Fans of quantiles, and how often outcomes fall below each level."""

import math
from typing import TYPE_CHECKING

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Floats
from corrcomb.output.figures.style import GREY, legend_beside, method_styles, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BANDS = 3


def _drawn_pairs(archive: Archive) -> dict[float, tuple[int, int]]:
    """Choose a few nested intervals for a fan, and give the two levels of each by its percent."""
    pairs = list(archive.distributions.pairs.items())
    return dict(pairs[:: max(math.ceil(len(pairs) / _MOST_BANDS), 1)])


def bands(run: Backtest, method: str) -> list[tuple[Floats, Floats]]:
    """Return the low and the high side of each band of a fan, as (origin, cell).

    If no two levels make a central interval, the one band runs from the lowest to the highest.
    """
    quantiles = run.paths[method].quantiles
    if quantiles is None:
        return []
    pairs = list(_drawn_pairs(run.archive).values()) or [(0, -1)]
    return [(quantiles[..., low], quantiles[..., high]) for low, high in pairs]


def fan_words(archive: Archive) -> str:
    """Say what the bands of a fan are, such as "the 95% and 50% intervals"."""
    if not archive.quantiles:
        return ""
    percents = [f"{percent:g}%" for percent in _drawn_pairs(archive)]
    if not percents:
        levels = 100 * archive.distributions.levels
        return f"the range from the {levels[0]:g}% to the {levels[-1]:g}% quantile"
    if len(percents) == 1:
        return f"the {percents[0]} interval"
    return f"the {', '.join(percents[:-1])} and {percents[-1]} intervals, from light to dark"


def coverage(run: Backtest, method: str) -> "Figure":
    """Plot how often outcomes fall below each quantile. An outcome that equals it counts half."""
    figure, (ax,) = panels(1, 2.8)
    levels = run.archive.distributions.levels
    actual = run.archive.actual[run.scored, None]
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
