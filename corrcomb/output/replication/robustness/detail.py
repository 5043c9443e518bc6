"""The estimate of every specification, claim by claim."""

from collections.abc import Sequence
from dataclasses import replace

from corrcomb.notes import causes
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.replication.robustness.claims import curve_drawings
from corrcomb.output.replication.robustness.words import (
    RATIOS,
    exhibit_of,
    rounding,
    settings_notes,
    short_keys,
)
from corrcomb.output.table import BLANK, Cell, DisplayTable, pane, stars, stars_note
from corrcomb.replication.robustness.study import Curve, Robustness, as_written


def _detail_table(result: Robustness, title: str, curves: Sequence[Curve]) -> DisplayTable:
    """Set out a row for each specification, with a column for each of these curves."""
    key_labels = short_keys(result)
    rounded = rounding(result)
    starred = result.plan.config.stars
    rows: dict[int, list[object]] = {}
    for column, curve in enumerate(curves):
        for one in curve.findings:
            choices = [as_written(value) for value in one.specification.choices.values()] or ["own"]
            row = rows.setdefault(id(one.specification), [*choices, *[BLANK] * len(curves)])
            mark = stars(one.robust_p) * starred
            row[len(choices) + column] = Cell(rounded(one.estimate), one.specification.is_own, mark)
    keys = [key_labels[key] for key in curves[0].findings[0].specification.choices] or ["Choices"]
    names = [curve.findings[0].variable or curve.name for curve in curves]
    return DisplayTable(title, [*keys, *names], [pane(rows.values())], labels=len(keys))


def detail_exhibit(result: Robustness, tag: str = "") -> Exhibit:
    """Present every estimate: one table for Table 4's claims, and one for each of Table 3's."""
    groups: dict[str, list[Curve]] = {}
    for curve in result.curves:
        says = curve.claim.says or curve.findings[0].claim
        title = "Table 4's claims" if curve.claim.table == 4 else f"Table 3's claim “{says}”"
        groups.setdefault(f"{title}, by specification", []).append(curve)
    tables = [_detail_table(result, title, curves) for title, curves in groups.items()]
    starred = [stars_note()] if result.plan.config.stars else []
    tables[-1].notes += [RATIOS, *settings_notes(result), *starred, *causes(result.caveats)]
    return replace(
        exhibit_of(result, f"robustness{tag}-detail", tag, result.rows(), tables),
        figures=curve_drawings(result, f"robustness{tag}"),
        caveats=result.caveats,
    )
