"""Tables 2 and 3, and Figures 3 and 5."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from corrcomb.errors import plural
from corrcomb.output import wording
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.replication.paper.provenance import command_for, config_settings
from corrcomb.output.table import (
    BLANK,
    STARS,
    Cell,
    Pane,
    Table,
    fixed,
    pane,
    series_name,
    stars,
)
from corrcomb.replication.paper.table3 import Table3, periods
from corrcomb.replication.paper.verdict import differing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _span(row: dict[Any, Any]) -> str:
    return f"{row['start']}–{row['end']}" if isinstance(row["start"], str) else "no data"


def _exclusion_marks(
    records: list[dict[str, Any]], starred: bool
) -> tuple[dict[str, str], list[str]]:
    """The mark of each period that leaves quarters out, and what the marks mean.

    The first is the paper's star, unless stars stand for significance.
    """
    left_out = {r["period"]: r["excluded"] for r in records}
    kinds = [text for text in dict.fromkeys(left_out.values()) if text]
    marks = {text: f"({chr(97 + k)})" if k or starred else "*" for k, text in enumerate(kinds)}
    notes = [f"{mark} Without targets {text}." for text, mark in marks.items()]
    return {name: marks.get(text, "") for name, text in left_out.items()}, notes


def periods_exhibit(result: Table3) -> Exhibit:
    records = periods(result)
    marks, notes = _exclusion_marks(records, starred=False)
    rows = [[_span(r) + marks[r["period"]], r["description"]] for r in records]
    notes.append("Table 3 shows the targets that each variable's data allow within these.")
    title, header = "Period definitions and descriptions", ["Period", "Description"]
    table = Table(title, header, [pane(rows)], notes, 2, labels=2)
    return Exhibit("table2", records, [table], settings=[config_settings(result.config)])


def _grid_panes(
    result: Table3, marks: dict[str, str], starred: bool, daggers: Collection[str] = ()
) -> list[Pane]:
    def row(cells: list[dict[Any, Any]]) -> list[object]:
        first, name = cells[0], cells[0]["period"]
        place, entries = f"{first['variable']}/{name}", []
        for cell in cells:
            differs = f"{place}/{cell['gamma']}" in daggers
            differs |= cell["best"] and f"{place}/bold" in daggers
            mark = stars(cell["robust_p"]) if starred else "†" if differs else ""
            entries.append(Cell(fixed(cell["relative_rmsfe"], 2), cell["best"], mark))
        targets = _span(first) + marks[name] if first["n"] else f"{name}: no data"
        return [
            targets,
            first["n"],
            *entries,
            next((c["gamma"] for c in cells if c["best"]), BLANK),
        ]

    panes = []
    for variable, records in groupby(result.rows, itemgetter("variable")):
        rows = [row(list(cells)) for _, cells in groupby(records, itemgetter("period"))]
        panes.append(pane(rows, series_name(variable, result.spec.growth)))
    return panes


def _grid_tables(result: Table3, starred: bool, as_printed: bool) -> tuple[Table, Table]:
    """For the terminal, and for documents."""
    spec, recipe = result.spec, result.spec.recipe
    marks, exclusions = _exclusion_marks(periods(result), starred)
    *factors, _ = dict.fromkeys(row["gamma"] for row in result.rows)
    options = ""
    if recipe.guard:
        options += ", guarded"
    if recipe.drop_rebased:
        options += ", rebased errors dropped"
    shared = [" ".join(["Bold: the best fixed factor, if it gains.", *exclusions])]
    if starred:
        shared.append(STARS)
    heading = "Fixed factor" if len(factors) > 2 else ""
    plain = Table(
        f"RMSFE of the corrected {spec.consensus} forecast, relative to uncorrected",
        ["Targets", "n", *factors, "hist", "best"],
        _grid_panes(result, marks, starred),
        [
            f"Horizon {recipe.horizon}, signal {recipe.signal}{options}. hist: the factor "
            "estimated from the past.",
            *shared,
            *result.caveats,
        ],
        number=3,
        groups=["", "", *[heading] * len(factors), "", ""],
        plain_only=1,
    )
    daggers = differing(result) if as_printed else {}
    notes = [
        wording.RMSFE,
        f"Forecasts {plural(recipe.horizon, 'quarter')} ahead are corrected with the "
        f"{wording.SIGNALS[recipe.signal].lower()}{options}.",
        "n counts the quarters scored, and hist. is the historically optimal factor.",
        *shared,
        *(["† The paper prints another value, or sets another in bold."] if daggers else []),
        *wording.without_hints(result.caveats),
    ]
    formal = replace(
        plain,
        title=f"Relative RMSFE of the corrected {spec.consensus} forecast across periods",
        header=["Period", "n", *factors, "hist.", "best"],
        panes=_grid_panes(result, marks, starred, daggers),
        notes=notes,
        groups=[group and "Fixed correction factor" for group in plain.groups],
    )
    return plain, formal


def _figure3(result: Table3, variable: str) -> "Figure":
    from corrcomb.output.figures.paper import factor_path

    return factor_path(result, variable)


def _figure5(result: Table3) -> "Figure":
    from corrcomb.output.figures.paper import factor_curves

    return factor_curves(result)


def grid_exhibit(
    result: Table3, tag: str = "", *, starred: bool = False, as_printed: bool = False
) -> Exhibit:
    """If the table is meant to be `as_printed`, cells that differ from the paper are marked."""
    plain, formal = _grid_tables(result, starred, as_printed)
    drawings: dict[str, Drawing] = {}
    for k, name in enumerate(result.panes):
        ending = f"-and-{name.lower()}" if k else ""
        drawings[f"figure3{tag}{ending}"] = partial(_figure3, result, name)
    drawings[f"figure5{tag}"] = partial(_figure5, result)
    return Exhibit(
        f"table3{tag}",
        result.rows,
        [plain],
        drawings,
        caveats=result.caveats,
        formal=[formal],
        command=command_for("spf-table", tag),
        settings=[config_settings(result.config)],
    )
