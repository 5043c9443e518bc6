"""The simulation's figures."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from corrcomb.output.figures.style import BLUE, GREY, ORANGE, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABEL = "Simulated MSFE, relative to uncorrected"


def heat_maps(frame: pd.DataFrame, rules: Mapping[str, str]) -> "Figure":
    """Draw the relative MSFE over both coefficients for each rule, with its break-even line."""
    figure, axes = panels(len(rules), 2.65, sharey=True)
    reach = (frame["relative_msfe"] - 1).abs().max()
    rhos = frame["rho1"].unique()
    for ax, (rule, title) in zip(axes, rules.items(), strict=True):
        cells = frame["relative_msfe"][frame["rule"] == rule].to_numpy().reshape(len(rhos), -1).T
        mesh = ax.pcolormesh(
            rhos, rhos, cells, cmap="RdBu_r", vmin=1 - reach, vmax=1 + reach, rasterized=True
        )
        if cells.min() < 1 < cells.max():
            even = ax.contour(rhos, rhos, cells, [1], colors="k", linewidths=1)
            ax.clabel(even, fmt={1: "break-even"}, fontsize=7)
        ax.set(title=title, xlabel="First error's persistence, ρ₁", aspect="equal")
    axes[0].set_ylabel("Second error's persistence, ρ₂")
    bar = figure.colorbar(mesh, ax=axes, label=_LABEL, shrink=0.9)
    bar.ax.set_ylim(min(frame["relative_msfe"].min(), 1), max(frame["relative_msfe"].max(), 1))
    return figure


def breaks(frame: pd.DataFrame, rules: Mapping[str, str]) -> "Figure":
    """Draw the relative MSFE of each rule by window, with a panel for each scenario."""
    scenarios = frame.groupby("scenario", sort=False)
    figure, axes = panels(scenarios.ngroups, 2.5, columns=3, sharey=True)
    for ax, (scenario, cells) in zip(axes, scenarios, strict=True):
        for (rule, name), colour, side in zip(rules.items(), (BLUE, ORANGE), (-1, 1), strict=True):
            rows = cells[cells["rule"] == rule]
            x = np.arange(len(rows))
            ax.bar(x + 0.19 * side, rows["relative_msfe"] - 1, 0.36, 1, color=colour, label=name)
        ax.axhline(1, color=GREY, lw=0.7)
        ax.set_xticks(x, rows["window"], fontsize=7)
        ax.set(title=scenario, xlabel="Periods")
    axes[0].set_ylabel(_LABEL, fontsize=7.5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
