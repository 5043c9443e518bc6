"""What the tables of a user's forecasts share."""

from collections.abc import Callable

import pandas as pd

from corrcomb.engine.archives.archive import Archive
from corrcomb.output.table import scaled

MOST_ROWS = 120
"""For an archive's tables to read. Its CSV is always whole."""


def level_format(levels: "pd.Series[float]", changes: "pd.Series[float]") -> Callable[[float], str]:
    """Enough decimals to show a small change in a large level."""
    return max(scaled(levels), scaled(changes, 2), key=lambda form: len(form(0.0)))


def first_rows(frame: pd.DataFrame, archive: Archive) -> tuple[pd.DataFrame, list[str]]:
    """The rows to show, ending with a last method's, and a note if there are more."""
    if archive.single or len(frame) <= MOST_ROWS:
        return frame, []
    shown = MOST_ROWS - MOST_ROWS % frame["method"].nunique()
    return frame[:shown], [f"These are {shown} of {len(frame):,} rows. The CSV has them all."]


def bound_headings(frame: pd.DataFrame) -> dict[str, str]:
    """What readers see for columns such as `lo_80`."""
    bounds = [name for name in frame.columns if name.startswith(("lo_", "hi_"))]
    return {name: name.replace("lo_", "Low ").replace("hi_", "High ") for name in bounds}
