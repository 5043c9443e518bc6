"""Each contender's error against the plain mean's, with the best first."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from corrcomb.output.figures.style import GREEN, GREY, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_BAR = 100  # percent


def ranking(
    ratios: Mapping[str, float], texts: list[str], chosen: int | None, benchmark: str
) -> "Figure":
    figure, (ax,) = panels(1, 0.27 * len(ratios) + 0.15)
    changes = [min(100 * (ratio - 1), _LONGEST_BAR) for ratio in ratios.values()]
    colours = [GREEN if k == chosen else "#b5b5b5" for k in range(len(changes))]
    bars = ax.barh(range(len(changes)), changes, 0.62, color=colours)
    ax.bar_label(bars, texts, padding=3)
    ax.axvline(0, color=GREY, lw=0.7)
    ax.set_yticks(range(len(changes)), list(ratios))
    ax.tick_params(left=False)
    if chosen is not None:
        ax.get_yticklabels()[chosen].set(weight="bold", color=GREEN)
    room = 0.15 * max(*map(abs, changes), 1)
    ax.set(xlim=(min(*changes, 0) - room, max(*changes, 0) + room), xticks=[])
    ax.set_title(f"Error against {benchmark}'s. Further left is better.")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.invert_yaxis()
    return figure
