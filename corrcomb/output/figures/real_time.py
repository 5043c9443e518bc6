"""The audit's figure."""

from typing import TYPE_CHECKING

import numpy as np

from corrcomb.output.figures.style import BLUE, GREY, ORANGE, panels
from corrcomb.output.table import series_name
from corrcomb.output.wording import signal_and_rule
from corrcomb.replication.real_time.audit import Audit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES = {
    "full-ex-covid": ("Without COVID", BLUE, "o", -0.18),
    "full": ("With COVID", ORANGE, "s", 0.18),
}


def intervals(result: Audit) -> "Figure":
    """Draw each correction's relative RMSFE and its interval, with a panel for each series."""
    series = result.frame.groupby(["variable", "scale"], sort=False)
    figure, axes = panels(series.ngroups, 3.2, columns=3, sharex=True, sharey=True)
    for ax, ((variable, scale), cells) in zip(axes, series, strict=True):
        for period, (name, colour, marker, nudge) in _SAMPLES.items():
            rows = cells[cells["period"] == period]
            y = np.arange(len(rows)) + nudge
            ax.hlines(y, rows["low"], rows["high"], color=colour, lw=0.9)
            ax.plot(rows["relative_rmsfe"], y, marker, color=colour, ms=3.2, label=name)
        late = int((~rows["known_in_time"]).sum())
        if late:
            ax.axhspan(-0.5, late - 0.5, color="0.9", lw=0, zorder=0, label="Not known in time")
        for first in np.flatnonzero(~rows["signal"].duplicated())[1:]:
            ax.axhline(first - 0.5, color="0.85", lw=0.5)
        ax.axvline(1, color=GREY, lw=0.7)
        ax.set_yticks(
            range(len(rows)), list(map(signal_and_rule, rows["signal"], rows["rule"])), fontsize=7.5
        )
        ax.tick_params(labelbottom=True, left=False)
        ax.set(title=series_name(variable, scale == "growth"), ylim=(len(rows) - 0.5, -0.5))
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        title="RMSFE relative to no correction, with 95% intervals. Left of 1 is a gain.",
    )
    return figure
