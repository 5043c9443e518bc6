"""Figures 3 and 5, which draw Table 3."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from corrcomb.output.figures.style import BLUE, GREY, ORANGE, legend_below, panels, period_ticks
from corrcomb.replication.paper.calendars import in_spells
from corrcomb.replication.paper.grid import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def factor_path(grid: Grid, variable: str, *, quarterly: bool) -> "Figure":
    figure, (ax,) = panels(1, 2.5)
    pane, per_unit = grid.panes[variable], 4 if quarterly else 1
    targets, factors = pane.targets[pane.scorable], pane.factors[pane.scorable]
    warm = targets <= (-np.inf if pane.warm_up_through is None else pane.warm_up_through)
    times = targets / per_unit
    if warm.any():
        ax.plot(times[warm], factors[warm], "--", color=GREY, label="Fixed during the warm-up")
    ax.plot(times[~warm], factors[~warm], color=BLUE, label="Estimated")
    for k, (first, last) in enumerate(() if grid.config.guard else grid.untrained.values()):
        legend = "_" if k else "Not trained on"
        ax.axvspan(first / per_unit, (last + 1) / per_unit, color="0.9", lw=0, label=legend)
    title = f"{variable}: the historical factor" if variable else "The historical factor"
    ax.set(title=title, xlabel="Target quarter" if quarterly else "Target", ylabel="Factor")
    if not quarterly:
        period_ticks(ax, targets, pane.label)
    ax.margins(y=0.15)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _curve(cells: pd.DataFrame, measure: str) -> "pd.Series[float]":
    """Return the relative error by factor, starting from no correction."""
    curve = cells.set_index("gamma")[measure]
    return curve.combine_first(pd.Series({0.0: 1.0}))


def _factor_panel(ax: "Axes", grid: Grid, variable: str) -> None:
    """Draw the longest period without the excluded spells, and the longest with them.

    The other periods without those spells are drawn as a band.
    """
    pane, samples = grid.panes[variable], {sample.name: sample for sample in grid.samples}
    cells = grid.frame[(grid.frame["variable"] == variable) & (grid.frame["n"] > 0)]
    cells = cells[cells["gamma"] != "hist"].astype({"gamma": float})
    curves = {
        name: _curve(rows, grid.measure) for name, rows in cells.groupby("period", sort=False)
    }
    unusual = in_spells(grid.untrained, pane.targets) & pane.scorable
    longest = cells.sort_values("n", ascending=False, kind="stable")["period"].unique()
    hit = [name for name in longest if (samples[name].scores(pane.targets) & unusual).any()]
    calm = [name for name in longest if name not in hit]
    spell = "COVID" if list(grid.untrained) == ["covid"] else "the excluded spells"
    without = f" without {spell}" if grid.untrained else ""
    ax.axhline(1, color=GREY, lw=0.6)
    if len(calm) > 1:
        band = pd.DataFrame({name: curves[name] for name in calm})
        shading: dict[str, Any] = {"color": BLUE, "alpha": 0.16, "lw": 0}
        text = f"Range over the periods{without}"
        ax.fill_between(band.index, band.min(axis=1), band.max(axis=1), label=text, **shading)
    if hit:
        ax.plot(curves[hit[0]], "--", color=ORANGE, label=f"Longest period with {spell}")
    if calm:
        curve = curves[calm[0]]
        ax.plot(curve, color=BLUE, lw=1.8, label=f"Longest period{without}")
        best = curve.index[int(curve.argmin())], curve.min()
        ax.plot(*best, "o", color=BLUE, ms=5)
        text = f"Best: {best[1]:.2f} at {best[0]:g}"
        side = "left" if curve.argmin() == 0 else "center"
        ax.annotate(text, best, (0, -13), textcoords="offset points", ha=side, color=BLUE)
        ax.margins(y=0.2)


def factor_curves(grid: Grid, variables: Sequence[str], scale: str) -> "Figure":
    figure, axes = panels(len(variables), 2.2, sharey=True)
    for ax, variable in zip(axes, variables, strict=True):
        _factor_panel(ax, grid, variable)
        ax.set(title=variable + scale, xlabel="Correction factor")
    measure = "RMSFE" if grid.loss == "squared" else "Mean absolute error"
    figure.supylabel(f"{measure} over uncorrected")
    legend_below(figure, axes, ncols=3, fontsize=7.5)
    return figure
