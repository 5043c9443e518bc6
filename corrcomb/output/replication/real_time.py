"""The audit, the default rule's record, and the newest survey's corrected forecasts."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from corrcomb.notes import causes
from corrcomb.output import wording
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.figures.real_time import intervals
from corrcomb.output.table import BLANK, DisplayTable, fixed, p_value, pane, scaled, series_name
from corrcomb.replication.real_time.audit import FIXED_FACTOR, Audit
from corrcomb.replication.real_time.forecast import Outlook
from corrcomb.replication.real_time.rules import (
    CANDIDATES,
    LAST_CHOICE_TARGET,
    WORST_ALLOWED,
    geometric_mean,
)
from corrcomb.replication.spf.quarters import label

_CHOSEN, _TESTED = label(LAST_CHOICE_TARGET), label(LAST_CHOICE_TARGET + 1)

_P_VALUE = "A small p says that the ratio truly differs from 1."
AUDIT_TERMS = (
    "Each signal is multiplied by 0.5 or by an estimated factor. The historical one leaves COVID "
    "out of training, a choice made afterwards. The guarded one clips outliers instead. The "
    f"default rule shrinks the guarded factor, with settings chosen on targets to {_CHOSEN}. Ratio "
    f"is the RMSFE relative to no correction over n quarters. {_P_VALUE} CI is a confidence "
    "interval from a block bootstrap. With COVID a few quarters dominate both, and neither can be "
    "trusted."
)


def _audit_cells(row: dict[Any, Any]) -> list[object]:
    interval = f"{row['low']:.2f}–{row['high']:.2f}" if pd.notna(row["low"]) else BLANK
    return [row["n"], fixed(row["relative_rmsfe"], 2), p_value(row["robust_p"]), interval]


def _departures(result: Audit) -> list[str]:
    """Return a note for each of the audit's settings that differs from the paper's."""
    notes = []
    if result.consensus != "mean":
        notes.append(f"The forecast that is corrected is the panel's {result.consensus}.")
    if result.drop_rebased:
        notes.append("Errors that span a change of base year are left out.")
    return notes


def _audit_tables(result: Audit, *, formal: bool) -> list[DisplayTable]:
    """Return a table for each variable. `formal` tables are worded for a document."""

    def name(signal: Any, rule: Any) -> str:
        return wording.signal_and_rule(signal, rule) if formal else f"{signal} {rule}"

    tables = []
    for variable, own in result.frame.groupby("variable", sort=False):
        panes = []
        for scale, part in own.groupby("scale", sort=False):
            rows = [
                [name(*keys), *(cell for r in pair.to_dict("records") for cell in _audit_cells(r))]
                for keys, pair in part.groupby(["signal", "rule"], sort=False)
            ]
            panes.append(pane(rows, f"{scale}".capitalize() if own["scale"].nunique() > 1 else ""))
        caveats = [*_departures(result), *result.caveats[str(variable)]]
        tables.append(
            DisplayTable(
                f"{variable} at horizon {result.horizon}: RMSFE relative to no correction",
                ["Signal and factor", *["n", "Ratio", "p", "95% CI"] * 2],
                panes,
                causes(caveats) if formal else list(caveats),
                groups=["", *["Without COVID"] * 4, *["With COVID"] * 4],
            )
        )
    tables[-1].notes.append(AUDIT_TERMS)
    return tables


def audit_exhibit(result: Audit, tag: str = "") -> Exhibit:
    """Tabulate the audit. `tag` is the end of its file names."""
    return Exhibit(
        f"audit{tag}",
        result.frame,
        _audit_tables(result, formal=False),
        {f"audit{tag}": partial(intervals, result)},
        caveats=list(dict.fromkeys(line for lines in result.caveats.values() for line in lines)),
        formal=_audit_tables(result, formal=True),
        tag=tag,
    )


def _with_caveats(
    name: str, frame: pd.DataFrame, table: DisplayTable, caveats: list[str]
) -> Exhibit:
    """Return an exhibit of one table with caveats. Its LaTeX leaves out their remedies."""
    plain = replace(table, notes=table.notes + caveats)
    formal = replace(table, notes=table.notes + causes(caveats))
    return Exhibit(name, frame, [plain], caveats=caveats, formal=[formal])


def holdout_exhibit(frame: pd.DataFrame, caveats: list[str], tag: str = "") -> Exhibit:
    """Tabulate the default rule's record, with a pair of columns for each horizon."""
    rows = []
    for (variable, scale), part in frame.groupby(["variable", "scale"], sort=False):
        cells = part.to_dict("records")
        scores = []
        for cell in cells:
            scores += [fixed(cell["relative_rmsfe"], 3), fixed(cell["robust_p"], 3)]
        rows.append(
            [
                series_name(variable, scale == "growth"),
                cells[0]["end"],
                cells[0]["n"],
                *scores,
            ]
        )
    mean = geometric_mean(frame["relative_rmsfe"])
    worst = frame["relative_rmsfe"].max()

    table = DisplayTable(
        f"The default real-time rule from {_TESTED}: RMSFE relative to no correction",
        ["Variable", "To", "n", *["Ratio", "p"] * frame["horizon"].nunique()],
        [pane(rows)],
        [
            f"The geometric mean is {mean:.3f}, and the worst ratio {worst:.3f}. COVID counts.",
            f"The rule is the best of {len(CANDIDATES)} on targets to {_CHOSEN}. h is the horizon.",
            _P_VALUE,
        ],
        groups=["", "", "", *(f"h = {h}" for h in frame["horizon"].unique() for _ in range(2))],
        labels=2,
    )
    return _with_caveats(f"rule{tag}", frame, table, caveats)


def candidates_exhibit(frame: pd.DataFrame, tag: str = "") -> Exhibit:
    """Tabulate the candidate rules, in the order of `rank_candidates`."""
    rows = [
        [signal, scale, prior, centre, "yes" if floor else "no", fixed(mean, 4), fixed(worst, 4)]
        for signal, scale, prior, centre, floor, mean, worst in frame.itertuples(index=False)
    ]
    table = DisplayTable(
        f"Candidate rules on targets to {_CHOSEN}: RMSFE relative to no correction",
        ["Signal", "Scale", "Prior", "Centre", "Non-negative", "Geo. mean", "Worst"],
        [pane(rows)],
        [f"Ranked by geometric mean, after putting last those with a ratio above {WORST_ALLOWED}."],
    )
    return Exhibit(f"rule-candidates{tag}", frame, [table])


def outlook_exhibit(results: list[Outlook], tag: str = "", consensus: str = "mean") -> Exhibit:
    """Tabulate the corrected forecasts, with a pane for each variable."""
    panes = []
    for result in results:
        series = result.series
        value = scaled(result.frame["consensus"])
        rows = [
            [
                row["target"],
                row["horizon"],
                value(row["consensus"]),
                fixed(row["gamma"], 2),
                value(row["correction"]),
                value(row["forecast"]),
                row["n"] or BLANK,
                fixed(row["relative_rmsfe"], 3),
                p_value(row["robust_p"]),
            ]
            for row in result.frame.to_dict("records")
        ]
        name = series_name(series.variable, series.growth)
        panes.append(pane(rows, f"{name}, survey of {label(series.last_survey)}"))
    caveats = list(dict.fromkeys(line for result in results for line in result.caveats))
    table = DisplayTable(
        f"The newest {consensus} forecasts, corrected in real time",
        ["Target", "h", "Consensus", "Factor", "Correction", "Forecast", "n", "Ratio", "p"],
        panes,
        [
            "The correction is the factor times the forecast's revision since the last survey, "
            "clipped if it is extreme. A forecast at horizon 4 has no revision yet.",
            "Ratio is the rule's RMSFE relative to no correction.",
            _P_VALUE,
        ],
        groups=[""] * 6 + [f"From {_TESTED}"] * 3,
    )
    frame = pd.concat([result.frame for result in results], ignore_index=True)
    return _with_caveats(f"spf-forecast{tag}", frame, table, caveats)


def audit_conclusion(result: Audit) -> str:
    """Sum up the audit in words: the gain from the factor 0.5, with and without the late signal.

    The figures are for the whole sample without COVID. At horizon 0 no signal is late, and the text
    is empty.
    """
    rows = result.frame.query(f"rule == '{FIXED_FACTOR}' and period == 'full-ex-covid'")
    late = rows[~rows["known_in_time"]]
    timely = rows[rows["known_in_time"]]
    if late.empty:
        return ""
    best = timely["relative_rmsfe"].min()
    clear = ((timely["relative_rmsfe"] < 1) & (timely["robust_p"] < 0.05)).sum()
    sureness = (
        f"{clear} of those gains are significant" if clear else "none of those gains is significant"
    )
    in_time = (
        f"the largest gain is {1 - best:.0%}, and {sureness} at 5%"
        if best < 1
        else "nothing is gained"
    )
    return (
        f"In real time: over Table 3's whole sample without COVID, the paper's factor of "
        f"{FIXED_FACTOR} lowers the root mean squared error by up to "
        f"{max(1 - late['relative_rmsfe'].min(), 0):.0%}, but it uses an error that is published "
        f"after the forecast. With signals that were known in time, {in_time}. Shorter periods "
        "and Table 4 can differ."
    )
