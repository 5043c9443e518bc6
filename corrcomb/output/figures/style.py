"""One look for every figure: 6.5 inches wide, colour-blind safe, the same bytes on each run."""

import io
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 6.5
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
PALETTE = [BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255", "#999933"]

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
    """A figure with `count` axes, each row of them `height` inches tall."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH, height * rows + 0.45), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def line_style(index: int) -> dict[str, Any]:
    """Lines differ in their dashes too, so that they survive printing in grey."""
    dashes = ["-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5))]
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": dashes[index % len(dashes)]}


def save(name: str, drawing: "Callable[[], Figure]", banner: str = "") -> dict[str, bytes]:
    from matplotlib import style

    files = {}
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # drawn as a box, which shows
        figure = drawing()
        if banner:
            figure.suptitle(banner, color=ORANGE, weight="bold")
        for kind, metadata in (("png", None), ("pdf", {"CreationDate": None})):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=200, metadata=metadata)
            figure.set_layout_engine("none")  # the layout is settled, and costs a second drawing
            files[f"{name}.{kind}"] = buffer.getvalue()
    return files
