"""One look for every figure: 6.5 inches wide, colour-blind safe, the same bytes on each run."""

import io
import math
import re
import textwrap
import warnings
import zlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from corrcomb.errors import CorrcombWarning, as_text, listing
from corrcomb.estimators.arrays import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 6.5
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
PALETTE = [BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255", "#999933"]

_MORE_COLOURS = [
    "#7B3FBF",
    "#8C510A",
    "#44AA99",
    "#117733",
    "#332288",
    "#AA4499",
    "#CC6677",
    "#777777",
]
_METHODS = [
    *("mean+hist", "mean+0.5", "auto", "ols", "ols+hist", "gls", "mean", "mean+0.65", "median"),
    *("mlpol", "best", "mean+safe", "blend", "mean+guarded", "inverse-mse", "nonneg"),
]
"""The common methods, in the order in which they get their colours and dashes."""

_MISSING_GLYPH = r"Glyph (\d+) .* missing from"
_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "figure.labelsize": 8.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a forecaster's name may hold dollar signs
}


def panels(
    count: int, height: float, columns: int = 2, **shared: Any
) -> "tuple[Figure, list[Axes]]":
    """Make a figure with `count` axes. Each row of them is `height` inches tall."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH, height * rows + 0.45), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def line_style(index: int) -> dict[str, Any]:
    """Return a colour and a pattern of dashes, so that lines still differ when printed in grey."""
    dashes = ["-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5))]
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": dashes[index % len(dashes)]}


def method_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return each method's style. It depends only on the name, so all figures agree."""
    styles = {}
    for name in names:
        index = _METHODS.index(name) if name in _METHODS else zlib.crc32(name.encode())
        colours = PALETTE + _MORE_COLOURS
        styles[name] = line_style(index) | {"color": colours[index % len(colours)]}
    return styles


def legend_beside(ax: "Axes", handles: Sequence[Any], names: Sequence[str]) -> None:
    short = [textwrap.shorten(name, 28, placeholder="") or name[:28] for name in names]
    ax.legend(handles, short, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def legend_below(figure: "Figure", axes: "Sequence[Axes]", **options: Any) -> None:
    """Add one legend for all the panels, with each entry once."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", **options)


def period_ticks(
    ax: "Axes", periods: Ints, label: Callable[[int], Hashable], most: int = 5, season: int = 1
) -> None:
    """Label the x axis with periods. Months and quarters are ticked at round years if possible."""
    ticks = np.unique(np.linspace(periods[0], periods[-1], most).round().astype(int)).tolist()
    for years in (1, 2, 5, 10, 20) if season in (4, 12) else ():
        starts = [t for t in range(periods[0], periods[-1] + 1) if t % (years * season) == 0]
        if 2 <= len(starts) <= most + 2:
            ticks = starts
            break
    texts = [as_text(label(tick)).replace(" ", "\n") for tick in ticks]
    ax.set_xticks(ticks, texts)


def ratio_axis(ax: "Axes") -> None:
    """Make the x axis logarithmic, so that half and double are equally far from 1."""
    from matplotlib.ticker import MaxNLocator

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ticks = MaxNLocator(7).tick_values(low, high) if high < 4 * low else 2.0 ** np.arange(-10, 11)
    ticks = [tick for tick in ticks if low <= tick <= high]
    ax.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    ax.set_xticks([], minor=True)


def _warn_of_boxes(figure: "Figure", missing: set[str]) -> None:
    from matplotlib.text import Text

    texts = (text.get_text() for text in figure.findobj(Text))
    names = dict.fromkeys(repr(text) for text in texts if missing & set(text))
    message = (
        f"The figures' font cannot draw {listing(names)}, so boxes stand in. Tables are right."
    )
    warnings.warn(message, CorrcombWarning, stacklevel=2)


def _png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def drawn(drawing: "Callable[[], Figure]", banner: str = "") -> "Figure":
    """Draw a figure in corrcomb's style. A notebook shows it even if pyplot is not started."""
    from matplotlib import style

    with style.context(["default", _SETTINGS]):
        figure = drawing()
        if banner:
            figure.suptitle(banner, color=ORANGE, weight="bold")
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def save(name: str, drawing: "Callable[[], Figure]", banner: str = "") -> dict[str, bytes]:
    from matplotlib import style

    files = {}
    with style.context(["default", _SETTINGS]), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        figure = drawn(drawing, banner)
        for kind, metadata in (("png", None), ("pdf", {"CreationDate": None})):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=200, metadata=metadata)
            figure.set_layout_engine("none")  # the layout is settled, and costs a second drawing
            files[f"{name}.{kind}"] = buffer.getvalue()
    missing = set()
    for warning in caught:
        glyph = re.match(_MISSING_GLYPH, str(warning.message))
        if glyph:
            missing.add(chr(int(glyph[1])))
        else:
            warnings.warn(warning.message, stacklevel=2)
    if missing:
        _warn_of_boxes(figure, missing)
    return files
