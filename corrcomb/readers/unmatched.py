"""Point out the names that a user gave and that match nothing, where they do not stop the run."""

from collections.abc import Iterator

from corrcomb.errors import suggest
from corrcomb.notes import Caution, option
from corrcomb.readers import headings
from corrcomb.readers.layout import Layout
from corrcomb.readers.sniffing.flags import split_names
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told


def unmatched_names(table: Table, apart: Table | None, layout: Layout, told: Told) -> Iterator[str]:
    if not (told.ignore or told.forecasters or told.shared_outcomes):
        return
    columns = [column.label for column in (*table.columns, *(apart.columns if apart else ()))]
    labelled = filter(None, map(table.find, (layout.forecaster, layout.origin)))
    names = [*columns, *(text for column in labelled for text in column.texts)]
    told = split_names(table, told)
    for keyword, choices in (
        ("ignore", names),
        ("forecasters", names),
        ("shared_outcomes", columns),
    ):
        keys = set(map(headings.key, choices))
        for name in getattr(told, keyword):
            if headings.key(name) not in keys:
                cause = (
                    f"{option(keyword, name)} has no effect, as {table.source} has no such name."
                )
                yield Caution(cause, suggest(name, choices))
