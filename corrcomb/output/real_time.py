"""The audit, the default rule's record, and the newest survey's corrected forecasts."""

from functools import partial
from typing import Any

import pandas as pd

from corrcomb.output.exhibit import Exhibit
from corrcomb.output.figures.real_time import intervals
from corrcomb.output.table import BLANK, Table, fixed, p_value, pane, scaled, series_name
from corrcomb.real_time.audit import Audit
from corrcomb.real_time.forecast import Outlook
from corrcomb.real_time.rules import (
    AIM_MEAN,
    AIM_WORST,
    CANDIDATES,
    LAST_CHOICE_TARGET,
    geometric_mean,
)
from corrcomb.spf.quarters import label

_CHOSEN, _TESTED = label(LAST_CHOICE_TARGET), label(LAST_CHOICE_TARGET + 1)


def _audit_cells(row: dict[Any, Any]) -> list[object]:
    interval = f"{row['low']:.2f}–{row['high']:.2f}" if pd.notna(row["low"]) else BLANK
    return [row["n"], fixed(row["relative_rmsfe"], 2), p_value(row["robust_p"]), interval]


def audit_exhibit(result: Audit, tag: str = "") -> Exhibit:
    tables = []
    for variable, own in result.frame.groupby("variable", sort=False):
        panes = []
        for scale, part in own.groupby("scale", sort=False):
            rows = [
                [f"{signal} {rule}", *(c for r in pair.to_dict("records") for c in _audit_cells(r))]
                for (signal, rule), pair in part.groupby(["signal", "rule"], sort=False)
            ]
            panes.append(pane(rows, f"{scale}".capitalize() * (own["scale"].nunique() > 1)))
        tables.append(
            Table(
                f"{variable} at horizon {result.horizon}: RMSFE relative to no correction",
                ["Signal and factor", *["n", "Ratio", "p", "95% CI"] * 2],
                panes,
                [*result.caveats[str(variable)]],
                groups=["", *["Without COVID"] * 4, *["With COVID"] * 4],
            )
        )
    tables[-1].notes += [
        "hist is estimated on the past without COVID, a choice made afterwards. guarded clips "
        "outliers instead. default is the rule of spf-forecast, whose settings were chosen on "
        f"targets to {_CHOSEN}. p is Diebold-Mariano, and the interval is a block bootstrap. "
        "With COVID a few quarters dominate both, and p can be far too small."
    ]
    caveats = list(dict.fromkeys(line for lines in result.caveats.values() for line in lines))
    drawings = {f"audit{tag}": partial(intervals, result)}
    return Exhibit(f"audit{tag}", result.frame, tables, drawings, caveats=caveats)


def holdout_exhibit(frame: pd.DataFrame, caveats: list[str], tag: str = "") -> Exhibit:
    rows = []
    for (variable, scale), part in frame.groupby(["variable", "scale"], sort=False):
        cells = part.to_dict("records")
        scores = (
            t for c in cells for t in (fixed(c["relative_rmsfe"], 3), fixed(c["robust_p"], 3))
        )
        rows.append(
            [
                series_name(variable, scale == "growth"),
                cells[0]["end"],
                cells[0]["n"],
                *scores,
            ]
        )
    mean, worst = geometric_mean(frame["relative_rmsfe"]), frame["relative_rmsfe"].max()

    def against(value: float, aim: float) -> str:
        return f"{value:.3f}, which {'meets' if value <= aim else 'misses'} the aim of {aim}"

    table = Table(
        f"The default real-time rule from {_TESTED}: RMSFE relative to no correction",
        ["Variable", "To", "n", *["Ratio", "p"] * frame["horizon"].nunique()],
        [pane(rows)],
        [
            f"Geometric mean: {against(mean, AIM_MEAN)}.",
            f"Worst cell: {against(worst, AIM_WORST)}.",
            f"The rule was the best of {len(CANDIDATES)} on targets to {_CHOSEN}. COVID counts.",
            *caveats,
        ],
        groups=["", "", "", *(f"h = {h}" for h in frame["horizon"].unique() for _ in range(2))],
        labels=2,
    )
    return Exhibit(f"rule{tag}", frame, [table], caveats=caveats)


def candidates_exhibit(frame: pd.DataFrame, tag: str = "") -> Exhibit:
    rows = [
        [signal, scale, prior, centre, "yes" if floor else "no", fixed(mean, 4), fixed(worst, 4)]
        for signal, scale, prior, centre, floor, mean, worst in frame.itertuples(index=False)
    ]
    table = Table(
        f"Candidate rules on targets to {_CHOSEN}: RMSFE relative to no correction",
        ["Signal", "Scale", "Prior", "Centre", "Non-negative", "Geo. mean", "Worst"],
        [pane(rows)],
        [f"Ranked by geometric mean, after putting last those with a cell above {AIM_WORST}."],
    )
    return Exhibit(f"rule-candidates{tag}", frame, [table])


def outlook_exhibit(results: list[Outlook], tag: str = "") -> Exhibit:
    panes = []
    for result in results:
        series, value = result.series, scaled(result.frame["consensus"])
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
    table = Table(
        "The newest mean forecasts, corrected in real time",
        ["Target", "h", "Consensus", "Factor", "Correction", "Forecast", "n", "Ratio", "p"],
        panes,
        [
            "The correction is the factor times the forecast's revision since the last survey, "
            "clipped if it is extreme. A forecast at horizon 4 has no revision yet.",
            "Ratio is the rule's RMSFE relative to no correction, and p is Diebold-Mariano.",
            *caveats,
        ],
        groups=[""] * 6 + [f"From {_TESTED}"] * 3,
    )
    frame = pd.concat([result.frame for result in results], ignore_index=True)
    return Exhibit(f"spf-forecast{tag}", frame, [table], caveats=caveats)
