"""Tables 2 and 3, and Figures 3 and 5, of the survey or of a user's own forecasts."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, islice
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.errors import plural
from corrcomb.notes import causes
from corrcomb.output import wording
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.replication.paper.provenance import command_for, config_settings
from corrcomb.output.replication.paper.settings import own_grid_settings, survey_grid_settings
from corrcomb.output.replication.paper.typesetting import decimals, typeset
from corrcomb.output.table import BLANK, Cell, DisplayTable, Pane, fixed, pane, stars, stars_note
from corrcomb.replication.paper.grid import Grid
from corrcomb.replication.paper.table3 import Table3
from corrcomb.replication.paper.verdict import differing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANES, MOST_DRAWN = 24, 8
"""Series in a table to read, and in a figure. The CSV has them all."""


_MEASURES = {
    "squared": ("RMSFE", wording.RMSFE),
    "absolute": ("MAE", "MAE is the mean absolute error."),
}


@dataclass(frozen=True)
class _Look:
    """How the survey's table and a user's own differ in their presentation."""

    settings: Callable[[Any], Iterable[str]]
    """Gives the sentences that state a grid's settings."""
    unit: str = "quarter"
    scale: str = ""
    """What follows each series' name."""
    number: int | None = None
    daggers: Collection[str] = ()
    """The cells that the paper prints otherwise."""


def _span(row: dict[Any, Any]) -> str:
    return f"{row['start']}–{row['end']}" if isinstance(row["start"], str) else "no data"


def _exclusion_marks(
    records: list[dict[str, Any]], starred: bool
) -> tuple[dict[str, str], list[str]]:
    """Return the mark of each period that leaves targets out, and what the marks mean.

    The first mark is the paper's star, unless stars stand for significance.
    """
    left_out = {r["period"]: r["excluded"] for r in records}
    kinds = [text for text in dict.fromkeys(left_out.values()) if text]
    marks = {text: f"({chr(97 + k)})" if k or starred else "*" for k, text in enumerate(kinds)}
    notes = [f"{mark} Without targets {text}." for text, mark in marks.items()]
    return {name: marks.get(text, "") for name, text in left_out.items()}, notes


def periods_exhibit(result: Table3) -> Exhibit:
    records = result.periods()
    marks, notes = _exclusion_marks(records, starred=False)
    rows = [[_span(r) + marks[r["period"]], r["description"]] for r in records]
    notes.append("Table 3 shows the targets that each variable's data allow within these.")
    title, header = "Period definitions and descriptions", ["Period", "Description"]
    table = DisplayTable(title, header, [pane(rows)], notes, 2, labels=2)
    return Exhibit("table2", records, [table], settings=[config_settings(result.config)])


def _grid_panes(grid: Grid, marks: dict[str, str], look: _Look) -> list[Pane]:
    config = grid.config

    def entry(cell: dict[str, Any]) -> Cell:
        place = f"{cell['variable']}/{cell['period']}"
        differs = f"{place}/{cell['gamma']}" in look.daggers
        differs |= cell["best"] and f"{place}/bold" in look.daggers
        mark = stars(cell[f"{config.test}_p"]) if config.stars else "†" * differs
        return Cell(fixed(cell[grid.measure], decimals(config, 2)), cell["best"], mark)

    def row(cells: list[dict[str, Any]]) -> list[object]:
        first = cells[0]
        name = first["period"]
        targets = _span(first) + marks[name] if first["n"] else f"{name}: no data"
        best = next((cell["gamma"] for cell in cells if cell["best"]), BLANK)
        return [targets, first["n"], *map(entry, cells), best]

    panes = []
    for variable, records in islice(groupby(grid.rows, itemgetter("variable")), MOST_PANES):
        rows = [row(list(cells)) for _, cells in groupby(records, itemgetter("period"))]
        panes.append(pane(rows, variable + look.scale))
    return panes


def _grid_tables(grid: Grid, look: _Look) -> tuple[DisplayTable, DisplayTable]:
    """Return the table for the terminal, and the table for documents."""
    marks, exclusions = _exclusion_marks(grid.periods(), grid.config.stars)
    factors = [name for name in dict.fromkeys(row["gamma"] for row in grid.rows) if name != "hist"]
    shared = list(look.settings(grid))
    if grid.config.stars:
        shared.append(stars_note(grid.config.test))
    if len(grid.panes) > MOST_PANES:
        shared.append(f"These are {MOST_PANES} of {len(grid.panes):,} series. The CSV has all.")
    measure, definition = _MEASURES[grid.loss]
    forecast = f"the corrected {grid.config.consensus} forecast"
    heading = "Fixed factor" if len(factors) > 2 else ""
    plain = DisplayTable(
        f"{measure} of {forecast}, relative to uncorrected",
        ["Targets", "n", *factors, "hist", "best"],
        _grid_panes(grid, marks, replace(look, daggers=())),
        [
            f"Horizon {grid.horizon}, signal {grid.signal}. hist: the factor estimated from the "
            "past.",
            " ".join(["best: the best fixed factor, if it gains.", *exclusions]),
            *shared,
            *grid.caveats,
        ],
        number=look.number,
        groups=["", "", *[heading] * len(factors), "", ""],
        plain_only=1,
    )
    notes = [
        definition,
        f"Forecasts {plural(grid.horizon, look.unit)} ahead are corrected with the "
        f"{wording.SIGNAL_TITLES[grid.signal].lower()}.",
        f"n counts the {look.unit}s scored, and hist. is the historically optimal factor.",
        " ".join(["Bold: the best fixed factor, if it gains.", *exclusions]),
        *shared,
        *(["† The paper prints another value, or sets another in bold."] if look.daggers else []),
        *causes(grid.caveats),
    ]
    formal = replace(
        plain,
        title=f"Relative {measure} of {forecast} across periods",
        header=["Period", "n", *factors, "hist.", "best"],
        panes=_grid_panes(grid, marks, look),
        notes=notes,
        groups=[group and "Fixed correction factor" for group in plain.groups],
    )
    return plain, formal


def _figure3(grid: Grid, variable: str) -> "Figure":
    from corrcomb.output.figures.grid import factor_path

    return factor_path(grid, variable, quarterly=isinstance(grid, Table3))


def _figure5(grid: Grid, scale: str) -> "Figure":
    from corrcomb.output.figures.grid import factor_curves

    return factor_curves(grid, list(grid.panes)[:MOST_DRAWN], scale)


def _ending(grid: Grid, grids: Sequence[Grid]) -> str:
    """Return the ending that sets a grid's figures apart from those of the other grids."""
    return f"-h{grid.horizon}-{grid.signal}" if len(grids) > 1 else ""


def _exhibit(name: str, grids: Sequence[Grid], look: _Look) -> Exhibit:
    plain: list[DisplayTable] = []
    formal: list[DisplayTable] = []
    for grid in grids:
        which = f": horizon {grid.horizon}, {wording.SIGNAL_TITLES[grid.signal].lower()}"
        for tables, table in zip((plain, formal), _grid_tables(grid, look), strict=True):
            tables.append(replace(table, title=table.title + which * (len(grids) > 1)))
    for earlier in plain[:-1]:  # A terminal shows the legend once, at the end.
        earlier.notes = [note for note in earlier.notes[1:] if note not in plain[-1].notes]
    rows = [row for grid in grids for row in grid.rows]
    caveats = list(dict.fromkeys(caveat for grid in grids for caveat in grid.caveats))
    return typeset(Exhibit(name, rows, plain, caveats=caveats, formal=formal), grids[0].config)


def grid_exhibit(grids: Sequence[Table3], tag: str = "", *, as_printed: bool = False) -> Exhibit:
    """Present Table 3. If it should be `as_printed`, mark the cells that differ from the paper."""
    config = grids[0].config
    look = _Look(
        settings=survey_grid_settings,
        scale=" growth" * config.growth,
        number=3,
        daggers=differing(grids[0]) if as_printed else (),
    )
    drawings: dict[str, Drawing] = {}
    for grid in grids:
        ending = tag + _ending(grid, grids)
        for k, name in enumerate(grid.panes):
            other = f"-and-{name.lower()}" if k else ""
            drawings[f"figure3{ending}{other}"] = partial(_figure3, grid, name)
        drawings[f"figure5{ending}"] = partial(_figure5, grid, look.scale)
    return replace(
        _exhibit(f"table3{tag}", grids, look),
        figures=drawings,
        command=command_for("spf-table", tag),
        settings=[config_settings(config)],
        tag=tag,
    )


def own_grid_exhibit(grids: Sequence[Grid], stem: str, archive: Archive, setup: Setup) -> Exhibit:
    """Present Table 3 of a user's own forecasts, in files whose names start with `stem`."""
    drawings: dict[str, Drawing] = {}
    for grid in grids:
        ending = _ending(grid, grids)
        drawings[f"{stem}-curves{ending}"] = partial(_figure5, grid, "")
        drawings[f"{stem}-hist{ending}"] = partial(_figure3, grid, next(iter(grid.panes)))
    look = _Look(partial(own_grid_settings, archive=archive, setup=setup), "period")
    return replace(_exhibit(stem, grids, look), figures=drawings, tag=stem)
