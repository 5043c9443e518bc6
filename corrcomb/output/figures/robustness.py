"""Specification curves, and the gain of the paper's rule as it builds up over time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from corrcomb.output.figures.style import BLUE, GREY, ORANGE, WIDTH, legend_below, panels
from corrcomb.replication.robustness.claims import SIGNIFICANCE, Finding
from corrcomb.replication.robustness.gain import Gain
from corrcomb.replication.robustness.study import Curve, as_written
from corrcomb.replication.spf.quarters import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TIMINGS = {False: (BLUE, "o", "Paper's timing"), True: (GREY, "s", "Real time")}
_CURVE_HEIGHT, _CHOICE_HEIGHT = 1.25, 0.125
"""In inches, of a curve and of one row of the choices below it."""


def _alternative(finding: Finding, key: str) -> str:
    return as_written(finding.specification.choices[key])


def _draw_estimates(ax: "Axes", ranked: Sequence[Finding]) -> None:
    ax.axhline(1, color="black", lw=0.6)
    for known_in_time, (colour, marker, name) in _TIMINGS.items():
        for filled in (False, True):
            points = [
                (rank, one.estimate)
                for rank, one in enumerate(ranked)
                if one.specification.known_in_time is known_in_time
                and (one.robust_p < SIGNIFICANCE) is filled
            ]
            style: dict[str, Any] = {"ms": 3, "mew": 0.6, "mfc": colour if filled else "white"}
            style["zorder"] = 3 if filled else 2
            text = f"{name}, p < {SIGNIFICANCE}" if filled else name
            if points:
                ax.plot(*zip(*points, strict=True), marker, color=colour, label=text, **style)


def _draw_choices(ax: "Axes", ranked: Sequence[Finding], rows: Sequence[tuple[str, str]]) -> None:
    keys = list(dict.fromkeys(key for key, _ in rows))
    for height, (key, alternative) in enumerate(rows):
        if keys.index(key) % 2 == 0:
            ax.axhspan(height - 0.5, height + 0.5, color="0.94", lw=0)
        ranks = [k for k, one in enumerate(ranked) if _alternative(one, key) == alternative]
        colours = [_TIMINGS[ranked[k].specification.known_in_time][0] for k in ranks]
        ax.vlines(ranks, height - 0.33, height + 0.33, colors=colours, lw=1.1)
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.set_yticks([])
    ax.spines[["left", "bottom"]].set_visible(False)


def specification_curves(
    curves: Sequence[Curve], titles: Sequence[str], key_labels: Mapping[str, str], own_name: str
) -> "Figure":
    """Draw each claim's sorted estimates above the choices behind them, for one table."""
    from matplotlib.figure import Figure

    every = curves[0].findings
    keys = every[0].specification.choices
    rows = list(dict.fromkeys((key, _alternative(one, key)) for key in keys for one in every))
    heights = [_CURVE_HEIGHT, _CHOICE_HEIGHT * max(len(rows), 1)]
    columns = min(2, len(curves))
    bands = -(-len(curves) // columns)
    figure = Figure((WIDTH, bands * (sum(heights) + 0.35) + 0.75), layout="constrained")
    grid = figure.add_gridspec(2 * bands, columns, height_ratios=heights * bands)
    tops = []
    for k, (curve, title) in enumerate(zip(curves, titles, strict=True)):
        band, column = divmod(k, columns)
        top = figure.add_subplot(grid[2 * band, column])
        below = figure.add_subplot(grid[2 * band + 1, column], sharex=top)
        ranked = [one for one in curve.findings if not one.problem]
        ranked.sort(key=lambda one: one.estimate)
        _draw_estimates(top, ranked)
        _draw_choices(below, ranked, rows)
        own = [rank for rank, one in enumerate(ranked) if one.specification.is_own]
        if own:
            for ax in (top, below):
                ax.axvline(own[0], color=ORANGE, lw=1, zorder=1.5, label=own_name)
        elif curve.own and not curve.own.problem:
            top.axhline(curve.own.estimate, color=ORANGE, lw=1, label=own_name)
        top.set(title=title, xticks=[])
        if column == 0:
            top.set_ylabel(f"Ratio of {'MSFE' if curve.claim.table == 4 else 'RMSFE'}s")
            texts = [f"{key_labels[key]}: {alternative}"[:40] for key, alternative in rows]
            below.set_yticks(range(len(rows)), texts, fontsize=7)
            below.tick_params(length=0)
        tops.append(top)
    handles: dict[str, Any] = {}
    for top in tops:
        found, names = top.get_legend_handles_labels()
        handles |= dict(zip(names, found, strict=True))
    entries = sorted(handles, key=lambda name: (name == own_name, name))
    figure.legend(
        [handles[name] for name in entries],
        entries,
        title="Each point is a specification, with its choices below it. Below 1 the claim holds.",
        loc="outside lower center",
        ncols=3,
        fontsize=7.5,
    )
    return figure


def cumulative_gains(gains: Sequence[Gain], titles: Sequence[str]) -> "Figure":
    """Draw the cumulative loss differential, as a share of the uncorrected squared error."""
    figure, axes = panels(len(gains), 1.6)
    for ax, gain, title in zip(axes, gains, titles, strict=True):
        years = gain.targets / 4
        total = 100 * np.cumsum(gain.saved) / np.sum(gain.before**2)
        ax.axhline(0, color=GREY, lw=0.6)
        ax.step(years, total, where="post", color=BLUE, label="Cumulative loss differential")
        holding = gain.largest_first[: gain.quarters_holding_it]
        if len(holding):
            text = "The fewest quarters whose removal leaves no gain"
            ax.plot(years[holding], total[holding], "o", color=ORANGE, ms=3, label=text)
            title += f" (largest: {label(int(gain.targets[holding[0]]))})"
        ax.set_title(title, fontsize=8)
        ax.locator_params(axis="x", nbins=6, integer=True)
    figure.supylabel("Squared error saved, % of the uncorrected total")
    legend_below(figure, axes, ncols=2, fontsize=7.5)
    return figure
