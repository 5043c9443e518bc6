"""Figures 1, 2, 3 and 5."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from corrcomb.output.figures.style import BLUE, GREY, ORANGE, legend_below, panels
from corrcomb.output.table import series_name
from corrcomb.replication.paper.figure2 import Overview
from corrcomb.replication.paper.table1 import Bates, msfe_surface
from corrcomb.replication.paper.table3 import Table3
from corrcomb.replication.spf.catalog import VARIABLES
from corrcomb.replication.spf.quarters import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def bates_surface(result: Bates) -> "Figure":
    figure, (surface, cuts) = panels(2, 2.8, width_ratios=[1.15, 1])
    weights, gamma = np.linspace(0, 1, 41), result.gamma
    factors = np.linspace(min(gamma, 0), max(gamma, 1), 41)
    msfe = msfe_surface(weights, factors).T
    surface.contourf(weights, factors, msfe, 12, cmap="Blues", alpha=0.45)
    lines = surface.contour(weights, factors, msfe, 12, colors=GREY, linewidths=0.4)
    surface.clabel(lines, list(lines.levels)[1::2], fontsize=7, fmt="%g")
    surface.plot([0, 1], [0, 0], color=BLUE, lw=2, clip_on=False, zorder=3)
    surface.plot([0.5, 0.5], factors[[0, -1]], "--", color=ORANGE)
    surface.set(xlabel="Weight on ES", ylabel="Correction factor", title="(a) MSFE")

    combining = msfe_surface(weights, np.zeros(1))[:, 0]
    cuts.plot(weights, combining, color=BLUE, label="Combining: by weight on ES")
    correcting = msfe_surface(np.array([0.5]), factors)[0]
    cuts.plot(factors, correcting, "--", color=ORANGE, label="Correcting EW: by factor")
    cuts.set(xlabel="Weight or factor", ylabel="MSFE", title="(b) Along the two lines")
    cuts.margins(x=0.16, y=0.1)
    cuts.set_ylim(bottom=cuts.get_ylim()[0] - 0.25 * np.ptp(cuts.get_ylim()))
    cuts.legend(loc="lower center", borderaxespad=0)
    points: dict[str, tuple[float, float, str, list[float]]] = {
        "BJ": (0, 0, "bj", [0]),
        "ES": (1, 0, "es", [1]),
        "EW": (0.5, 0, "combined", [0.5, 0]),
        "CEW": (0.5, gamma, "corrected", [gamma]),
    }
    for name, (weight, factor, column, along) in points.items():
        surface.plot(weight, factor, "ko", ms=5, clip_on=False, zorder=4)
        nudge = (-16 if weight == 1 else 5, 5)
        surface.annotate(name, (weight, factor), nudge, textcoords="offset points", weight="bold")
        for x in along:
            value = result.msfe[column]
            cuts.plot(x, value, "ko", ms=4)
            text = f"{name} {value:.0f}"
            nudge = (0, -13 if x == 0.5 or name == "CEW" else 6)
            cuts.annotate(text, (x, value), nudge, textcoords="offset points", ha="center")
    return figure


def outcomes_and_forecasts(overviews: list[Overview]) -> "Figure":
    figure, axes = panels(len(overviews), 2.2)
    for ax, one in zip(axes, overviews, strict=True):
        series = one.series
        if one.individual:
            name = f"Individual forecasts, to {label(one.targets.max())}"
        else:
            name = "Mean forecast (no individual file)"
        ax.scatter(
            one.targets / 4,
            one.forecasts,
            s=7,
            marker="x",
            color="#56B4E9",
            linewidths=0.4 if one.individual else 0.7,
            label=name,
            rasterized=True,
        )
        ax.plot(series.targets[:, 0] / 4, series.actual[:, 0], "k", lw=0.8, label="Outcome")
        facts = VARIABLES[series.variable]
        ax.set(
            title=f"{series.variable}: {facts.title.removesuffix(', percent')}", ylabel=facts.unit
        )
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.17 * (high - low))
        ax.legend(loc="upper left", markerscale=2, fontsize=7, borderaxespad=0.1)
    return figure


def factor_path(result: Table3, variable: str) -> "Figure":
    figure, (ax,) = panels(1, 2.5)
    pane, config = result.panes[variable], result.config
    years, factors = pane.targets[pane.scorable] / 4, pane.factors[pane.scorable]
    warm = years <= config.warm_up_of(variable).through / 4
    if warm.any():
        ax.plot(years[warm], factors[warm], "--", color=GREY, label="Fixed during the warm-up")
    ax.plot(years[~warm], factors[~warm], color=BLUE, label="Estimated")
    for k, name in enumerate([] if result.spec.recipe.guard else config.historical.exclude):
        spell, legend = config.exclusions[name], "_" if k else "Not trained on"
        ax.axvspan(spell.start / 4, (spell.end + 1) / 4, color="0.9", lw=0, label=legend)
    ax.set(title=f"{variable}: the historical factor", xlabel="Target quarter", ylabel="Factor")
    ax.margins(y=0.15)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _curve(cells: pd.DataFrame) -> "pd.Series[float]":
    """Relative RMSFE by factor, from no correction on."""
    curve = cells.set_index("gamma")["relative_rmsfe"]
    return curve.combine_first(pd.Series({0.0: 1.0}))


def _factor_panel(ax: "Axes", result: Table3, variable: str) -> None:
    """The longest period without the excluded spells, the others as a band, and one with them."""
    pane, config = result.panes[variable], result.config
    cells = result.frame[(result.frame["variable"] == variable) & (result.frame["n"] > 0)]
    cells = cells[cells["gamma"] != "hist"].astype({"gamma": float})
    curves = {name: _curve(rows) for name, rows in cells.groupby("period", sort=False)}
    unusual = config.inside(config.historical.exclude, pane.targets) & pane.scorable
    longest = cells.sort_values("n", ascending=False, kind="stable")["period"].unique()
    hit = [n for n in longest if (config.scores(config.periods[n], pane.targets) & unusual).any()]
    calm = [name for name in longest if name not in hit]
    spell = "COVID" if config.historical.exclude == ["covid"] else "the excluded spells"
    ax.axhline(1, color=GREY, lw=0.6)
    if len(calm) > 1:
        band = pd.DataFrame({name: curves[name] for name in calm})
        shading: dict[str, Any] = {"color": BLUE, "alpha": 0.16, "lw": 0}
        text = f"Range over the periods without {spell}"
        ax.fill_between(band.index, band.min(axis=1), band.max(axis=1), label=text, **shading)
    if hit:
        ax.plot(curves[hit[0]], "--", color=ORANGE, label=f"All years, with {spell}")
    if calm:
        curve = curves[calm[0]]
        ax.plot(curve, color=BLUE, lw=1.8, label=f"All years, without {spell}")
        best = curve.index[int(curve.argmin())], curve.min()
        ax.plot(*best, "o", color=BLUE, ms=5)
        text = f"Best: {best[1]:.2f} at {best[0]:g}"
        ax.annotate(text, best, (0, -13), textcoords="offset points", ha="center", color=BLUE)
    ax.set(title=series_name(variable, result.spec.growth), xlabel="Correction factor")


def factor_curves(result: Table3) -> "Figure":
    figure, axes = panels(len(result.panes), 2.2, sharey=True)
    for ax, variable in zip(axes, result.panes, strict=True):
        _factor_panel(ax, result, variable)
    figure.supylabel("RMSFE relative to no correction")
    legend_below(figure, axes, ncols=3, fontsize=7.5)
    return figure
