"""A backtest over time: gains, weights, factors and autocorrelations (Figure 4)."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from corrcomb.engine.backtest import BENCHMARK, Backtest
from corrcomb.estimators.accuracy import autocorrelations
from corrcomb.estimators.arrays import Floats
from corrcomb.output.figures.style import BLUE, GREY, PALETTE, line_style, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LAGS = 12


def _over_time(ax: "Axes", run: Backtest, lines: Mapping[str, Floats], title: str) -> None:
    rows = np.flatnonzero(run.scored)
    shown = np.arange(rows[0], rows[-1] + 1)
    handles = [
        ax.plot(shown, np.where(run.scored, values, np.nan)[shown], **line_style(k))[0]
        for k, values in enumerate(lines.values())
    ]
    ticks = shown[:: max(1, (len(shown) - 1) // 4)]
    labels = [str(run.panel.periods[row]) for row in ticks]
    ax.set_xticks(ticks, labels)
    ax.set_title(title)
    names = [textwrap.shorten(name, 28, placeholder="") or name[:28] for name in lines]
    ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def cumulative_gain(run: Backtest) -> "Figure":
    figure, (ax,) = panels(1, 2.8)
    names = [method.name for method in run.methods]
    gains = {
        name: np.nancumsum(run.errors(BENCHMARK) ** 2 - run.errors(name) ** 2)
        for name in [name for name in names if name != BENCHMARK] or names
    }
    ax.axhline(0, color=GREY, lw=0.6)
    _over_time(ax, run, gains, "Cumulative gain over the mean (rising is better)")
    ax.set_ylabel("Squared error saved")
    return figure


def weights_and_factors(run: Backtest) -> "Figure":
    """A panel of weights for each combination but the mean, and one for the estimated factors."""
    charts = {}
    bases = dict.fromkeys(method.base for method in run.methods)
    for base in [base for base in bases if base != BENCHMARK] or bases:
        weights = run.paths[base].estimates["weights"]
        largest = np.sort(np.argsort(-np.abs(weights[run.scored]).mean(axis=0))[: len(PALETTE)])
        some = f" (the largest {len(largest)})" * (len(largest) < weights.shape[1])
        charts[f"Weights of {base}{some}"] = {run.panel.names[i]: weights[:, i] for i in largest}
    factors = {method.name: run.paths[method.name].gamma for method in run.methods}
    moving = {n: g for n, g in factors.items() if len(np.unique(g[run.scored])) > 1}
    if moving:
        charts["Estimated correction factors"] = moving
    figure, axes = panels(len(charts), 2.0, columns=1)
    for ax, (title, lines) in zip(axes, charts.items(), strict=True):
        _over_time(ax, run, lines, title)
    return figure


def autocorrelation_panels(run: Backtest, methods: Sequence[str]) -> "Figure":
    figure, axes = panels(len(methods), 1.75, sharey=True)
    lags, band = np.arange(1, LAGS + 1), 1.96 / np.sqrt(run.scored.sum())
    for k, (ax, name) in enumerate(zip(axes, methods, strict=True)):
        values = autocorrelations(run.errors(name), LAGS)
        ax.axhspan(-band, band, color="0.9", lw=0, label="95% band if uncorrelated")
        ax.axhline(0, color=GREY, lw=0.6)
        ax.vlines(lags, 0, values, color=BLUE)
        ax.plot(lags, values, "o", color=BLUE, ms=3.5)
        ax.set(title=f"({chr(ord('a') + k % 26)}) {name}", xticks=lags, xlabel="Lag")
    figure.supylabel("Autocorrelation of the errors")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center")
    return figure
