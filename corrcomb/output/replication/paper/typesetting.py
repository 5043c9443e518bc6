"""Apply a config's choices for the LaTeX file to an exhibit."""

from dataclasses import replace

from corrcomb.output.exhibit import Exhibit
from corrcomb.replication.paper.config import GridConfig


def typeset(exhibit: Exhibit, config: GridConfig) -> Exhibit:
    """Apply the caption and `tabular`. The title that a caption displaces opens the notes."""
    if config.caption is not None:
        first, *others = exhibit.documents
        first = replace(first, notes=[f"{first.title}.", *first.notes])
        exhibit = replace(exhibit, formal=[first, *others])
    return replace(exhibit, caption=config.caption, tabular=config.tabular)


def decimals(config: GridConfig, usual: int) -> int:
    """Return the number of decimals to print: the config's, or else the table's usual number."""
    return usual if config.digits is None else config.digits
