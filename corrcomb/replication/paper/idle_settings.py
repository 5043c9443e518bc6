"""Warnings for settings that were given, but that a table cannot use."""

from collections.abc import Iterator

from corrcomb.notes import Caution, option
from corrcomb.replication.paper.config import GridConfig


def idle_in_any_table(config: GridConfig) -> Iterator[str]:
    """Yield a warning for each setting of a table's look that another setting cancels."""
    if config.test != "robust" and not config.stars:
        yield Caution(
            f"The test {config.test} has no effect, as it only chooses the stars.",
            f"Add {option('stars', True)}.",
        )
    if config.caption is not None and config.tabular:
        yield Caution("The caption has no effect, as a bare tabular has none.")
