"""A backtest over time: gains, weights, factors and autocorrelations (Figure 4)."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from corrcomb.backtests.groups import Group
from corrcomb.backtests.run import MEAN, Backtest
from corrcomb.estimators.arrays import Floats, divide, zeroed
from corrcomb.estimators.autocorrelation import autocorrelations
from corrcomb.output.figures.style import (
    GREY,
    PALETTE,
    legend_below,
    legend_beside,
    line_style,
    method_styles,
    panels,
    period_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LAGS = 12

Lines = Mapping[str, tuple[Floats, dict[str, Any]]]
"""For each line's name, its value at each origin of a group, and its style."""


def _over_time(ax: "Axes", group: Group, lines: Lines, title: str) -> None:
    """Draw lines over time: by target for one cell, and by origin for more. Long gaps stay open."""
    archive = group.run.archive
    periods = group.origins + (archive.horizons[group.cells[0]] if group.single else 0)
    steps = np.diff(periods)
    breaks = np.flatnonzero(steps > 4 * (np.median(steps) if len(steps) else 0)) + 1
    x = np.insert(periods.astype(float), breaks, np.nan)
    marker = "o" if len(periods) == 1 else None
    handles = [
        ax.plot(x, np.insert(values, breaks, np.nan), marker=marker, **style)[0]
        for values, style in lines.values()
    ]
    period_ticks(ax, periods, archive.label, season=archive.season)
    ax.set_title(title)
    legend_beside(ax, handles, list(lines))


def _average(group: Group, values: Floats) -> Floats:
    """Average the values at each origin, over the scored cells that have one."""
    part = np.where(group.scored, group.part(values), np.nan)
    return divide(group.by_origin(zeroed(part)), group.by_origin(np.isfinite(part) * 1.0))


def loss_words(run: Backtest) -> str:
    """Name the loss that the chart of gains adds up, with its unit."""
    if run.archive.prices is not None:
        return f"weighted {run.loss.name}"
    return run.loss.name if run.scales is None else f"scaled {run.loss.name}"


def saved_so_far(run: Backtest, method: str) -> Floats:
    """Sum the loss that a method saved on the benchmark, over all forecasts up to each origin."""
    group = run.whole
    saved = group.scaled_loss(run.benchmark) - group.scaled_loss(method)
    if group.single:
        return np.cumsum(group.by_origin(saved))
    forecasts_per_origin = group.scored.sum() / len(group.origins)
    totals: Floats = np.cumsum(group.over_time(saved)) * forecasts_per_origin
    return totals


def cumulative_gain(run: Backtest) -> "Figure":
    figure, (ax,) = panels(1, 2.8)
    group = run.whole
    styles = method_styles(run.names)
    gains = {name: (saved_so_far(run, name), styles[name]) for name in run.rivals}
    ax.axhline(0, color=GREY, lw=0.6)
    _over_time(ax, group, gains, f"Cumulative gain over {run.benchmark_words} (rising is better)")
    ax.set_ylabel(f"{loss_words(run)} saved".capitalize())
    ax.yaxis.set_major_formatter("{x:,.14g}")
    ax.set_xlabel("" if group.single else "Origin")
    return figure


def weights_and_factors(run: Backtest, only: Sequence[str] = ()) -> "Figure":
    """Plot the weights of each combination but the mean, and then the estimated factors."""
    group = run.whole
    charts: dict[str, Lines] = {}
    average = "" if group.single else ", averaged over series and horizons"
    methods = [method for method in run.methods if not only or method.name in only]
    bases = {m.base: m.base if m.correction and m.name != "auto" else m.name for m in methods}
    for base in [base for base in bases if base != MEAN] or bases:
        weights = run.paths[base if base in run.paths else bases[base]].weights
        largest = np.sort(np.argsort(-np.abs(weights[run.scored]).mean(axis=0))[: len(PALETTE)])
        some = f" (the largest {len(largest)})" if len(largest) < weights.shape[2] else ""
        charts[f"Weights of {bases[base]}{some}{average}"] = {
            run.archive.names[i]: (_average(group, weights[..., i]), line_style(k))
            for k, i in enumerate(largest)
        }
    factors = {
        name: (_average(group, run.paths[name].gamma), style)
        for name, style in method_styles(method.name for method in methods).items()
        if len(np.unique(run.paths[name].gamma[run.scored])) > 1
    }
    if factors:
        charts[f"Estimated correction factors{average}"] = factors
    figure, axes = panels(len(charts), 2.0, columns=1)
    for ax, (title, lines) in zip(axes, charts.items(), strict=True):
        _over_time(ax, group, lines, title)
        low, high = ax.get_ylim()
        if high - low < 0.1:  # do not magnify what hardly moves
            ax.set_ylim((low + high) / 2 - 0.05, (low + high) / 2 + 0.05)
    return figure


def autocorrelation_panels(
    run: Backtest, methods: Sequence[str], title_of: Callable[[str], str] = str
) -> "Figure":
    """Plot the autocorrelations of each method's errors, for a backtest of one cell."""
    figure, axes = panels(len(methods), 1.55)
    lags = np.arange(1, LAGS + 1)
    band = 1.96 / np.sqrt(run.scored.sum())
    values = {name: autocorrelations(run.errors(name)[:, 0], LAGS) for name in methods}
    reach = max(0.5, np.ceil(4 * np.abs(list(values.values())).max()) / 4)
    styles = method_styles(methods)
    for k, (ax, name) in enumerate(zip(axes, methods, strict=True)):
        ax.axhspan(-band, band, color="0.9", lw=0, label="95% band if uncorrelated")
        ax.axhline(0, color=GREY, lw=0.6)
        ax.vlines(lags, 0, values[name], color=styles[name]["color"])
        ax.plot(lags, values[name], "o", color=styles[name]["color"], ms=3.5)
        ax.set_yticks(np.arange(-1, 1.01, 0.25))
        ax.set(title=f"({chr(ord('a') + k % 26)}) {title_of(name)}", xticks=lags)
        ax.set(xlabel="Lag", ylabel="Autocorrelation", ylim=(-reach - 0.03, reach + 0.03))
    legend_below(figure, axes)
    return figure
