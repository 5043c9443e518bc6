"""Figures 1 and 2."""

from typing import TYPE_CHECKING

import numpy as np

from corrcomb.output.figures.style import BLUE, GREY, ORANGE, panels
from corrcomb.replication.paper.figure2 import Overview
from corrcomb.replication.paper.table1 import Bates, msfe_surface
from corrcomb.replication.spf.catalog import VARIABLES
from corrcomb.replication.spf.quarters import label

if TYPE_CHECKING:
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
