"""Apply a config's choices for the LaTeX file to an exhibit."""

from dataclasses import replace

from corrcomb.output.exhibit import Exhibit
from corrcomb.replication.paper.config import GridConfig


def typeset(exhibit: Exhibit, config: GridConfig) -> Exhibit:
    return replace(exhibit, caption=config.caption, tabular=config.tabular)


def decimals(config: GridConfig, usual: int) -> int:
    """Return the number of decimals to print: the config's, or else the table's usual number."""
    return usual if config.digits is None else config.digits
